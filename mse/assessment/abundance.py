"""The stock as each tuning series sees it: the mean numbers or biomass alive while its fleet fishes.

Over a whole year the mean numbers are C / F, so ln q = ln(F × fleet catch / total catch / effort).
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.sensitivity import Sensitivity, cohort_of
from mse.assessment.vpa import Cohorts
from mse.data.observations import Series
from mse.equations.catch import log_share_seen_slope, share_seen
from mse.numerics.batch import Floats, Integers
from mse.numerics.elementary import log
from mse.numerics.jit import kernel


class Abundance(NamedTuple):
    """Each is [measure, year], and the floats have the replicate behind."""

    log: Floats  # not finite where the VPA has no fish to compare with
    slope: Floats  # d log / d root, or 0 there
    root: Integers  # which row of the sensitivity's roots


@kernel
def at_age(series: Series, m: Floats, cohorts: Cohorts, by_root: Sensitivity | None, out: Abundance) -> None:
    """Fill in the years of catch, with the numbers at each measure's first age."""
    years, ages, replicates = m.shape
    n, f, _ = cohorts
    for s in range(len(series.age)):
        g, a, start, end = series.measure[s], series.age[s], series.start[s], series.end[s]
        if s > 0 and g == series.measure[s - 1]:
            continue
        for y in range(years):
            out.root[g, y] = cohort_of(y, a, ages)
            for r in range(replicates):
                z = f[y, a, r] + m[y, a, r]
                log_stock = log(n[y, a, r] * share_seen(z, start, end))
                out.log[g, y, r] = log_stock
                if by_root is not None:
                    slope = by_root.log_n[y, a, r] + log_share_seen_slope(z, start, end) * by_root.f[y, a, r]
                    out.slope[g, y, r] = slope if abs(log_stock) < np.inf else 0.0
