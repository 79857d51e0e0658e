"""Statistics of replicates, with their Monte Carlo errors.

Values are [case, replicate], and the cases' weights add up to 1. An error is kept as each replicate's
influence on the statistic (the delta method). Replicates are independent; their years and cases are not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mse.numerics.batch import Floats, total

LEVEL = 0.95


class Figures(NamedTuple):
    """A statistic with its Monte Carlo standard error and 95% interval."""

    value: float
    se: float
    low: float
    high: float


class Statistic(NamedTuple):
    """An estimate, with each replicate's influence on the estimate."""

    value: float
    influence: Floats  # [replicate]
    share: bool = False  # of replicates or their years

    @property
    def se(self) -> float:
        """The Monte Carlo standard error, or NaN with only one replicate."""
        size = len(self.influence)
        return float(self.influence.std(ddof=1) / np.sqrt(size)) if size > 1 else np.nan

    @property
    def figures(self) -> Figures:
        """The value, error and interval: Student's, or for a share Wilson's at the effective size."""
        value, se, size = self.value, self.se, len(self.influence)
        t = float(stdtrit(size - 1, (1 + LEVEL) / 2)) if size > 1 else np.nan
        if not self.share:
            return Figures(value, se, value - t * se, value + t * se)
        variance = max(value * (1 - value), 0.0)
        k = t * t * (se * se / variance if se > 1e-12 and variance else 1 / size)
        half = np.sqrt(k * variance + k * k / 4)
        low, high = (float(value + k / 2 + side * half) / (1 + k) for side in (-1, 1))
        return Figures(value, se, max(low, 0.0), min(high, 1.0))

    def less(self, other: "Statistic") -> "Statistic":
        """Return the difference from `other`, paired by replicate because both had the same draws."""
        return Statistic(self.value - other.value, self.influence - other.influence)


def pooled(values: Floats, weights: Floats) -> Floats:
    """Return each replicate's weighted mean over the cases."""
    return total(weights[:, None] * values)


def mean(values: Floats, weights: Floats) -> Statistic:
    """Return the mean over replicates and weighted cases."""
    by_replicate = pooled(values, weights)
    return Statistic(float(by_replicate.mean()), by_replicate - by_replicate.mean())


def share(values: Floats, weights: Floats) -> Statistic:
    """Return the mean of proportions, whose interval stays between 0 and 1."""
    return mean(values, weights)._replace(share=True)


def largest_share(by_year: Floats, weights: Floats) -> Statistic:
    """Return the share in the year with the largest share. `by_year` is [year, case, replicate]."""
    return max((share(year, weights) for year in by_year), key=lambda statistic: statistic.value)


def ratio(values: Floats, weights: Floats) -> Statistic:
    """Return the ratio of the mean of `values[0]` to the mean of `values[1]`."""
    above, below = pooled(values[0], weights), pooled(values[1], weights)
    if not below.any():
        return Statistic(np.nan, np.full_like(below, np.nan))
    value = float(above.sum() / below.sum())
    return Statistic(value, (above - value * below) / below.mean())


def root_of_ratio(values: Floats, weights: Floats) -> Statistic:
    """Return the square root of `ratio`, such as a root mean square from sums and counts."""
    square, influence, _ = ratio(values, weights)
    root = float(np.sqrt(square))
    return Statistic(root, influence / (2 * root) if root else influence)


def relative_error(values: Floats, weights: Floats) -> Statistic:
    """Return exp(mean log error) - 1, from the sums and counts of log errors."""
    log, influence, _ = ratio(values, weights)
    return Statistic(float(np.expm1(log)), np.exp(log) * influence)


def median(values: Floats, weights: Floats) -> Statistic:
    """Return the weighted median."""
    middle, spread, width = _middle(values.ravel(), np.repeat(weights, values.shape[-1]), values.shape[-1])
    return Statistic(middle, pooled(np.sign(values - middle), weights) * spread / width)


def pooled_median(by_year: Floats, weights: Floats) -> Statistic:
    """Return the median of all the values, [year, case, replicate], that are not NaN."""
    known = np.isfinite(by_year)
    if not known.any():
        return Statistic(np.nan, np.full(by_year.shape[-1], np.nan))
    values, each = by_year[known], np.broadcast_to(weights[:, None], by_year.shape)[known]
    middle, spread, width = _middle(values, each, by_year.shape[-1])
    signs, counts = (
        pooled(total(np.sign(np.where(known, by_year - middle, 0.0))), weights),
        pooled(known.sum(axis=0), weights),
    )
    return Statistic(middle, signs / counts.mean() * spread / width)


def _middle(values: Floats, weights: Floats, replicates: int) -> tuple[float, float, float]:
    """Return the weighted median, and two numbers whose ratio estimates 1 / (2 density) there."""
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    width = min(0.5 * replicates ** (-1 / 3), 0.25)
    low, under, over, high = values[
        order[np.searchsorted(shares, [0.5 - width, 0.5 - 1e-9, 0.5 + 1e-9, 0.5 + width])]
    ]
    return float(under + over) / 2, float(high - low), 4 * width
