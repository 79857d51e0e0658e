"""The common form of a stock from a SAM fit or an FLStock."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.data.accepted import Given, Stated
from mse.data.attachments import Attachment
from mse.data.readers.r_files import RObject
from mse.data.tables import DataTable, Fleet, without_negatives
from mse.errors import InputError
from mse.limits import MAX_AGES, MAX_YEARS
from mse.notes import Note
from mse.numerics.batch import Floats


class SavedStock(NamedTuple):
    """A stock from an R object, in its file's own units."""

    path: Path
    tables: dict[str, DataTable]  # by role
    fleets: list[Fleet]
    given: Given | None
    stated: Stated
    notes: tuple[Note, ...]
    units: tuple[str | None, str | None] = (None, None)  # as data.numbers_in and data.weights_in, if known
    model: Attachment | None = None  # the configuration of a SAM fit
    given_problem: str = ""  # why its N and F cannot be used


def table_of(path: Path, name: str, years: range, ages: range | None, values: Floats) -> DataTable:
    """Return values by year and age as a table."""
    if len(years) > MAX_YEARS or len(ages or []) > MAX_AGES:
        raise InputError(f"{path}: {name} exceeds the limits of {MAX_YEARS} years and {MAX_AGES} ages.")
    values = without_negatives(np.where(np.isinf(values), np.nan, values)).reshape(
        len(years), len(ages or [0])
    )
    return DataTable(f"{path}, {name}", name, years, ages, values, np.zeros(values.shape, dtype=np.int64))


def labels_of(array: RObject, axis: int) -> range | None:
    """Return the names along an array's axis, if they are consecutive whole numbers."""
    names = [x.strings for x in array.attribute("dimnames").objects[axis : axis + 1]]
    if not (names and names[0] and all(x.isascii() and x.isdigit() and len(x) < 5 for x in names[0])):
        return None
    numbers = list(map(int, names[0]))
    labels = range(numbers[0], numbers[0] + len(numbers))
    return labels if numbers == list(labels) and len(labels) == array.array.shape[axis] else None
