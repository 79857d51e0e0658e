"""Extended survivors analysis (Shepherd 1999), with the conventions of the Lowestoft program and FLXSA.

Every index of a cohort gives an estimate of its survivors: the current survivors times exp(residual). The
next survivors are the weighted mean of these estimates on the log scale. Each weight is
1 / (variance × exp(cumulative F since the index)). Shrinkage adds two more estimates: the survivors that a
mean F would leave, and those of a mean year class.
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.protocol import FittedValues
from mse.assessment.vpa.acceleration import StepHistory, accelerate, new_step_history
from mse.assessment.vpa.adapt import by_cohort
from mse.assessment.vpa.back_calculation import EARLIER, at_ends
from mse.assessment.vpa.problem import Problem, Solution
from mse.assessment.vpa.residuals import Residuals, compare_logs
from mse.assessment.vpa.search import iterate, one_step, search
from mse.assessment.vpa.shrinkage import earlier_years, mean_fished, shrinkage_weight
from mse.assessment.vpa.workspace import Workspace, evaluate, load
from mse.equations.catch import survival, survivors_from_catch
from mse.numerics.batch import Flags, Floats, Integers, anywhere, count, work_space
from mse.numerics.blocks import row
from mse.numerics.elementary import clip, finite, log, maximum
from mse.numerics.jit import equation, kernel, routine
from mse.numerics.lanes import Lanes, where, zero

POWER_VALUES = 5  # a series with fewer values keeps a constant catchability
PLAIN_ITERATIONS = 5  # iterations before the power model starts, if the number of iterations is fixed


class _Options(NamedTuple):
    plateau: Integers  # [series]: the source of q: the fleet's youngest series on the plateau, or itself
    min_variance: float
    power_age: int
    population_age: int  # up to this age, survivors are shrunk to the mean year class
    shrinkage: float  # the weight of a mean F
    shrunk_from: int  # the first year of that mean


class _SeriesEstimates(NamedTuple):
    """XSA's estimates for each series. Each array is [series, replicate]."""

    plain_log_q: Floats  # of the series alone
    counts: Floats  # 1 if the series is used, or else 0
    offset: Floats  # with a residual, this is ln(N from the index / N)
    precision: Floats
    log_q: Floats
    power: Floats


class _State(NamedTuple):
    options: _Options
    estimates: _SeriesEstimates
    escapement: Floats  # [year, age]: exp(-cumulative F from this cell to the cohort's end)
    memory: StepHistory


def informed(problem: Problem, usable: Flags) -> Flags:
    """Flag the cohorts that have an index, or a mean F to shrink to. `usable` is [year, series, replicate].

    If a cohort reaches the oldest true age with neither a catch nor an index there, its survivors
    fall without limit. Unless the number of iterations is fixed, such a cohort ends at its last catch.
    """
    settings, catch, options = problem.settings, problem.catch, _options(problem)
    years, free = len(catch), settings.rules.free_ages
    counts = _is_usable(_weighted_count(usable, problem.year_weights.q), problem.weights)
    usable = usable & counts & counts[options.plateau]
    indexed = by_cohort(usable, problem.series, years, free + years)
    if settings.xsa and settings.xsa.iterations is None:
        indexed[free:] &= ((catch[:, free] > 0) | usable[:, problem.series.age == free].any(axis=1))[::-1]
    if settings.shrinkage:
        younger = slice(*settings.rules.averaged[EARLIER, free])
        indexed[:free] |= shrinkage_weight(problem) > 0
        indexed[free:] |= ((catch[:, free] > 0) & (catch[:, younger] > 0).any(axis=1))[::-1]
    return indexed


def _weighted_count(usable: Flags, year_weights: Floats) -> Floats:
    whole = year_weights == 1  # nearly all years have weight 1, and are quick to count
    counted: Floats = count(usable[whole]) + np.add.reduce(usable[~whole] * year_weights[~whole, None, None])
    return counted


def tune(problem: Problem, start: Floats) -> Solution:
    """Return XSA's solution. A constant q is fitted first, as the power model needs a good start."""
    xsa, options = problem.settings.xsa, _options(problem)
    assert xsa is not None

    def solve(problem: Problem, options: _Options, start: Floats) -> Solution:
        estimates = _SeriesEstimates(
            *work_space(*[problem.weights.shape[:1]] * len(_SeriesEstimates._fields))
        )
        (escapement,) = work_space(problem.catch.shape[:2])
        carried = _State(options, estimates, escapement, new_step_history(len(start)))
        return search(problem, _solve, carried, start)

    plain = options._replace(power_age=-1)
    if xsa.iterations is None:
        solution = solve(problem, plain._replace(population_age=-1), start)
        return solution if xsa.power_age < 0 else solve(problem, options, solution.log_survivors)

    # The other programs start from as many survivors as were last caught, and report their last VPA.
    last_catch = at_ends(problem.catch, problem.settings.rules, len(start))
    best = np.log(np.maximum(last_catch, 1.0))
    for iteration in range(xsa.iterations - 1):
        stage = options if iteration >= PLAIN_ITERATIONS else plain
        best = solve(one_step(problem), stage, best).log_survivors
    return Solution(best, ~anywhere(~np.isfinite(best)), problem.tuned, problem.weights)


