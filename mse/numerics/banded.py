"""Symmetric banded matrices: the factors L D Lᵀ, solutions, and the inverse within the band.

Each row has its own width, so that a few long rows cost little. Only the lower triangle is stored.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics.batch import Floats, Integers
from mse.numerics.jit import plain, plain_equation, plain_routine

Places = NDArray[np.uint32]  # unsigned, so that Numba does not test them for negative values


class Band(NamedTuple):
    """The layout of a banded matrix. Entry (i, j) is stored at `rows[i] + j`, for j from `first[i]` to i."""

    first: Places
    rows: Places
    below: Places  # column by column, the rows under the diagonal that are in the band
    columns: Places  # where each column starts in `below`, and where the last ends

    @property
    def entries(self) -> int:
        """The length of the array that holds a matrix."""
        return len(self.below) + len(self.first)


def band_from(first: Integers) -> Band:
    """Return the band in which row i starts at column `first[i]`."""
    diagonal = np.arange(len(first))
    widths = diagonal - first
    row = np.repeat(diagonal, widths)
    column = np.arange(len(row)) - np.repeat(np.cumsum(widths) - diagonal, widths)
    starts = np.concatenate([[0], np.cumsum(np.bincount(column, minlength=len(first)))])
    parts = first, np.cumsum(widths), row[np.argsort(column, kind="stable")], starts
    return Band(*(part.astype(np.uint32) for part in parts))


@plain_equation
def place(band: Band, i: Any, j: Any) -> Any:
    """Return the position at which entry (i, j) is stored. Either index may be the larger."""
    return band.rows[max(i, j)] + min(i, j)


@plain_routine
def factorise(band: Band, matrix: Floats, spare: Floats) -> float:
    """Overwrite a matrix with L and 1 / D. Return ln det, or NaN if it is not positive definite."""
    rows, below = band.rows, band.below
    log_det, product = 0.0, 1.0
    for j in range(np.uint32(len(rows))):
        pivot = matrix[rows[j] + j]
        if not pivot > 0.0:
            return math.nan
        product *= pivot
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
        matrix[rows[j] + j] = inverse = 1.0 / pivot
        start = band.columns[j]
        for a in range(start, band.columns[j + np.uint32(1)]):
            i = below[a]
            row = rows[i]
            spare[i] = matrix[row + j]
            matrix[row + j] = multiplier = spare[i] * inverse
            for b in range(start, a + np.uint32(1)):
                k = below[b]
                matrix[row + k] -= multiplier * spare[k]
    return log_det + math.log(product)


@plain_routine
def solve(band: Band, factors: Floats, right: Floats, x: Floats) -> float:
    """Put the solution of H x = `right` in `x`, from H's factors. Return the inner product x · `right`."""
    inner, size = 0.0, np.uint32(len(x))
    for i in range(size):
        row, value = band.rows[i], right[i]
        for j in range(band.first[i], i):
            value -= factors[row + j] * x[j]
        x[i] = value
    for i in range(size):
        scaled = x[i] * factors[band.rows[i] + i]
        inner += scaled * x[i]
        x[i] = scaled
    _substitute_back(band, factors, x)
    return inner


@plain_equation
def _substitute_back(band: Band, factors: Floats, x: Floats) -> None:
    size = np.uint32(len(x))
    for back in range(size):
        i = size - np.uint32(1) - back
        row, value = band.rows[i], x[i]
        for j in range(band.first[i], i):
            x[j] -= factors[row + j] * value


@plain_routine
def invert(band: Band, factors: Floats, inverse: Floats, column: Floats, spare: Floats) -> None:
    """Put the entries of the inverse that are within the band in `inverse`, by Takahashi's recursion."""
    rows, below, size = band.rows, band.below, np.uint32(len(band.rows))
    for back in range(size):
        j = size - np.uint32(1) - back
        start, stop = band.columns[j], band.columns[j + np.uint32(1)]
        for a in range(start, stop):
            i = below[a]
            row = rows[i]
            column[i] = multiplier = factors[row + j]
            value = inverse[row + i] * multiplier
            for b in range(start, a):
                k = below[b]
                entry = inverse[row + k]
                value += entry * column[k]
                spare[k] += entry * multiplier
            spare[i] = value
        diagonal = factors[rows[j] + j]
        for a in range(start, stop):
            i = below[a]
            inverse[rows[i] + j] = -spare[i]
            diagonal += spare[i] * column[i]
        inverse[rows[j] + j] = diagonal


@plain
def _factorise_and_invert(band: Band, matrix: Floats, inverse: Floats, spare: Floats) -> float:
    log_det = factorise(band, matrix, spare[0])
    invert(band, matrix, inverse, spare[0], spare[1])
    return log_det


@plain
def _substitute_each(band: Band, factors: Floats, vectors: Floats) -> None:
    for k in range(len(vectors)):
        _substitute_back(band, factors, vectors[k])


def correlated(band: Band, factors: Floats, normals: Floats) -> Floats:
    """Return draws whose covariance is the matrix's inverse. `normals` are standard, [row, replicate]."""
    vectors = np.ascontiguousarray(normals.T * np.sqrt(factors[band.rows + np.arange(len(normals))]))
    _substitute_each(band, factors, vectors)
    return vectors.T


def dense_inverse(matrix: Floats) -> Floats | None:
    """Return the inverse of a matrix, or None if the matrix is not positive definite.

    LAPACK is not used, because its last bits depend on the number of threads.
    """
    band, lower = band_from(np.zeros(len(matrix), dtype=np.int64)), np.tril_indices(len(matrix))
    packed, inverse = np.empty(band.entries), np.empty_like(matrix)
    if math.isnan(_factorise_and_invert(band, matrix[lower], packed, np.empty((2, len(matrix))))):
        return None
    inverse[lower] = inverse.T[lower] = packed
    return inverse
