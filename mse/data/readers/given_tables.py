"""The tables of another program's N and F, which only `truth.method = "given"` reads."""

from collections.abc import Iterable
from dataclasses import replace

from mse.data.accepted import GIVEN_ROLES, Given
from mse.data.readers import layouts
from mse.data.readers.grids import Row, key_of
from mse.data.readers.parts import Part
from mse.data.readers.roles import has_word
from mse.data.tables import DataTable
from mse.errors import InputError, SettingError
from mse.notes import Note

_NAMES = (
    "stock_?(n|numbers?)|natage|naa|n_at_age",
    "fishing_?mortality|fatage|faa|f_at_age|harvest(?!_spwn)",
)
_CODES = ((12, 13), (11,))  # Lowestoft's types
_REPLICATE_HEADINGS = ("replicate", "iter", "iteration")


def role_of(part: Part) -> str | None:
    """Return the role of a part that holds N or F, from its name or else its type. Otherwise return None."""
    for role, names, letter in zip(GIVEN_ROLES, _NAMES, "nf", strict=True):
        if has_word(part.stem, names) or key_of(part.stem) == letter:
            return role
    return next((role for role, codes in zip(GIVEN_ROLES, _CODES, strict=True) if part.code in codes), None)


def read_given(named: dict[str, Part], others: Iterable[Part], notes: list[Note]) -> tuple[Given, list[Part]]:
    """Return N and F, and their parts: those that are `named`, or else found among the `others`."""
    others, parts = list(others), []
    for role in GIVEN_ROLES:
        matches = [named[role]] if role in named else [part for part in others if role_of(part) == role]
        if len(matches) != 1:
            problem = f"each of {', '.join(x.name for x in matches)} may hold" if matches else "no file holds"
            raise SettingError(
                "truth.method",
                f"{problem} the {role.replace('_', ' ')}. Name the file with data.files.{role}.",
            )
        parts += matches
    n, f = (_by_replicate(part, notes) for part in parts)
    if len(n) == len(f) > 1 and n.keys() != f.keys():
        raise InputError(
            f"{parts[0].name} and {parts[1].name} number their replicates differently. Use the same numbers "
            "in both."
        )
    return Given.of([*n.values()], [*f.values()]), parts


def _by_replicate(part: Part, notes: list[Note]) -> dict[float, DataTable]:
    """Return a part's table for each replicate. A part without a column of replicates has one table."""
    grid = part.grid(notes) if part.is_grid else None
    if grid is None or (column := grid.column(*_REPLICATE_HEADINGS)) is None:
        return {1: layouts.table_from(grid, notes) if grid else part.table(notes)}
    rows: dict[float, list[Row]] = {}
    for line, cells in grid.rows:
        if not (number := grid.number((line, cells), column)).is_integer():
            raise grid.error(line, "a replicate must be a whole number.")
        rows.setdefault(number, []).append((line, cells[:column] + cells[column + 1 :]))
    header = grid.header[:column] + grid.header[column + 1 :]
    return {x: layouts.table_from(replace(grid, header=header, rows=rows[x]), notes) for x in sorted(rows)}