def fitted_values(problem: Problem, solution: Solution) -> FittedValues:
    """Return XSA's catchabilities, powers, fitted indices, residuals and weights."""
    rows, series, size = problem.log_index.shape
    estimates = _SeriesEstimates(*np.empty((6, series, size)))
    fitted = Residuals(*np.empty((2, series, rows, size)))
    _evaluate_series(problem.workspace(), _options(problem), solution.log_survivors, estimates, fitted)
    weight = estimates.precision[:, None] * problem.year_weights.q[:, None] * fitted.gain
    residual = fitted.value + estimates.offset[:, None]
    log_fitted = problem.log_index.swapaxes(0, 1) - estimates.power[:, None] * residual
    log_fitted = np.where(fitted.gain > 0, log_fitted, np.nan)
    return FittedValues(estimates.log_q, estimates.power, log_fitted, residual, weight)


def _options(problem: Problem) -> _Options:
    series, xsa, shrinkage = problem.series, problem.settings.xsa, problem.settings.shrinkage
    assert xsa is not None
    on_plateau, first = series.age >= xsa.plateau_age, dict[int, int]()
    plateau = [first.setdefault(x, s) if on_plateau[s] else s for s, x in enumerate(series.fleet.tolist())]
    return _Options(
        np.array(plateau),
        float(xsa.min_se**2),
        xsa.power_age,
        xsa.power_age if xsa.population_shrinkage else -1,
        float(shrinkage.se**-2) if shrinkage else 0.0,
        earlier_years(problem).start,
    )


@kernel
def _solve(space: Workspace, carried: _State, best: Floats, converged: Flags) -> None:
    iterate(_advance, space, carried, best, converged, False)


@kernel
def _evaluate_series(
    space: Workspace, options: _Options, log_survivors: Floats, estimates: _SeriesEstimates, out: Residuals
) -> None:
    load(space)
    evaluate(space, log_survivors, False)
    for s in range(len(space.weights)):
        _estimate(space, options, s, estimates, Residuals(out.value[s], out.gain[s]))


@routine
def _advance(space: Workspace, carried: _State, current: Floats, first: bool) -> Lanes:
    options, estimates, escapement, memory = carried
    years, oldest, f = len(escapement), space.rules.free_ages, space.cohorts.f
    evaluate(space, current, False)
    for y in range(years - 1, -1, -1):
        for a in range(oldest + 1):
            escapement[y, a] = survival(f[y, a]) * (
                escapement[y + 1, a + 1] if y < years - 1 and a < oldest else 1.0
            )

    fitted, summed, weights = Residuals(row(years), row(years)), row(len(current)), row(len(current))
    for cohort in range(len(current)):
        summed[cohort], weights[cohort] = _shrinkage_terms(space, options, cohort, current[cohort])
    for s in range(len(space.weights)):
        _estimate(space, options, s, estimates, fitted)
        a, offset, precision = space.series.age[s], estimates.offset[s], estimates.precision[s]
        for y in range(years):
            gain, cohort = fitted.gain[y], a + years - 1 - y
            weight = where(gain != 0.0, precision * space.year_weights.q[y] * gain * escapement[y, a], 0.0)
            summed[cohort] += weight * (fitted.value[y] + offset)
            weights[cohort] += weight

    reached = summed
    for k in range(len(current)):
        better = where(space.tuned[k], current[k] + summed[k] / weights[k], current[k])
        reached[k] = clip(better, space.lower[k], space.upper[k])
    return accelerate(space, memory, current, reached, first)


