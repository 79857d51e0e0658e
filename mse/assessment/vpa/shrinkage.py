"""The mean Fs that an estimate is shrunk toward. Cells without a catch are left out of the means."""

import numpy as np

from mse.assessment.vpa.problem import Problem
from mse.numerics.batch import Floats
from mse.numerics.jit import equation
from mse.numerics.lanes import Lanes, where, zero


def earlier_years(problem: Problem) -> slice:
    """Return the years whose mean F the last F is shrunk toward: none, without shrinkage."""
    shrinkage, last = problem.settings.shrinkage, len(problem.catch) - 1
    return slice(max(last - shrinkage.years, 0) if shrinkage else last, last)


@equation
def mean_fished(
    f: Floats, catch: Floats, years: tuple[int, int], ages: tuple[int, int]
) -> tuple[Lanes, Lanes]:
    """Return the mean F of the cells with a catch (NaN if there are none), and the number of those cells."""
    summed = fished = zero()
    for y in range(years[0], years[1]):
        for a in range(ages[0], ages[1]):
            summed += where(catch[y, a] > 0.0, f[y, a], 0.0)
            fished += where(catch[y, a] > 0.0, 1.0, 0.0)
    return summed / fished, fished


def shrinkage_weight(problem: Problem) -> Floats:
    """Return the weight of the mean F, [free age, replicate], on the scale of inverse variances."""
    shrinkage, catch = problem.settings.shrinkage, problem.catch[:, : problem.settings.rules.free_ages]
    fished = (catch[-1] > 0) & (catch[earlier_years(problem)] > 0).any(axis=0)
    return np.where(fished, shrinkage.se**-2 if shrinkage else 0.0, 0.0)
