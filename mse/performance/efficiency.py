"""Which procedures are Pareto-efficient, and how surely they differ from their comparators."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.numerics.batch import Flags, Floats
from mse.performance.statistics import Figures, Statistic


class Contrast(NamedTuple):
    """The paired difference between a procedure and a comparator on one criterion."""

    rival: str
    relation: str  # "best" on that criterion, "next" along the front, or "dominated_by"
    criterion: str
    figures: Figures


def dominators(values: Floats, place: int) -> Flags:
    """Flag the procedures that dominate the one at `place`. `values` are as for `efficient`."""
    return np.asarray((values >= values[place]).all(axis=1) & (values > values[place]).any(axis=1))


def efficient(values: Floats) -> list[bool | None]:
    """Return whether each row of [procedure, criterion] is efficient, or None if NaN. More is better."""
    return [None if np.isnan(row).any() else not dominators(values, i).any() for i, row in enumerate(values)]


def contrasts(
    scores: dict[str, dict[str, Statistic]], better: dict[str, int]
) -> Iterator[tuple[str, Contrast]]:
    """Yield each procedure's name with its contrasts against the procedures that matter most.

    `scores` are by procedure and criterion, and `better` gives each criterion's direction. An efficient
    procedure is compared with the best on each criterion, and with the next best on the first criterion.
    Any other procedure is compared with the efficient one that beats it most surely.
    """
    names = list(scores)
    values = np.array([[sign * row[x].value for x, sign in better.items()] for row in scores.values()])
    marks = efficient(values)
    front = sorted((place for place, mark in enumerate(marks) if mark), key=lambda place: -values[place, 0])

    def against(place: int, other: int, relation: str) -> list[Contrast]:
        first, second = scores[names[place]], scores[names[other]]
        return [Contrast(names[other], relation, x, first[x].less(second[x]).figures) for x in better]

    for rank, place in enumerate(front):
        differences = against(place, front[rank + 1], "next") if rank + 1 < len(front) else []
        for column in range(len(better)):
            if (best := front[values[front, column].argmax()]) != place:
                differences.append(against(place, best, "best")[column])
        yield from ((names[place], contrast) for contrast in differences)
    for place in (place for place, mark in enumerate(marks) if mark is False):
        beaten_by = dominators(values, place)
        options = [against(place, other, "dominated_by") for other in front if beaten_by[other]]
        yield from ((names[place], contrast) for contrast in max(options, key=_sureness))


def _sureness(differences: list[Contrast]) -> float:
    """Return the largest difference, in standard errors."""
    return max(abs(x.value) / x.se if x.se > 0 else np.inf if x.value else 0.0 for *_, x in differences)