@equation
def _shrinkage_terms(
    space: Workspace, options: _Options, cohort: int, log_survivors: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the weighted sum of shrinkage's changes to the log survivors, and the sum of the weights.

    In the last year, the mean F is over the years before. At the oldest true age, it is over younger ages.
    """
    last, oldest, catch = len(space.catch) - 1, space.rules.free_ages, space.catch
    summed = weights = zero()
    if options.shrinkage:
        y, a, years, ages = last, cohort, (options.shrunk_from, last), (cohort, cohort + 1)
        if cohort >= oldest:
            y, a = last - cohort + oldest, oldest
            averaged = space.rules.averaged
            years, ages = (y, y + 1), (averaged[EARLIER, a, 0], averaged[EARLIER, a, 1])
        mean_f = mean_fished(space.cohorts.f, catch, years, ages)[0]
        change = log(survivors_from_catch(catch[y, a], mean_f, space.m[y, a])) - log_survivors
        weights = where(finite(change), options.shrinkage, 0.0)
        summed = weights * where(finite(change), change, 0.0)
    if cohort <= options.population_age:
        mean, precision = _mean_year_class(space, cohort + 1)
        summed += where(finite(mean), precision * (mean - log_survivors), 0.0)
        weights += where(finite(mean), precision, 0.0)
    return summed, weights


@equation
def _mean_year_class(space: Workspace, a: int) -> tuple[Lanes, Lanes]:
    """Return the mean of ln N at an age, and the inverse of its variance between years."""
    n, counted, mean, squares = space.cohorts.n, zero(), zero(), zero()
    for y in range(len(n)):
        weight = where(n[y, a] > 0.0, space.year_weights.q[y], 0.0)
        counted += weight
        change = where(weight > 0.0, log(n[y, a]) - mean, 0.0)  # Welford's running sums
        moved = where(weight > 0.0, change * weight / counted, 0.0)
        mean += moved
        squares += weight * change * (change - moved)
    return where(counted > 1.0, mean, np.nan), (counted - 1.0) / squares


@equation
def _is_usable(counted: Lanes, prior: Lanes) -> Lanes:
    """Return whether a series has a positive weight, and enough weighted years to give a variance."""
    return (counted > 1.0) & (prior > 0.0)


@equation
def _estimate(
    space: Workspace, options: _Options, s: int, estimates: _SeriesEstimates, out: Residuals
) -> None:
    """Fill in the estimates of series `s`. The series whose catchability it takes must be filled in first."""
    log_stock = space.stock.log[space.series.measure[s]]
    counted, _, plain_log_q, squares = compare_logs(space.log_index[s], log_stock, space.year_weights, s, out)
    estimates.plain_log_q[s] = plain_log_q
    estimates.counts[s] = where(_is_usable(counted, space.weights[s]), 1.0, 0.0)
    counts = estimates.counts[s] * estimates.counts[options.plateau[s]] > 0.0
    log_q = estimates.plain_log_q[options.plateau[s]]
    offset = where(counts, plain_log_q - log_q, 0.0)
    variance = (squares + counted * offset * offset) / (counted - 1.0) * (1.0 + 1.0 / counted)
    estimates.precision[s] = where(counts, space.weights[s] / maximum(variance, options.min_variance), 0.0)
    estimates.offset[s], estimates.log_q[s], estimates.power[s] = offset, log_q, 1.0
    if space.series.age[s] <= options.power_age:
        _regress(space, options, s, counted, estimates, out)


@routine
def _regress(
    space: Workspace, options: _Options, s: int, counted: Lanes, estimates: _SeriesEstimates, out: Residuals
) -> None:
    """Give series `s` the power model: regress ln index on ln N, and invert that to get N from each index."""
    (value, seen), years, in_q = out, len(out.value), space.year_weights.q
    strength = row(years)  # ln N, minus its mean
    values = mean = strengths = products = indices = squares = zero()
    for y in range(years):
        strength[y] = where(seen[y] > 0.0, log(space.cohorts.n[y, space.series.age[s]]), 0.0)
        values += where(in_q[y] * seen[y] > 0.0, 1.0, 0.0)
        mean += in_q[y] * seen[y] * strength[y] / counted
    for y in range(years):
        strength[y] -= mean
        weight, log_index = in_q[y] * seen[y], strength[y] + value[y]  # on 1 January, centred
        strengths += weight * strength[y] * strength[y]
        products += weight * strength[y] * log_index
        indices += weight * log_index * log_index
    power = products / strengths
    for y in range(years):
        residual = (strength[y] + value[y]) / power - strength[y]
        squares += in_q[y] * seen[y] * residual * residual

    enough = (values >= POWER_VALUES) & (counted > 2.0) & (estimates.precision[s] > 0.0)
    for y in range(years):
        log_index = strength[y] + value[y]
        variance = squares / (counted - 2.0) * (1.0 + 1.0 / counted + log_index * log_index / indices)
        value[y] = where(enough, seen[y] * (log_index / power - strength[y]), value[y])
        seen[y] /= where(enough, maximum(variance, options.min_variance), 1.0)
    estimates.precision[s] = where(enough, space.weights[s], estimates.precision[s])
    estimates.log_q[s] += where(enough, (1.0 - power) * mean, 0.0)
    estimates.power[s] = where(enough, power, 1.0)
