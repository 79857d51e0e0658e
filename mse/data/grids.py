"""CSV files and the sheets of Excel workbooks, as a header and rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.data.limits import MAX_CELLS
from mse.data.numerals import HOW_TO_WRITE, check_decimal_mark, is_value, value_of
from mse.data.text import check_size, read_bytes, read_text
from mse.errors import InputError

CSV_SUFFIXES = (".csv", ".tsv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

Row = tuple[int, list[str]]  # its line, and its cells

_KEYS = {"year", "years", "age", "ages", "year_age", "age_year"}  # the header is the first row with one


@dataclass(frozen=True)
class Grid:
    source: str
    name: str
    header_line: int
    header: list[str]  # as written
    rows: list[Row]  # each as long as the header

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {line}: {problem}")

    def column(self, *names: str) -> int | None:
        """The one that has the first of these names to occur."""
        keys = [key_of(title) for title in self.header]
        for name in names:
            if keys.count(name) > 1:
                raise self.error(self.header_line, f"two columns are headed '{name}'. Remove one.")
            if name in keys:
                return keys.index(name)
        return None

    def number(self, row: Row, column: int) -> float:
        line, word = row[0], row[1][column]
        if not is_value(word):
            raise self.error(
                line, f"'{word[:40]}', under '{self.header[column]}', is not a number. {HOW_TO_WRITE}"
            )
        return value_of(word)


def key_of(title: str) -> str:
    return "_".join(re.findall("[a-z0-9]+", title.lower()))


def read_csv(path: Path, notes: list[str]) -> Grid:
    """The separator is the one that splits the header."""
    text = read_text(path, notes)
    for separator in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = _trimmed(str(path), ((reader.line_num, cells) for cells in reader))
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: is not valid CSV: {error}.") from None
        if _header_in(rows) is not None:
            break
    grid = _grid(str(path), path.name, rows, notes)
    check_decimal_mark(str(path), ((line, x) for line, cells in grid.rows for x in cells), separator == ";")
    return grid


def sheet_names(path: Path) -> list[str]:
    with _workbook(path, data_only=True) as book:
        return [sheet.title for sheet in book.worksheets]


def read_sheet(path: Path, sheet: str, notes: list[str]) -> Grid:
    source, cells = f"{path}, sheet {sheet}", []
    for data_only in True, False:
        with _workbook(path, data_only) as book:
            book[sheet].reset_dimensions()  # those in the file can be far off
            rows = enumerate(book[sheet].iter_rows(values_only=True), start=1)
            cells.append(list(_limited(source, rows)))
    typed, texts = [], []
    width = max((len(values) for _, values in cells[0]), default=0)
    for (line, values), (_, written) in zip(*cells, strict=True):
        if any(value is None and formula is not None for value, formula in zip(values, written, strict=True)):
            raise InputError(
                f"{source}, line {line}: a formula has no stored result. Open the workbook and save it, "
                "or replace the formula with a value."
            )
        typed += [(line, value.strip()) for value in values if isinstance(value, str)]
        if any(value is not None for value in values):
            texts.append((line, ["" if x is None else str(x) for x in values] + [""] * (width - len(values))))
    check_decimal_mark(source, typed, semicolons=False)
    return _grid(source, f"{path.name}, sheet {sheet}", _trimmed(source, texts), notes)


@contextmanager
def _workbook(path: Path, data_only: bool) -> Iterator[Any]:
    from openpyxl import load_workbook  # most runs never need it

    raw = io.BytesIO(read_bytes(path))
    try:
        check_size(path, sum(part.file_size for part in zipfile.ZipFile(raw).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and such, which are not read
            yield load_workbook(raw, read_only=True, data_only=data_only)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: cannot be read as an Excel workbook ({error!s:.80}). Save it as .xlsx, without "
            "a password."
        ) from None


def _limited(source: str, rows: Iterable[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
    count = 0
    for line, cells in rows:
        count += max(len(cells), 1)
        if count > MAX_CELLS:
            raise InputError(f"{source}, line {line}: has more than the limit of {MAX_CELLS:,} cells.")
        yield line, cells


def _trimmed(source: str, rows: Iterable[Row]) -> list[Row]:
    stripped = ((line, [cell.strip() for cell in cells]) for line, cells in _limited(source, rows))
    return [(line, cells) for line, cells in stripped if any(cells)]


def _header_in(rows: list[Row]) -> int | None:
    headers = (
        place
        for place, (_, cells) in enumerate(rows)
        if sum(map(bool, cells)) > 1 and _KEYS & set(map(key_of, cells))
    )
    return next(headers, None)


def _grid(source: str, name: str, rows: list[Row], notes: list[str]) -> Grid:
    """Rows above the header are a title, and a lone cell of text below the data is a footnote."""
    place = _header_in(rows)
    if place is None:
        raise InputError(
            f"{source}, line {rows[0][0] if rows else 1}: found no header. Add a row such as 'year,1,2,3' "
            "(a column for each age) or 'year,age,value'."
        )
    (header_line, header), rows = rows[place], rows[place + 1 :]
    while rows and len(filled := list(filter(None, rows[-1][1]))) == 1 and filled[0][0] not in "0123456789":
        notes.append(f"{name}: line {rows.pop()[0]} is taken as a note.")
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
                f"{source}, line {line}: '{stray[0][:40]}' is in a column with no heading. Check the row for "
                "a stray separator or a decimal comma."
            )
        if len(cells) <= titled[-1]:
            raise InputError(
                f"{source}, line {line}: has {len(cells)} cells where the header has {titled[-1] + 1}. "
                "Write NA for a missing value."
            )
    kept = [(line, [cells[column] for column in titled]) for line, cells in rows]
    return Grid(source, name, header_line, [header[column] for column in titled], kept)
