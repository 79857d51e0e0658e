"""Catchabilities and residuals of the tuning series. An index is q times the stock that it follows."""

from typing import NamedTuple

from mse.numerics.batch import Floats
from mse.numerics.blocks import shared
from mse.numerics.elementary import exp, finite, log, maximum
from mse.numerics.jit import equation, routine
from mse.numerics.lanes import any_lane, where, zero

VARIANCE_FLOOR = 1e-12  # added to a variance that sets a weight, since exact data have none

POWERS = {"log": 0.0, "sqrt": 0.5, "none": 1.0}  # the power of each transform of the indices


@shared
class YearWeights(NamedTuple):
    """The weights that all replicates share."""

    year: Floats  # [year]: the window, the taper and the prior weights
    q: Floats  # [year]: the same, but 0 in any year that does not count toward catchability
    value: Floats  # [year, series]: `q` times the square of each residual's own factor


class Spread(NamedTuple):
    """The variance of a series' residuals, and its effective sample size."""

    variance: Floats  # the sample variance of the residuals
    values: Floats  # the effective number of values that estimate q: at least 2
    degrees_of_freedom: Floats  # in units of the weights: n - 1 where each is 1


class Sums(NamedTuple):
    """Sums over the years of a series. Outside a kernel, each is [series, replicate]."""

    counted: Floats  # the weights of the values that estimate q
    counted_squares: Floats  # the squares of those weights
    log_q: Floats
    squares: Floats  # the squared residuals, weighted


class Residuals(NamedTuple):
    """Residuals by year, with 0 for a missing value. Outside a kernel, each is [series, year, replicate]."""

    value: Floats  # observed minus fitted, both transformed
    gain: Floats  # d fitted / d ln stock


@equation
def spread(sums: Sums, floor: float) -> Spread:
    """Return the variance of a series' residuals plus `floor`, with the effective sample size."""
    count = maximum(sums.counted * sums.counted / maximum(sums.counted_squares, 1e-300), 2.0)
    freedom = maximum(sums.counted - sums.counted / count, 1e-100)
    return Spread(sums.squares / freedom + floor, count, freedom)


@equation
def compare_logs(
    log_index: Floats, log_stock: Floats, year_weights: YearWeights, s: int, out: Residuals
) -> Sums:
    """Fill `out` with the log residuals of series `s`, and return its sums. ln q is the mean log ratio."""
    counted = counted_squares = log_q = squares = zero()
    for y in range(len(log_index)):
        log_ratio = log_index[y] - log_stock[y]
        seen = finite(log_ratio)
        gain = out.gain[y] = where(seen, 1.0, 0.0)
        value = out.value[y] = where(seen, log_ratio, 0.0)
        weight = gain * year_weights.q[y]
        counted += weight
        counted_squares += weight * weight
        log_q += weight * value
    log_q /= counted
    centre = where(finite(log_q), log_q, 0.0)
    if any_lane(~finite(log_q)):
        for y in range(len(log_index)):
            out.gain[y] = where(finite(log_q), out.gain[y], 0.0)
    for y in range(len(log_index)):
        value = out.value[y] = (out.value[y] - centre) * out.gain[y]
        squares += year_weights.value[y, s] * value * value
    return Sums(counted, counted_squares, log_q, squares)


@routine
def compare_powers(
    log_index: Floats, log_stock: Floats, year_weights: YearWeights, s: int, power: float, out: Residuals
) -> Sums:
    """Fill `out` with the residuals of series `s`, with index and stock raised to `power`. Return its sums.

    q comes from a regression through the origin. The series is first divided by its mean, so that its
    units do not set its weight.
    """
    observed, stock = out
    counted = counted_squares = size = products = stock_squares = squares = zero()
    for y in range(len(log_index)):
        seen = finite(log_index[y] - log_stock[y])
        weight = where(seen, year_weights.q[y], 0.0)
        counted += weight
        counted_squares += weight * weight
        size += weight * where(seen, exp(log_index[y]), 0.0)
    log_size = log(size / counted)
    for y in range(len(log_index)):
        seen = finite(log_index[y] - log_stock[y])
        observed[y] = where(seen, exp(power * (log_index[y] - log_size)), 0.0)
        stock[y] = where(seen, exp(power * log_stock[y]), 0.0)
        products += year_weights.q[y] * observed[y] * stock[y]
        stock_squares += year_weights.q[y] * stock[y] * stock[y]
    slope = products / stock_squares
    for y in range(len(log_index)):
        out.value[y] = where(finite(slope), observed[y] - slope * stock[y], 0.0)
        out.gain[y] = where(finite(slope), power * slope * stock[y], 0.0)
        squares += year_weights.value[y, s] * out.value[y] * out.value[y]
    return Sums(counted, counted_squares, log(slope) / power + log_size, squares)
