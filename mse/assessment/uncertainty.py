"""The covariance and bias of ADAPT's survivors, to second order (Box 1971; Sinclair and Gavaris 1996)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.assessment import adapt, vpa
from mse.assessment.problem import Problem, Solution
from mse.equations.projection import next_year
from mse.numerics.batch import Floats

STEP = 1e-3  # in log survivors, for central differences


class Uncertainty(NamedTuple):
    """Of the numbers on the next 1 January, at every age but the youngest."""

    covariance: Floats  # [age, age]
    bias: Floats  # [age]: the expected estimate less the truth


def of_survivors(problem: Problem, solution: Solution) -> Uncertainty | None:
    """For a batch of one. None if the residuals do not determine the parameters.

    As in NOAA's program, the residual variance loses a degree of freedom for each parameter, and none for
    the catchabilities. A parameter on a bound counts as known.
    """
    problem, best = replace(problem, weights=solution.weights), solution.log_survivors
    free = np.flatnonzero(problem.tuned & (best > problem.lower) & (best < problem.upper))
    weight = adapt.explain(problem, solution).weight.ravel()
    point = adapt.move(problem, best, None)
    curvatures, axes = np.linalg.eigh(point.matrix[..., 0][np.ix_(free, free)])
    spare = np.count_nonzero(weight) - len(free)
    if not len(free) or spare < 1 or not curvatures[0] > 1e-12 * curvatures[-1]:
        return None
    variances = point.misfit[0] / spare / curvatures  # along the axes, on which the errors are independent

    trials = np.repeat(best, 2 * len(free) + 1, axis=1)
    trials[free, 1:] += STEP * np.concatenate([axes, -axes], axis=1)
    batch = problem.take(np.zeros(trials.shape[1], dtype=np.int64))
    (n, f, _), _, _, fitted = batch.evaluate(trials)
    vpa.complete(batch.catch, batch.m, n, f, problem.settings.rules, problem.settings.f_bounds[1])
    survivors = next_year(n[-1], f[-1], batch.m[-1], n[-1, 0], problem.settings.rules.plus_group)[1:]

    def expand(values: Floats) -> tuple[Floats, Floats]:
        """The slope along each axis, and the mean change that the curvature adds."""
        centre, up, down = np.split(values, [1, 1 + len(free)], axis=1)
        return (up - down) / (2 * STEP), (up + down - 2 * centre) / STEP**2 @ variances / 2

    residual_slopes, residual_shift = expand(fitted.value.reshape(len(weight), -1))
    parameter_bias = -(weight * residual_shift) @ residual_slopes / curvatures
    slopes, shift = expand(survivors)
    return Uncertainty(slopes * variances @ slopes.T, slopes @ parameter_bias + shift)
