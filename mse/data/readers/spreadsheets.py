"""CSV files and the sheets of Excel workbooks, as grids."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from mse.data.readers.grids import Grid, Row, grid_of, header_in
from mse.data.readers.merged_cells import merged_ranges, unmerged
from mse.data.readers.numerals import check_decimal_mark
from mse.data.readers.text import check_cells, check_size, read_bytes, read_start, read_text
from mse.errors import InputError
from mse.limits import MAX_CELLS
from mse.notes import Note

CSV_SUFFIXES = (".csv", ".tsv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

_MOST_EMPTY = 50 * MAX_CELLS  # empty cells take time to skip
_TITLE_ROWS = 50  # a sheet with no header in this many rows holds no table


def separator_of(path: Path) -> str | None:
    """Return the separator that splits a header near the start of a text file, or None."""
    start = read_start(path)
    headers = {x: place for x in ",;\t" if (place := header_in(list(_rows(path, start, x)))) is not None}
    return max(headers, key=headers.__getitem__, default=None)


def read_csv(path: Path, notes: list[Note]) -> Grid:
    """Read a CSV file that is separated by commas, semicolons or tabs."""
    text, separator = read_text(path, notes), separator_of(path) or ","
    check_cells(path, text, separator)
    grid = grid_of(str(path), path.name, list(_rows(path, text, separator)), notes)
    check_decimal_mark(str(path), ((line, x) for line, cells in grid.rows for x in cells), separator == ";")
    return grid


def read_frame(name: Path, text: str, notes: list[Note]) -> Grid:
    """Read a DataFrame's CSV text, whose decimal marks need no check."""
    check_cells(name, text, ",")
    return grid_of(str(name), name.name, list(_rows(name, text, ",")), notes)


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        yield from _trimmed((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: the file is not valid CSV: {error}.") from None


def sheets_of(path: Path) -> dict[str, bool]:
    """Return whether each sheet, by name, has a header."""
    has_header = {}
    with _workbook(path, data_only=True) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = enumerate(islice(sheet.iter_rows(values_only=True), _TITLE_ROWS))
            has_header[sheet.title] = header_in(list(_trimmed(rows))) is not None
    return has_header


def read_sheet(path: Path, sheet: str, notes: list[Note]) -> Grid:
    """Read one sheet of a workbook. Every formula must have a stored result."""
    source, cells = f"{path}, sheet {sheet}", []
    for data_only in True, False:
        with _workbook(path, data_only) as book:
            book[sheet].reset_dimensions()  # the stored dimensions can be wrong
            cells.append(dict(_filled_rows(source, book[sheet])))
            merged = merged_ranges(book[sheet])
    typed, texts = [], []
    results, written = cells
    width = max(map(len, results.values()), default=0)
    for line in written:
        values = results.get(line, [])
        if any(
            value is None and formula is not None for value, formula in zip_longest(values, written[line])
        ):
            raise InputError(
                f"{source}, line {line}: a formula has no stored result. Open the workbook and save it, "
                "or replace the formula with a value."
            )
        typed += [(line, value.strip()) for value in values if isinstance(value, str)]
        if any(value is not None for value in values):
            texts.append((line, [*values, *[None] * (width - len(values))]))
    check_decimal_mark(source, typed, semicolons=False)
    return grid_of(source, f"sheet {sheet}", unmerged(source, list(_trimmed(texts)), merged), notes)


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
            f"{path}: the file cannot be read as an Excel workbook ({error!s:.80}). Save it as .xlsx, "
            "without a password."
        ) from None


def _filled_rows(source: str, sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    """Yield each row that has a value, up to its last one. A formula's empty text is a value."""
    count = passed = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        filled = {
            x: cell.value for x, cell in enumerate(cells) if cell.value is not None or cell.data_type == "str"
        }
        width = max(filled, default=-1) + 1
        count, passed = count + width, passed + len(cells) + 1
        if count > MAX_CELLS:
            raise InputError(
                f"{source}, line {line}: the sheet has more than the limit of {MAX_CELLS:,} cells."
            )
        if passed > _MOST_EMPTY:
            raise InputError(
                f"{source}, line {line}: the sheet has more than the limit of {_MOST_EMPTY:,} empty cells "
                "with formatting. Copy the values to a new sheet."
            )
        if filled:
            yield line, ["" if x in filled and filled[x] is None else filled.get(x) for x in range(width)]


def _trimmed(rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    """Return the non-empty rows, with their cells as stripped text."""
    texts = ((line, ["" if cell is None else str(cell).strip() for cell in cells]) for line, cells in rows)
    return ((line, cells) for line, cells in texts if any(cells))
