"""Extended survivors analysis (Shepherd 1999), with the conventions of the Lowestoft program and FLXSA.

Every index of a cohort gives an estimate of its survivors: the present ones times exp(residual). Their mean
on the log scale, weighted by the inverse of their variance and of exp(F since), is the next estimate.
Shrinkage adds the survivors that a mean F would leave, and those of a mean year class.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.assessment import vpa
from mse.assessment.acceleration import settle
from mse.assessment.adapt import by_cohort
from mse.assessment.problem import Explanation, Problem, Solution
from mse.assessment.residuals import Residuals
from mse.assessment.settings import Xsa
from mse.assessment.shrinkage import earlier_years, mean_fished
from mse.equations.catch import survivors_from_catch
from mse.numerics.batch import Flags, Floats, Integers, anywhere, ratio, total
from mse.numerics.elementary import exp
from mse.numerics.jit import kernel

POWER_VALUES = 5  # a series with fewer keeps a constant catchability
PLAIN_ITERATIONS = 5  # before the power model starts, when iterations are counted


class _Estimates(NamedTuple):
    """`fitted.value + offset` is ln(N as an index has it / N), and `fitted.gain` scales its weight."""

    fitted: Residuals
    offset: Floats  # [series, replicate]
    precision: Floats  # [series, replicate]
    log_q: Floats
    power: Floats


def informed(problem: Problem, usable: Flags) -> Flags:
    """The cohorts that have an index, or a mean F to shrink to. `usable` is [year, series, replicate].

    One that reaches the oldest true age with neither a catch nor an index there has nothing to stop its
    survivors falling for ever. Unless iterations are counted, it ends at its last catch.
    """
    years, free = len(problem.catch), problem.settings.rules.free_ages
    usable = usable & _counts(problem, total(usable * problem.emphasis.q[:, None, None]))
    indexed = by_cohort(usable, problem.series, years, free + years)
    if _options(problem).iterations is None:
        indexed[free:] &= ((problem.catch[:, free] > 0) | usable[:, problem.series.age == free].any(axis=1))[
            ::-1
        ]
    return indexed | np.isfinite(_mean_f(problem, np.ones_like(problem.catch)))


def tune(problem: Problem, start: Floats) -> Solution:
    """The power model is unstable far from the solution, so it starts from constant catchabilities."""
    options = _options(problem)
    plain = replace(problem, settings=replace(problem.settings, xsa=options._replace(power_age=-1)))
    if options.iterations is None:
        solution = settle(plain, _substitute, start)
        return solution if options.power_age < 0 else settle(problem, _substitute, solution.log_survivors)

    # The other programs start from as many survivors as were last caught, and report their last VPA.
    best = np.log(np.maximum(vpa.at_ends(problem.catch, problem.settings.rules, len(start)), 1.0))
    for done in range(options.iterations - 1):
        best = _substitute(problem, best, regress=done >= PLAIN_ITERATIONS)
    return Solution(best, ~anywhere(~np.isfinite(best)), problem.tuned, problem.weights)


def explain(problem: Problem, solution: Solution) -> Explanation:
    found = _estimates(problem, problem.cohorts(solution.log_survivors), regress=True)
    weight = found.precision[:, None] * problem.emphasis.q[:, None] * found.fitted.gain
    residual = found.fitted.value + found.offset[:, None]
    log_fitted = problem.log_index.swapaxes(0, 1) - found.power[:, None] * residual
    return Explanation(
        found.log_q, found.power, np.where(found.fitted.gain > 0, log_fitted, np.nan), residual, weight
    )


def _options(problem: Problem) -> Xsa:
    assert problem.settings.xsa is not None
    return problem.settings.xsa


def _substitute(problem: Problem, log_survivors: Floats, regress: bool = True) -> Floats:
    settings, options = problem.settings, _options(problem)
    cohorts, free = problem.cohorts(log_survivors), settings.rules.free_ages
    found = _estimates(problem, cohorts, regress)
    left = problem.scratch.array("left by F", *problem.catch.shape)
    summed, weights = _by_cohort(
        found.fitted,
        found.offset,
        found.precision,
        problem.emphasis.q,
        problem.series.age,
        cohorts.f,
        free,
        left,
    )

    def add(estimate: Floats, weight: Floats | float) -> None:
        these, known = slice(len(estimate)), np.isfinite(estimate)
        summed[these] += np.where(known, weight * (estimate - log_survivors[these]), 0.0)
        weights[these] += np.where(known, weight, 0.0)

    if settings.shrinkage:
        catch, m = (vpa.at_ends(values, settings.rules, len(summed)) for values in (problem.catch, problem.m))
        add(np.log(survivors_from_catch(catch, _mean_f(problem, cohorts.f), m)), settings.shrinkage.se**-2)
    if options.population_shrinkage and options.power_age >= 0:
        add(*_mean_year_class(cohorts.n[:, 1 : options.power_age + 2], problem.emphasis.q))
    better = np.where(problem.tuned, log_survivors + summed / weights, log_survivors)
    return np.clip(better, problem.lower, problem.upper)


def _mean_f(problem: Problem, f: Floats) -> Floats:
    """[cohort, replicate]: the F that its last catch is shrunk toward, or NaN if there is none.

    That is the mean of the years before in the last year, and of some younger ages at the oldest true age.
    """
    rules, catch, before = problem.settings.rules, problem.catch, earlier_years(problem)
    free = rules.free_ages
    younger = slice(*rules.averaged[vpa.EARLIER, free])
    by_year = mean_fished(f[before, :free], catch[before, :free])
    by_age = mean_fished(f[::-1, younger].swapaxes(0, 1), catch[::-1, younger].swapaxes(0, 1))
    means = np.concatenate([by_year, by_age])
    shrunk = (vpa.at_ends(catch, rules, len(means)) > 0) & (problem.settings.shrinkage is not None)
    return np.where(shrunk, means, np.nan)


def _mean_year_class(n: Floats, year_weights: Floats) -> tuple[Floats, Floats]:
    """The mean of ln N at each age, and the inverse of its variance between years."""
    weight, log_n = year_weights[:, None, None] * (n > 0), np.log(np.where(n > 0, n, 1.0))
    counted = total(weight)
    mean = np.where(counted > 1, total(weight * log_n) / counted, np.nan)
    return mean, (counted - 1.0) / total(weight * (log_n - mean) ** 2)


def _plateau(problem: Problem) -> Integers:
    """The series whose catchability each one takes: its fleet's youngest on the plateau, or its own."""
    series, first = problem.series, dict[int, int]()
    on_plateau = series.age >= _options(problem).plateau_age
    return np.array(
        [first.setdefault(fleet, s) if on_plateau[s] else s for s, fleet in enumerate(series.fleet.tolist())]
    )


