"""A tuned VPA, from observations to estimates."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mse.assessment.protocol import Catchabilities, Estimates, FittedValues, IndexUse, SurvivorErrors
from mse.assessment.vpa import adapt, back_calculation, laurec_shepherd, uncertainty, xsa
from mse.assessment.vpa.problem import Problem, Solution
from mse.assessment.vpa.residuals import YearWeights, spread
from mse.assessment.vpa.separable import separable_selectivity
from mse.assessment.vpa.settings import F_BOUNDS, Settings, VpaMethod
from mse.data.observations import MIN_VALUES, Observations
from mse.equations.biology import Exhausted
from mse.equations.catch import mean_survival, survivors_from_catch
from mse.equations.projection import with_exhausted_plus_group
from mse.numerics.batch import Flags, Floats, anywhere, count, ratio

START_F = 0.3


class Tuner(Protocol):
    """The functions of a module that tunes a VPA."""

    def informed(self, problem: Problem, usable: Flags) -> Flags:
        """Flag the cohorts whose survivors the method can estimate, [cohort, replicate]."""

    def tune(self, problem: Problem, start: Floats) -> Solution:
        """Return the solution, searching from the log survivors `start`."""

    def fitted_values(self, problem: Problem, solution: Solution) -> FittedValues:
        """Return the solution's fit to the indices."""


TUNERS: dict[VpaMethod, Tuner] = {"laurec-shepherd": laurec_shepherd, "adapt": adapt, "xsa": xsa}


@dataclass(frozen=True)
class Fit(Estimates):
    """A tuned VPA of a batch, with its problem and solution."""

    at_bound: Flags  # [free age, replicate]: the last year's F reached a bound
    capped: Flags  # [year, replicate]: F reached a bound in a projected plus group or XSA's oldest true age
    by_rule: Flags  # [free age, replicate]: no index gives the last F, so the oldest-age rule does
    uninformed: Flags  # [free age, replicate]: neither an index nor a rule gives the last F
    unbounded: Flags  # [replicate]: the estimated stock grows without limit
    log_survivors: Floats  # the solution, after any bias correction
    problem: Problem
    solution: Solution

    @property
    def f_on_bound(self) -> Flags:
        """Whether the last year's F is still on a bound, [free age, replicate]."""
        return self.at_bound & ~self.by_rule

    @property
    def on_bound(self) -> Flags:
        """Whether a tuned F, or the F of the oldest ages in any year, reached a bound, [replicate]."""
        return anywhere(self.at_bound) | anywhere(self.capped)

    @property
    def parameters(self) -> int:
        """The number of tuned survivors in a batch of one."""
        return int(self.solution.tuned.sum())

    @property
    def index_use(self) -> IndexUse:
        """The indices that the fit uses. Only ADAPT uses totals, and the year after the last catch."""
        problem, weights = self.problem, self.problem.year_weights
        usable = (problem.series.total == 0)[:, None] | (problem.settings.method == "adapt")
        return IndexUse(problem.log_index, (problem.weights > 0) & usable, weights.year > 0, weights.q > 0)

    def survivor_errors(self) -> SurvivorErrors | None:
        """Return ADAPT's covariance and bias of the survivors, or None for other methods."""
        if self.problem.settings.method != "adapt":
            return None
        return SurvivorErrors(*uncertainty.of_survivors(self.problem, self.solution)[:2])

    def recruit_errors(self) -> Floats | None:
        """Return ADAPT's standard errors of log recruits, or None for other methods."""
        is_adapt = self.problem.settings.method == "adapt"
        return uncertainty.of_recruits(self.problem, self.solution) if is_adapt else None

    def separable_selectivity(self) -> Floats:
        """Return the selectivity of the separable VPA, if the settings have one."""
        if not self.problem.settings.separable:
            return super().separable_selectivity()
        return separable_selectivity(self.data.catch, self.data.biology.m, self.problem.settings)

    def fitted_values(self) -> FittedValues:
        """Return the fit to the indices, with residuals and weights as the tuning method defines them."""
        return TUNERS[self.problem.settings.method].fitted_values(self.problem, self.solution)

    def catchabilities(self, log_index: Floats | None = None) -> Catchabilities:
        """Return catchabilities for lognormal indices in proportion to the stock, whatever the method.

        A `log_index`, [year, series, 1], replaces the indices that were fitted.
        """
        problem = self.problem
        if log_index is not None:
            rows, _, size = problem.log_index.shape
            problem = replace(problem, log_index=np.repeat(log_index[:rows], size, axis=-1))
        sums = problem.evaluate(self.log_survivors, logs=True).sums
        return Catchabilities(sums.log_q, np.sqrt(spread(sums, 0.0).variance))


