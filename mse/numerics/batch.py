"""Arrays whose last axis is the replicate."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mse.numerics.jit import kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Number = TypeVar("Number", float, Floats)

LANES = 8  # replicates in a vector instruction: eight cost about as much as one


def whole_vectors(replicates: int) -> int:
    """The smallest batch, of at least this size, that leaves nothing over for scalar instructions."""
    return LANES * math.ceil(replicates / LANES)


def total(values: Floats) -> Floats:
    """Sum over the first axis, in order. NumPy's `sum` changes its order when a batch has one replicate."""
    result: Floats = values[0].copy()
    for row in values[1:]:
        result += row
    return result


def mean(values: Floats) -> Floats:
    """Mean over the first axis, summed in order."""
    return total(values) / len(values)


def anywhere(flags: Flags, axis: int = 0) -> Flags:
    """`any` along one axis of several, which NumPy's types do not know to be an array."""
    return np.asarray(flags.any(axis=axis))


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """numerator / denominator, and NaN where the denominator is zero."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def replicate(values: Floats, replicates: int) -> Floats:
    """The same values for every replicate, on a new last axis."""
    return np.repeat(values[..., None], replicates, axis=-1)


class Scratch:
    """Work arrays that are used again, since fresh pages from the system cost more than the sums in them."""

    def __init__(self) -> None:
        self._buffers: dict[str, Floats] = {}

    def array(self, name: str, *shape: int) -> Floats:
        """Uninitialised, and valid until the same name is asked for again."""
        size = math.prod(shape)
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers[name] = np.empty(2 * size)  # with room to grow
        return self._buffers[name][:size].reshape(shape)


@kernel
def solve_linear(matrix: Floats, vector: Floats) -> Floats:
    """Solve one small system per replicate, by elimination without pivoting.

    The matrices must be positive definite or have a heavy diagonal. A singular one gives inf or NaN in
    its own replicate, where LAPACK would stop the whole batch.
    """
    size, replicates = vector.shape
    a, x = matrix.copy(), vector.copy()
    factor = np.empty(replicates)
    for pivot in range(size):
        for row in range(size):
            if row != pivot:
                for r in range(replicates):
                    factor[r] = a[row, pivot, r] / a[pivot, pivot, r]
                    x[row, r] -= factor[r] * x[pivot, r]
                for column in range(pivot + 1, size):
                    for r in range(replicates):
                        a[row, column, r] -= factor[r] * a[pivot, column, r]
    for row in range(size):
        for r in range(replicates):
            x[row, r] /= a[row, row, r]
    return x
