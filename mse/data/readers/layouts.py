"""The values of a grid that is wide (a column for each age) or long (a row for each)."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.data.readers.grids import Grid, Row, key_of
from mse.data.readers.numerals import is_number
from mse.data.tables import DataTable, without_negatives
from mse.limits import MAX_AGES, MAX_YEARS
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.spans import listed

_AGE = re.compile(r"(?:age|a|x)?[ _.]?([0-9]{1,3})(?:[.,]0+)?(?: ?(\+|plus|\.$)| ?[-–] ?([0-9]{1,3}))?", re.I)  # noqa: RUF001
_YEAR = re.compile(r"x?([0-9]{1,4})(?:[.,]0+)?", re.I)
YEAR_HEADINGS, AGE_HEADINGS = ("year", "years", "year_age"), ("age", "ages", "age_year")
_SUMMARY_ROW = re.compile("(grand_)?(totals?|sum|mean|average|sop)(_|$)")
_SUMMARIES = ("total", "sum", "mean")  # headings of columns that are ignored


class Entry(NamedTuple):
    """One value of a grid, with its year and ages."""

    row: Row
    column: int  # the column of the value
    year: int | None  # None: every year
    ages: range | None  # None: not by age. A plus group has MAX_AGES ages


def table_from(grid: Grid, notes: list[Note]) -> DataTable:
    """Return a wide or long grid as a table by year and age."""
    grid = without_summaries(grid, notes)
    entries, unused = entries_of(grid, set(), ("value", "data"), MAX_YEARS * MAX_AGES)
    note_unused(grid, unused, notes)
    for entry in entries:
        if entry.ages and len(entry.ages) > 1 and not is_plus(entry.ages):
            raise grid.error(entry.row[0], "a value cannot stand for a range of ages. Give one for each age.")
    years, ages, places = arrange(grid, entries)
    values = fill(places, years, ages, [grid.number(entry.row, entry.column) for entry in entries], np.nan)
    lines = fill(places, years, ages, [entry.row[0] for entry in entries], 0).astype(np.int64)
    plus = any(is_plus(entry.ages) for entry in entries)
    return DataTable(grid.source, grid.name, years, ages, without_negatives(values), lines, plus)


def without_summaries(grid: Grid, notes: list[Note]) -> Grid:
    """Return the grid without any rows that have a total or a mean in place of their year or age."""
    columns = [x for x in (grid.column(*YEAR_HEADINGS), grid.column(*AGE_HEADINGS)) if x is not None]
    labels = {
        line: cells[x] for line, cells in grid.rows for x in columns if _SUMMARY_ROW.match(key_of(cells[x]))
    }
    if not 0 < len(labels) < len(grid.rows):
        return grid
    text = (
        f"{grid.name}: line {listed(labels)}, '{next(iter(labels.values()))[:40]}', is a summary, and is "
        "not used."
    )
    notes.append(info("summary-row", text))
    return replace(grid, rows=[row for row in grid.rows if row[0] not in labels])


def entries_of(
    grid: Grid, taken: set[int], value_names: tuple[str, ...], most: int
) -> tuple[list[Entry], list[int]]:
    """Return every value with its year and ages, and the columns that are not used."""
    year, age = grid.column(*YEAR_HEADINGS), grid.column(*AGE_HEADINGS)
    others = [column for column in range(len(grid.header)) if column not in {*taken, year, age}]
    pattern = _AGE if age is None else _YEAR if year is None else None
    wide = [
        column
        for column in others
        if pattern and (pattern.fullmatch(title := grid.header[column]) or (taken and title.lower() == "all"))
    ]
    named = grid.column(*value_names)
    if not wide and named is None and len(others) != 1:
        raise grid.error(
            grid.header_line,
            f"the column of values cannot be identified. Name it '{value_names[0]}', or give each age its "
            "own column, with only the age as its heading.",
        )
    what = "an age, such as 3 or 10+" if age is None else "a year"
    used = wide or [others[0] if named is None else named]
    if len(used) * len(grid.rows) > most:
        raise grid.error(
            grid.header_line,
            f"there are more values than the limits of {MAX_YEARS} years and {MAX_AGES} ages allow.",
        )
    for column in set(others) - set(wide) if wide else ():  # a mistyped heading must not lose an age
        title, numeric = grid.header[column], any(is_number(cells[column]) for _, cells in grid.rows)
        if re.search(r"[\d+]", title) or (numeric and key_of(title) not in _SUMMARIES):
            raise grid.error(
                grid.header_line, f"{title[:40]!r} is not {what}. Correct it, or delete that column."
            )

    entries = []
    for row in grid.rows:
        for column in used:
            heading = grid.header[column] if wide else ""
            year_word, age_word = (heading if key is None else row[1][key] for key in (year, age))
            entries.append(Entry(row, column, _year(grid, row[0], year_word), _ages(grid, row[0], age_word)))
    return entries, [column for column in others if column not in used]


def is_age(label: str) -> bool:
    """Return whether a label names an age, such as 3 or 10+."""
    return bool((match := _AGE.fullmatch(label)) and int(match[1]) < MAX_AGES)


def is_plus(ages: range | None) -> bool:
    """Return whether `ages` stand for a plus group."""
    return ages is not None and len(ages) == MAX_AGES


def _year(grid: Grid, line: int, word: str) -> int | None:
    if word.lower() in ("", "all"):
        return None
    if not (match := _YEAR.fullmatch(word)):
        raise grid.error(line, f"{word[:40]!r} is not a year. Correct it, or delete the row.")
    return int(match[1])


def _ages(grid: Grid, line: int, word: str) -> range | None:
    if word.lower() in ("", "all", "na"):
        return None
    match = _AGE.fullmatch(word)
    if not match or not 0 <= int(match[3] or match[1]) - int(match[1]) < MAX_AGES:
        raise grid.error(line, f"{word[:40]!r} is not an age, such as 3 or 10+.")
    return range(int(match[1]), int(match[1]) + MAX_AGES if match[2] else int(match[3] or match[1]) + 1)


def arrange(grid: Grid, entries: list[Entry]) -> tuple[range | None, range | None, list[tuple[int, int]]]:
    """Return the years and ages that the entries span, and each entry's row and column."""
    lines = [entry.row[0] for entry in entries]
    years, rows = _axis(grid, lines, [entry.year for entry in entries], "year", MAX_YEARS)
    first_ages = [entry.ages[0] if entry.ages else None for entry in entries]
    ages, columns = _axis(grid, lines, first_ages, "age", MAX_AGES)
    seen: dict[tuple[int, int], int] = {}
    for entry, place in zip(entries, zip(rows, columns, strict=True), strict=True):
        if place in seen:
            which = f"age {entry.ages[0]}" if entry.ages else "the value"
            raise grid.error(
                entry.row[0],
                f"{which} in {entry.year or 'all years'} is already on line {seen[place]}. Remove one of "
                "the two values.",
            )
        if ages and is_plus(entry.ages) and place[1] < len(ages) - 1:
            raise grid.error(entry.row[0], "only the last age can be a plus group.")
        seen[place] = entry.row[0]
    return years, ages, list(seen)


