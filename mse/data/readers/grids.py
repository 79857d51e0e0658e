"""A header and rows of text, found among the titles and notes of a CSV file or a sheet."""

import re
from dataclasses import dataclass

from mse.data.readers.numerals import HOW_TO_WRITE, is_number, is_value, value_of
from mse.errors import InputError
from mse.notes import Note, info

Row = tuple[int, list[str]]  # its line, and its cells

_KEYS = {"year", "years", "age", "ages", "year_age", "age_year"}  # a header has one of these


@dataclass(frozen=True)
class Grid:
    """The header and data rows of a CSV file or sheet, as text."""

    source: str
    name: str
    header_line: int
    header: list[str]  # as written
    rows: list[Row]  # each as long as the header

    def error(self, line: int, problem: str) -> InputError:
        """Return an error about one line of the grid."""
        return InputError(f"{self.source}, line {line}: {problem}")

    def column(self, *names: str) -> int | None:
        """Return the position of the column headed by the first of `names` that occurs, or None."""
        keys = [key_of(title) for title in self.header]
        for name in names:
            if keys.count(name) > 1:
                raise self.error(self.header_line, f"two columns are headed '{name}'. Remove one.")
            if name in keys:
                return keys.index(name)
        return None

    def number(self, row: Row, column: int) -> float:
        """Return the number in a cell, or NaN if it is marked as missing."""
        line, word = row[0], row[1][column]
        if not is_value(word):
            raise self.error(
                line, f"'{word[:40]}', under '{self.header[column]}', is not a number. {HOW_TO_WRITE}"
            )
        return value_of(word)


def key_of(title: str) -> str:
    """Return a title in lower case, with its words joined by underscores."""
    return "_".join(re.findall("[a-z0-9]+", title.lower()))


def header_in(rows: list[Row]) -> int | None:
    """Return the position of the header: the last row before the data that names years or ages."""
    header = None
    for place, (_, cells) in enumerate(rows):
        has_key = sum(map(bool, cells)) > 1 and _KEYS & set(map(key_of, cells))
        if has_key or _corner(rows, place) is not None:
            header = place
        elif header is not None and any(map(is_number, cells)):
            break
    return header


def _corner(rows: list[Row], place: int) -> tuple[int, str] | None:
    """Return the column and the implied heading of an empty corner cell, as R writes one, or None."""
    cells, below = rows[place][1], rows[min(place + 1, len(rows) - 1)][1]
    cells, below = ([re.sub(r"[.,]0+$", "", cell) for cell in row] for row in (cells, below))  # as in 2001.0
    first = next(column for column, cell in enumerate(cells) if cell)
    labels = [key_of(cell).lstrip("agex_") for cell in cells[first : first + 3]]
    rising = (
        len(labels) == 3
        and labels[0].isdigit()
        and labels[1:] == [str(int(labels[0][:4]) + i) for i in (1, 2)]
    )
    if not (rising and 0 < first <= len(below)):
        return None
    if len(labels[0]) == 4 and re.fullmatch("(age|a|x)?_?[0-9]{1,2}", key_of(below[first - 1])):
        return first - 1, "age"
    return (first - 1, "year") if re.fullmatch("[0-9]{4}", below[first - 1]) else None


def _is_note(cells: list[str]) -> bool:
    """Return whether a row is only text, which a comma may have split."""
    first, *others = filter(None, cells)
    return not is_value(first) and (not others or (":" in first and len(others) < 3))


def grid_of(source: str, name: str, rows: list[Row], notes: list[Note]) -> Grid:
    """Return the grid in non-empty `rows`, without titles above the header and notes below the data."""
    place = header_in(rows)
    if place is None:
        raise InputError(
            f"{source}, line {rows[0][0] if rows else 1}: found no header. Add a row such as 'year,1,2,3' "
            "(a column for each age) or 'year,age,value'."
        )
    if (corner := _corner(rows, place)) is not None:
        rows[place][1][corner[0]] = corner[1]
    (header_line, header), rows = rows[place], rows[place + 1 :]
    while rows and _is_note(rows[-1][1]):
        notes.append(info("line-taken-as-note", f"{name}: line {rows.pop()[0]} is taken as a note."))
    if not rows:
        raise InputError(f"{source}, line {header_line}: no data follow the header.")

    titled = [column for column, title in enumerate(header) if title]
    for line, cells in rows:
        # Before the first title there may be row numbers, as R and pandas write them.
        stray = [
            cell for column, cell in enumerate(cells) if cell and column > titled[0] and column not in titled
        ]
        if stray:
            raise InputError(
                f"{source}, line {line}: '{stray[0][:40]}' has no heading on line {header_line}. Check the "
                "header, and check this line for an extra separator or a decimal comma."
            )
        if len(cells) <= titled[-1]:
            raise InputError(
                f"{source}, line {line}: this row has {len(cells)} cells, but the header on line "
                f"{header_line} has {titled[-1] + 1}. Write NA for a missing value."
            )
    kept = [(line, [cells[column] for column in titled]) for line, cells in rows]
    return Grid(source, name, header_line, [header[column] for column in titled], kept)
