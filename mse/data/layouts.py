"""A table or tuning fleets from a grid that is wide (a column for each age) or long (a row for each)."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.data.grids import Grid, Row, key_of
from mse.data.limits import MAX_AGES, MAX_FLEETS, MAX_YEARS
from mse.data.numerals import is_number
from mse.data.observations import TOTALS, Total
from mse.data.tables import Fleet, Table, without_negatives
from mse.numerics.batch import Floats

_AGE = re.compile(r"(?:age|a|x)?[ _.]?([0-9]{1,3})(?:[.,]0+)?(?: ?(\+|plus)| ?[-–] ?([0-9]{1,3}))?", re.I)  # noqa: RUF001
_YEAR = re.compile(r"x?([0-9]{1,4})(?:[.,]0+)?", re.I)
_SUMMARIES = ("total", "sum", "mean")  # columns beside those of the ages
_YES, _NO = ("", "yes", "true", "1"), ("no", "false", "0")


class _Entry(NamedTuple):
    row: Row
    column: int  # of the value
    year: int | None  # None: every year
    ages: range | None  # None: not by age. "8+" runs on to the limit


def table_from(grid: Grid, notes: list[str]) -> Table:
    entries, unused = _entries(grid, set(), ("value", "data"))
    _note_unused(grid, unused, notes)
    for entry in entries:
        if entry.ages and len(entry.ages) > 1 and not _is_plus(entry.ages):
            raise grid.error(entry.row[0], "a value cannot stand for a range of ages. Give one for each age.")
    years, ages, places = _arrange(grid, entries)
    values = _fill(places, years, ages, [grid.number(entry.row, entry.column) for entry in entries], np.nan)
    lines = _fill(places, years, ages, [entry.row[0] for entry in entries], 0).astype(np.int64)
    plus = any(_is_plus(entry.ages) for entry in entries)
    return Table(grid.source, grid.name, years, ages, without_negatives(values), lines, plus)


def fleets_from(grid: Grid, default_name: str, notes: list[str]) -> list[Fleet]:
    columns = {
        "fleet": grid.column("fleet", "survey"),
        "start": grid.column("start", "timing", "samp_time"),
        "end": grid.column("end", "timing", "samp_time"),
        **{name: grid.column(name) for name in ("effort", "total", "use", "residual_factor")},
    }
    taken = {column for column in columns.values() if column is not None}
    entries, unused = _entries(grid, taken, ("index", "cpue", "obs", "catch", "catch_n", "value", "data"))
    if key_of(grid.header[entries[0].column]) in ("index", "cpue") and columns["effort"] is not None:
        unused.append(columns["effort"])  # these are already per unit of effort
        columns["effort"] = None
    _note_unused(grid, unused, notes)
    if (columns["start"] is None) != (columns["end"] is None):
        raise grid.error(grid.header_line, "give both a 'start' and an 'end' column, or one 'timing'.")

    by_name: dict[str, list[_Entry]] = {}
    spellings: dict[str, str] = {}
    for entry in entries:
        name = default_name if columns["fleet"] is None else " ".join(entry.row[1][columns["fleet"]].split())
        if not name or entry.year is None:
            raise grid.error(
                entry.row[0], f"the {'year' if name else 'fleet'} is missing. Give it on every row."
            )
        name = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if entry.row[1][entry.column] or not _is_wide(grid, entry):  # fleets share a wide file's columns
            by_name.setdefault(name, []).append(entry)
        if len(by_name) > MAX_FLEETS:
            raise grid.error(entry.row[0], f"the file has more than the limit of {MAX_FLEETS} fleets.")
    return [_fleet(grid, name, own, columns) for name, own in by_name.items()]


def _fleet(grid: Grid, name: str, entries: list[_Entry], columns: dict[str, int | None]) -> Fleet:
    spans, notes = {entry.ages for entry in entries}, []
    summed = len(spans) == 1 and len(entries[0].ages or []) != 1
    if not summed and (pooled := [entry for entry in entries if len(entry.ages or []) != 1]):
        if not all(_is_plus(entry.ages) for entry in pooled) or len(pooled) == len(entries):
            raise grid.error(
                pooled[0].row[0], f"{name} has both a total and other ages. Give the total its own name."
            )
        entries = [entry for entry in entries if not _is_plus(entry.ages)]
        notes.append(f"{name}: the values of its plus group are not used.")
    years, ages, places = _arrange(grid, entries)
    assert years is not None

    def numbers(key: str) -> list[float]:
        column = columns[key]
        return [1.0 if column is None else grid.number(entry.row, column) for entry in entries]

    def constant(key: str, values: list[str] | list[float]) -> None:
        for entry, value in zip(entries, values, strict=True):
            if value != values[0]:
                raise grid.error(entry.row[0], f"{name} must have one '{key}' on all its rows.")

    def word(key: str, allowed: tuple[str, ...]) -> str:
        column = columns[key]
        words = ["" if column is None else entry.row[1][column].lower() for entry in entries]
        constant(key, words)
        if words[0] not in allowed:
            raise grid.error(entries[0].row[0], f"'{key}' must be empty or one of: {', '.join(allowed[1:])}.")
        return words[0]

    timing = None
    if columns["start"] is not None and not np.isnan(numbers("start") + numbers("end")).all():
        timing = numbers("start")[0], numbers("end")[0]
        if not 0 <= timing[0] <= timing[1] <= 1:
            raise grid.error(
                entries[0].row[0], f"give the start and end of {name} as shares of the year, from 0 to 1."
            )
        constant("start", numbers("start"))
        constant("end", numbers("end"))
    factors = np.nan_to_num(numbers("residual_factor"), nan=1.0)
    if (bad := (factors <= 0) | (factors > 1e6)).any():
        raise grid.error(
            entries[int(bad.argmax())].row[0], "a residual_factor must be above 0, and at most 1e6."
        )
    totals: dict[str, Total | None] = {total or "": total for total in TOTALS}
    catch = [grid.number(entry.row, entry.column) for entry in entries]
    return Fleet(
        name=name,
        years=years,
        ages=entries[0].ages if summed else ages,
        timing=timing,
        catch=without_negatives(_fill(places, years, ages, catch, np.nan)),
        effort=without_negatives(_fill(places, years, ages, numbers("effort"), np.nan)),
        declared=word("use", _YES + _NO) in _YES,
        summed=summed,
        total=totals[word("total", tuple(totals))],
        residual_factor=_fill(places, years, ages, list(factors), 1.0) if (factors != 1).any() else None,
        notes=tuple(notes),
    )


def _entries(grid: Grid, taken: set[int], value_names: tuple[str, ...]) -> tuple[list[_Entry], list[int]]:
    """Every value with its year and ages, and the columns that have no part in that."""
    year, age = grid.column("year", "years", "year_age"), grid.column("age", "ages", "age_year")
    others = [column for column in range(len(grid.header)) if column not in {*taken, year, age}]
    pattern = _AGE if age is None else _YEAR if year is None else None
    wide = [column for column in others if pattern and pattern.fullmatch(grid.header[column])]
    named = grid.column(*value_names)
    if not wide and named is None and len(others) != 1:
        raise grid.error(
            grid.header_line,
            f"cannot tell which column holds the values. Head it '{value_names[0]}', "
            "or give each age a column of its own, headed by the age alone.",
        )
    what = "an age, such as 3 or 10+" if age is None else "a year"
    used = wide or [others[0] if named is None else named]
    for column in set(others) - set(wide) if wide else ():  # a mistyped heading must not lose an age
        title, numeric = grid.header[column], any(is_number(cells[column]) for _, cells in grid.rows)
        if re.search(r"[\d+]", title) or (numeric and key_of(title) not in _SUMMARIES):
            raise grid.error(
                grid.header_line, f"{title[:40]!r} is not {what}. Correct it, or delete that column."
            )

    def entries() -> Iterator[_Entry]:
        for row in grid.rows:
            for column in used:
                heading = grid.header[column] if wide else ""
                year_word, age_word = (heading if key is None else row[1][key] for key in (year, age))
                yield _Entry(row, column, _year(grid, row[0], year_word), _ages(grid, row[0], age_word))

    return list(entries()), [column for column in others if column not in used]


def _is_wide(grid: Grid, entry: _Entry) -> bool:
    return _AGE.fullmatch(grid.header[entry.column]) is not None


def _is_plus(ages: range | None) -> bool:
    return ages is not None and len(ages) == MAX_AGES


def _year(grid: Grid, line: int, word: str) -> int | None:
    if word.lower() in ("", "all"):
        return None
    if not (match := _YEAR.fullmatch(word)):
        raise grid.error(line, f"{word[:40]!r} is not a year. Correct it, or delete the row.")
    return int(match[1])


def _ages(grid: Grid, line: int, word: str) -> range | None:
    if word.lower() in ("", "all"):
        return None
    match = _AGE.fullmatch(word)
    if not match or not 0 <= int(match[3] or match[1]) - int(match[1]) < MAX_AGES:
        raise grid.error(line, f"{word[:40]!r} is not an age, such as 3 or 10+.")
    return range(int(match[1]), int(match[1]) + MAX_AGES if match[2] else int(match[3] or match[1]) + 1)


def _arrange(grid: Grid, entries: list[_Entry]) -> tuple[range | None, range | None, list[tuple[int, int]]]:
    """The years and the ages that the entries span, and the place of each."""
    lines = [entry.row[0] for entry in entries]
    years, rows = _axis(grid, lines, [entry.year for entry in entries], "year", MAX_YEARS)
    firsts = [entry.ages and entry.ages[0] for entry in entries]
    ages, columns = _axis(
        grid, lines, [first if isinstance(first, int) else None for first in firsts], "age", MAX_AGES
    )
    seen: dict[tuple[int, int], int] = {}
    for entry, place in zip(entries, zip(rows, columns, strict=True), strict=True):
        if place in seen:
            which = f"age {entry.ages[0]}" if entry.ages else "the value"
            raise grid.error(
                entry.row[0],
                f"{which} in {entry.year or 'all years'} is already on line {seen[place]}. Remove one.",
            )
        if ages and _is_plus(entry.ages) and place[1] < len(ages) - 1:
            raise grid.error(entry.row[0], "only the last age can be a plus group.")
        seen[place] = entry.row[0]
    return years, ages, list(seen)


def _axis(
    grid: Grid, lines: list[int], values: list[int | None], what: str, most: int
) -> tuple[range | None, list[int]]:
    given = sorted(value for value in values if value is not None)
    if not given:
        return None, [0] * len(values)
    if len(given) < len(values):
        raise grid.error(lines[values.index(None)], f"the {what} is missing. Give it on every row.")
    if given[-1] - given[0] >= most:
        odd = max(given[0], given[-1], key=lambda value: abs(value - given[len(given) // 2]))
        raise grid.error(
            lines[values.index(odd)], f"with {what} {odd}, there are more than the limit of {most} {what}s."
        )
    return range(given[0], given[-1] + 1), [value - given[0] for value in values if value is not None]


def _fill(
    places: list[tuple[int, int]],
    years: range | None,
    ages: range | None,
    values: list[float],
    elsewhere: float,
) -> Floats:
    filled = np.full((len(years or [0]), len(ages or [0])), float(elsewhere))
    filled[tuple(np.transpose(places))] = values
    return filled


def _note_unused(grid: Grid, unused: list[int], notes: list[str]) -> None:
    if unused:
        notes.append(
            f"Warning: {grid.name}: these columns are not used: {', '.join(grid.header[c] for c in unused)}."
        )
