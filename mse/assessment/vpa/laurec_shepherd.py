"""Laurec and Shepherd's (1983) tuning.

Each fleet's mean log catchability over the earlier years raises its last catch per effort to an F. The last
year's F at each age is the weighted mean of these Fs on the log scale. A fleet's last residual is
ln(F / raised F), so at the fixed point the weighted mean of the last residuals is zero.
Shrinkage adds one more residual, ln(F / mean F of the years before).
Newton's method reaches the fixed point in a few VPAs. Repeated substitution can take hundreds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.assessment.protocol import FittedValues
from mse.assessment.vpa.problem import Problem, Solution, proportional_fit
from mse.assessment.vpa.residuals import VARIANCE_FLOOR, Residuals, Sums, compare_logs, spread
from mse.assessment.vpa.search import SearchPoint, iterate, new_point, newton_step, search
from mse.assessment.vpa.sensitivity import cohort_of
from mse.assessment.vpa.settings import F_BOUNDS
from mse.assessment.vpa.shrinkage import earlier_years, mean_fished, shrinkage_weight
from mse.assessment.vpa.workspace import Workspace, evaluate
from mse.numerics.batch import Flags, Floats, work_space
from mse.numerics.blocks import row
from mse.numerics.elementary import log, maximum
from mse.numerics.jit import equation, inlined, kernel, routine
from mse.numerics.lanes import Lanes, where, zero


class _Options(NamedTuple):
    equal_weights: bool
    shrinkage: Floats  # [free age, replicate]: the weight of the mean F
    shrunk_from: int  # the first year of that mean


def informed(problem: Problem, usable: Flags) -> Flags:
    """Flag the ages that have an index in the last year. `usable` is [year, series, replicate].

    Shrinkage without an index counts only at ages that are too young for the oldest-age rule.
    """
    rules = problem.settings.rules
    indexed = np.array([usable[-1, problem.series.age == a].any(axis=0) for a in range(rules.free_ages)])
    informed: Flags = indexed | ((shrinkage_weight(problem) > 0) & ~rules.has_rule)
    return informed


def tune(problem: Problem, start: Floats) -> Solution:
    """Return the log survivors at which the weighted mean of the last residuals is zero at each age."""
    best, converged, tuned, weights = _search(problem, start)
    # A survey early in the year can show fewer fish than were later caught. No F fits such an index, so the
    # age takes the oldest-age rule if it can. Otherwise the bound on F would set the oldest age's F.
    settings = problem.settings
    may_take_rule = settings.rules.has_rule & (settings.f_bounds[1] == F_BOUNDS[1])
    may_take_rule[[tie.to for tie in settings.ties]] = False
    while (too_few_fish := tuned & converged & may_take_rule & (best <= problem.lower)).any():
        tuned[too_few_fish], repeated = False, np.flatnonzero(too_few_fish.any(axis=0))
        part = replace(problem, tuned=tuned).take(repeated)
        best[:, repeated], converged[repeated], *_ = _search(part, start.take(repeated, axis=-1))
    return Solution(best, converged, tuned, weights)


def fitted_values(problem: Problem, solution: Solution) -> FittedValues:
    """Return Laurec-Shepherd's catchabilities, fitted indices, residuals and weights."""
    evaluation, equal = problem.evaluate(solution.log_survivors), problem.settings.weighting == "equal"
    tuned = np.concatenate([solution.tuned, np.zeros((2, len(solution.converged)), dtype=bool)])
    prior = problem.weights * evaluation.residuals.gain[:, -1]
    weights = _weight(prior, evaluation.sums, equal)[0] * tuned[problem.series.age]
    return proportional_fit(evaluation, weights[:, None] * problem.year_weights.year[:, None])


def _search(problem: Problem, start: Floats, point: SearchPoint | None = None) -> Solution:
    """Return the solution from `start`. Any `point` receives the last linearisation."""
    options = _Options(
        problem.settings.weighting == "equal", shrinkage_weight(problem), earlier_years(problem).start
    )
    (matrix,) = work_space((len(start), len(start)))
    return search(problem, _solve, (options, point or new_point(problem), matrix), start)


@kernel
def _solve(
    space: Workspace, carried: tuple[_Options, SearchPoint, Floats], best: Floats, converged: Flags
) -> None:
    iterate(_advance, space, carried, best, converged, True)


