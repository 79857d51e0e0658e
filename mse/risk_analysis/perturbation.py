"""Other data sets that might as well have been observed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.assessment.fit import Fit
from mse.data.observations import Observations
from mse.numerics.batch import Floats, ratio, total
from mse.numerics.distributions import Distribution, factors, places
from mse.operating.draws import Draws


class Error(NamedTuple):
    distribution: Distribution
    cv: Floats  # shaped like the values, with a last axis of 1
    bounds: tuple[float, float]  # on the factor

    def factors(self, uniform: Floats) -> Floats:
        return factors(uniform, self.distribution, self.cv, self.bounds)


@dataclass(frozen=True)
class Errors:
    m: Error  # [age]: a replicate's factors hold for all years
    m_by_age: bool  # or else all ages share one draw
    catch: Error  # [year, age], or [year, 1] on the total if its ages are sampled
    sample_sizes: Floats | None  # [year]: how many fish are aged
    index: Error | None  # [year, series]. None: the residuals are resampled


def perturbed(data: Observations, errors: Errors, draws: Draws) -> Observations:
    """`data` is a batch of one. Without an error on them, the indices are left for `bootstrapped`."""
    size, (years, ages, _) = len(draws.replicates), data.catch.shape
    biology = data.biology.map(lambda values: np.broadcast_to(values, (years, ages, size)))
    m = biology.m * errors.m.factors(draws.uniform("risk: m", ages if errors.m_by_age else 1))

    catch = data.catch
    if errors.sample_sizes is not None:
        catch = _sampled(catch, errors.sample_sizes, draws.uniform("risk: ages", years, ages))
    catch = catch * errors.catch.factors(draws.uniform("risk: catch", *errors.catch.cv.shape[:2]))

    log_index = np.repeat(data.log_index, size, axis=-1)
    if errors.index:
        log_index += np.log(errors.index.factors(draws.uniform("risk: index", *log_index.shape[:2])))
    return replace(data, catch=catch, biology=replace(biology, m=m), log_index=log_index, recruits=None)


def bootstrapped(log_index: Floats, base: Fit, draws: Draws) -> Floats:
    """The fitted indices, each with a residual drawn from those of its own series.

    The residuals are widened for the degree of freedom that their catchability took.
    """
    log_fitted = base.explain().log_fitted[..., 0]
    uniform, drawn = draws.uniform("risk: residuals", *log_index.shape[:2]), log_index.copy()
    for s, fitted in enumerate(log_fitted):
        years = np.flatnonzero(np.isfinite(fitted) & (base.problem.emphasis.year > 0))
        residuals = base.problem.log_index[years, s, 0] - fitted[years]
        widened = residuals * np.sqrt(len(years) / max(len(years) - 1, 1))
        drawn[years, s] = fitted[years, None] + widened[places(uniform[years, s], len(years))]
    return drawn


def _sampled(catch: Floats, sizes: Floats, uniform: Floats) -> Floats:
    """Each year's total, split by a multinomial sample of its ages: a binomial draw for each age in turn."""
    from scipy.stats import binom  # slow to import

    by_age = catch.swapaxes(0, 1)
    left, counts = np.broadcast_to(sizes[:, None], uniform[:, 0].shape), []
    for a, own in enumerate(by_age):
        share = np.nan_to_num(ratio(own, total(by_age[a:])))
        counts.append(np.where((left > 0) & (share > 0), binom.ppf(uniform[:, a], left, share), 0.0))
        left = left - counts[-1]
    sampled: Floats = np.stack(counts, axis=1) * (total(by_age) / sizes[:, None])[:, None]
    return sampled