def _counts(problem: Problem, counted: Floats) -> Flags:
    """[series, replicate]: its years weigh enough to give a variance, and it has a catchability."""
    counts: Flags = (counted > 1) & (problem.weights > 0)
    return counts & counts[_plateau(problem)]


def _estimates(problem: Problem, cohorts: vpa.Cohorts, regress: bool) -> _Estimates:
    options, fitted = _options(problem), problem.compare(problem.abundance(cohorts, None))
    counts = _counts(problem, fitted.counted)
    counted, log_q = np.where(counts, fitted.counted, np.nan), fitted.log_q[_plateau(problem)]
    offset = np.where(counts, fitted.log_q - log_q, 0.0)
    variance = (fitted.squares + counted * offset * offset) / (counted - 1.0) * (1.0 + 1.0 / counted)
    precision = np.where(counts, problem.weights / np.maximum(variance, options.min_se**2), 0.0)
    found = _Estimates(fitted, offset, precision, log_q, np.ones_like(log_q))
    for s in np.flatnonzero(problem.series.age <= options.power_age).tolist() if regress else ():
        _regress(problem, found, s, cohorts.n[:, problem.series.age[s]])
    return found


def _regress(problem: Problem, found: _Estimates, s: int, n: Floats) -> None:
    """Give series `s` the power model: regress ln index on ln N, and read each N back from its index."""
    value, seen, counted = found.fitted.value[s], found.fitted.gain[s], found.fitted.counted[s]
    weight = problem.emphasis.q[:, None] * seen
    enough = (total((weight > 0).astype(float)) >= POWER_VALUES) & (counted > 2) & (found.precision[s] > 0)
    counted = np.where(enough, counted, np.nan)
    log_n = np.log(np.where(seen > 0, n, 1.0))
    mean = total(weight * log_n) / counted
    strength = log_n - mean
    log_index = strength + value  # on 1 January, less its mean
    power = ratio(total(weight * strength * log_index), total(weight * strength * strength))
    residual = ratio(log_index, power) - strength
    leverage = 1.0 / counted + ratio(log_index * log_index, total(weight * log_index * log_index))
    variance = total(weight * residual * residual) / (counted - 2.0) * (1.0 + leverage)

    value[:] = np.where(enough, seen * residual, value)
    seen /= np.where(enough, np.maximum(variance, _options(problem).min_se ** 2), 1.0)
    found.precision[s] = np.where(enough, problem.weights[s], found.precision[s])
    found.log_q[s] += np.where(enough, (1.0 - power) * mean, 0.0)
    found.power[s] = np.where(enough, power, 1.0)


@kernel
def _by_cohort(
    fitted: Residuals,
    offset: Floats,
    precision: Floats,
    year_weights: Floats,
    series_age: Integers,
    f: Floats,
    oldest: int,
    left: Floats,
) -> tuple[Floats, Floats]:
    """The weighted sum of each cohort's residuals, and the sum of the weights. `left` is work space."""
    size, years, replicates = fitted.value.shape
    for y in range(years - 1, -1, -1):
        for a in range(oldest + 1):
            goes_on = y < years - 1 and a < oldest
            for r in range(replicates):
                left[y, a, r] = exp(-f[y, a, r]) * (left[y + 1, a + 1, r] if goes_on else 1.0)
    summed, weights = np.zeros((oldest + years, replicates)), np.zeros((oldest + years, replicates))
    for s in range(size):
        a = series_age[s]
        for y in range(years):
            cohort = a + years - 1 - y
            for r in range(replicates):
                weight = precision[s, r] * year_weights[y] * fitted.gain[s, y, r] * left[y, a, r]
                weight = weight if fitted.gain[s, y, r] != 0.0 else 0.0
                summed[cohort, r] += weight * (fitted.value[s, y, r] + offset[s, r])
                weights[cohort, r] += weight
    return summed, weights
