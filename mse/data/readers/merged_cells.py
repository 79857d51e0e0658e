"""Merged cells of a sheet. Only the first cell of a merged range holds its value."""

import re
from bisect import bisect_left, bisect_right
from typing import Any
from xml.etree.ElementTree import iterparse

from mse.data.readers.grids import Row, header_in, key_of
from mse.data.readers.numerals import is_number
from mse.errors import InputError

_LABELS = re.compile(
    "fleet|survey|years?|ages?|effort(_.*)?|start|end|timing|samp_time|total|use|residual_factor"
)


def merged_ranges(sheet: Any) -> list[Any]:
    """Return the merged CellRanges of a read-only sheet, which openpyxl does not load."""
    from openpyxl.worksheet.cell_range import CellRange

    ranges = []
    with sheet._get_source() as xml:
        for _, element in iterparse(xml):
            if element.tag.endswith("}mergeCell"):
                ranges.append(CellRange(element.attrib["ref"]))
            element.clear()
    return ranges


def unmerged(source: str, rows: list[Row], ranges: list[Any]) -> list[Row]:
    """Return the rows, with each merged year, fleet or other label copied to every cell of its range.

    A merged data value is refused, as it could be either the value of each cell or their sum.
    """
    place = header_in(rows) if ranges else None
    if place is None:
        return rows
    header, data = rows[place][1], rows[place + 1 :]
    lines = [line for line, _ in data]
    for merged in ranges:
        covered = data[bisect_left(lines, merged.min_row) : bisect_right(lines, merged.max_row)]
        columns = range(merged.min_col - 1, min(merged.max_col, len(header)))
        if not (covered and columns) or covered[0][0] != merged.min_row:
            continue
        value = covered[0][1][columns[0]]
        headed = [column for column in columns if header[column]]
        are_labels = all(_LABELS.fullmatch(key_of(header[column])) for column in headed)
        if are_labels and (len(headed) < 2 or is_number(value)):
            for _, cells in covered:
                for column in headed:
                    cells[column] = value
        elif is_number(value) and len(covered) * len(headed) > 1:
            raise InputError(
                f"{source}, line {merged.min_row}: cells {merged.coord} are merged, so {value} could be the "
                "value of each cell or their sum. Unmerge the cells, and give each its own value."
            )
    return rows