def fit(
    data: Observations, settings: Settings, forecast: Floats | None = None, earlier: Fit | None = None
) -> Fit:
    """Return the tuned VPA of a batch. `forecast`, [age, replicate], is a guess of the last year's N.

    If an `earlier` fit has fewer years of the same data, XSA takes from it the starting values of the
    cohorts that had already ended.
    """
    problem, start, uninformed = _set_up_problem(data, settings, forecast)
    if earlier and settings.method == "xsa" and len(earlier.n) < len(data.catch):
        ended = earlier.log_survivors[settings.rules.free_ages :]
        known = earlier.converged & earlier.solution.tuned[-len(ended) :]
        start[-len(ended) :] = np.where(known, ended, start[-len(ended) :])
    rules, tuned, free = problem.settings.rules, problem.tuned, settings.rules.free_ages
    with np.errstate(all="ignore"):  # a replicate with no solution becomes NaN, and is flagged below
        best, converged, still_tuned, _ = solution = TUNERS[settings.method].tune(problem, start)
        problem, final = replace(problem, tuned=still_tuned), best
        if settings.bias_correction:
            bias = uncertainty.of_survivors(problem, solution).relative_bias
            final = np.clip(best - bias, problem.lower, problem.upper)
        n, f = problem.cohorts(final)
        back_calculation.fish_plus_group(data.catch, data.biology.m, n, f, rules)

    unbounded = anywhere(still_tuned & (best >= problem.upper)) & (settings.f_bounds[0] == F_BOUNDS[0])
    converged = converged & np.isfinite(n).all(axis=(0, 1)) & ~unbounded & ~uninformed.any(axis=0)
    n[..., ~converged] = f[..., ~converged] = np.nan
    capped = back_calculation.complete(data.catch, data.biology.m, n, f, rules, settings.f_bounds[1])

    reached = (np.minimum(best, final) <= problem.lower) | (best >= problem.upper)
    at_bound = converged & tuned & (~still_tuned | reached)
    capped[::-1][: len(best) - free] |= at_bound[free:]
    by_rule = ~still_tuned[:free] & rules.has_rule
    by_rule[[tie.age for tie in settings.ties]] = False
    if isinstance(data.biology, Exhausted):
        n = with_exhausted_plus_group(n, f, data.biology.m)
    flags = at_bound[:free], capped, by_rule, uninformed, unbounded
    return Fit(data, n, f, converged, *flags, final, problem, solution)


