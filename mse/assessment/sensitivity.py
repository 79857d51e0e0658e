"""Analytic derivatives of a VPA with respect to the log survivors of its last year.

Every cell of a cohort depends on one number, the cohort's root: its log survivors if it is alive at the
end, or else the F of its last catch. So a cell needs only its derivatives by that root, and a cohort the
derivatives of its root by the parameters.
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.vpa import (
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
from mse.numerics.jit import equation, kernel


class Sensitivity(NamedTuple):
    log_n: Floats  # [year, age, replicate]: d ln N / d root
    f: Floats  # [year, age, replicate]: dF / d root
    root: Floats  # [cohort, parameter, replicate]: d root / d ln survivors. Spare rows may follow


@equation
def cohort_of(y: int, a: int, ages: int) -> int:
    return y - a + ages - 1


@kernel
def differentiate(
    catch: Floats, m: Floats, ratio: Floats, rules: Conventions, cohorts: Cohorts, out: Sensitivity
) -> None:
    years, ages, replicates = catch.shape
    n, f, survivors = cohorts
    d_log_n, d_f, root = out
    root.fill(0.0)
    for a in range(rules.free_ages):
        for r in range(replicates):
            root[cohort_of(years - 1, a, ages), a, r] = 1.0
    scratch, mean_f, weights = np.empty(replicates), np.empty(replicates), np.empty(replicates)
    effect = np.empty((ages, replicates))  # of each averaged age's root on the F that is taken

    for y in range(years - 1, -1, -1):
        when = LAST if y == years - 1 else EARLIER
        for a in rules.order[when]:
            unknown = 0
            for r in range(replicates):
                scratch[r] = 1.0 if y == years - 1 or a == ages - 1 else d_log_n[y + 1, a + 1, r]
                unknown += survivors[y, a, r] == 0.0
            for r in range(replicates):
                slope = f_per_log_survivors(f[y, a, r], m[y, a, r])
                solved = survivors[y, a, r] != 0.0
                d_f[y, a, r] = slope * scratch[r] if solved else 1.0
                d_log_n[y, a, r] = d_f[y, a, r] + (scratch[r] if solved else 1.0 / slope)

            if is_pooled(rules, y, a, catch):
                for r in range(replicates):
                    if survivors[y, a, r] != 0.0:
                        young, old = catch[y, a, r], catch[y, a + 1, r]
                        _, slope = pooled_survivors(young, old, m[y, a, r], m[y, a + 1, r], f[y, a, r])
                        d_f[y, a, r] = slope * scratch[r]
                        d_log_n[y, a, r] = d_f[y, a, r] * (
                            1.0 + 1.0 / f_per_log_survivors(f[y, a, r], m[y, a, r])
                        )

            if unknown and (a <= rules.free_ages or rules.linked):  # no cohort goes on to any other
                start, stop = rules.averaged[when, a, 0], rules.averaged[when, a, 1]
                average(rules, n[y], f[y], start, stop, mean_f, weights)
                for b in range(start, stop):
                    for r in range(replicates):
                        shift = (f[y, b, r] - mean_f[r]) * d_log_n[y, b, r]
                        change = d_f[y, b, r] + (shift if rules.by_numbers and n[y, b, r] > 0.0 else 0.0)
                        effect[b, r] = (
                            ratio[when, a, r] * weight_in_mean(rules, n[y, b, r]) / weights[r] * change
                        )
                cohort = cohort_of(y, a, ages)
                for k in range(rules.free_ages):
                    for r in range(replicates):
                        scratch[r] = 0.0
                    for b in range(start, stop):
                        source = cohort_of(y, b, ages)
                        for r in range(replicates):
                            scratch[r] += effect[b, r] * root[source, k, r]
                    for r in range(replicates):
                        if survivors[y, a, r] == 0.0:
                            root[cohort, k, r] = scratch[r]
