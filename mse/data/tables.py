"""What any reader makes of a file: a table by year and age, or tuning fleets. Missing values are NaN."""

from dataclasses import dataclass, replace

import numpy as np

from mse.data.observations import Total
from mse.notes import Note
from mse.numerics.batch import Floats, Integers


@dataclass(frozen=True)
class DataTable:
    source: str  # the file, or the workbook and its sheet
    name: str  # the same without the folder
    years: range | None  # None: one row holds for every year
    ages: range | None  # None: one column holds for every age
    values: Floats  # [year, age]
    lines: Integers  # [year, age]: where each value stands, or 0
    plus: bool = False  # the last age is marked as standing for all older ones

    def over(self, years: range, ages: range, extended: bool = False) -> Floats:
        """The values there, and NaN outside the table. If `extended`, the last age goes on to older ones."""
        rows, columns = _places(years, self.years, False), _places(ages, self.ages, extended)
        return np.pad(self.values, (0, 1), constant_values=np.nan)[np.ix_(rows, columns)]

    def widened(self, ages: range) -> "DataTable":
        """Over `ages`, with zeros at those that it lacks."""
        if self.ages is None:
            return self
        columns = _places(ages, self.ages, False)
        values, lines = np.pad(self.values, ((0, 0), (0, 1))), np.pad(self.lines, ((0, 0), (0, 1)))
        return replace(self, ages=ages, values=values[:, columns], lines=lines[:, columns])

    def where(self, year: int, age: int) -> str:
        """The file, and the line of that value if it has one."""
        (row,), (column,) = _places([year], self.years, False), _places([age], self.ages, True)
        line = np.pad(self.lines, (0, 1))[row, column]
        return f"{self.source}, line {line}" if line else self.source


def _places(wanted: range | list[int], held: range | None, extended: bool) -> list[int]:
    """-1 for those that are not held."""
    if held is None:
        return [0] * len(wanted)
    beyond = len(held) - 1 if extended else -1
    return [held.index(x) if x in held else beyond if x > held[-1] else -1 for x in wanted]


@dataclass(frozen=True)
class Fleet:
    name: str
    years: range
    ages: range | None  # None: the file does not say which ages its one column covers
    timing: tuple[float, float] | None  # shares of the year
    catch: Floats  # [year, age], or [year, 1] if `summed`
    effort: Floats  # likewise
    declared: bool = True  # used unless others are chosen
    summed: bool = False  # its one column is a total over its ages
    total: Total | None = None  # what that, or the sum of its columns, is a total of
    residual_factor: Floats | None = None  # shaped like `catch`
    notes: tuple[Note, ...] = ()  # on reading it

    @property
    def index(self) -> Floats:
        return self.catch / np.where(self.effort > 0, self.effort, np.nan)


def without_negatives(values: Floats) -> Floats:
    """Files mark a missing value with -1, -9, -99 and so on."""
    return np.where(values < 0, np.nan, values)
