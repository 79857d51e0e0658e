"""Reading tuning fleets from a grid."""

import unicodedata
from typing import get_args

import numpy as np

from mse.data.formulas import unguarded
from mse.data.observations import Total
from mse.data.readers.grids import Grid, key_of
from mse.data.readers.layouts import Entry, arrange, entries_of, fill, is_plus, note_unused, without_summaries
from mse.data.readers.numerals import is_missing
from mse.data.tables import Fleet, without_negatives
from mse.limits import MAX_CELLS, MAX_FLEETS
from mse.notes import Note, info, warning

_PER_EFFORT, _CAUGHT, _EITHER = ("index", "cpue"), ("catch", "catch_n"), ("obs", "value", "data")
_YES, _NO = ("", "yes", "true", "1"), ("no", "false", "0")


def fleets_from(grid: Grid, default_name: str, notes: list[Note]) -> list[Fleet]:
    """Return the fleets of a wide or long grid. Without a fleet column, there is one: `default_name`."""
    columns = {
        "fleet": grid.column("fleet", "survey"),
        "start": grid.column("start", "timing", "samp_time"),
        "end": grid.column("end", "timing", "samp_time"),
        "effort": grid.column(
            "effort", *(key for key in map(key_of, grid.header) if key.startswith("effort_"))
        ),
        **{name: grid.column(name) for name in ("total", "use", "residual_factor")},
    }
    taken = {column for column in columns.values() if column is not None}
    # In a long table, a row with "total" as its age may be an index.
    if None in (grid.column("year", "years"), grid.column("age", "ages")):
        grid = without_summaries(grid, notes)
    entries, unused = entries_of(grid, taken, _PER_EFFORT + _CAUGHT + _EITHER, MAX_CELLS)
    heading = key_of(grid.header[entries[0].column])
    if alternatives := [
        key for column in unused if (key := key_of(grid.header[column])) in _PER_EFFORT + _EITHER
    ]:
        raise grid.error(
            grid.header_line, f"both '{heading}' and '{alternatives[0]}' could be the index. Delete one."
        )
    wide = heading not in _PER_EFFORT + _CAUGHT + _EITHER and grid.column("age", "ages") is None
    if (effort := columns["effort"]) is not None and not wide and heading not in _CAUGHT:
        _check_index(grid, heading, effort)
        notes.append(
            info("index-per-effort", f"{grid.name}: '{heading}' is taken as already divided by the effort.")
        )
        unused = [column for column in unused if key_of(grid.header[column]) not in _CAUGHT]
        columns["effort"] = None
    if effort is None and heading in _CAUGHT:
        text = f"{grid.name}: the column '{heading}' has no effort, so it is taken as the index."
        notes.append(warning("no-effort", f"{text} Add the effort, or rename the column 'index'."))
    note_unused(grid, unused, notes)
    if (columns["start"] is None) != (columns["end"] is None):
        raise grid.error(grid.header_line, "give both a 'start' and an 'end' column, or one 'timing'.")

    by_name: dict[str, list[Entry]] = {}
    spellings: dict[str, str] = {}
    for entry in entries:
        name = default_name if columns["fleet"] is None else " ".join(entry.row[1][columns["fleet"]].split())
        name = unguarded(name)
        if not name or entry.year is None:
            raise grid.error(
                entry.row[0], f"the {'year' if name else 'fleet'} is missing. Give it on every row."
            )
        name = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if not (wide and is_missing(entry.row[1][entry.column])):  # fleets share a wide file's columns
            by_name.setdefault(name, []).append(entry)
        if len(by_name) > MAX_FLEETS:
            raise grid.error(entry.row[0], f"the file has more than the limit of {MAX_FLEETS} fleets.")
    return [_fleet(grid, name, fleet_entries, columns) for name, fleet_entries in by_name.items()]


def _check_index(grid: Grid, heading: str, effort: int) -> None:
    """Refuse values beside an effort column unless they are certainly catch per unit of effort."""
    if heading not in _PER_EFFORT:
        raise grid.error(
            grid.header_line,
            f"'{heading}' may or may not be per unit of effort. Rename the column 'index' if it is, or "
            "'catch' if it is not.",
        )
    index, catch = grid.column(heading), grid.column(*_CAUGHT)
    for row in grid.rows if index is not None and catch is not None else []:
        cpue, caught, fleet_effort = (grid.number(row, column or 0) for column in (index, catch, effort))
        if caught > 0 and fleet_effort > 0 and abs(cpue * fleet_effort - caught) > 0.01 * caught:
            raise grid.error(
                row[0],
                f"'{heading}' is not the catch divided by the effort. Delete the column that is wrong.",
            )


def _fleet(grid: Grid, name: str, entries: list[Entry], columns: dict[str, int | None]) -> Fleet:
    """Return one fleet from its entries. `columns` has the positions of the optional columns."""
    spans, notes = {entry.ages for entry in entries}, []
    summed = len(spans) == 1 and len(entries[0].ages or []) != 1
    if not summed and (pooled := [entry for entry in entries if len(entry.ages or []) != 1]):
        if not all(is_plus(entry.ages) for entry in pooled) or len(pooled) == len(entries):
            raise grid.error(
                pooled[0].row[0], f"{name} has both a total and other ages. Give the total its own name."
            )
        entries = [entry for entry in entries if not is_plus(entry.ages)]
        notes.append(info("plus-group-index-unused", f"{name}: the values of its plus group are not used."))
    years, ages, places = arrange(grid, entries)
    assert years is not None

    def numbers(key: str) -> list[float]:
        column = columns[key]
        return [1.0 if column is None else grid.number(entry.row, column) for entry in entries]

    def constant(key: str, values: list[str] | list[float]) -> None:
        for entry, value in zip(entries, values, strict=True):
            if value != values[0]:
                raise grid.error(entry.row[0], f"{name} must have the same '{key}' on all its rows.")

    def word(key: str, allowed: tuple[str, ...]) -> str:
        column = columns[key]
        words = ["" if column is None else entry.row[1][column].lower() for entry in entries]
        words = ["" if word == "na" else word for word in words]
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
    totals: dict[str, Total | None] = {total or "": total for total in (None, *get_args(Total))}
    catch = [grid.number(entry.row, entry.column) for entry in entries]
    return Fleet(
        name=name,
        years=years,
        ages=entries[0].ages if summed else ages,
        timing=timing,
        catch=without_negatives(fill(places, years, ages, catch, np.nan)),
        effort=without_negatives(fill(places, years, ages, numbers("effort"), np.nan)),
        declared=word("use", _YES + _NO) in _YES,
        summed=summed,
        total=totals[word("total", tuple(totals))],
        residual_factor=fill(places, years, ages, list(factors), 1.0) if (factors != 1).any() else None,
        notes=tuple(notes),
    )
