"""Anderson's acceleration of a fixed-point iteration, which here can take hundreds of plain steps."""

from collections.abc import Callable

import numpy as np

from mse.assessment.problem import Problem, Solution
from mse.assessment.search import State, iterate, shortened
from mse.numerics.batch import Floats, solve_linear, total
from mse.numerics.jit import kernel

MEMORY = 6  # steps
NEAR = 0.05  # longer steps are taken as they are, so as to reach the fixed point that plain ones would

Substitution = Callable[[Problem, Floats], Floats]
"""From log survivors to better ones, within the bounds."""


def settle(problem: Problem, substitute: Substitution, start: Floats) -> Solution:
    def advance(problem: Problem, state: State) -> tuple[State, Floats]:
        reached = substitute(problem, state[0])
        step = reached - state[0]
        length, empty = np.abs(step).max(axis=0), np.zeros((MEMORY, *step.shape))
        if len(state) == 1:
            return [reached, reached, step, empty, empty], length

        _, last_reached, last_step, moves, changes = state
        # Far away, or after a leap that made things worse, the history is forgotten.
        trusted = (length < NEAR) & (length < 2.0 * np.abs(last_step).max(axis=0))
        moves = np.concatenate([[reached - last_reached], moves[:-1]]) * trusted
        changes = np.concatenate([[step - last_step], changes[:-1]]) * trusted
        leap = _combine(moves, solve_linear(*_least_squares(changes, step)))
        # A leap back against the steps aims at a fixed point that they are leaving.
        onward = _least_squares((step - leap)[None], step)[1][0] > 0
        leap = shortened(np.where(onward, leap, 0.0))
        trial = np.clip(reached - leap, problem.lower, problem.upper)
        return [trial, reached, step, moves, changes], np.maximum(length, np.abs(leap).max(axis=0))

    return iterate(problem, advance, start, problem.settings.max_iterations)


@kernel
def _least_squares(columns: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The normal equations for `target` as a sum of `columns`, with a ridge for those that are empty."""
    size, rows, replicates = columns.shape
    matrix, vector = np.zeros((size, size, replicates)), np.zeros((size, replicates))
    for j in range(size):
        for i in range(rows):
            for r in range(replicates):
                vector[j, r] += columns[j, i, r] * target[i, r]
            for k in range(size):
                for r in range(replicates):
                    matrix[j, k, r] += columns[j, i, r] * columns[k, i, r]
        for r in range(replicates):
            matrix[j, j, r] = matrix[j, j, r] * (1.0 + 1e-10) + 1e-60
    return matrix, vector


def _combine(columns: Floats, shares: Floats) -> Floats:
    return total(columns * shares[:, None])
