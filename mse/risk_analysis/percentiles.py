"""Probabilities and quantiles from replicates, with Efron's correction for bias.

If an estimate is biased, its replicates have the same bias again, relative to the estimate. On the normal
scale that shift is z0, so the replicates' percentiles are moved back by 2 z0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mse.numerics.batch import Floats

MAX_Z0 = 1.0  # beyond this, the corrected tails would depend on very few replicates
TIE = 1e-6  # a relative difference that the fit's own tolerance can cause


def corrected_share(share: ArrayLike, z0: ArrayLike) -> Floats:
    """Return the probability of being below a value, from the share of replicates below that value."""
    return np.where(np.equal(z0, 0), share, ndtr(ndtri(np.asarray(share)) - 2 * np.asarray(z0)))


def plain_level(probability: ArrayLike, z0: ArrayLike) -> Floats:
    """Return the share of replicates below the quantile of this probability: Φ(2 z0 + Φ⁻¹(p))."""
    return corrected_share(probability, np.negative(z0))


def standard_error(probability: Floats, z0: Floats | None, replicates: int) -> Floats:
    """Return a probability's Monte Carlo error, by the delta method. It includes the error of any z0."""
    if z0 is None:
        return np.sqrt(probability * (1 - probability) / replicates)
    inside = (probability > 0) & (probability < 1)
    corrected = ndtri(np.where(inside, probability, 0.5))
    share, centre = ndtr(corrected + 2 * z0), ndtr(z0)
    by_share = np.exp(((corrected + 2 * z0) ** 2 - corrected**2) / 2)
    by_centre = -2 * np.exp((z0**2 - corrected**2) / 2)
    variance = by_share**2 * share * (1 - share) + by_centre**2 * centre * (1 - centre)
    variance += 2 * by_share * by_centre * (np.minimum(share, centre) - share * centre)
    return np.where(inside, np.sqrt(np.maximum(variance, 0.0) / replicates), 0.0)


@dataclass(frozen=True)
class Percentiles:
    """The distribution of a quantity over replicates, at one or more TACs, years or ages."""

    values: Floats  # [..., replicate]
    z0: Floats  # [...]: 0 for plain percentiles

    @classmethod
    def of(cls, values: Floats, unperturbed: Floats | None) -> Self:
        """Return the distribution, corrected for bias unless `unperturbed` is None.

        `unperturbed` is the same quantity from the real data, with each replicate's own future recruits. The
        bias is the median difference within these pairs. The difference of the two medians would be wrong:
        even unbiased error moves the median of a skewed distribution towards its mean.
        """
        if unperturbed is None:
            return cls(values, np.zeros(values.shape[:-1]))
        bias = np.median(values - unperturbed, axis=-1, keepdims=True)
        estimate = np.median(values, axis=-1, keepdims=True) - bias
        margin = TIE * np.abs(estimate)
        balance = (values < estimate - margin).mean(axis=-1) - (values > estimate + margin).mean(axis=-1)
        z0 = np.where((np.abs(bias) > margin)[..., 0], ndtri((1 + balance) / 2), 0.0)
        return cls(values, np.clip(z0, -MAX_Z0, MAX_Z0))

    def below(self, limit: Floats | float) -> Floats:
        """Return the probability of a value below `limit`, which is a number or has the shape of `z0`."""
        return corrected_share((self.values < np.expand_dims(limit, -1)).mean(axis=-1), self.z0)

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        """Return the quantiles, [probability, ...], interpolated between the replicates."""
        ordered = np.sort(self.values, axis=-1)
        places = plain_level(probabilities, self.z0[..., None]) * (ordered.shape[-1] - 1)
        low, high = (np.take_along_axis(ordered, x(places).astype(int), axis=-1) for x in (np.floor, np.ceil))
        return np.asarray(np.moveaxis(low + (high - low) * (places % 1), -1, 0))

    def weighted(self) -> tuple[Floats, Floats]:
        """Return the values in rising order, and the probability of each value."""
        cumulative = corrected_share(np.linspace(0, 1, self.values.shape[-1] + 1), self.z0[..., None])
        return np.sort(self.values, axis=-1), np.diff(cumulative, axis=-1)

    def mean(self) -> Floats:
        """Return the mean over replicates, with the weights of the bias correction."""
        if not self.z0.any():
            return np.asarray(self.values.mean(axis=-1))
        return np.asarray(np.multiply(*self.weighted()).sum(axis=-1))
