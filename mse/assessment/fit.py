"""A tuned VPA, from observations to estimates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.assessment import adapt, laurec_shepherd, vpa
from mse.assessment.residuals import variance
from mse.assessment.search import Problem
from mse.data.observations import MIN_VALUES, Observations
from mse.equations.catch import survivors_from_catch
from mse.numerics.batch import Flags, Floats, mean

Method = Literal["laurec-shepherd", "adapt"]

F_BOUNDS = (1e-6, 10.0)  # on the last year's F at a tuned age
START_F = 0.3


@dataclass(frozen=True)
class Settings:
    method: Method
    inverse_variance: bool
    rules: vpa.Conventions
    oldest: range  # positions of the ages whose mean F goes to the oldest true age
    max_iterations: int


@dataclass(frozen=True)
class Fit:
    """N and F are NaN in a replicate that has not converged."""

    n: Floats  # [year, age, replicate], thousands on 1 January
    f: Floats  # [year, age, replicate]
    log_q: Floats  # [series, replicate]
    residual_sd: Floats  # [series, replicate]
    converged: Flags  # [replicate]
    on_bound: Flags  # [free age, replicate]: the last year's F stopped at one of F_BOUNDS
    by_rule: Flags  # [free age, replicate]: no index gives the last F, so the oldest-age rule does
    uninformed: Flags  # [free age, replicate]: neither an index nor the oldest-age rule gives the last F


def fit(data: Observations, settings: Settings, start_f: Floats | None = None) -> Fit:
    """`start_f`, [age, replicate], is a guess at the last year's F. It saves iterations."""
    method = adapt if settings.method == "adapt" else laurec_shepherd
    free_ages = settings.rules.free_ages
    catch, m = data.catch[-1, :free_ages], data.biology.m[-1, :free_ages]

    usable = np.isfinite(data.log_index)
    enough = usable[:-1].sum(axis=0) >= MIN_VALUES
    tuned = method.tuned_ages(usable & enough, data.series, free_ages)
    uninformed = ~tuned & (np.arange(free_ages) <= settings.oldest.start)[:, None]

    # With no catch, F is 0 whatever the survivors. An ordinary catch then sets their start and limits.
    usual = mean(data.catch[:, :free_ages])
    sized = np.where(catch > 0, catch, np.where(usual > 0, usual, 1.0))

    def log_survivors(f: Floats | float) -> Floats:
        return np.log(sized) + np.log(survivors_from_catch(np.ones_like(m), np.zeros_like(m) + f, m))

    problem = Problem(
        catch=data.catch,
        m=data.biology.m,
        log_index=data.log_index,
        weights=enough.astype(float),
        tuned=tuned,
        lower=log_survivors(F_BOUNDS[1]),
        upper=log_survivors(F_BOUNDS[0]),
        series=data.series,
        rules=settings.rules,
    )
    guess = (
        START_F
        if start_f is None
        else np.where(start_f > 0, np.clip(start_f, 0.01, 2.0), START_F)[:free_ages]
    )
    best, converged = method.tune(
        problem, log_survivors(guess), settings.inverse_variance, settings.max_iterations
    )

    cohorts, _, fitted = problem.evaluate(best, method.q_years(len(data.catch)))
    converged &= np.isfinite(cohorts.n).all(axis=(0, 1)) & ~uninformed.any(axis=0)
    cohorts.n[..., ~converged] = cohorts.f[..., ~converged] = np.nan
    vpa.fill_uncaught(cohorts, data.biology.m, settings.rules.plus_group)
    return Fit(
        n=cohorts.n,
        f=cohorts.f,
        log_q=fitted.log_q,
        residual_sd=np.sqrt(variance(fitted)),
        converged=converged,
        on_bound=tuned & converged & ((best <= problem.lower) | (best >= problem.upper)),
        by_rule=~tuned & ~uninformed,
        uninformed=uninformed,
    )
