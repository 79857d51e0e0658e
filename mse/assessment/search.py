"""Searches for log survivors.

Each replicate follows its own path and stops on its own, whatever else is in the batch.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mse.assessment.problem import Problem, Solution
from mse.numerics.batch import Flags, Floats, solve_linear, whole_vectors

TOLERANCE = 1e-8  # on the step in log survivors
MAX_STEP = 1.0  # in log survivors

State = Sequence[Floats]  # the log survivors to try next, and whatever a search carries with them
Advance = Callable[[Problem, State], tuple[State, Floats]]
"""One iteration: the next state, and how far each replicate still seems to be from its solution."""


def iterate(problem: Problem, advance: Advance, start: Floats, max_iterations: int) -> Solution:
    best, converged = start.copy(), np.zeros(start.shape[-1], dtype=bool)
    solution = Solution(best, converged, problem.tuned.copy(), problem.weights.copy())
    places = np.arange(start.shape[-1])  # of the replicates still in `problem`
    going: Flags = np.ones(len(places), dtype=bool)
    state: State = [np.clip(start, problem.lower, problem.upper)]
    for _ in range(max_iterations):
        state, distance = advance(problem, state)
        arrived = distance < TOLERANCE
        best[:, places[going]] = state[0][:, going]
        converged[places[going & arrived]] = True
        going &= ~arrived & np.isfinite(distance)
        if not going.any():
            break
        width = whole_vectors(going.sum())
        if width <= 0.6 * len(going):  # worth a copy to leave the finished ones behind
            kept = np.sort(np.argsort(~going, kind="stable")[:width])
            problem, state = problem.take(kept), [values.take(kept, axis=-1) for values in state]
            places, going = places[kept], going[kept]
    return solution


def shortened(step: Floats) -> Floats:
    limited: Floats = step * (MAX_STEP / np.maximum(np.abs(step).max(axis=0), MAX_STEP))
    return limited


class Point(NamedTuple):
    """Where a search stands. Its next step solves (matrix + damping × the diagonal's scale) step = vector."""

    log_survivors: Floats  # [free age, replicate]
    matrix: Floats  # [free age, free age, replicate]
    vector: Floats  # [free age, replicate]
    scale: Floats  # [free age, replicate]
    damping: Floats  # [replicate]
    misfit: Floats  # [replicate]


Move = Callable[[Problem, Floats, Point | None], Point]
"""A method: given trial log survivors and the point they were reached from, the point to go on from."""


def search(problem: Problem, move: Move, start: Floats) -> Solution:
    """Damped Newton steps, within the bounds."""

    def advance(problem: Problem, state: State) -> tuple[State, Floats]:
        point = move(problem, state[0], Point(*state[1:]) if state[1:] else None)
        step = _step(problem, point)
        trial = np.clip(point.log_survivors + shortened(step), problem.lower, problem.upper)
        return [trial, *point], np.abs(step).max(axis=0) * (1.0 + point.damping)

    return iterate(problem, advance, start, problem.settings.max_iterations)


def _step(problem: Problem, point: Point) -> Floats:
    """Ages that are not tuned, or that press against a bound, stay where they are."""
    held = (
        ~problem.tuned
        | ((point.log_survivors <= problem.lower) & (point.vector < 0))
        | ((point.log_survivors >= problem.upper) & (point.vector > 0))
    )
    matrix = np.where(held[:, None] | held[None, :], 0.0, point.matrix)
    ages = np.arange(len(held))
    matrix[ages, ages] += np.where(held, 1.0, point.damping * point.scale)
    return solve_linear(matrix, np.where(held, 0.0, point.vector))
