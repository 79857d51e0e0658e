"""Laurec and Shepherd's (1983) tuning.

Each fleet's mean log catchability over the earlier years raises its last catch per effort to an F, and
the last year's F at each age is the weighted mean of these on the log scale. As ln(F / raised F) is that
fleet's last residual, the method's fixed point is where the weighted mean of the last residuals is zero.
Newton's method reaches it in a few VPAs, where repeating the substitution can take hundreds.
"""

from dataclasses import replace

import numpy as np

from mse.assessment.residuals import Residuals, variance
from mse.assessment.search import Point, Problem, Solution, search
from mse.assessment.sensitivity import cohort_of
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, Integers
from mse.numerics.jit import kernel


def q_years(years: int) -> int:
    """The last year does not count toward catchability."""
    return years - 1


def tuned_ages(usable: Flags, series: Series, free_ages: int) -> Flags:
    """The ages that have an index in the last year. `usable` is [year, series, replicate]."""
    return np.array([usable[-1, series.age == a].any(axis=0) for a in range(free_ages)])


def tune(problem: Problem, start: Floats, inverse_variance: bool, max_iterations: int) -> Solution:
    def move(problem: Problem, log_survivors: Floats, _: Point | None) -> Point:
        by_root, fitted = problem.evaluate(log_survivors, q_years(len(problem.catch)))
        count = np.maximum(fitted.counted, 2.0)
        weights = problem.weights * fitted.present
        per_square = np.zeros_like(weights)  # -d ln weight / d (sum of squares)
        if inverse_variance:
            weights = weights / (variance(fitted) * (1.0 + 1.0 / count))  # of a further prediction
            per_square = 1.0 / (variance(fitted) * (count - 1.0))
        ages = problem.catch.shape[1]
        matrix, vector = _linearise(fitted, weights, per_square, problem.series.age, by_root.root, ages)
        # Far from the fixed point, damping turns Newton's step toward that of plain substitution.
        free = problem.tuned & (log_survivors > problem.lower) & (log_survivors < problem.upper)
        misfit = np.abs(np.where(free, vector, 0.0)).max(axis=0)
        return Point(
            log_survivors, matrix, vector, np.ones_like(vector), np.minimum(misfit * misfit, 1.0), misfit
        )

    best, converged, tuned = search(problem, move, start, max_iterations)
    # A survey early in the year can show fewer fish than were then caught. No F raises such an index, so the
    # age is treated as untuned where it can be. Otherwise the bound would set the oldest age's F.
    while (unraised := tuned & converged & problem.rules.has_rule & (best <= problem.lower)).any():
        tuned[unraised], again = False, unraised.sum(axis=0) > 0
        part = replace(problem, tuned=tuned).take(again)
        best[:, again], converged[again], _ = search(
            part, move, start.compress(again, axis=-1), max_iterations
        )
    return Solution(best, converged, tuned)


@kernel
def _linearise(
    fitted: Residuals, weights: Floats, per_square: Floats, series_age: Integers, root: Floats, ages: int
) -> tuple[Floats, Floats]:
    """The weighted mean of the last residuals at each age, after minus its Jacobian."""
    size, years, replicates = fitted.value.shape
    free_ages, last = root.shape[1], years - 1
    matrix, vector = np.zeros((free_ages, free_ages, replicates)), np.zeros((free_ages, replicates))
    through_q, through_weight = np.empty(replicates), np.empty(replicates)
    for a in range(free_ages):
        all_weights = np.zeros(replicates)
        for s in range(size):
            if series_age[s] == a:
                for r in range(replicates):
                    all_weights[r] += weights[s, r]
                    vector[a, r] += weights[s, r] * fitted.value[s, last, r]
        for r in range(replicates):
            vector[a, r] /= all_weights[r]

        by_root = np.zeros((years, replicates))
        for s in range(size):
            if series_age[s] == a:
                for r in range(replicates):
                    share = weights[s, r] / all_weights[r]
                    by_root[last, r] += share * fitted.slope[s, last, r]
                    through_q[r] = share / max(fitted.counted[s, r], 1.0)
                    through_weight[r] = (
                        2.0 * share * per_square[s, r] * (fitted.value[s, last, r] - vector[a, r])
                    )
                for y in range(last):
                    for r in range(replicates):
                        effect = through_q[r] + through_weight[r] * fitted.value[s, y, r]
                        by_root[y, r] -= effect * fitted.slope[s, y, r]
        for y in range(years):
            cohort = cohort_of(y, a, ages)
            for k in range(free_ages):
                for r in range(replicates):
                    matrix[a, k, r] += by_root[y, r] * root[cohort, k, r]
    return matrix, vector
