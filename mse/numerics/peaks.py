"""The peak of a function of one number, for each replicate."""

from collections.abc import Callable

import numpy as np

from mse.numerics.batch import Flags, Floats

ZOOMS = 32  # each halves the bracket


def peak(height: Callable[[Floats], Floats], grid: Floats, first: bool = False) -> tuple[Floats, Flags]:
    """The highest peak on `grid`, [point, replicate], or the `first`; and whether it is at an end.

    The best point so far is always kept, so a peak at a kink or on the edge of a cliff is found too.
    """
    alone = grid.shape[1] == 1  # then its points can stand in for replicates, and are tried all at once
    heights = height(grid[:, 0])[:, None] if alone else np.array([height(row) for row in grid])
    if first:
        heights[1:][np.logical_or.accumulate(heights[1:] < heights[:-1])] = -np.inf
    place, replicates = heights.argmax(axis=0), np.arange(grid.shape[1])
    low, best, high = (grid[np.clip(place + step, 0, len(grid) - 1), replicates] for step in (-1, 0, 1))
    top = heights[place, replicates]
    for _ in range(ZOOMS):
        points = np.array([low, (low + best) / 2, best, (best + high) / 2, high])
        tried = np.array([top, height(points[1]), height(points[3])])
        place, top = np.array([2, 1, 3])[tried.argmax(axis=0)], tried.max(axis=0)
        low, best, high = (points[place + step, replicates] for step in (-1, 0, 1))
    return best, np.isclose(best, grid[[0, -1]], rtol=1e-6, atol=0).any(axis=0)
