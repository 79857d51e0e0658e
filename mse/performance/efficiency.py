"""Which procedures are Pareto-efficient, and how surely they differ from their rivals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.numerics.batch import Flags, Floats
from mse.performance.statistics import Figures, Statistic


class Contrast(NamedTuple):
    """A procedure less a rival, replicate by replicate."""

    rival: str
    relation: str  # "best" on that criterion, "next" along the front, or "dominated_by"
    criterion: str
    figures: Figures


def dominators(merit: Floats, place: int) -> Flags:
    """Those as good on all criteria, and better on one. `merit` is [procedure, criterion]: more is better."""
    return np.asarray((merit >= merit[place]).all(axis=1) & (merit > merit[place]).any(axis=1))


def efficient(merit: Floats) -> list[bool | None]:
    """None if a criterion is undefined."""
    return [
        None if np.isnan(own).any() else not dominators(merit, place).any() for place, own in enumerate(merit)
    ]


def contrasts(
    scores: dict[str, dict[str, Statistic]], better: dict[str, int]
) -> Iterator[tuple[str, Contrast]]:
    """`scores` are by procedure and criterion, and `better` gives each criterion's direction.

    An efficient procedure meets the best on each criterion, and the next best on the first. Any other meets
    the efficient one that beats it most surely.
    """
    names = list(scores)
    merit = np.array([[sign * own[x].value for x, sign in better.items()] for own in scores.values()])
    marks = efficient(merit)
    front = sorted((place for place, mark in enumerate(marks) if mark), key=lambda place: -merit[place, 0])

    def against(place: int, rival: int, relation: str) -> list[Contrast]:
        own, other = scores[names[place]], scores[names[rival]]
        return [Contrast(names[rival], relation, x, own[x].less(other[x]).figures) for x in better]

    for rank, place in enumerate(front):
        found = against(place, front[rank + 1], "next") if rank + 1 < len(front) else []
        for column in range(len(better)):
            if (best := front[merit[front, column].argmax()]) != place:
                found.append(against(place, best, "best")[column])
        yield from ((names[place], each) for each in found)
    for place in (place for place, mark in enumerate(marks) if mark is False):
        beaten_by = dominators(merit, place)
        options = [against(place, rival, "dominated_by") for rival in front if beaten_by[rival]]
        yield from ((names[place], each) for each in max(options, key=_sureness))


def _sureness(found: list[Contrast]) -> float:
    """The largest difference, in standard errors."""
    return max(abs(x.value) / x.se if x.se > 0 else np.inf if x.value else 0.0 for *_, x in found)
