"""The mean Fs that an estimate is shrunk toward. Cells without a catch say nothing about F."""

import numpy as np

from mse.assessment.problem import Problem
from mse.numerics.batch import Floats, ratio, total


def earlier_years(problem: Problem) -> slice:
    """The years whose mean F the last year's is shrunk toward: none, without shrinkage."""
    shrinkage, last = problem.settings.shrinkage, len(problem.catch) - 1
    return slice(max(last - shrinkage.years, 0) if shrinkage else last, last)


def mean_fished(f: Floats, catch: Floats) -> Floats:
    """The mean over the first axis, or NaN where it has no catch."""
    if not len(f):
        return np.full(f.shape[1:], np.nan)
    return ratio(total(np.where(catch > 0, f, 0.0)), total((catch > 0).astype(float)))


def shrinkage_weight(problem: Problem) -> Floats:
    """[free age, replicate]: of that mean in the last year's F, beside the indices' inverse variances."""
    shrinkage, catch = problem.settings.shrinkage, problem.catch[:, : problem.settings.rules.free_ages]
    fished = (catch[-1] > 0) & (catch[earlier_years(problem)] > 0).any(axis=0)
    return np.where(fished, shrinkage.se**-2 if shrinkage else 0.0, 0.0)
