"""Risk from the survivors' own errors, with all else taken as known (Sinclair and Gavaris 1996).

The uncertain numbers are the survivors, followed by the recruits of each year of the forecast.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mse.equations.recruitment import Recruits
from mse.equations.stock_recruit import UNIT_CURVE
from mse.management.forecast import ForecastStock
from mse.numerics.batch import Floats, ratio, total
from mse.risk_analysis.forecast import Forecast, ForecastSetup, forecast

STEP = 1e-3  # the step of the central differences, in standard errors


class Probabilities(NamedTuple):
    """The three main risks, each with one value per TAC."""

    p_f_above_target: Floats
    p_biomass_decline: Floats
    p_biomass_below_threshold: Floats


@dataclass(frozen=True)
class SurvivorEstimates:
    """The uncertain numbers, in thousands, with their bias and covariance."""

    stock: ForecastStock  # a batch of one, whose numbers are replaced
    setup: ForecastSetup
    numbers: Floats  # [number]
    bias: Floats  # [number]
    covariance: Floats  # [number, number]

    @property
    def survivors(self) -> int:
        """The count of the numbers that are survivors. The rest are recruits."""
        return len(self.stock.numbers) - 1

    def forecast(self, numbers: Floats) -> Forecast:
        """Return the forecast from `numbers`, which is [number, replicate] in thousands."""
        stock = self.stock.take(np.zeros(numbers.shape[-1], dtype=np.int64))
        stock = replace(stock, numbers=numbers[np.r_[0, : self.survivors]])
        return forecast(stock, {}, Recruits(UNIT_CURVE, numbers[self.survivors :]), self.setup)


def lognormal(estimates: SurvivorEstimates, normal: Floats, correlated: bool) -> Floats:
    """Return numbers with the bias-adjusted means and the errors of `estimates`, from `normal` draws."""
    means, count = estimates.numbers - estimates.bias, estimates.survivors
    relative = np.nan_to_num(ratio(estimates.covariance, np.outer(means, means)))
    variances = np.log1p(np.diag(relative))
    deviations = np.sqrt(variances)[:, None] * normal
    if correlated:
        # A lognormal cannot have every correlation. The nearest possible is used, with the same variances.
        values, vectors = np.linalg.eigh(np.log1p(np.maximum(relative[:count, :count], -0.99)))
        root = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
        root *= np.nan_to_num(ratio(np.sqrt(variances[:count]), np.linalg.norm(root, axis=1)))[:, None]
        deviations[:count] = total(root.T[..., None] * normal[:count, None])
    return means[:, None] * np.exp(deviations - variances[:, None] / 2)


def delta_method(
    estimates: SurvivorEstimates, tacs: Floats, threshold: float, adjust_first: bool
) -> Probabilities:
    """Return each TAC's risks. Each outcome is normal, with the variance of its linear approximation.

    If `adjust_first`, the survivors are corrected for bias before the projection (Sinclair and Gavaris's
    method A). Otherwise each outcome is corrected for its bias, to second order (method B).
    """
    count = estimates.survivors
    variances, axes = np.linalg.eigh(estimates.covariance[:count, :count])
    steps = np.diag(np.sqrt(np.diag(estimates.covariance)))
    steps[:count, :count] = axes * np.sqrt(np.maximum(variances, 0.0))
    steps = STEP * np.column_stack([steps, estimates.bias])
    centre = (estimates.numbers - adjust_first * estimates.bias)[:, None]
    projection = estimates.forecast(np.column_stack([centre, centre + steps, centre - steps]))

    def p_positive(values: Floats) -> float:
        middle, up, down = np.split(values, [1, 1 + steps.shape[1]])
        slopes, curvatures = (up - down) / (2 * STEP), (up + down - 2 * middle) / STEP**2
        expected = middle[0] if adjust_first else middle[0] - slopes[-1] - curvatures[:count].sum() / 2
        sd = float(np.linalg.norm(slopes[:-1]))
        return float(ndtr(expected / sd) if sd else np.heaviside(expected, 0.0))

    year, rows = projection.tac_year, []
    for tac in tacs:
        outcome = year.consequences(tac)
        lost = ratio(outcome.biomass, 1.0 + outcome.biomass_change) - outcome.biomass
        excess_f = outcome.fbar - year.stock.fbar_at(projection.target)
        rows.append([p_positive(x) for x in (excess_f, lost, threshold - outcome.biomass)])
    return Probabilities(*np.transpose(rows))
