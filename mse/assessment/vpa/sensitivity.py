"""Analytic derivatives of a VPA with respect to the log survivors of its last year.

Every cell of a cohort depends on one number, the cohort's root. The root is the log survivors if the cohort
is alive at the end, and otherwise the F of its last catch. So each cell stores its derivatives with respect
to the root, and each cohort stores the derivatives of its root with respect to the parameters.
"""

from typing import NamedTuple

from mse.assessment.vpa.back_calculation import (
    EARLIER,
    LAST,
    Cohorts,
    Conventions,
    average,
    is_pooled,
    pooled_survivors,
    weight_in_mean,
)
from mse.equations.catch import f_per_log_survivors
from mse.numerics.batch import Floats
from mse.numerics.blocks import row
from mse.numerics.jit import equation, routine
from mse.numerics.lanes import any_lane, where, zero


class Sensitivity(NamedTuple):
    """The derivatives of a VPA by each cohort's root, and of the roots by the parameters."""

    log_n: Floats  # [year, age, replicate]: d ln N / d root
    f: Floats  # [year, age, replicate]: dF / d root
    root: Floats  # [cohort, parameter, replicate]: d root / d ln survivors. Spare rows may follow


@equation
def cohort_of(y: int, a: int, ages: int) -> int:
    """Return the position of the cohort of age `a` in year `y`, counting from the oldest cohort."""
    return y - a + ages - 1


@routine
def differentiate(
    catch: Floats, m: Floats, ratio: Floats, rules: Conventions, cohorts: Cohorts, out: Sensitivity
) -> None:
    """Fill `out` with the derivatives of the VPA in `cohorts`."""
    years, ages = catch.shape
    n, f, odds, survivors = cohorts
    d_log_n, d_f, root = out
    for cohort in range(years + ages - 1):
        for k in range(rules.free_ages):
            root[cohort, k] = 1.0 if cohort == cohort_of(years - 1, k, ages) else 0.0
    effect = row(ages)  # the effect of each averaged age's root on the F that follows the mean

    for y in range(years - 1, -1, -1):
        when = LAST if y == years - 1 else EARLIER
        for place in range(ages):
            a = rules.order[when, place]
            slope, unknown = f_per_log_survivors(f[y, a], m[y, a], odds[y, a]), survivors[y, a] == 0.0
            later = 1.0 if when == LAST or a == ages - 1 else d_log_n[y + 1, a + 1]
            d_f[y, a] = slope * later
            d_log_n[y, a] = d_f[y, a] + later
            if is_pooled(rules, y, a, catch):
                pooled = pooled_survivors(catch[y, a], catch[y, a + 1], m[y, a], m[y, a + 1], f[y, a])
                d_f[y, a] = pooled[1] * later
                d_log_n[y, a] = d_f[y, a] * (1.0 + 1.0 / slope)
            if not any_lane(unknown):
                continue

            d_f[y, a] = where(unknown, 1.0, d_f[y, a])
            d_log_n[y, a] = where(unknown, 1.0 + 1.0 / slope, d_log_n[y, a])
            if a <= rules.free_ages or rules.linked:  # no other cell is the end of a cohort
                start, stop = rules.averaged[when, a, 0], rules.averaged[when, a, 1]
                mean_f, weights = average(rules, n[y], f[y], start, stop)
                for b in range(start, stop):
                    change = d_f[y, b]
                    if rules.by_numbers:
                        change += where(n[y, b] > 0.0, (f[y, b] - mean_f) * d_log_n[y, b], 0.0)
                    effect[b] = ratio[when, a] / weights * weight_in_mean(rules, n[y, b]) * change
                cohort = cohort_of(y, a, ages)
                for k in range(rules.free_ages):
                    summed = zero()
                    for b in range(start, stop):
                        summed += effect[b] * root[cohort_of(y, b, ages), k]
                    root[cohort, k] = where(unknown, summed, root[cohort, k])
