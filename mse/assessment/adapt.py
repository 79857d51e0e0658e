"""ADAPT (Gavaris 1988, as Mesnil 1993 describes it).

Levenberg-Marquardt minimises the weighted sum of squared log residuals over the last year's log survivors.
Catchabilities are estimated apart from the search, from all years.
"""

from dataclasses import replace

import numpy as np

from mse.assessment.residuals import Residuals, variance
from mse.assessment.search import Point, Problem, Solution, search
from mse.assessment.sensitivity import cohort_of
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, Integers, total
from mse.numerics.jit import kernel

REWEIGHTING_TOLERANCE = 1e-7  # on the change in log survivors


def q_years(years: int) -> int:
    return years


def tuned_ages(usable: Flags, series: Series, free_ages: int) -> Flags:
    """The last year's ages whose cohort has an index in any year. `usable` is [year, series, replicate]."""
    tuned = np.zeros((free_ages, usable.shape[-1]), dtype=bool)
    for s, a in enumerate(series.age):
        recent = usable[::-1, s][: max(free_ages - a, 0)]
        tuned[a : a + len(recent)] |= recent
    return tuned


def tune(problem: Problem, start: Floats, inverse_variance: bool, max_iterations: int) -> Solution:
    """With inverse-variance weights, fit with equal ones first, then reweight until the fit settles."""
    best, converged, tuned = search(problem, _move, start, max_iterations)
    if not inverse_variance:
        return Solution(best, converged, tuned)
    going = converged.copy()
    for _ in range(max_iterations):
        if not going.any():
            break
        part, before = problem.take(going), np.compress(going, best, axis=-1)
        _, fitted = part.evaluate(before, q_years(len(part.catch)))
        after = search(replace(part, weights=part.weights / variance(fitted)), _move, before, max_iterations)
        best[:, going], converged[going], _ = after
        going[going] = after.converged & (
            np.abs(after.log_survivors - before).max(axis=0) > REWEIGHTING_TOLERANCE
        )
    return Solution(best, converged & ~going, tuned)


def _move(problem: Problem, log_survivors: Floats, old: Point | None) -> Point:
    """Accept a trial that lowers the sum of squares, and set the damping by how well that was predicted."""
    by_root, fitted = problem.evaluate(log_survivors, q_years(len(problem.catch)))
    ages = problem.catch.shape[1]
    matrix, vector = _normal_equations(fitted, problem.weights, problem.series.age, by_root.root, ages)
    misfit = total(problem.weights * fitted.squares)
    scale = np.diagonal(matrix).T.copy()
    new = Point(log_survivors, matrix, vector, scale, np.full_like(misfit, 1e-3), misfit)
    if old is None:
        return new

    step = log_survivors - old.log_survivors
    predicted = total(step * (2.0 * old.vector - total(old.matrix * step[:, None])))
    # A fall too small to see in the sum of squares still shows in its gradient.
    fall = np.where(predicted > 1e-9 * misfit, old.misfit - misfit, total(step * (old.vector + vector)))
    better = fall > 0
    gain = np.clip(fall / np.where(predicted > 0, predicted, np.inf), 0.0, 1.0)
    centred = 2.0 * gain - 1.0
    factor = np.where(better, np.maximum(0.1, 1.0 - centred * centred * centred), 10.0)  # after Nielsen
    kept = Point(*(np.where(better, tried, standing) for tried, standing in zip(new, old, strict=True)))
    return kept._replace(damping=np.clip(old.damping * factor, np.where(gain < 0.25, 0.01, 1e-9), 1e12))


@kernel
def _normal_equations(
    fitted: Residuals, weights: Floats, series_age: Integers, root: Floats, ages: int
) -> tuple[Floats, Floats]:
    """J'WJ and J'Wr, where J is the Jacobian of the fitted log indices, catchabilities included."""
    size, years, replicates = fitted.value.shape
    cohorts, free_ages, _ = root.shape
    matrix, vector = np.zeros((free_ages, free_ages, replicates)), np.zeros((free_ages, replicates))
    curvature, pull = np.zeros((cohorts, replicates)), np.zeros((cohorts, replicates))
    for s in range(size):
        summed = np.zeros((free_ages, replicates))
        for y in range(years):
            c = cohort_of(y, series_age[s], ages)
            for r in range(replicates):
                weighted = weights[s, r] * fitted.slope[s, y, r]
                curvature[c, r] += weighted * fitted.slope[s, y, r]
                pull[c, r] += weighted * fitted.value[s, y, r]
            for k in range(free_ages):
                for r in range(replicates):
                    summed[k, r] += fitted.slope[s, y, r] * root[c, k, r]
        per_year = weights[s] / np.maximum(fitted.counted[s], 1.0)
        for j in range(free_ages):  # q absorbs the mean of each series' derivatives
            for k in range(j + 1):
                for r in range(replicates):
                    matrix[j, k, r] -= per_year[r] * summed[j, r] * summed[k, r]
    for c in range(cohorts):
        for j in range(free_ages):
            for r in range(replicates):
                vector[j, r] += pull[c, r] * root[c, j, r]
            for k in range(j + 1):
                for r in range(replicates):
                    matrix[j, k, r] += curvature[c, r] * root[c, j, r] * root[c, k, r]
    for j in range(free_ages):
        for k in range(j):
            for r in range(replicates):
                matrix[k, j, r] = matrix[j, k, r]
    return matrix, vector
