"""Signs that the plus group changes over the years: in some years, the oldest ages have no catch.

Catch numbers are [year, age].
"""

from itertools import groupby

import numpy as np

from mse.numerics.batch import Flags, Floats, Integers, ratio
from mse.spans import flagged

COMMON_SHARE = 0.01  # if an age has this share of a year's catch in numbers, older fish should be caught too
ABRUPT_YEARS = 3  # this many years in a row with the same abrupt end show a lower plus group


def left_blank(numbers: Floats) -> Flags:
    """Flag the missing values that end a row, [year, age]. A wholly missing year is not flagged."""
    missing = np.isnan(numbers)
    return np.logical_and.accumulate(missing[:, ::-1], axis=1)[:, ::-1] & ~missing.all(axis=1, keepdims=True)


def shared_ages(numbers: Floats, ages: range, years: range, blanks: bool) -> tuple[range, str]:
    """Return the ages up to the youngest plus group of any run of years, and those years as text.

    With `blanks`, a single year that ends in missing values also shows a plus group.
    """
    last, stop = _last_ages(numbers), len(ages)
    for age, run in groupby(last.tolist()):
        if len(list(run)) >= ABRUPT_YEARS:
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

    An end is abrupt if that age is common in the catch, and older fish are not rare in other years.
    """
    caught, oldest = np.nan_to_num(numbers), numbers.shape[1] - 1
    shares = np.nan_to_num(ratio(caught, caught.sum(axis=1, keepdims=True)))
    last = oldest - (caught[:, ::-1] > 0).argmax(axis=1)
    abrupt = shares[np.arange(len(last)), last] >= COMMON_SHARE
    for year in np.flatnonzero(abrupt & (last < oldest)):
        older = shares[last > last[year], last[year] + 1 :].sum(axis=1)
        abrupt[year] = len(older) > 0 and np.median(older) >= COMMON_SHARE / 4
    return np.asarray(np.where(abrupt, last, oldest))
