"""Catchabilities and log residuals of the tuning series, given a VPA.

An index is q times the mean numbers alive while its fleet fishes. Over a whole year that is q C / F, so
ln q = ln(F × fleet catch / total catch / effort).
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.sensitivity import Sensitivity
from mse.assessment.vpa import Cohorts
from mse.data.observations import Series
from mse.equations.catch import log_share_seen_slope, share_seen
from mse.numerics.batch import Floats
from mse.numerics.elementary import log
from mse.numerics.jit import kernel

VARIANCE_FLOOR = 1e-12  # added to a variance that sets a weight, since exact data have none


class Residuals(NamedTuple):
    value: Floats  # [series, year, replicate]: ln(observed / fitted), 0 where missing
    slope: Floats  # [series, year, replicate]: d ln fitted / d root at fixed q, 0 where missing
    present: Floats  # [series, replicate]: 1 if the last year has a residual, else 0
    counted: Floats  # [series, replicate]: how many of the years that set q have one
    log_q: Floats  # [series, replicate]
    squares: Floats  # [series, replicate]: their sum over the years that set q


@kernel
def compare(
    log_index: Floats,
    series: Series,
    m: Floats,
    cohorts: Cohorts,
    by_root: Sensitivity,
    q_years: int,
    out: Residuals,
) -> None:
    """ln q is the mean log ratio of index to stock over the first `q_years`. `out`'s sums must start at 0."""
    years, size, replicates = log_index.shape
    n, f, _ = cohorts
    value, slope, present, counted, log_q, squares = out
    log_stock, stock_slope = np.empty((years, replicates)), np.empty((years, replicates))

    a, start, end = -1, 0.0, 0.0
    for s in range(size):
        if (series.age[s], series.start[s], series.end[s]) != (a, start, end):
            a, start, end = series.age[s], series.start[s], series.end[s]
            for y in range(years):
                for r in range(replicates):
                    z = f[y, a, r] + m[y, a, r]
                    log_stock[y, r] = log(n[y, a, r] * share_seen(z, start, end))
                    timing = log_share_seen_slope(z, start, end)
                    stock_slope[y, r] = by_root.log_n[y, a, r] + timing * by_root.f[y, a, r]

        for y in range(q_years):
            for r in range(replicates):
                log_ratio = log_index[y, s, r] - log_stock[y, r]
                counted[s, r] += 1.0 if abs(log_ratio) < np.inf else 0.0
                log_q[s, r] += log_ratio if abs(log_ratio) < np.inf else 0.0
        for r in range(replicates):
            log_q[s, r] /= counted[s, r]
            present[s, r] = abs(log_index[years - 1, s, r] - log_stock[years - 1, r] - log_q[s, r]) < np.inf
        for y in range(years):
            sets_q = 1.0 if y < q_years else 0.0
            for r in range(replicates):
                residual, change = log_index[y, s, r] - log_stock[y, r] - log_q[s, r], stock_slope[y, r]
                seen = abs(residual) < np.inf
                value[s, y, r] = residual if seen else 0.0
                slope[s, y, r] = change if seen else 0.0
                squares[s, r] += sets_q * residual * residual if seen else 0.0


def variance(fitted: Residuals, floor: float = VARIANCE_FLOOR) -> Floats:
    """The sample variance of each series' log catchability, [series, replicate]."""
    return fitted.squares / np.maximum(fitted.counted - 1.0, 1.0) + floor
