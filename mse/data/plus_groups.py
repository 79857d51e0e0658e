"""A plus group that changes part-way: in some years, the oldest columns of the catch are empty.

Catch numbers are [year, age].
"""

from itertools import groupby

import numpy as np

from mse.numerics.batch import Flags, Floats, Integers, ratio
from mse.spans import flagged

PLENTY = 0.01  # of a year's catch in numbers: an age with this share is not the last that there is
SURE_YEARS = 3  # such years in a row that show a lower plus group


def left_blank(numbers: Floats) -> Flags:
    """[year, age]: the missing values that end a row. A year with no value at all has none."""
    missing = np.isnan(numbers)
    return np.logical_and.accumulate(missing[:, ::-1], axis=1)[:, ::-1] & ~missing.all(axis=1, keepdims=True)


def shared_ages(numbers: Floats, ages: range, years: range) -> tuple[range, str]:
    """The ages up to the youngest plus group that a run of years has, and those years."""
    last, stop = _last_ages(numbers), len(ages)
    for age, run in groupby(last.tolist()):
        if len(list(run)) >= SURE_YEARS:
            stop = min(stop, age + 1)
    return ages[:stop], flagged(years, last == stop - 1)


def cut_short(numbers: Floats, kept: int) -> Flags:
    """[year]: the catch ends abruptly, before the last of the `kept` youngest ages."""
    return np.asarray(_last_ages(numbers) < kept - 1)


def _last_ages(numbers: Floats) -> Integers:
    """[year]: the position of the oldest caught age where the catch ends abruptly, or else of the last age.

    An end is abrupt if that age is plentiful, and other years have older fish in some numbers too.
    """
    caught, oldest = np.nan_to_num(numbers), numbers.shape[1] - 1
    shares = np.nan_to_num(ratio(caught, caught.sum(axis=1, keepdims=True)))
    last = oldest - (caught[:, ::-1] > 0).argmax(axis=1)
    abrupt = shares[np.arange(len(last)), last] >= PLENTY
    for year in np.flatnonzero(abrupt & (last < oldest)):
        older = shares[last > last[year], last[year] + 1 :].sum(axis=1)
        abrupt[year] = len(older) > 0 and np.median(older) >= PLENTY / 4
    return np.asarray(np.where(abrupt, last, oldest))
