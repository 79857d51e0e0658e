"""Laurec and Shepherd's (1983) tuning.

Each fleet's mean log catchability over the earlier years raises its last catch per effort to an F, and
the last year's F at each age is the weighted mean of these on the log scale. As ln(F / raised F) is that
fleet's last residual, the method's fixed point is where the weighted mean of the last residuals is zero.
Shrinkage adds one more, ln(F / mean F of the years before).
Newton's method reaches it in a few VPAs, where repeating the substitution can take hundreds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.assessment.abundance import Abundance
from mse.assessment.problem import Evaluation, Explanation, Problem, Solution
from mse.assessment.residuals import Residuals
from mse.assessment.search import Point, search
from mse.assessment.sensitivity import cohort_of
from mse.assessment.settings import F_BOUNDS
from mse.assessment.shrinkage import earlier_years, mean_fished, shrinkage_weight
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, ratio, total
from mse.numerics.jit import kernel


class _Pull(NamedTuple):
    """Shrinkage, as a residual at each age."""

    weight: Floats  # [free age, replicate]
    value: Floats  # [free age, replicate]
    slope: Floats  # [one of the last years, free age, replicate]: d value / d root


def informed(problem: Problem, usable: Flags) -> Flags:
    """The ages that have an index in the last year. `usable` is [year, series, replicate].

    Shrinkage alone anchors nothing, so it serves only ages too young for the oldest-age rule.
    """
    rules = problem.settings.rules
    indexed = np.array([usable[-1, problem.series.age == a].any(axis=0) for a in range(rules.free_ages)])
    informed: Flags = indexed | ((shrinkage_weight(problem) > 0) & ~rules.has_rule)
    return informed


def tune(problem: Problem, start: Floats) -> Solution:
    best, converged, tuned, weights = search(problem, _move, start)
    # A survey early in the year can show fewer fish than were then caught. No F raises such an index, so the
    # age is treated as untuned where it can be. Otherwise the bound would set the oldest age's F.
    settings = problem.settings
    may_yield = settings.rules.has_rule & (settings.f_bounds[1] == F_BOUNDS[1])
    may_yield[[tie.to for tie in settings.ties]] = False
    while (unraised := tuned & converged & may_yield & (best <= problem.lower)).any():
        tuned[unraised], again = False, np.flatnonzero(unraised.any(axis=0))
        part = replace(problem, tuned=tuned).take(again)
        best[:, again], converged[again], *_ = search(part, _move, start.take(again, axis=-1))
    return Solution(best, converged, tuned, weights)


def explain(problem: Problem, solution: Solution) -> Explanation:
    _, _, stock, fitted = problem.evaluate(solution.log_survivors)
    tuned = np.concatenate([solution.tuned, np.zeros((2, len(solution.converged)), dtype=bool)])
    weights = _weights(problem, fitted)[0] * tuned[problem.series.age]
    return problem.explain(stock, fitted, weights[:, None] * problem.emphasis.year[:, None])


def _weights(problem: Problem, fitted: Residuals) -> tuple[Floats, Floats]:
    """Each series' weight, 0 if it has no value in the last year, and -d ln weight / d (sum of squares)."""
    weights = problem.weights * fitted.gain[:, -1]
    if problem.settings.weighting == "equal":
        return weights, np.zeros_like(weights)
    variance, values, freedom = fitted.spread()
    return weights / (variance * (1.0 + 1.0 / values)), 1.0 / (variance * freedom)  # of a further prediction


def _move(problem: Problem, log_survivors: Floats, _old: Point | None) -> Point:
    _, by_root, stock, fitted = evaluation = problem.evaluate(log_survivors, composite=False)
    weights, per_square = _weights(problem, fitted)
    weights *= problem.emphasis.year[-1]
    matrix, vector = _linearise(
        fitted,
        stock,
        weights,
        per_square,
        problem.emphasis.q,
        _pull(problem, evaluation),
        problem.series,
        by_root.root,
    )
    # Far from the fixed point, damping turns Newton's step toward that of plain substitution.
    free = problem.tuned & (log_survivors > problem.lower) & (log_survivors < problem.upper)
    misfit = np.abs(np.where(free, vector, 0.0)).max(axis=0)
    return Point(
        log_survivors, matrix, vector, np.ones_like(vector), np.minimum(misfit * misfit, 1.0), misfit
    )


def _pull(problem: Problem, evaluation: Evaluation) -> _Pull:
    free, before = problem.settings.rules.free_ages, earlier_years(problem)
    if not problem.settings.shrinkage:
        nothing = np.zeros(problem.lower.shape)
        return _Pull(nothing, nothing, nothing[None])
    weight = shrinkage_weight(problem)
    catch, f, d_f = (
        values[:, :free] for values in (problem.catch, evaluation.cohorts.f, evaluation.by_root.f)
    )
    fished = catch[before] > 0
    through_mean = -ratio(fished * d_f[before], total(np.where(fished, f[before], 0.0)))
    slope = np.concatenate([through_mean, ratio(d_f[-1:], f[-1:])])
    change = np.where(weight > 0, f[-1] / mean_fished(f[before], catch[before]), 1.0)
    return _Pull(weight, np.log(change), np.where(weight > 0, slope, 0.0))


@kernel
def _linearise(
    fitted: Residuals,
    stock: Abundance,
    weights: Floats,
    per_square: Floats,
    in_q: Floats,
    pull: _Pull,
    series: Series,
    root: Floats,
) -> tuple[Floats, Floats]:
    """The weighted mean of the last residuals at each age, after minus its Jacobian."""
    size, years, replicates = fitted.value.shape
    free_ages, last, ages = root.shape[1], years - 1, len(root) - years + 1
    matrix, vector = np.zeros((free_ages, free_ages, replicates)), pull.weight * pull.value
    through_q, through_weight = np.empty(replicates), np.empty(replicates)
    for a in range(free_ages):
        all_weights = pull.weight[a].copy()
        for s in range(size):
            if series.age[s] == a:
                for r in range(replicates):
                    all_weights[r] += weights[s, r]
                    vector[a, r] += weights[s, r] * fitted.value[s, last, r]
        for r in range(replicates):
            vector[a, r] /= all_weights[r]

        by_root = np.zeros((years, replicates))
        for back in range(1, len(pull.slope) + 1):
            for r in range(replicates):
                by_root[years - back, r] -= pull.weight[a, r] / all_weights[r] * pull.slope[-back, a, r]
        for s in range(size):
            if series.age[s] == a:
                g = series.measure[s]
                for r in range(replicates):
                    share = weights[s, r] / all_weights[r]
                    by_root[last, r] += share * stock.slope[g, last, r]
                    through_q[r] = share / max(fitted.counted[s, r], 1e-300)
                    through_weight[r] = (
                        2.0 * share * per_square[s, r] * (fitted.value[s, last, r] - vector[a, r])
                    )
                for y in range(last):
                    for r in range(replicates):
                        effect = (
                            through_q[r] * fitted.gain[s, y, r] + through_weight[r] * fitted.value[s, y, r]
                        )
                        by_root[y, r] -= in_q[y] * effect * stock.slope[g, y, r]
        for y in range(years):
            cohort = cohort_of(y, a, ages)
            for k in range(free_ages):
                for r in range(replicates):
                    matrix[a, k, r] += by_root[y, r] * root[cohort, k, r]
    return matrix, vector
