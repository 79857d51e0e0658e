"""Statistics of replicates, with their Monte Carlo errors.

Values are [case, replicate], and the cases' weights add up to 1. An error is kept as each replicate's
influence on the statistic (the delta method). Replicates are independent; their years and cases are not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mse.numerics.batch import Floats, total

LEVEL = 0.95


class Statistic(NamedTuple):
    value: float
    influence: Floats  # [replicate]
    share: bool = False  # of replicates or their years

    @property
    def se(self) -> float:
        """One replicate gives none."""
        size = len(self.influence)
        return float(self.influence.std(ddof=1) / np.sqrt(size)) if size > 1 else np.nan

    @property
    def interval(self) -> tuple[float, float]:
        """Student's, or for a share Wilson's, at the number of trials that would have its standard error."""
        value, se, size = self.value, self.se, len(self.influence)
        t = float(stdtrit(size - 1, (1 + LEVEL) / 2)) if size > 1 else np.nan
        if not self.share:
            return value - t * se, value + t * se
        variance = max(value * (1 - value), 0.0)
        k = t * t * (se * se / variance if se > 1e-12 and variance else 1 / size)
        half = np.sqrt(k * variance + k * k / 4)
        return max(float(value + k / 2 - half) / (1 + k), 0.0), min(
            float(value + k / 2 + half) / (1 + k), 1.0
        )

    def less(self, other: "Statistic") -> "Statistic":
        """Replicate by replicate, as both met the same draws."""
        return Statistic(self.value - other.value, self.influence - other.influence)


def pooled(values: Floats, weights: Floats) -> Floats:
    return total(weights[:, None] * values)


def mean(values: Floats, weights: Floats) -> Statistic:
    each = pooled(values, weights)
    return Statistic(float(each.mean()), each - each.mean())


def share(values: Floats, weights: Floats) -> Statistic:
    return mean(values, weights)._replace(share=True)


def ratio(above: Floats, below: Floats, weights: Floats) -> Statistic:
    """Of two means."""
    above, below = pooled(above, weights), pooled(below, weights)
    if not below.any():
        return Statistic(np.nan, np.full_like(below, np.nan))
    value = float(above.sum() / below.sum())
    return Statistic(value, (above - value * below) / below.mean())


def mean_of_defined(values: Floats, weights: Floats) -> Statistic:
    """Over the finite values of [year, case, replicate]."""
    defined = np.isfinite(values)
    return ratio(np.where(defined, values, 0.0).sum(axis=0), defined.sum(axis=0), weights)


def root_mean_square(values: Floats, weights: Floats) -> Statistic:
    square, influence, _ = mean_of_defined(values**2, weights)
    root = float(np.sqrt(square))
    return Statistic(root, influence / (2 * root) if root else influence)


def median(values: Floats, weights: Floats) -> Statistic:
    """The density at the median comes from the distance between quantiles on either side."""
    order = np.argsort(values, axis=None)
    ordered, size = values.ravel()[order], values.shape[-1]
    shares = np.cumsum(np.repeat(weights, size)[order]) / size
    width = min(0.5 * size ** (-1 / 3), 0.25)
    low, under, over, high = ordered[
        np.searchsorted(shares, [0.5 - width, 0.5 - 1e-9, 0.5 + 1e-9, 0.5 + width])
    ]
    middle = float(under + over) / 2
    return Statistic(middle, pooled(np.sign(values - middle), weights) * (high - low) / (4 * width))
