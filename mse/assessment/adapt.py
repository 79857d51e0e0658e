"""ADAPT (Gavaris 1988, as Mesnil 1993 describes it).

Levenberg-Marquardt minimises the weighted sum of squared residuals over the last year's log survivors.
Catchabilities are estimated apart from the search, from all years.
"""

from dataclasses import replace

import numpy as np

from mse.assessment import vpa
from mse.assessment.abundance import Abundance
from mse.assessment.problem import Explanation, Problem, Solution
from mse.assessment.residuals import POWERS, VARIANCE_FLOOR, Emphasis, Residuals
from mse.assessment.search import Point, search
from mse.assessment.separable import selectivity
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, Integers, anywhere, total
from mse.numerics.jit import equation, kernel

REWEIGHTING_TOLERANCE = 1e-7  # on the change in log survivors
RUNAWAY = 1e8  # the ratio of two series' variances


def informed(problem: Problem, usable: Flags) -> Flags:
    """The last year's ages whose cohort has an index in any year. `usable` is [year, series, replicate].

    A total cannot tell cohorts apart, so it informs only the ages that others are tied to.
    """
    series, free_ages = problem.series, problem.settings.rules.free_ages
    informed = by_cohort(usable, series, len(problem.catch), free_ages)
    for tie in problem.settings.ties:
        informed[tie.to] |= informed[tie.age] | usable[:, series.total > 0].any(axis=(0, 1))
    return informed


def by_cohort(usable: Flags, series: Series, years: int, cohorts: int) -> Flags:
    """[cohort, replicate]: whether it has an index at age. Cohorts count from the last year's youngest."""
    found = np.zeros((cohorts, usable.shape[-1]), dtype=bool)
    for s in np.flatnonzero(series.total == 0):
        youngest = series.age[s] + years - len(usable)  # -1 for the recruits of the year ahead
        recent = usable[::-1, s][max(-youngest, 0) : max(cohorts - youngest, 0)]
        found[max(youngest, 0) :][: len(recent)] |= recent
    return found


def tune(problem: Problem, start: Floats) -> Solution:
    """With inverse-variance weights, fit with the prior ones first, then reweight until the fit settles."""
    weighting = problem.settings.weighting
    if weighting == "fitted-alone":
        problem = replace(problem, weights=problem.weights / _variances_alone(problem, start))
    best, converged, tuned, weights = search(problem, move, start)
    going = converged & (weighting == "inverse-variance")
    for _ in range(problem.settings.max_iterations):
        if not going.any():
            break
        part, before = problem.take(np.flatnonzero(going)), np.compress(going, best, axis=-1)
        reweighted = replace(part, weights=part.weights / part.evaluate(before).fitted.spread().variance)
        after = search(reweighted, move, before)
        best[:, going], converged[going], _, weights[:, going] = after
        going[going] = after.converged & (
            np.abs(after.log_survivors - before).max(axis=0) > REWEIGHTING_TOLERANCE
        )
    solution = Solution(best, converged & ~going, tuned, weights)
    return solution._replace(converged=solution.converged & ~anywhere(overfitted(problem, solution)))


def overfitted(problem: Problem, solution: Solution) -> Flags:
    """[series, replicate]: reweighting ran away with one so short that the survivors fit it exactly."""
    if problem.settings.weighting != "inverse-variance":
        return np.zeros(problem.weights.shape, dtype=bool)
    precision = solution.weights / np.where(problem.weights > 0, problem.weights, np.nan)
    values = (np.isfinite(problem.log_index) & (problem.emphasis.year > 0)[:, None, None]).sum(axis=0)
    exact = precision > RUNAWAY * np.fmin.reduce(precision, axis=0)
    overfitted: Flags = exact & (values <= solution.tuned.sum(axis=0) + 1)
    return overfitted


def explain(problem: Problem, solution: Solution) -> Explanation:
    _, _, stock, fitted = problem.evaluate(solution.log_survivors)
    return problem.explain(stock, fitted, solution.weights[:, None] * problem.emphasis.value.T[..., None])


