"""Arrays whose last axis is the replicate."""

import math
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mse.numerics.lanes import LANES

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Number = TypeVar("Number", float, Floats)

BATCH = 504  # replicates per batch, which do not affect results. A power of 2 would cause cache conflicts


def whole_vectors(replicates: int) -> int:
    """Return `replicates` rounded up to a multiple of LANES. A kernel need not copy a batch of that size."""
    return LANES * math.ceil(replicates / LANES)


def total(values: Floats) -> Floats:
    """Return the sum over the first axis, in order. NumPy's `sum` uses another order for a batch of one."""
    if values.flags.c_contiguous and values.size > len(values) > 0:
        return cast(Floats, np.add.reduce(values))
    result: Floats = values[0].copy()
    for row in values[1:]:
        result += row
    return result


def mean(values: Floats) -> Floats:
    """Return the mean over the first axis, summed in order."""
    return total(values) / len(values)


def count(flags: Flags) -> NDArray[np.uint16]:
    """Return how many flags are set along the first axis. Short integers add several times faster."""
    return cast(NDArray[np.uint16], np.add.reduce(flags.view(np.uint8), dtype=np.uint16))


def anywhere(flags: Flags, axis: int = 0) -> Flags:
    """Return `flags.any(axis)`, typed as an array."""
    return np.asarray(flags.any(axis=axis))


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Return numerator / denominator, or NaN where the denominator is zero."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def replicate(values: Floats, replicates: int) -> Floats:
    """Return a copy of the values for each replicate, on a new last axis."""
    return np.repeat(values[..., None], replicates, axis=-1)


def work_space(*shapes: tuple[int, ...]) -> list[Floats]:
    """Return uninitialised arrays for a kernel. Each array starts on a line of the processor's cache."""
    sizes = [math.prod(shape) * LANES for shape in shapes]
    buffer = np.empty(sum(sizes) + LANES)
    start, arrays = -buffer.ctypes.data // 8 % LANES, []
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(buffer[start : start + size].reshape(*shape, LANES))
        start += size
    return arrays
