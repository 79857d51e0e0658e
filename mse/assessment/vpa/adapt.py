"""ADAPT (Gavaris 1988, as Mesnil 1993 describes it).

ADAPT minimises the weighted sum of squared residuals over the last year's log survivors.
Catchabilities are not parameters of the search. They are calculated from all years at each step.
"""

from dataclasses import replace

import numpy as np

from mse.assessment.protocol import FittedValues
from mse.assessment.vpa import least_squares
from mse.assessment.vpa.back_calculation import LAST, with_ties
from mse.assessment.vpa.problem import Problem, Solution, proportional_fit
from mse.assessment.vpa.residuals import VARIANCE_FLOOR, spread
from mse.assessment.vpa.separable import separable_selectivity
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, anywhere

REWEIGHTING_TOLERANCE = 1e-7  # on the change in log survivors
EXACT_FIT_RATIO = 1e8  # a series is fitted exactly if another's variance is this many times larger


def informed(problem: Problem, usable: Flags) -> Flags:
    """Flag the last year's ages whose cohort has an index in any year. `usable` is [year, series, replicate].

    A total over ages cannot separate the cohorts, so it informs only the ages that other ages are tied to.
    """
    series, free_ages = problem.series, problem.settings.rules.free_ages
    informed = by_cohort(usable, series, len(problem.catch), free_ages)
    for tie in problem.settings.ties:
        informed[tie.to] |= informed[tie.age] | usable[:, series.total > 0].any(axis=(0, 1))
    return informed


def by_cohort(usable: Flags, series: Series, years: int, cohorts: int) -> Flags:
    """Flag the cohorts with an index at age, [cohort, replicate], counting from the last year's youngest."""
    indexed = np.zeros((cohorts, usable.shape[-1]), dtype=bool)
    for s in np.flatnonzero(series.total == 0):
        youngest = series.age[s] + years - len(usable)  # -1 for the recruits of the year ahead
        recent = usable[::-1, s][max(-youngest, 0) : max(cohorts - youngest, 0)]
        indexed[max(youngest, 0) :][: len(recent)] |= recent
    return indexed


def tune(problem: Problem, start: Floats) -> Solution:
    """Return the least-squares solution. Inverse-variance weights are re-estimated until they converge."""
    weighting = problem.settings.weighting
    if weighting == "fitted-alone":
        problem = replace(problem, weights=problem.weights / _variances_alone(problem, start))
    best, converged, tuned, weights = least_squares.minimise(problem, start)
    active = converged & (weighting == "inverse-variance")
    for _ in range(problem.settings.max_iterations):
        if not active.any():
            break
        part, before = problem.take(np.flatnonzero(active)), np.compress(active, best, axis=-1)
        variance = spread(part.evaluate(before).sums, VARIANCE_FLOOR).variance
        after = least_squares.minimise(replace(part, weights=part.weights / variance), before)
        best[:, active], converged[active], _, weights[:, active] = after
        change = np.abs(after.log_survivors - before).max(axis=0)
        active[active] = after.converged & (change > REWEIGHTING_TOLERANCE)
    solution = Solution(best, converged & ~active, tuned, weights)
    return solution._replace(converged=solution.converged & ~anywhere(overfitted(problem, solution)))


def overfitted(problem: Problem, solution: Solution) -> Flags:
    """Flag the series, [series, replicate], that are short enough to fit exactly and took all the weight."""
    if problem.settings.weighting != "inverse-variance":
        return np.zeros(problem.weights.shape, dtype=bool)
    precision = solution.weights / np.where(problem.weights > 0, problem.weights, np.nan)
    values = (np.isfinite(problem.log_index) & (problem.year_weights.year > 0)[:, None, None]).sum(axis=0)
    exact = precision > EXACT_FIT_RATIO * np.fmin.reduce(precision, axis=0)
    overfitted: Flags = exact & (values <= solution.tuned.sum(axis=0) + 1)
    return overfitted


def fitted_values(problem: Problem, solution: Solution) -> FittedValues:
    """Return ADAPT's catchabilities, fitted indices, residuals and weights."""
    evaluation = problem.evaluate(solution.log_survivors)
    return proportional_fit(evaluation, solution.weights[:, None] * problem.year_weights.value.T[..., None])


def _variances_alone(problem: Problem, start: Floats) -> Floats:
    """Return each series' mean squared error when that series alone tunes the VPA (Restrepo et al. 1991).

    Each fit has one parameter. The last year's selectivity is that of the separable VPA below its reference
    age, and 1 from that age on.
    """
    settings, separable = problem.settings, problem.settings.separable
    assert separable is not None
    free, reference = settings.rules.free_ages, separable.reference_age
    ratio, tuned = problem.ratio.copy(), np.zeros_like(problem.tuned)
    ratio[LAST, :free], tuned[reference] = 1.0, True
    ratio[LAST, :reference] = separable_selectivity(problem.catch, problem.m, settings)[:reference]
    rules = with_ties(settings.rules, {age: reference for age in range(free) if age != reference})
    tied = replace(problem, ratio=ratio, tuned=tuned, settings=replace(settings, rules=rules))

    variances = np.ones_like(problem.weights)
    for s in np.flatnonzero(problem.weights.any(axis=1)).tolist():
        alone = replace(
            tied,
            series=problem.series.only(s),
            log_index=problem.log_index[:, s : s + 1].copy(),
            year_weights=problem.year_weights._replace(value=problem.year_weights.value[:, s : s + 1].copy()),
            weights=np.ones_like(problem.weights[:1]),
        )
        solution = least_squares.minimise(alone, start)
        variance, values, _ = spread(alone.evaluate(solution.log_survivors).sums, 0.0)
        freedom = np.maximum(values[0] - 2.0, 1.0)  # q and the survivors each take one degree of freedom
        solved = solution.converged & ~anywhere(np.isnan(ratio[LAST]))
        variances[s] = np.where(solved, variance[0] * (freedom + 1.0) / freedom + VARIANCE_FLOOR, np.nan)
    return np.where(problem.weights > 0, variances, 1.0)
