"""The Lowestoft formats: an index of files, a table by year and age, and a tuning file."""

from pathlib import Path
from typing import Literal

import numpy as np

from mse.data.readers.lines import Lines
from mse.data.readers.numerals import value_of
from mse.data.tables import DataTable, Fleet, without_negatives
from mse.errors import InputError
from mse.limits import MAX_AGES, MAX_FLEETS, MAX_YEARS
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats

_NO_AGES = (("-1", "-1"), ("0", "-1"), ("1", "-1"), ("99", "99"))  # how an index of biomass is marked


def kind_of(path: Path) -> Literal["index", "tuning", "ica"] | int | None:
    """Return "index", "tuning", "ica" or a table's type code, or None if this is not a Lowestoft file."""
    try:
        lines = Lines(path, [], start_only=True)
        counts = [lines.leading_numbers(ahead) for ahead in range(4)]
        if (
            counts[0] in (2, 3)
            and counts[1] == 0
            and [x.strip("'").lower() for x in lines.words(1)[:2]] == ["year", "vpa"]
        ):
            return "ica"
        if counts[0] in (1, 2) and counts[1] <= 1 and any(_fleet_follows(lines, ahead) for ahead in (1, 2)):
            return "tuning"
        if counts[:2] == [1, 0] and lines.left > 1 and lines.integers(1, "") == [1]:
            return None if path.suffix.lower() == ".cfg" else "index"  # a model.cfg may start alike
        return lines.integers(2, "")[1] if counts == [2, 2, 2, 1] else None
    except InputError:
        return None


def read_index(path: Path, notes: list[Note]) -> list[tuple[int, str]]:
    """Return the line and name of each file that an index lists. An unused slot has an empty name."""
    lines = Lines(path, notes)
    if lines.next("the list of files").words != ["1"]:
        raise lines.error("this is not a Lowestoft index file, which has a title, a 1, and then file names.")
    return [
        (line.number, line.text.split(" #")[0].strip() if line.text.strip("*") else "")
        for line in lines.lines[lines.position :]
    ]


def read_code(path: Path) -> int:
    """Return the type code of a Lowestoft table."""
    return Lines(path, []).integers(2, "1 and the file's type")[1]


def read_table(path: Path, notes: list[Note]) -> DataTable:
    """Read a Lowestoft table by year and age."""
    lines = Lines(path, notes)
    lines.check_decimal_mark()
    lines.integers(2, "1 and the file's type")
    years, ages = _span(lines, "year", MAX_YEARS), _span(lines, "age", MAX_AGES)
    (layout,) = lines.integers(1, "the layout")
    if layout not in (1, 2, 3, 5):
        raise lines.error(
            f"the layout is {layout}. Use 1 (year by age), 2 (by age), 3 (one value) or 5 (by year)."
        )
    by_age, by_year = layout in (1, 2), layout in (1, 5)
    row = lines.words()[: lines.leading_numbers()]
    if not by_age and len(row) >= max(len(ages), 3) and len(set(row)) > 1:
        raise lines.error(
            f"layout {layout} has one value for all ages, but the next line has {len(row)} values. Correct "
            "the layout."
        )
    by_year = by_year or _has_rows_by_year(lines, layout, len(years), len(ages) if by_age else 1)
    values, numbers = _block(lines, years if by_year else None, ages if by_age else None, 0, "values")
    shape = len(years), values.shape[1]
    values, places = np.broadcast_to(values, shape), np.broadcast_to(np.array(numbers)[:, None], shape)
    return DataTable(str(path), path.name, years, ages if by_age else None, values, places)


def _has_rows_by_year(lines: Lines, layout: int, years: int, columns: int) -> bool:
    """Return whether a table that declares one row has a row for each year. Identical rows are skipped."""
    count = next(ahead for ahead in range(lines.left + 1) if not lines.is_row(ahead, columns))
    rows = np.array([[value_of(x) for x in lines.words(ahead)[:columns]] for ahead in range(count)])
    if count < 2:
        return False
    text = f"{lines.path.name} declares one row for all years (layout {layout}), but has {count} rows"
    if np.array_equal(rows, np.broadcast_to(rows[0], rows.shape), equal_nan=True):
        lines.notes.append(info("rows-repeated", f"{text}. They are all the same."))
        lines.position += count - 1
        return False
    if count == years:
        lines.notes.append(
            warning("rows-by-year", f"{text} that differ. They are read as one row for each year.")
        )
    return count == years


def read_tuning(path: Path, notes: list[Note]) -> list[Fleet]:
    """Read every fleet of a tuning file, including any after the declared number."""
    lines = Lines(path, notes)
    lines.check_decimal_mark()
    (count,) = lines.integers(1, "100 plus the number of fleets")
    declared = count - 100 if count > 100 else count
    if declared < 1 or count == 100:
        raise lines.error("expected 100 plus the number of fleets. Is this a tuning file?")
    last_numbers = max((i for i in range(lines.left) if lines.is_row(i, 2)), default=0) + lines.position

    fleets: list[Fleet] = []
    while not fleets or lines.position < last_numbers:
        start = lines.position
        if not (lines.is_row(0, 1) or lines.is_row(1, 2)) and lines.left > 1:
            lines.position += 1  # a comment
        elif len(fleets) < declared:
            fleets.append(_read_fleet(lines, True, f"fleet {len(fleets) + 1} of the {declared} declared"))
        elif _fleet_follows(lines, 0):
            try:
                fleets.append(_read_fleet(lines, False, "a fleet"))
            except InputError as error:
                notes.append(
                    info("fleet-unreadable", f"A fleet after the declared ones cannot be read: {error}")
                )
                lines.position = start + 1
        else:
            lines.position += 1
        if len(fleets) > MAX_FLEETS:
            raise lines.error(f"the file has more than the limit of {MAX_FLEETS} fleets.")
    if len(fleets) < declared:
        message = (
            f"{path.name} gives {count} as 100 plus its number of fleets, but the number of fleets in it is "
            f"{len(fleets)}. Check that the file is complete."
        )
        notes.append(warning("fleet-count", message))
    return fleets


