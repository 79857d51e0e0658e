"""Drawing perturbed copies of an assessment's data."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.assessment.protocol import Assessment, Estimates
from mse.data.observations import Observations
from mse.numerics.batch import Floats, ratio, total
from mse.numerics.distributions import Distribution, factors, mean_log_factor, places
from mse.numerics.draws import Draws
from mse.resampling.year_effects import with_year_effect


class Perturbation(NamedTuple):
    """The distribution of the error factors on one input."""

    distribution: Distribution
    cv: Floats  # shaped like the values, with a last axis of 1
    bounds: tuple[float, float]  # on the factor

    def factors(self, uniform: Floats) -> Floats:
        """Return the error factors for these uniform draws."""
        return factors(uniform, self.distribution, self.cv, self.bounds)

    @property
    def lopsided(self) -> bool:
        """Whether truncation moves the mean factor away from 1 by more than a tenth of the CV."""
        cvs = np.unique(self.cv)
        means = factors(np.linspace(0.0005, 0.9995, 1000)[:, None], self.distribution, cvs, self.bounds)
        return bool((np.abs(means.mean(axis=0) - 1) > cvs / 10).any())


@dataclass(frozen=True)
class Perturbations:
    """The errors in all the inputs of an assessment."""

    m: Perturbation  # [age]: a replicate's factors hold for all years
    m_by_age: bool  # or else all ages share one draw
    catch: Perturbation  # [year, age], or [year, 1] on the total if its ages are sampled
    sample_sizes: Floats | None  # [year]: how many fish are aged
    index: Perturbation | None  # [year, series]. None: the residuals are resampled
    year_effects: dict[int, float]  # the correlation between ages, for each fleet that has year effects


class Formulation(NamedTuple):
    """One assessment model, with its weight among the replicates and its base fit."""

    name: str
    weight: float
    assessment: Assessment
    base: Estimates  # the fit to the unperturbed data


def perturbed(data: Observations, errors: Perturbations, draws: Draws) -> Observations:
    """Return a batch with perturbed M and catch, from a batch of one. See also `drawn_indices`."""
    size, (years, ages, _) = len(draws.replicates), data.catch.shape
    biology = data.biology.map(lambda values: np.broadcast_to(values, (years, ages, size)))
    m = biology.m * errors.m.factors(draws.uniform("risk: m", ages if errors.m_by_age else 1))

    catch = data.catch
    if errors.sample_sizes is not None:
        catch = _sampled(catch, errors.sample_sizes, draws.uniform("risk: ages", years, ages))
    catch = catch * errors.catch.factors(draws.uniform("risk: catch", *errors.catch.cv.shape[:2]))

    log_index = np.repeat(data.log_index, size, axis=-1)
    return replace(
        data,
        catch=catch,
        biology=replace(biology, m=m),
        log_index=log_index,
        recruits=None,
        next_biology=None,
    )


def drawn_indices(
    data: Observations, formulation: Formulation, errors: Perturbations, draws: Draws
) -> Floats:
    """Return perturbed log indices, [year, series, replicate], for one formulation."""
    if errors.index is None:
        return _bootstrapped(data, formulation.base, errors, draws)
    uniform = draws.uniform("risk: index", *data.log_index.shape[:2])
    for fleet, correlation in errors.year_effects.items():
        by_year = draws.uniform(f"risk: year effect {fleet}", len(uniform), 1)
        in_fleet = data.series.fleet == fleet
        uniform[:, in_fleet] = with_year_effect(uniform[:, in_fleet], by_year, correlation)
    log_errors = np.log(errors.index.factors(uniform))
    if formulation.assessment.fits_logs:  # otherwise a larger CV would lower the mean log index
        log_errors -= mean_log_factor(*errors.index)
    return data.log_index + log_errors


def _bootstrapped(data: Observations, base: Estimates, errors: Perturbations, draws: Draws) -> Floats:
    """Return the fitted log indices, each plus a residual drawn from its own series.

    In a fleet with year effects, all ages take their residuals from one year, where that year has them.
    The residuals are inflated to allow for the degree of freedom that catchability uses.
    """
    residuals, fleets = base.log_residuals()[..., 0], data.series.fleet
    seen, rows = np.isfinite(residuals), len(data.log_index)
    uniform = draws.uniform("risk: residuals", rows, len(fleets))
    drawn, whole_years = data.log_index.copy(), {}
    for fleet in errors.year_effects:
        if len(years := np.flatnonzero(seen[:, fleets == fleet].any(axis=1))):
            whole_years[fleet] = years[places(draws.uniform(f"risk: year effect {fleet}", rows), len(years))]
    for s, fleet in enumerate(fleets.tolist()):
        years = np.flatnonzero(seen[:, s])
        sources = years[places(uniform[years, s], len(years))]
        if fleet in whole_years:
            sources = np.where(seen[whole_years[fleet][years], s], whole_years[fleet][years], sources)
        inflation = np.sqrt(len(years) / max(len(years) - 1, 1))
        drawn[years, s] += inflation * residuals[sources, s] - residuals[years, s, None]
    return drawn


def _sampled(catch: Floats, sizes: Floats, uniform: Floats) -> Floats:
    """Return each year's total catch, split by a multinomial sample of ages: one binomial draw per age."""
    from scipy.stats import binom  # slow to import

    by_age = catch.swapaxes(0, 1)
    left, counts = np.broadcast_to(sizes[:, None], uniform[:, 0].shape), []
    for a, at_age in enumerate(by_age):
        share = np.nan_to_num(ratio(at_age, total(by_age[a:])))
        counts.append(np.where((left > 0) & (share > 0), binom.ppf(uniform[:, a], left, share), 0.0))
        left = left - counts[-1]
    sampled: Floats = np.stack(counts, axis=1) * (total(by_age) / sizes[:, None])[:, None]
    return sampled
