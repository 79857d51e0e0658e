"""The ranges of the tuned settings, and the round values within those ranges."""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from mse.numerics.batch import Floats

Point = tuple[float, ...]  # a value of each setting

FINEST = 200  # a range has at least this many steps of the finest size


class Space:
    """The settings' ranges. A place is a point as shares of those ranges, from 0 to 1."""

    def __init__(self, ranges: Iterable[tuple[float, float]]) -> None:
        self.low, self.high = np.array(list(ranges), dtype=float).T
        self.steps = [_steps(width) for width in self.high - self.low]

    def __len__(self) -> int:
        return len(self.low)

    def places(self, points: Iterable[Point]) -> Floats:
        """Return the places of points, [point, setting]."""
        return np.asarray((np.array(list(points)) - self.low) / (self.high - self.low))

    def values(self, places: Floats) -> Floats:
        """Return the settings at places, unrounded."""
        return np.asarray(self.low + places * (self.high - self.low))

    def points(self, places: Floats) -> list[Point]:
        """Return the distinct points at the places that are in range, rounded to the finest step."""
        places = places[((places >= 0) & (places <= 1)).all(axis=1)]
        last = np.array([steps[-1] for steps in self.steps])
        rounded = np.round(self.values(places) / last) * last
        values = np.where(places == 0, self.low, np.where(places == 1, self.high, rounded))
        return list(dict.fromkeys(tuple(map(_tidy, row)) for row in np.clip(values, self.low, self.high)))

    def grid(self, count: int) -> Floats:
        """Return the places of a grid with `count` values of each setting."""
        return np.array(list(product(np.linspace(0, 1, count), repeat=len(self))))

    def roundings(self, place: Floats) -> list[Point]:
        """Return every way to round the settings at a place, up or down, to more digits or fewer."""
        choices = []
        for value, low, high, steps in zip(self.values(place), self.low, self.high, self.steps, strict=True):
            rounded = [way(value / step) * step for step in steps for way in (math.floor, math.ceil)]
            choices.append(sorted({_tidy(min(max(x, low), high)) for x in rounded}))
        return list(product(*choices))

    def digits(self, point: Point) -> int:
        """Return a count that grows with the digits of a point: 0.3, then 0.25, then 0.24."""
        return sum(
            next((rank for rank, step in enumerate(steps) if _divides(step, value)), len(steps))
            for value, steps in zip(point, self.steps, strict=True)
        )

    def line(self, point: Point, setting: int) -> list[Point]:
        """Return points along one setting's range, in order and at the finest step, through `point`."""
        low, high, step = self.low[setting], self.high[setting], self.steps[setting][-1]
        inner = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
        values = sorted({_tidy(x) for x in (low, high, point[setting], *np.clip(inner, low, high))})
        return [(*point[:setting], value, *point[setting + 1 :]) for value in values]

    def inward(self, setting: int, low: Point, middle: Point, high: Point) -> tuple[float, float]:
        """Return one setting's values at `low` and `high`, rounded toward its value at `middle`."""
        (start, within, end), steps = (x[setting] for x in (low, middle, high)), self.steps[setting]
        step = next((x for x in steps if x <= (end - start) / 5), steps[-1])
        if start > self.low[setting]:
            start = min(_tidy(math.ceil(start / step - 1e-6) * step), within)
        if end < self.high[setting]:
            end = max(_tidy(math.floor(end / step + 1e-6) * step), within)
        return start, end


def _steps(width: float) -> list[float]:
    """Return ever finer round steps for a range, such as 1, 0.5, 0.1, 0.05, 0.01, 0.005 and 0.001."""
    last = 10.0 ** math.floor(math.log10(width / FINEST))
    return [last * times for times in (1000, 500, 100, 50, 10, 5, 1)]


def _divides(step: float, value: float) -> bool:
    return abs(value / step - round(value / step)) < 1e-6


def _tidy(value: float) -> float:
    """Remove floating-point noise, as in 0.30000000000000004."""
    return float(f"{value:.10g}")
