"""The results of every reader: a table by year and age, or tuning fleets. Missing values are NaN."""

from dataclasses import dataclass, replace

import numpy as np

from mse.data.observations import TotalKind
from mse.notes import Note
from mse.numerics.batch import Floats, Integers


@dataclass(frozen=True)
class DataTable:
    """One quantity by year and age, with the place in its file of each value."""

    source: str  # the file, or the workbook and its sheet
    name: str  # the source without its folder
    years: range | None  # None: one row applies to every year
    ages: range | None  # None: one column applies to every age
    values: Floats  # [year, age]
    lines: Integers  # [year, age]: the line of each value in the file, or 0
    plus: bool = False  # the last age is marked as a plus group

    def over(self, years: range, ages: range, extended: bool = False) -> Floats:
        """Return the values, with NaN outside the table. If `extended`, older ages repeat the last."""
        rows, columns = _places(years, self.years, False), _places(ages, self.ages, extended)
        return np.pad(self.values, (0, 1), constant_values=np.nan)[np.ix_(rows, columns)]

    def widened(self, ages: range) -> "DataTable":
        """Return the table over `ages`, with zeros at the ages that are added."""
        if self.ages is None:
            return self
        columns = _places(ages, self.ages, False)
        values, lines = np.pad(self.values, ((0, 0), (0, 1))), np.pad(self.lines, ((0, 0), (0, 1)))
        return replace(self, ages=ages, values=values[:, columns], lines=lines[:, columns])

    def where(self, year: int, age: int) -> str:
        """Return the file of a value, and its line if known, for a message."""
        (row,), (column,) = _places([year], self.years, False), _places([age], self.ages, True)
        line = np.pad(self.lines, (0, 1))[row, column]
        return f"{self.source}, line {line}" if line else self.source


def _places(labels: range | list[int], axis: range | None, extended: bool) -> list[int]:
    """Return the position of each label on `axis`, or -1 if absent."""
    if axis is None:
        return [0] * len(labels)
    beyond = len(axis) - 1 if extended else -1
    return [axis.index(x) if x in axis else beyond if x > axis[-1] else -1 for x in labels]


@dataclass(frozen=True)
class Fleet:
    """A survey or commercial fleet's catch and effort, for tuning."""

    name: str
    years: range
    ages: range | None  # None: the file does not say which ages its one column covers
    timing: tuple[float, float] | None  # shares of the year
    catch: Floats  # [year, age], or [year, 1] if `summed`
    effort: Floats  # shaped like `catch`
    declared: bool = True  # used unless others are chosen
    summed: bool = False  # its one column is a total over its ages
    total: TotalKind | None = None  # what a total over its ages measures
    residual_factor: Floats | None = None  # shaped like `catch`
    plus: bool = False  # its last age holds all older fish
    notes: tuple[Note, ...] = ()  # from reading the fleet

    @property
    def index(self) -> Floats:
        """The catch per unit of effort, or NaN where there is no effort."""
        return self.catch / np.where(self.effort > 0, self.effort, np.nan)


def without_negatives(values: Floats) -> Floats:
    """Return the values with NaN for each negative. Files mark a missing value with -1, -9 and so on."""
    return np.where(values < 0, np.nan, values)