def _set_up_problem(
    data: Observations, settings: Settings, forecast: Floats | None
) -> tuple[Problem, Floats, Flags]:
    """Return the problem, its starting log survivors, and flags for the ages whose last F is unknown."""
    (years, _, size), series, is_adapt = data.catch.shape, data.series, settings.method == "adapt"
    ties = {tie.age: tie.to for tie in settings.ties}
    settings = replace(settings, rules=back_calculation.with_ties(settings.rules, ties))
    free = settings.rules.free_ages

    log_index = data.log_index if is_adapt else data.log_index[:years]
    year_weights = _year_weights(data, settings, len(log_index))
    usable = np.isfinite(log_index)
    usable[(year_weights.year[:, None] * (is_adapt | (series.total == 0))) == 0] = False
    prior = np.array([settings.fleet_weights.get(fleet, 1.0) for fleet in series.fleet.tolist()])
    weights = prior[:, None] * (count(usable[: years - 1]) >= MIN_VALUES)

    start, upper, lower = _log_survivors(data, settings, forecast)
    problem = Problem(
        catch=data.catch,
        m=data.biology.m,
        log_index=log_index,
        stock_weight=data.biology.stock_weight,
        maturity=data.biology.maturity,
        ratio=_ratios(data, settings),
        weights=weights,
        tuned=np.ones(start.shape, dtype=bool),
        lower=lower,
        upper=upper,
        series=series,
        year_weights=year_weights,
        settings=settings,
    )
    usable &= weights > 0
    tuned = TUNERS[settings.method].informed(problem, usable)
    if settings.shrinkage:  # shrinkage must not give a fit that uses no index
        used = usable[-1, series.age < free] if settings.method == "laurec-shepherd" else anywhere(usable)
        tuned &= anywhere(used)
    known = np.repeat(settings.rules.has_rule, size, axis=1)
    for tie in settings.ties:  # a tied age without a catch needs an index, because its F gives no numbers
        known[tie.to], known[tie.age] = False, known[tie.age] | (data.catch[-1, tie.age] > 0)
        tuned[tie.age] &= data.catch[-1, tie.age] == 0
    return replace(problem, tuned=tuned), start, ~tuned[:free] & ~known


def _year_weights(data: Observations, settings: Settings, rows: int) -> YearWeights:
    by_year = settings.year_weights.of(len(data.catch), rows)
    in_q, factor = by_year.copy(), np.ones((rows, len(data.series.age)))
    if settings.method == "laurec-shepherd":
        in_q[-1] = 0.0
    if settings.method == "adapt" and data.residual_factor is not None:
        factor[: len(data.residual_factor)] = data.residual_factor[:rows]
    return YearWeights(by_year, in_q, in_q[:, None] * factor * factor)


def _ratios(data: Observations, settings: Settings) -> Floats:
    ratios = np.ones((2, *data.catch.shape[1:]))
    ratios[:, settings.rules.free_ages] = settings.oldest_f_ratio
    for age, _, tie_ratio in settings.ties:
        ratios[back_calculation.LAST, age] = tie_ratio
    if separable_ties := [tie for tie in settings.ties if tie.ratio is None]:
        selectivity = separable_selectivity(data.catch, data.biology.m, settings)
        for age, to, _ in separable_ties:
            ratios[back_calculation.LAST, age] = selectivity[age] / selectivity[to]
    return ratios


def _log_survivors(data: Observations, settings: Settings, forecast: Floats | None) -> list[Floats]:
    """Return each cohort's log survivors at a first guess of F, and their upper and lower bounds."""
    rules = settings.rules
    cohorts = rules.free_ages + (len(data.catch) if settings.method == "xsa" else 0)
    catch, m = (back_calculation.at_ends(values, rules, cohorts) for values in (data.catch, data.biology.m))
    f = np.empty((3, *catch.shape))
    f[0], (f[1], f[2]) = START_F, settings.f_bounds
    if forecast is not None:
        last = slice(rules.free_ages)
        taken = ratio(catch[last], forecast[last] * mean_survival(m[last]))
        f[0, last] = np.where(taken > 0, -np.log1p(-np.clip(taken, 0.001, 0.8)), START_F)

    # Without a catch F is 0, whatever the survivors. The largest catch then sets the scale of the start.
    uncaught = ~(catch > 0)
    if uncaught.any():
        catch = np.where(uncaught, np.maximum(data.catch.max(axis=(0, 1)), 1e-300), catch)
    start, upper, lower = np.log(catch) + np.log(survivors_from_catch(np.ones(1), f, m))
    upper[uncaught], lower[uncaught] = np.inf, -np.inf
    return [start, upper, lower]
