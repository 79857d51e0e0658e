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
    """Flag the missing values that end a row, [year, age]. A wholly missing year is not flagged."""
    missing = np.isnan(numbers)
    return np.logical_and.accumulate(missing[:, ::-1], axis=1)[:, ::-1] & ~missing.all(axis=1, keepdims=True)


def shared_ages(numbers: Floats, ages: range, years: range, blanks: bool) -> tuple[range, str]:
    """Return the ages up to the youngest plus group of any run of years, and those years as text.

    With `blanks`, one year that ends in missing values is enough.
    """
    last, stop = _last_ages(numbers), len(ages)
    for age, run in groupby(last.tolist()):
        if len(list(run)) >= SURE_YEARS:
            stop = min(stop, age + 1)
    ends = len(ages) - left_blank(numbers).sum(axis=1)
    if blanks and ends.min() < stop:
        return ages[: ends.min()], flagged(years, ends == ends.min())
    return ages[:stop], flagged(years, last == stop - 1)


def cut_short(numbers: Floats, kept: int) -> Flags:
    """Flag the years whose catch ends abruptly before the last of the `kept` youngest ages."""
    return np.asarray(_last_ages(numbers) < kept - 1)


def _last_ages(numbers: Floats) -> Integers:
    """Return, by year, the position of the age at which the catch ends abruptly, or of the last age.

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
