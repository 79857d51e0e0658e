"""The Lowestoft formats: a table by year and age, and a tuning file. Missing values become NaN."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.data.text import read_text
from mse.errors import InputError
from mse.numerics.batch import Floats

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_LONGEST_RANGE = 1000


@dataclass(frozen=True)
class Table:
    path: Path
    code: int  # what the file says that it holds
    years: range
    ages: range
    values: Floats  # [year, age]


@dataclass(frozen=True)
class Fleet:
    name: str
    years: range
    ages: range
    timing: tuple[float, float]  # shares of the year
    index: Floats  # [year, age]: catch over effort
    declared: bool  # within the number of fleets that the file gives


class _Lines:
    """A file's lines after its title, less the blank ones, read one at a time."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes, self.position = path, notes, 0
        numbered = enumerate(read_text(path, notes).split("\n"), start=1)
        self.lines = [(number, line.split()) for number, line in numbered if line.strip()]
        first = self.lines[0][1] if self.lines else []
        is_year = len(first) == 1 and len(first[0]) == 4
        if first and (is_year or not all(_NUMBER.fullmatch(word) for word in first)):  # a title may be blank
            self.position = 1

    def error(self, problem: str) -> InputError:
        """An error in the line that was last read."""
        return InputError(f"{self.path}, line {self.lines[self.position - 1][0]}: {problem}")

    def leading_numbers(self, ahead: int = 0) -> int:
        """How many numbers a coming line starts with."""
        at = self.position + ahead
        words = self.lines[at][1] if at < len(self.lines) else []
        return next((i for i, word in enumerate(words) if not _is_value(word)), len(words))

    def words(self, what: str) -> list[str]:
        if self.position == len(self.lines):
            raise InputError(f"{self.path}: the file ends before {what}. Check that it is complete.")
        self.position += 1
        return self.lines[self.position - 1][1]

    def numbers(self, count: int, what: str) -> list[float]:
        words = self.words(what)
        for word in words[:count]:
            if not _is_value(word):
                raise self.error(
                    f"expected {what}, but '{word[:40]}' is not a number. Separate numbers with spaces or "
                    "tabs, use a decimal point, and write NA for a missing value."
                )
        if len(words) < count:
            raise self.error(f"expected {count} numbers for {what}, but found {len(words)}.")
        return [np.nan if word.upper() == "NA" else float(word) for word in words[:count]]

    def integers(self, count: int, what: str) -> list[int]:
        numbers = self.numbers(count, what)
        if not all(number.is_integer() for number in numbers):
            raise self.error(f"expected whole numbers for {what}.")
        return [int(number) for number in numbers]

    def span(self, what: str) -> range:
        first, last = self.integers(2, f"the first and last {what}")
        if not 0 <= last - first < _LONGEST_RANGE:
            raise self.error(f"{first} to {last} cannot be the first and last {what}.")
        return range(first, last + 1)

    def block(self, years: range, columns: int, what: str, by_year: bool = True) -> Floats:
        """One row a year, or one for all years. Negative values are missing."""
        rows, widths = [], []
        for year in years if by_year else years[:1]:
            widths.append(self.leading_numbers())
            rows.append(self.numbers(columns, f"{what} in {year}" if by_year else what))
        values, name = np.array(rows), self.path.name
        if len(rows) > 1 and np.array_equal(values[:, 0], years):
            raise self.error(f"the rows of {what} start with the year. Remove that column.")
        if max(widths) > columns:
            self.notes.append(f"{name}: columns past the last declared age are not used.")
        if len(set(widths)) > 1:
            year = years[widths.index(min(set(widths), key=widths.count))]
            self.notes.append(
                f"Warning: {name}: the rows of {what} differ in length, as in {year}. Check them."
            )

        surplus = 0
        while self.leading_numbers(surplus) >= columns:
            surplus += 1
        if surplus and not by_year:
            raise self.error(
                "the layout declares one row for all years, but more follow. Correct the layout."
            )
        if surplus and columns > 2 and (np.diff(values[0, 1:]) == 1).all():
            raise self.error(f"{what} have a heading of ages as their first row. Remove it.")
        if surplus:
            self.notes.append(
                f"Warning: {name}: there are {len(rows) + surplus} rows of {what} for {len(rows)} "
                f"years. The first is taken as {years[0]}, and the surplus at the end is not used."
            )
        return np.where(values < 0, np.nan, values)


def _is_value(word: str) -> bool:
    return word.upper() == "NA" or _NUMBER.fullmatch(word) is not None


def is_tuning_file(path: Path) -> bool:
    """Whether the title is followed by 100 plus the number of fleets, and then by a name."""
    try:
        lines = _Lines(path, [])
        return lines.integers(1, "")[0] > 100 and lines.leading_numbers(1) >= 2
    except InputError:
        return False


def read_index(path: Path, notes: list[str]) -> list[str]:
    """The file names that an index file lists."""
    lines = _Lines(path, notes)
    if lines.words("the list of files") != ["1"]:
        raise lines.error("this is not a Lowestoft index file, which has a title, a 1, and then file names.")
    names = [" ".join(words) for _, words in lines.lines[lines.position :]]
    return [name for name in names if name.strip("*")]


def read_table(path: Path, notes: list[str]) -> Table:
    lines = _Lines(path, notes)
    _, code = lines.integers(2, "1 and the file's type")
    years, ages = lines.span("year"), lines.span("age")
    (layout,) = lines.integers(1, "the layout")
    if layout not in (1, 2, 3, 5):
        raise lines.error(
            f"the layout is {layout}. Use 1 (year by age), 2 (by age), 3 (one value) or 5 (by year)."
        )
    values = lines.block(years, len(ages) if layout in (1, 2) else 1, "values", by_year=layout in (1, 5))
    return Table(path, code, years, ages, np.broadcast_to(values, (len(years), len(ages))))


def read_tuning(path: Path, notes: list[str]) -> list[tuple[Fleet, list[str]]]:
    """Every fleet, with the notes on reading it. Those after the declared number are included."""
    lines = _Lines(path, notes)
    declared = lines.integers(1, "100 plus the number of fleets")[0] - 100
    if declared < 1:
        raise lines.error("expected 100 plus the number of fleets. Is this a tuning file?")
    fleets = [_read_fleet(lines, True, f"fleet {i + 1} of the {declared} declared") for i in range(declared)]
    while lines.position < len(lines.lines):
        start = lines.position
        if lines.leading_numbers() == 0 and lines.leading_numbers(1) >= 2 and lines.leading_numbers(2) >= 4:
            try:
                fleets.append(_read_fleet(lines, False, "a fleet"))
                continue
            except InputError as error:
                notes.append(f"A fleet after the declared ones cannot be read: {error}")
        lines.position = start + 1
    return fleets


def _read_fleet(lines: _Lines, declared: bool, which: str) -> tuple[Fleet, list[str]]:
    lines.notes = []
    words = lines.words(which)
    if len(words) > 1 and all(_is_value(word) for word in words):
        raise lines.error(f"expected the name of {which}. Check the years of the fleet above.")
    name = " ".join(words)
    years = lines.span(f"year of {name}")
    _, _, start, end = lines.numbers(4, f"1, 1 and the start and end of fishing for {name}")
    if not 0 <= start <= end <= 1:
        raise lines.error(f"{name} fishes from {start:g} to {end:g}. Give shares of the year, from 0 to 1.")
    ages = lines.span(f"age of {name}")
    rows = lines.block(years, 1 + len(ages), f"effort and catch for {name}")
    effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
    return Fleet(name, years, ages, (start, end), rows[:, 1:] / effort, declared), lines.notes
