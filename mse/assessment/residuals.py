"""Catchabilities and residuals of the tuning series. An index is q times the stock that it follows."""

from typing import NamedTuple

import numpy as np

from mse.numerics.batch import Floats, Integers, ratio, total
from mse.numerics.jit import kernel

VARIANCE_FLOOR = 1e-12  # added to a variance that sets a weight, since exact data have none

POWERS = {"log": 0.0, "sqrt": 0.5, "none": 1.0}  # each transform of the indices


class Emphasis(NamedTuple):
    """The weights that all replicates share."""

    year: Floats  # [year]: the window, the taper and the prior weights
    q: Floats  # [year]: the same, but 0 in any year that does not count toward catchability
    value: Floats  # [year, series]: `q` times the square of each residual's own factor


class Spread(NamedTuple):
    """Each is [series, replicate]."""

    variance: Floats  # the sample variance of the residuals
    values: Floats  # how many of equal weight would set q as well: at least 2
    degrees_of_freedom: Floats  # in units of the weights: n - 1 where each is 1


class Residuals(NamedTuple):
    value: Floats  # [series, year, replicate]: observed less fitted, both transformed. 0 where missing
    gain: Floats  # [series, year, replicate]: d fitted / d ln stock. 0 where missing
    counted: Floats  # [series, replicate]: the sum of the weights behind q
    counted_squares: Floats  # [series, replicate]: the sum of their squares
    log_q: Floats  # [series, replicate]
    squares: Floats  # [series, replicate]: the weighted sum of the squared residuals

    def spread(self, floor: float = VARIANCE_FLOOR) -> Spread:
        count = np.maximum(self.counted * self.counted / np.maximum(self.counted_squares, 1e-300), 2.0)
        freedom = np.maximum(self.counted - self.counted / count, 1e-100)
        return Spread(self.squares / freedom + floor, count, freedom)


@kernel
def compare_logs(
    log_index: Floats, measure: Integers, log_stock: Floats, emphasis: Emphasis, out: Residuals
) -> None:
    """ln q is the weighted mean log ratio of index to stock. `out`'s sums must start at 0."""
    years, size, replicates = log_index.shape
    value, gain, counted, counted_squares, log_q, squares = out
    for s in range(size):
        g = measure[s]
        for y in range(years):
            weight = emphasis.q[y]
            for r in range(replicates):
                log_ratio = log_index[y, s, r] - log_stock[g, y, r]
                seen = abs(log_ratio) < np.inf
                counted[s, r] += weight if seen else 0.0
                counted_squares[s, r] += weight * weight if seen else 0.0
                log_q[s, r] += weight * log_ratio if seen else 0.0
        for r in range(replicates):
            log_q[s, r] /= counted[s, r]
        for y in range(years):
            weight = emphasis.value[y, s]
            for r in range(replicates):
                residual = log_index[y, s, r] - log_stock[g, y, r] - log_q[s, r]
                seen = abs(residual) < np.inf
                value[s, y, r] = residual if seen else 0.0
                gain[s, y, r] = 1.0 if seen else 0.0
                squares[s, r] += weight * residual * residual if seen else 0.0


def compare_powers(
    log_index: Floats, measure: Integers, log_stock: Floats, emphasis: Emphasis, power: float
) -> Residuals:
    """q comes from a regression through the origin, of index on stock with both raised to `power`.

    Each series is first divided by its mean, so that its units do not set its weight.
    """
    log_stock = log_stock[measure].transpose(1, 0, 2)
    seen = np.isfinite(log_index) & np.isfinite(log_stock)
    weight = emphasis.q[:, None, None] * seen
    index, counted = np.where(seen, np.exp(log_index), 0.0), total(weight)
    size = ratio(total(weight * index), counted)
    observed, stock = (index / size) ** power, np.where(seen, np.exp(power * log_stock), 0.0)
    slope = ratio(total(weight * observed * stock), total(weight * stock * stock))
    value, gain = np.nan_to_num(observed - slope * stock), np.nan_to_num(power * slope * stock)
    return Residuals(
        np.ascontiguousarray(value.transpose(1, 0, 2)),
        np.ascontiguousarray(gain.transpose(1, 0, 2)),
        counted=counted,
        counted_squares=total(weight * weight),
        log_q=np.log(slope) / power + np.log(size),
        squares=total(emphasis.value[..., None] * value * value),
    )