@inlined
def _advance(
    space: Workspace, carried: tuple[_Options, SearchPoint, Floats], log_survivors: Floats, _first: bool
) -> Lanes:
    options, point, matrix = carried
    _linearise(space, options, log_survivors, point)
    return newton_step(space, point, matrix, log_survivors)


@equation
def _weight(prior: Lanes, sums: Sums, equal: bool) -> tuple[Lanes, Lanes]:
    """Return a series' weight, from its variance of prediction, and -d ln weight / d (sum of squares)."""
    if equal:
        return prior, 0.0 * prior
    variance, values, freedom = spread(sums, VARIANCE_FLOOR)
    return prior / (variance * (1.0 + 1.0 / values)), 1.0 / (variance * freedom)


@routine
def _linearise(space: Workspace, options: _Options, log_survivors: Floats, out: SearchPoint) -> None:
    """Fill `out` with the weighted mean of the last residuals at each age, and minus its Jacobian."""
    evaluate(space, log_survivors, True)
    (years, ages), root, misfit = space.catch.shape, space.by_root.root, zero()
    by_year, fitted = (row(years), row(years)), Residuals(row(years), row(years))
    for a in range(len(log_survivors)):
        mean, weights = _last_residuals(space, options, a, by_year, fitted)
        for y in range(years):
            by_year[0][y] = (by_year[0][y] + mean * by_year[1][y]) * (1.0 / weights)
        for k in range(len(log_survivors)):
            summed = zero()
            for y in range(years):
                summed += by_year[0][y] * root[cohort_of(y, a, ages), k]
            out.matrix[a, k] = summed
        at = log_survivors[a]
        out.log_survivors[a], out.vector[a], out.scale[a] = at, mean, 1.0
        free = space.tuned[a] & (at > space.lower[a]) & (at < space.upper[a])
        misfit = maximum(misfit, where(free, abs(mean), 0.0))
    # Far from the fixed point, damping turns Newton's step toward that of plain substitution.
    out.misfit[()], out.damping[()] = misfit, where(misfit > 1.0, 1.0, misfit * misfit)


@routine
def _last_residuals(
    space: Workspace, options: _Options, a: int, by_year: tuple[Floats, Floats], fitted: Residuals
) -> tuple[Lanes, Lanes]:
    """Return the weighted mean of the last residuals at age `a`, and the sum of the weights.

    `by_year` receives two derivatives with respect to each year's root: minus that of the weighted sum of
    the residuals, and that of the sum of the weights.
    """
    series, year_weights, last = space.series, space.year_weights, len(space.catch) - 1
    of_sum, of_weights = by_year
    for y in range(last + 1):
        of_sum[y] = of_weights[y] = 0.0
    summed, weights = zero(), options.shrinkage[a]
    if options.shrunk_from < last:
        summed = weights * _shrinkage_residual(space, a, options.shrunk_from, weights, of_sum)
    for s in range(len(series.age)):
        if series.age[s] == a:
            g = series.measure[s]
            sums = compare_logs(space.log_index[s], space.stock.log[g], year_weights, s, fitted)
            slope = space.stock.slope[g]
            prior = space.weights[s] * fitted.gain[last] * year_weights.year[last]
            weight, per_square = _weight(prior, sums, options.equal_weights)
            summed += weight * fitted.value[last]
            weights += weight
            of_sum[last] += weight * slope[last]
            through_q, through_weight = weight / maximum(sums.counted, 1e-300), 2.0 * weight * per_square
            residual = fitted.value[last]
            for y in range(last):
                counts = year_weights.q[y] * slope[y]
                of_weight = counts * through_weight * fitted.value[y]
                of_sum[y] -= counts * through_q * fitted.gain[y] + of_weight * residual
                of_weights[y] += of_weight
    return summed / weights, weights


@equation
def _shrinkage_residual(space: Workspace, a: int, first: int, weight: Lanes, of_sum: Floats) -> Lanes:
    """Return ln(F / mean F of the years from `first`). Put minus its weighted derivatives in `of_sum`."""
    f, d_f, last, counts = space.cohorts.f, space.by_root.f, len(space.catch) - 1, weight > 0.0
    mean, fished = mean_fished(f, space.catch, (first, last), (a, a + 1))
    for y in range(first, last):
        of_sum[y] = where(counts & (space.catch[y, a] > 0.0), weight * d_f[y, a] / (mean * fished), 0.0)
    of_sum[last] = where(counts, -weight * d_f[last, a] / f[last, a], 0.0)
    return where(counts, log(f[last, a] / mean), 0.0)
