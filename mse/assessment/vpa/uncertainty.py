"""The covariance and bias of ADAPT's survivors, to second order (Box 1971; Sinclair and Gavaris 1996).

The matrices here have the replicate first, as NumPy's linear algebra requires.
"""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mse.assessment.vpa import adapt, back_calculation
from mse.assessment.vpa.least_squares import linearised
from mse.assessment.vpa.problem import Problem, Solution
from mse.equations.projection import next_year
from mse.numerics.batch import Flags, Floats, total

Item = TypeVar("Item", bound=np.generic)

STEP = 1e-3  # in log survivors, for central differences


class Uncertainty(NamedTuple):
    """Errors in the numbers on the next 1 January, without the youngest age. NaN where undetermined."""

    covariance: Floats  # [age, age, replicate]
    bias: Floats  # [age, replicate]: the expected estimate minus the truth
    relative_bias: Floats  # [free age, replicate]: of the tuned survivors, and 0 for the others


def of_survivors(problem: Problem, solution: Solution) -> Uncertainty:
    """Return the covariance and bias of the survivors (thousands). A parameter on a bound counts as known."""
    settings, best = problem.settings, solution.log_survivors
    weight = adapt.fitted_values(problem, solution).weight
    free = _free(problem, solution)
    inverse, covariance, determined = _covariance(problem, solution, free, weight > 0)
    variances, axes = np.linalg.eigh(covariance)  # along the axes, the errors are independent

    def outcomes(log_survivors: Floats) -> Floats:
        """Return the weighted residuals, followed by the survivors."""
        n, f, residuals = _evaluated(problem, log_survivors)
        survivors = next_year(n[-1], f[-1], problem.m[-1], n[-1, 0], settings.rules.plus_group)[1:]
        return np.concatenate([(np.sqrt(weight) * residuals).reshape(-1, len(determined)), survivors])

    # The outcomes' slopes along the axes, and the mean change that their curvature adds.
    centre, along, shift = outcomes(best), [], np.zeros(1)
    for axis, variance in zip(axes.transpose(2, 1, 0) * free, variances.T, strict=True):
        up, down = outcomes(best + STEP * axis), outcomes(best - STEP * axis)
        along.append((up - down) / (2 * STEP))
        shift = shift + (up + down - 2 * centre) / STEP**2 * variance / 2
    slopes = _replicate_first(np.array(along).swapaxes(0, 1)) @ axes.mT
    (of_residuals, of_numbers), (on_residuals, on_numbers) = (
        np.split(values, [weight[..., 0].size], axis=1)
        for values in (slopes, _replicate_first(shift)[..., None])
    )
    log_bias = -inverse @ (of_residuals.mT @ on_residuals)
    results = (
        of_numbers @ covariance @ of_numbers.mT,
        (of_numbers @ log_bias + on_numbers)[..., 0],
        log_bias[..., 0] + np.diagonal(covariance, axis1=1, axis2=2) / 2,
    )
    return Uncertainty(*(np.where(determined, np.moveaxis(values, 0, -1), np.nan) for values in results))


def of_recruits(problem: Problem, solution: Solution) -> Floats:
    """Return the standard errors of log recruits in a batch of one, [year], with M and the catch as known."""
    best, free = solution.log_survivors, _free(problem, solution)
    weight = adapt.fitted_values(problem, solution).weight
    _, (covariance,), (determined,) = _covariance(problem, solution, free, weight > 0)

    def log_recruits(step: Floats) -> Floats:
        recruits = _evaluated(problem, best + step[:, None] * free)[0][:, 0, 0]
        return np.log(np.where(recruits > 0, recruits, np.nan))

    slopes = np.array([log_recruits(x) - log_recruits(-x) for x in STEP * np.eye(len(best))]) / (2 * STEP)
    return np.where(determined, np.sqrt(np.abs(total(slopes * (covariance @ slopes)))), np.nan)


def _free(problem: Problem, solution: Solution) -> Flags:
    best = solution.log_survivors
    return problem.tuned & (best > problem.lower) & (best < problem.upper) & solution.converged


def _evaluated(problem: Problem, log_survivors: Floats) -> tuple[Floats, Floats, Floats]:
    """Return N, F and the residuals at these log survivors."""
    (n, f), fitted = problem.cohorts(log_survivors), problem.evaluate(log_survivors).residuals
    back_calculation.complete(
        problem.catch, problem.m, n, f, problem.settings.rules, problem.settings.f_bounds[1]
    )
    return n, f, fitted.value


def _covariance(
    problem: Problem, solution: Solution, free: Flags, seen: Flags
) -> tuple[Floats, Floats, Flags]:
    """Return the inverse of J'WJ, the covariance of the log survivors, and whether both exist.

    Weights on years and fleets say how much a value should count, and not how precise it is, so this is a
    sandwich estimator. As in NOAA's program, the catchabilities take no degrees of freedom.
    """
    year_weights, prior = problem.year_weights, problem.weights
    point = linearised(replace(problem, weights=solution.weights), solution.log_survivors)
    twice = year_weights._replace(value=year_weights.value * year_weights.year[:, None])
    weighted_twice = replace(problem, weights=solution.weights * prior, year_weights=twice)
    point_twice = linearised(weighted_twice, point.log_survivors)

    free_pairs, identity = _replicate_first(free[:, None] & free), np.eye(len(free))
    bread, middle = (
        np.where(free_pairs, np.nan_to_num(_replicate_first(x.matrix)), 0.0) for x in (point, point_twice)
    )
    size = np.diagonal(bread, axis1=1, axis2=2).max(axis=1)[:, None, None]
    padded = bread + identity * ~free_pairs * size
    curvatures = np.linalg.eigvalsh(padded)
    determined = curvatures[:, 0] > 1e-12 * curvatures[:, -1]
    inverse = np.linalg.inv(np.where(determined[:, None, None], padded, identity)) * free_pairs

    counted = total(prior * total((seen * year_weights.year[:, None]).swapaxes(0, 1)))
    freedom = counted - total(np.diagonal(inverse @ middle, axis1=1, axis2=2).T)
    determined &= (freedom > 1e-6 * counted) & np.isfinite(point.misfit)
    variance = np.where(determined, point.misfit / np.where(determined, freedom, 1.0), 0.0)
    return inverse, variance[:, None, None] * (inverse @ middle @ inverse), determined


def _replicate_first(values: NDArray[Item]) -> NDArray[Item]:
    return np.ascontiguousarray(np.moveaxis(values, -1, 0))
