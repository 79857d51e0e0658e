"""Searches for log survivors.

Each replicate follows its own path and stops on its own, whatever else is in the batch.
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

TOLERANCE = 1e-8  # on the step in log survivors
MAX_STEP = 1.0  # in log survivors

Advance = Callable[[Workspace, Any, Floats, bool], Lanes]
"""One iteration, given what its method carries, the trial log survivors, and whether it is the first.

It puts the next trial in place, and returns how far the solution still seems to be.
"""


def search(problem: Problem, method: Callable[..., None], carried: Any, start: Floats) -> Solution:
    """`method` is a kernel that calls `iterate`."""
    best, converged = start.copy(), np.zeros(start.shape[-1], dtype=bool)
    method(problem.workspace(), carried, best, converged)
    return Solution(best, converged, problem.tuned.copy(), problem.weights.copy())


@inlined
def iterate(advance: Advance, space: Workspace, carried: Any, best: Floats, converged: Flags) -> None:
    """`best` comes with the start."""
    load(space)
    trial, going = space.trial, ~converged[()]
    for k in range(len(best)):
        trial[k] = clip(best[k], space.lower[k], space.upper[k])
    for done in range(space.max_iterations):
        distance = advance(space, carried, trial, done == 0)
        for k in range(len(best)):
            best[k] = where(going, trial[k], best[k])
        converged[()] |= going & (distance < TOLERANCE)
        going &= (distance >= TOLERANCE) & finite(distance)
        if not any_lane(going):
            break


@equation
def longest(step: Floats) -> Lanes:
    length = zero()
    for k in range(len(step)):
        length = maximum(length, abs(step[k]))
    return length


@equation
def shortening(step: Floats) -> Lanes:
    """The factor that keeps a step within MAX_STEP."""
    return MAX_STEP / maximum(longest(step), MAX_STEP)


class SearchPoint(NamedTuple):
    """Where a search stands. Its Newton step solves (matrix + damping × diagonal scale) step = vector."""

    log_survivors: Floats  # [free age, replicate]
    matrix: Floats  # [free age, free age, replicate]
    vector: Floats  # [free age, replicate]
    scale: Floats  # [free age, replicate]
    damping: Floats  # [replicate]
    misfit: Floats  # [replicate]


def new_point(problem: Problem, whole_batch: bool = False) -> SearchPoint:
    """Work space, or else with room for every replicate's point."""
    free, size = problem.tuned.shape
    shapes = (free,), (free, free), (free,), (free,), (), ()
    return SearchPoint(
        *([np.zeros((*shape, size)) for shape in shapes] if whole_batch else work_space(*shapes))
    )


def one_step(problem: Problem) -> Problem:
    return replace(problem, settings=replace(problem.settings, max_iterations=1))


@routine
def newton_step(space: Workspace, point: SearchPoint, matrix: Floats, trial: Floats) -> Lanes:
    """A damped step within the bounds, with `matrix` as work space.

    Ages that are not tuned, or that press against a bound, stay where they are.
    """
    size, at, lower, upper = len(trial), point.log_survivors, space.lower, space.upper
    step, moves = row(size), row(size)
    for j in range(size):
        presses = ((at[j] <= lower[j]) & (point.vector[j] < 0.0)) | (
            (at[j] >= upper[j]) & (point.vector[j] > 0.0)
        )
        moves[j] = where(space.tuned[j] & ~presses, 1.0, 0.0)
    for j in range(size):
        for k in range(size):
            matrix[j, k] = where(moves[j] * moves[k] > 0.0, point.matrix[j, k], 0.0)
        matrix[j, j] += where(moves[j] > 0.0, point.damping[()] * point.scale[j], 1.0)
        step[j] = where(moves[j] > 0.0, point.vector[j], 0.0)
    eliminate(matrix, step)
    factor = shortening(step)
    for j in range(size):
        trial[j] = clip(at[j] + factor * step[j], lower[j], upper[j])
    return longest(step) * (1.0 + point.damping[()])