def _variances_alone(problem: Problem, start: Floats) -> Floats:
    """Each series' mean squared error when it alone tunes the VPA (Restrepo et al. 1991).

    That fit has one parameter. The last year's selectivity is the separable VPA's up to its reference age,
    and 1 from there on.
    """
    settings, separable = problem.settings, problem.settings.separable
    assert separable is not None
    free, reference = settings.rules.free_ages, separable.reference_age
    ratio, tuned = problem.ratio.copy(), np.zeros_like(problem.tuned)
    ratio[vpa.LAST, :free], tuned[reference] = 1.0, True
    ratio[vpa.LAST, :reference] = selectivity(problem.catch, problem.m, settings)[:reference]
    rules = vpa.with_ties(settings.rules, {age: reference for age in range(free) if age != reference})
    tied = replace(problem, ratio=ratio, tuned=tuned, settings=replace(settings, rules=rules))

    variances = np.ones_like(problem.weights)
    for s in np.flatnonzero(problem.weights.any(axis=1)).tolist():
        alone = replace(
            tied,
            series=problem.series.only(s),
            log_index=problem.log_index[:, s : s + 1].copy(),
            emphasis=problem.emphasis._replace(value=problem.emphasis.value[:, s : s + 1].copy()),
            weights=np.ones_like(problem.weights[:1]),
        )
        solution = search(alone, move, start)
        variance, values, _ = alone.evaluate(solution.log_survivors).fitted.spread(floor=0.0)
        spare = np.maximum(values[0] - 2.0, 1.0)  # q and the survivors each take one
        sound = solution.converged & ~anywhere(np.isnan(ratio[vpa.LAST]))
        variances[s] = np.where(sound, variance[0] * (spare + 1.0) / spare + VARIANCE_FLOOR, np.nan)
    return np.where(problem.weights > 0, variances, 1.0)


def move(problem: Problem, log_survivors: Floats, old: Point | None) -> Point:
    """Accept a trial that lowers the sum of squares, and set the damping by how well that was predicted."""
    _, by_root, stock, fitted = problem.evaluate(log_survivors)
    power = POWERS[problem.settings.transform]
    matrix, vector = _normal_equations(
        fitted, stock, problem.weights, problem.emphasis, power, problem.series.measure, by_root.root
    )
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
    fitted: Residuals,
    stock: Abundance,
    weights: Floats,
    emphasis: Emphasis,
    power: float,
    measure: Integers,
    root: Floats,
) -> tuple[Floats, Floats]:
    """J'WJ and J'Wr. A row of J, for one fitted value, is its gain times (d ln stock + d ln q)."""
    size, years, replicates = fitted.value.shape
    roots, free_ages, _ = root.shape
    matrix, vector = np.zeros((free_ages, free_ages, replicates)), np.zeros((free_ages, replicates))
    curvature, pull = np.zeros((roots, replicates)), np.zeros((roots, replicates))
    effect = np.empty(replicates)
    for s in range(size):
        g = measure[s]
        d_stock, all_curvature = np.zeros((free_ages, replicates)), np.zeros(replicates)
        for y in range(years):
            c, weight = stock.root[g, y], emphasis.value[y, s]
            for r in range(replicates):
                gain, slope = fitted.gain[s, y, r], stock.slope[g, y, r]
                all_curvature[r] += weight * gain * gain
                effect[r] = weight * gain * gain * slope
                curvature[c, r] += weights[s, r] * effect[r] * slope
                pull[c, r] += weights[s, r] * weight * gain * fitted.value[s, y, r] * slope
            _add_scaled(d_stock, effect, root[c])

        # For logs with the same weights as q, d ln q is minus the mean of d ln stock, and adds no pull.
        d_q, behind_q, all_pull = -d_stock, all_curvature.copy(), np.zeros(replicates)
        if power != 0.0 or (emphasis.value[:, s] != emphasis.q).any():
            d_q, behind_q = np.zeros((free_ages, replicates)), np.zeros(replicates)
            for y in range(years):
                for r in range(replicates):
                    gain, value = fitted.gain[s, y, r], fitted.value[s, y, r]
                    behind_q[r] += emphasis.q[y] * gain * gain
                    effect[r] = emphasis.q[y] * gain * (power * value - gain) * stock.slope[g, y, r]
                    all_pull[r] += emphasis.value[y, s] * gain * value
                _add_scaled(d_q, effect, root[stock.root[g, y]])
        for j in range(free_ages):
            for r in range(replicates):
                d_q[j, r] /= max(behind_q[r], 1e-300)
                vector[j, r] += weights[s, r] * all_pull[r] * d_q[j, r]
            for k in range(j + 1):
                for r in range(replicates):
                    both = d_stock[j, r] + all_curvature[r] * d_q[j, r]
                    matrix[j, k, r] += weights[s, r] * (both * d_q[k, r] + d_q[j, r] * d_stock[k, r])
    for c in range(roots):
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


@equation
def _add_scaled(sums: Floats, scale: Floats, values: Floats) -> None:
    for k in range(len(sums)):
        for r in range(len(scale)):
            sums[k, r] += scale[r] * values[k, r]
