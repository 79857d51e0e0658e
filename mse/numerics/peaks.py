"""The peak of a function of one number, for each replicate."""

from collections.abc import Callable

import numpy as np

from mse.numerics.batch import Flags, Floats

ZOOMS = 32  # each halves the bracket


def peak(height: Callable[[Floats], Floats], grid: Floats, first: bool = False) -> tuple[Floats, Flags]:
    """Return the point of the highest peak, or of the `first` peak, and whether it is at an end of `grid`.

    `grid` is [point, replicate]. The best point so far is always kept, so the search also finds a peak
    at a kink or a jump.
    """
    single = grid.shape[1] == 1  # the points of one replicate can be evaluated together, as a batch
    heights = height(grid[:, 0])[:, None] if single else np.array([height(row) for row in grid])
    if first:
        heights[1:][np.logical_or.accumulate(heights[1:] < heights[:-1])] = -np.inf
    place, replicates = heights.argmax(axis=0), np.arange(grid.shape[1])
    low, best, high = (grid[np.clip(place + step, 0, len(grid) - 1), replicates] for step in (-1, 0, 1))
    top = heights[place, replicates]
    for _ in range(ZOOMS):
        points = np.array([low, (low + best) / 2, best, (best + high) / 2, high])
        candidates = np.array([top, height(points[1]), height(points[3])])
        place, top = np.array([2, 1, 3])[candidates.argmax(axis=0)], candidates.max(axis=0)
        low, best, high = (points[place + step, replicates] for step in (-1, 0, 1))
    return best, np.isclose(best, grid[[0, -1]], rtol=1e-6, atol=0).any(axis=0)
