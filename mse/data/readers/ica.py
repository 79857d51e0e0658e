"""ICA's file of SSB indices: a title, the counts, quoted headings, and rows of a year, a flag and values."""

from pathlib import Path

import numpy as np

from mse.data.readers.lines import Lines
from mse.data.tables import Fleet, without_negatives
from mse.limits import MAX_FLEETS, MAX_YEARS
from mse.notes import Note


def read_ssb_indices(path: Path, notes: list[Note]) -> list[Fleet]:
    """Return a fleet for each index, as a total of SSB."""
    lines = Lines(path, notes)
    lines.check_decimal_mark()
    count, size = lines.integers(2, "the numbers of indices and of years")
    if not (0 < count <= MAX_FLEETS and 0 < size <= MAX_YEARS):
        raise lines.error(
            f"the counts of {count} indices and {size} years are out of range. Correct the counts."
        )
    headings = " ".join(lines.next("the headings").words)
    names = [x for x in (headings.split("'")[1::2] or headings.split())[2:] if x.strip()]
    if len(names) != count:
        raise lines.error(f"expected the names of {count} indices, but found {len(names)}.")
    rows: dict[int, list[float]] = {}
    for _ in range(size):
        year, _flag, *values = lines.numbers(2 + count, "a year, a flag and the indices")
        first = min(rows, default=year)
        if not (year.is_integer() and max(rows, default=-1) < year < min(first + MAX_YEARS, 10_000)):
            raise lines.error(f"{year:g} cannot be the next year. Give whole years in rising order.")
        rows[int(year)] = values
    if lines.is_row(0, 2 + count):
        raise lines.error(f"{size} years are declared, but more follow. Correct the count.")
    years = range(min(rows), max(rows) + 1)
    indices = without_negatives(np.array([rows.get(year, [np.nan] * count) for year in years]))
    return [
        Fleet(name, years, None, None, index[:, None], np.ones((len(years), 1)), summed=True, total="ssb")
        for name, index in zip(names, indices.T, strict=True)
    ]
