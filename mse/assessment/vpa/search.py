"""Searches for log survivors.

Each replicate has its own steps and its own convergence test, which do not depend on the rest of the batch.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.assessment.vpa.problem import Problem, Solution
from mse.assessment.vpa.workspace import Workspace, load
from mse.numerics.batch import Flags, Floats, work_space
from mse.numerics.blocks import row
from mse.numerics.elementary import clip, finite, maximum
from mse.numerics.jit import equation, inlined, routine
from mse.numerics.lanes import Lanes, any_lane, where, zero
from mse.numerics.linear import eliminate

TOLERANCE = 1e-8  # on the error in log survivors
MAX_STEP = 1.0  # in log survivors

Advance = Callable[[Workspace, Any, Floats, bool], Lanes]
"""One iteration. It takes the workspace, the method's state, the log survivors, and whether it is the first.

The function updates the log survivors in place, and returns the estimated distance to the solution.
"""


def search(problem: Problem, method: Callable[..., None], carried: Any, start: Floats) -> Solution:
    """Return the solution that `method`, a kernel that calls `iterate`, finds from `start`."""
    best, converged = start.copy(), np.zeros(start.shape[-1], dtype=bool)
    method(problem.workspace(), carried, best, converged)
    return Solution(best, converged, problem.tuned.copy(), problem.weights.copy())


@inlined
def iterate(
    advance: Advance, space: Workspace, carried: Any, best: Floats, converged: Flags, contracts: bool
) -> None:
    """Repeat `advance` until each replicate converges or fails. `best` holds the start, then the result.

    If the method `contracts`, its steps shrink steadily near the solution, so two steps estimate the error.
    """
    load(space)
    current, active, before = space.current, ~converged[()], zero()
    for k in range(len(best)):
        current[k] = clip(best[k], space.lower[k], space.upper[k])
    for iteration in range(space.max_iterations):
        error = step = advance(space, carried, current, iteration == 0)
        if contracts:  # the sum of a geometric series of further steps
            error = where(step < 0.5 * before, step * step / (before - step), step)
        before = where(step < MAX_STEP, step, MAX_STEP)
        for k in range(len(best)):
            best[k] = where(active, current[k], best[k])
        converged[()] |= active & (error < TOLERANCE)
        active &= (error >= TOLERANCE) & finite(error)
        if not any_lane(active):
            break


@equation
def longest(step: Floats) -> Lanes:
    """Return the largest absolute element of a step."""
    length = zero()
    for k in range(len(step)):
        length = maximum(length, abs(step[k]))
    return length


@equation
def shortening(step: Floats) -> Lanes:
    """Return the factor that keeps a step within MAX_STEP."""
    return MAX_STEP / maximum(longest(step), MAX_STEP)


class SearchPoint(NamedTuple):
    """The state of a search. The Newton step solves (matrix + damping × diagonal scale) step = vector."""

    log_survivors: Floats  # [free age, replicate]
    matrix: Floats  # [free age, free age, replicate]
    vector: Floats  # [free age, replicate]
    scale: Floats  # [free age, replicate]
    damping: Floats  # [replicate]
    misfit: Floats  # [replicate]


def new_point(problem: Problem, whole_batch: bool = False) -> SearchPoint:
    """Return a point as work space, or with `whole_batch` a point with room for every replicate."""
    free, size = problem.tuned.shape
    shapes = (free,), (free, free), (free,), (free,), (), ()
    arrays = [np.zeros((*shape, size)) for shape in shapes] if whole_batch else work_space(*shapes)
    return SearchPoint(*arrays)


def one_step(problem: Problem) -> Problem:
    """Return the problem, limited to one iteration."""
    return replace(problem, settings=replace(problem.settings, max_iterations=1))


@routine
def newton_step(space: Workspace, point: SearchPoint, matrix: Floats, current: Floats) -> Lanes:
    """Take a damped step within the bounds, and return the remaining distance. `matrix` is work space.

    An age does not move if it is not tuned, or if it is on a bound and the gradient points outward.
    """
    size, at, lower, upper = len(current), point.log_survivors, space.lower, space.upper
    step, moves = row(size), row(size)
    for j in range(size):
        pull = point.vector[j]
        blocked = ((at[j] <= lower[j]) & (pull < 0.0)) | ((at[j] >= upper[j]) & (pull > 0.0))
        moves[j] = where(space.tuned[j] & ~blocked, 1.0, 0.0)
    for j in range(size):
        for k in range(size):
            matrix[j, k] = where(moves[j] * moves[k] > 0.0, point.matrix[j, k], 0.0)
        matrix[j, j] += where(moves[j] > 0.0, point.damping[()] * point.scale[j], 1.0)
        step[j] = where(moves[j] > 0.0, point.vector[j], 0.0)
    eliminate(matrix, step)
    factor = shortening(step)
    for j in range(size):
        current[j] = clip(at[j] + factor * step[j], lower[j], upper[j])
    return longest(step) * (1.0 + point.damping[()])
