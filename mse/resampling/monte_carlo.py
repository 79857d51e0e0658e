"""The whole assessment, repeated on perturbed data (Mesnil 1993; Restrepo et al. 1991)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.assessment.protocol import Estimates
from mse.data.observations import Observations
from mse.equations.catch import MAX_M
from mse.errors import NotAssessable
from mse.numerics.batch import Flags, Floats, Integers, anywhere, replicate
from mse.numerics.draws import Draws
from mse.resampling.perturbation import Formulation, Perturbations, drawn_indices, perturbed


@dataclass(frozen=True)
class MonteCarloDesign:
    """The data, their errors and the assessment models of a Monte Carlo analysis."""

    data: Observations  # a batch of one
    errors: Perturbations
    formulations: list[Formulation]
    max_residual_sd: float | None  # a series with a larger SD is dropped, and the replicate fitted again


class Sample(NamedTuple):
    """The assessments of a batch of perturbed data sets. Each array has the replicate last."""

    n: Floats  # [year, age]: NaN where the fit failed
    f: Floats
    m: Floats
    catch: Floats
    next_numbers: Floats  # [age]: NaN where they are left to the forecast
    formulation: Integers  # the position of the replicate's assessment model
    failed: Flags
    on_bound: Flags
    screened: Integers  # how many series were dropped
    f_on_bound: Flags  # an F of the last year is still on its bound
    log_q: Floats  # [series]: fitted to the real indices with the replicate's N. NaN unless asked for
    power: Floats  # [series]


def draw(design: MonteCarloDesign, draws: Draws, catchabilities: bool = False) -> Sample:
    """Perturb the data and repeat the assessment, for each replicate of `draws`."""
    data, size = perturbed(design.data, design.errors, draws), len(draws.replicates)
    shares = np.cumsum([model.weight for model in design.formulations])
    chosen = np.searchsorted(shares / shares[-1], draws.uniform("risk: formulation", 1)[0])
    n, f = np.full((2, *data.catch.shape), np.nan)
    failed, on_bound, still_on_bound = np.zeros((3, size), dtype=bool)
    log_q, power = np.full((2, *data.log_index.shape[1:]), np.nan)
    next_numbers, screened = np.full(n.shape[1:], np.nan), np.zeros(size, dtype=np.int64)

    for place, formulation in enumerate(design.formulations):
        replicates = np.flatnonzero(chosen == place)
        if not len(replicates):
            continue
        model_data = replace(data, log_index=drawn_indices(data, formulation, design.errors, draws))
        result, screened[replicates] = _fit(model_data.take(replicates), formulation, design.max_residual_sd)
        failed[replicates] = ~result.converged | (result.data.biology.m > MAX_M).any(axis=(0, 1))
        on_bound[replicates] = result.on_bound
        n[..., replicates], f[..., replicates] = result.n, result.f
        next_numbers[:, replicates] = result.next_numbers
        still_on_bound[replicates] = anywhere(result.f_on_bound)
        if catchabilities:
            with np.errstate(all="ignore"):  # a failed fit has no catchabilities
                log_q[:, replicates], _, power[:, replicates] = result.catchabilities(design.data.log_index)
    return Sample(
        n=n,
        f=f,
        m=data.biology.m,
        catch=data.catch,
        next_numbers=next_numbers,
        formulation=chosen,
        failed=failed,
        on_bound=on_bound,
        screened=screened,
        f_on_bound=still_on_bound,
        log_q=log_q,
        power=power,
    )


def draw_jointly(fit: Estimates, draws: Draws, key: str) -> Sample:
    """Return draws from a fit's own distribution, without catchabilities. Errors are reported under `key`."""
    if (drawn := fit.joint_draws(draws)) is None:
        raise NotAssessable(
            key, 'the fit has no joint distribution to draw from. Use "monte-carlo" or "bootstrap".'
        )
    size = len(draws.replicates)
    m, catch = (replicate(values[..., 0], size) for values in (fit.data.biology.m, fit.data.catch))
    zeros, never, empty = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=bool), np.empty((0, size))
    return Sample(
        n=drawn.estimates.n,
        f=drawn.estimates.f,
        m=m,
        catch=catch,
        next_numbers=drawn.next_numbers,
        formulation=zeros,
        failed=never,
        on_bound=never,
        screened=zeros,
        f_on_bound=never,
        log_q=empty,
        power=empty,
    )


def _fit(
    data: Observations, formulation: Formulation, max_residual_sd: float | None
) -> tuple[Estimates, Integers]:
    """Return the fits, and the number of series that each replicate dropped for their large residuals."""
    start = replicate(formulation.base.n[-1, :, 0], data.catch.shape[-1])
    result = formulation.assessment.refit(data, formulation.base, start)
    if max_residual_sd is None:
        return result, np.zeros(start.shape[-1], dtype=np.int64)
    with np.errstate(all="ignore"):  # a failed fit has no residuals
        poor = (result.catchabilities().residual_sd > max_residual_sd) & result.converged
    screened = replace(data, log_index=np.where(poor, np.nan, data.log_index))
    return formulation.assessment.refit(screened, formulation.base, start), poor.sum(axis=0)
