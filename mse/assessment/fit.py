"""A tuned VPA, from observations to estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from mse.assessment import adapt, laurec_shepherd, vpa
from mse.assessment.residuals import variance
from mse.assessment.search import Problem
from mse.data.observations import MIN_VALUES, Observations
from mse.equations.catch import mean_survival, survivors_from_catch
from mse.numerics.batch import Flags, Floats, Scratch, ratio

Method = Literal["laurec-shepherd", "adapt"]

F_BOUNDS = (1e-9, 10.0)  # on the last year's F at a tuned age. A fit that reaches the first has failed
START_F = 0.3


@dataclass(frozen=True)
class Settings:
    method: Method
    inverse_variance: bool
    rules: vpa.Conventions
    max_iterations: int


class Catchabilities(NamedTuple):
    """Each is [series, replicate]."""

    log_q: Floats
    residual_sd: Floats
    values: Floats  # how many are behind them


@dataclass(frozen=True)
class Fit:
    """N and F are NaN in a replicate that has not converged."""

    n: Floats  # [year, age, replicate], thousands on 1 January
    f: Floats  # [year, age, replicate]
    converged: Flags  # [replicate]
    on_bound: Flags  # [free age, replicate]: the last year's F reached the upper of F_BOUNDS
    by_rule: Flags  # [free age, replicate]: no index gives the last F, so the oldest-age rule does
    uninformed: Flags  # [free age, replicate]: neither an index nor the oldest-age rule gives the last F
    catchabilities: Callable[[], Catchabilities]  # worked out on request: the loop does not need them

    @property
    def held(self) -> Flags:
        """[free age, replicate]: the last year's F is still on that bound."""
        return self.on_bound & ~self.by_rule


def fit(
    data: Observations, settings: Settings, forecast: Floats | None = None, scratch: Scratch | None = None
) -> Fit:
    """`forecast`, [age, replicate], guesses the last year's numbers. The search starts from it."""
    method = adapt if settings.method == "adapt" else laurec_shepherd
    free_ages, has_rule = settings.rules.free_ages, settings.rules.has_rule
    usable = np.isfinite(data.log_index)
    enough = usable[:-1].sum(axis=0) >= MIN_VALUES
    tuned = method.tuned_ages(usable & enough, data.series, free_ages)

    guess = START_F if forecast is None else _starting_f(data.catch[-1], forecast, data.biology.m[-1])
    start, upper, lower = _log_survivors(data, free_ages, guess, *F_BOUNDS)
    uncaught = data.catch[-1, :free_ages] == 0  # F is 0, whatever the survivors
    lower[uncaught], upper[uncaught] = -np.inf, np.inf
    problem = Problem(
        data.catch,
        data.biology.m,
        data.log_index,
        enough.astype(float),
        tuned,
        lower,
        upper,
        data.series,
        settings.rules,
        scratch or Scratch(),
    )
    best, converged, kept = method.tune(problem, start, settings.inverse_variance, settings.max_iterations)
    problem = replace(problem, tuned=kept)
    on_bound = tuned & (~kept | (best <= lower))

    cohorts = problem.cohorts(best)
    uninformed = ~tuned & ~has_rule
    unbounded = kept & (best >= upper)  # the data ask for a stock of no finite size
    converged &= np.isfinite(cohorts.n).all(axis=(0, 1)) & ~(uninformed | unbounded).any(axis=0)
    n, f = np.where(converged, cohorts.n, np.nan), np.where(converged, cohorts.f, np.nan)
    vpa.fill_uncaught(n, f, data.biology.m, settings.rules.plus_group)

    def catchabilities() -> Catchabilities:
        _, fitted = problem.evaluate(best, method.q_years(len(data.catch)))
        return Catchabilities(fitted.log_q, np.sqrt(variance(fitted, floor=0.0)), fitted.counted)

    return Fit(n, f, converged, on_bound & converged, ~kept & has_rule, uninformed, catchabilities)


def _starting_f(catch: Floats, numbers: Floats, m: Floats) -> Floats:
    """Close enough to start from, whatever the numbers."""
    taken = ratio(catch, numbers * mean_survival(m))
    return np.where(taken > 0, -np.log1p(-np.clip(taken, 0.001, 0.8)), START_F)


def _log_survivors(data: Observations, free_ages: int, *last_fs: Floats | float) -> list[Floats]:
    """What each F would leave of the last year's catch. Where there was none, the largest catch stands in."""
    catch, m = data.catch[-1], data.biology.m[-1]
    log_catch = np.log(np.where(catch > 0, catch, np.maximum(data.catch.max(axis=(0, 1)), 1e-300)))
    one = np.ones_like(m)
    return [(log_catch + np.log(survivors_from_catch(one, f * one, m)))[:free_ages] for f in last_fs]
