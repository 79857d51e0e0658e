"""Small linear systems, one for each replicate."""

from mse.numerics.batch import Floats
from mse.numerics.jit import kernel, routine


@routine
def eliminate(matrix: Floats, x: Floats) -> None:
    """Replace the right-hand side `x` with the solution, without pivoting. The matrix is overwritten.

    The matrix must be positive definite or diagonally dominant. A singular matrix gives inf or NaN in its own
    replicate only. LAPACK would stop the whole batch.
    """
    size = len(x)
    for pivot in range(size):
        inverse = matrix[pivot, pivot] = 1.0 / matrix[pivot, pivot]
        for other in range(size):
            if other != pivot:
                factor = matrix[other, pivot] * inverse
                x[other] -= factor * x[pivot]
                for column in range(pivot + 1, size):
                    matrix[other, column] -= factor * matrix[pivot, column]
    for pivot in range(size):
        x[pivot] *= matrix[pivot, pivot]


@kernel
def _eliminate(matrix: Floats, x: Floats) -> None:
    eliminate(matrix, x)


def solve_linear(matrix: Floats, vector: Floats) -> Floats:
    """Return x such that matrix x = vector, for each replicate. See `eliminate` for the conditions."""
    x = vector.copy()
    _eliminate(matrix.copy(), x)
    return x