def _fleet_follows(lines: Lines, ahead: int) -> bool:
    """Return whether the coming lines are a fleet's name, years, timing and ages."""
    name, years, timing, ages = (lines.leading_numbers(ahead + i) for i in range(4))
    return name < 2 and years >= 2 and timing >= 4 and ages >= 2


def _span(lines: Lines, what: str, most: int, of: str = "") -> range:
    """Read a line with the first and last year or age, and return their range."""
    first, last = lines.integers(2, f"the first and last {what}{of}")
    if not 0 <= first <= last:
        raise lines.error(f"{first} to {last} cannot be the first and last {what}{of}.")
    if last - first >= most:
        raise lines.error(f"{first} to {last} is more than the limit of {most} {what}s.")
    return range(first, last + 1)


def _read_fleet(lines: Lines, declared: bool, which: str) -> Fleet:
    lines.notes, numbers = [], lines.leading_numbers()
    line = lines.next(which)
    if numbers == len(line.words) > 1:
        raise lines.error(f"expected the name of {which}. Check the years of the fleet above.")
    name = " ".join(line.text.split())
    years = _span(lines, "year", MAX_YEARS, f" of {name}")
    _, _, start, end = lines.numbers(4, f"1, 1 and the start and end of fishing for {name}")
    if not 0 <= start <= end <= 1:
        raise lines.error(f"{name} fishes from {start:g} to {end:g}. Give shares of the year, from 0 to 1.")
    if summed := tuple(lines.words()[:2]) in _NO_AGES:
        lines.next("the ages")
    ages = range(1) if summed else _span(lines, "age", MAX_AGES, f" of {name}")
    rows, _ = _block(lines, years, ages, 1, f"effort and catch for {name}")
    catch = rows[:, 1:]
    effort, notes = np.broadcast_to(rows[:, :1], catch.shape), tuple(lines.notes)
    return Fleet(
        name, years, None if summed else ages, (start, end), catch, effort, declared, summed, notes=notes
    )


def _block(
    lines: Lines, years: range | None, ages: range | None, before: int, what: str
) -> tuple[Floats, list[int]]:
    """Read one row a year, or one for all years, with line numbers. `before` columns precede the ages."""
    name, columns, count = lines.path.name, before + len(ages or [0]), len(years or [0])

    heading = [str(age) for age in ages or []][:-1]  # the last may be written as a plus group
    words = lines.words()
    headed = len(heading) > 2 and heading in (words[: len(heading)], words[1:][: len(heading)])
    if headed and lines.is_row(count, columns):
        lines.position += 1
        lines.notes.append(
            info("heading-skipped", f"{name}: line {lines.last.number} is taken as a heading of ages.")
        )
    dated = _starts_with_years(lines, years, columns)
    if dated:
        lines.notes.append(info("year-column", f"{name}: the first column of {what} is taken as the year."))

    rows, numbers, widths = [], [], []
    for year in years or [None]:
        widths.append(lines.leading_numbers())
        rows.append(lines.numbers(dated + columns, what if year is None else f"{what} in {year}")[dated:])
        numbers.append(lines.last.number)
    if max(widths) > dated + columns:
        lines.notes.append(
            info("columns-unused", f"{name}: columns past the last declared age are not used.")
        )
    if len(set(widths)) > 1:
        line = numbers[widths.index(min(set(widths), key=widths.count))]
        message = f"{name}: the rows of {what} differ in length, for example on line {line}. Check the rows."
        lines.notes.append(warning("ragged-rows", message))

    surplus = 0
    while lines.is_row(surplus, columns) and not _fleet_follows(lines, surplus):
        surplus += 1
    if surplus and years is None:
        raise lines.error("the layout declares one row for all years, but more follow. Correct the layout.")
    if surplus and years:
        message = (
            f"{name}: there are {count + surplus} rows of {what} for {count} years. "
            f"The first is taken as {years[0]}, and those after line {numbers[-1]} are not used."
        )
        lines.notes.append(warning("surplus-rows", message))
    lines.position += surplus
    return without_negatives(np.array(rows)), numbers


def _starts_with_years(lines: Lines, years: range | None, columns: int) -> bool:
    """Return whether the first column holds the declared years. A near match is an error."""
    firsts = [value_of(lines.words(row)[0]) for row in range(min(len(years or []), lines.left))]
    if len(firsts) < 2 or years is None:
        return False
    wrong = [row for row, first in enumerate(firsts) if first != years[row]]
    like_years = len(firsts) > 3 and np.mean(np.diff(firsts) == 1) > 0.5
    if wrong and like_years and lines.leading_numbers() > columns:
        lines.position += wrong[0] + 1
        raise lines.error(
            f"the first column seems to hold years, but this is not {years[wrong[0]]}. Correct the year, or "
            "remove the column."
        )
    return not wrong
