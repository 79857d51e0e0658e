"""Anderson's acceleration of a fixed-point iteration, which could otherwise take hundreds of steps."""

from typing import NamedTuple

from mse.assessment.vpa.search import longest, shortening
from mse.assessment.vpa.workspace import Workspace
from mse.numerics.batch import Floats, work_space
from mse.numerics.blocks import row
from mse.numerics.elementary import clip, maximum
from mse.numerics.jit import equation, routine
from mse.numerics.lanes import Lanes, where, zero
from mse.numerics.linear import eliminate

MEMORY = 6  # steps
NEAR = 0.05  # longer steps are not accelerated, so that the fixed point is that of plain iteration


class StepHistory(NamedTuple):
    """The last steps of an iteration on log survivors."""

    reached: Floats  # [cohort]: the log survivors after the last plain step
    step: Floats  # [cohort]
    moves: Floats  # [steps ago, cohort]: the changes in `reached`
    changes: Floats  # [steps ago, cohort]: the changes in `step`
    matrix: Floats  # work space


def new_step_history(cohorts: int) -> StepHistory:
    """Return work space for the steps of that many cohorts."""
    return StepHistory(*work_space(*[(cohorts,)] * 2, *[(MEMORY, cohorts)] * 2, (MEMORY, MEMORY)))


@routine
def accelerate(space: Workspace, memory: StepHistory, current: Floats, reached: Floats, first: bool) -> Lanes:
    """Update `current` from the log survivors that a plain step `reached`. Return the remaining distance."""
    size, (last_reached, last_step, moves, changes, matrix) = len(current), memory
    step, correction, shares = row(size), row(size), row(MEMORY)
    for k in range(size):
        step[k] = reached[k] - current[k]
    # The history is cleared far from the solution, or if the step has doubled in length.
    length = longest(step)
    trusted = (length < NEAR) & (length < 2.0 * longest(last_step)) & (not first)
    for k in range(size):
        for j in range(MEMORY - 1, 0, -1):
            moves[j, k] = where(trusted, moves[j - 1, k], 0.0)
            changes[j, k] = where(trusted, changes[j - 1, k], 0.0)
        moves[0, k] = where(trusted, reached[k] - last_reached[k], 0.0)
        changes[0, k] = where(trusted, step[k] - last_step[k], 0.0)
        last_reached[k], last_step[k] = reached[k], step[k]

    # Fit the step as a sum of the changes, by least squares. A ridge allows for changes that are zero.
    for j in range(MEMORY):
        shares[j] = _dot(changes[j], step)
        for i in range(j + 1):
            matrix[i, j] = matrix[j, i] = _dot(changes[i], changes[j])
        matrix[j, j] = matrix[j, j] * (1.0 + 1e-10) + 1e-60
    eliminate(matrix, shares)
    for k in range(size):
        correction[k] = 0.0
        for j in range(MEMORY):
            correction[k] += moves[j, k] * shares[j]

    # A correction that reverses the step would lead to an unstable fixed point, so it is dropped.
    forward, factor = _dot(correction, step) < _dot(step, step), shortening(correction)
    for k in range(size):
        correction[k] = where(forward, factor * correction[k], 0.0)
        current[k] = clip(reached[k] - correction[k], space.lower[k], space.upper[k])
    return maximum(length, longest(correction))


@equation
def _dot(a: Floats, b: Floats) -> Lanes:
    summed = zero()
    for k in range(len(a)):
        summed += a[k] * b[k]
    return summed