def _axis(
    grid: Grid, lines: list[int], values: list[int | None], what: str, most: int
) -> tuple[range | None, list[int]]:
    """Return the range that years or ages span, and the position of each in that range."""
    known = sorted(value for value in values if value is not None)
    if not known:
        return None, [0] * len(values)
    if len(known) < len(values):
        raise grid.error(lines[values.index(None)], f"the {what} is missing. Give it on every row.")
    if known[-1] - known[0] >= most:
        outlier = max(known[0], known[-1], key=lambda value: abs(value - known[len(known) // 2]))
        raise grid.error(
            lines[values.index(outlier)],
            f"with {what} {outlier}, there are more than the limit of {most} {what}s.",
        )
    return range(known[0], known[-1] + 1), [value - known[0] for value in values if value is not None]


def fill(
    places: list[tuple[int, int]],
    years: range | None,
    ages: range | None,
    values: list[float],
    elsewhere: float,
) -> Floats:
    """Return an array, [year, age], with `values` at `places` and `elsewhere` in the other cells."""
    filled = np.full((len(years or [0]), len(ages or [0])), float(elsewhere))
    filled[tuple(np.transpose(places))] = values
    return filled


def note_unused(grid: Grid, unused: list[int], notes: list[Note]) -> None:
    """Add a warning that names any unused columns."""
    if unused:
        message = f"{grid.name}: these columns are not used: {', '.join(grid.header[c] for c in unused)}."
        notes.append(warning("columns-unused", message))
