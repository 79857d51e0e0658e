"""The stock that each tuning series measures: the mean numbers or biomass alive while its fleet fishes.

Over a whole year the mean numbers are C / F, so ln q = ln(F × fleet catch / total catch / effort).
"""

from typing import NamedTuple

from mse.assessment.vpa.back_calculation import Cohorts
from mse.assessment.vpa.sensitivity import Sensitivity, cohort_of
from mse.data.observations import Series
from mse.equations.catch import log_share_seen_slope, seen_all_year, share_seen
from mse.numerics.batch import Floats, Integers
from mse.numerics.elementary import finite, log
from mse.numerics.jit import routine
from mse.numerics.lanes import where


class Abundance(NamedTuple):
    """The stock for each measure. Arrays are [measure, year], and those of floats also have the replicate."""

    log: Floats  # not finite where the VPA has no fish to compare with
    slope: Floats  # d log / d root, or 0 where `log` is not finite
    root: Integers  # the row in `Sensitivity.root`


@routine
def at_age(
    series: Series, m: Floats, cohorts: Cohorts, by_root: Sensitivity, out: Abundance, slopes: bool
) -> None:
    """Fill `out` for the years of catch, from the numbers at each measure's first age."""
    years, ages = m.shape
    n, f, odds, _ = cohorts
    for s in range(len(series.age)):
        g, a, start, end = series.measure[s], series.age[s], series.start[s], series.end[s]
        if s > 0 and g == series.measure[s - 1]:
            continue
        for y in range(years):
            z = f[y, a] + m[y, a]
            if end - start == 1.0:
                out.log[g, y], by_z = seen_all_year(z, odds[y, a])
            else:
                out.log[g, y], by_z = share_seen(z, start, end), log_share_seen_slope(z, start, end)
            if slopes:
                out.slope[g, y] = by_root.log_n[y, a] + by_z * by_root.f[y, a]
        for y in range(years):
            out.root[g, y] = cohort_of(y, a, ages)
            out.log[g, y] = log(n[y, a] * out.log[g, y])
            out.slope[g, y] = where(finite(out.log[g, y]), out.slope[g, y], 0.0)
