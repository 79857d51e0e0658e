"""Ranges of years or ages."""

from collections.abc import Iterable
from itertools import compress, groupby

from mse.numerics.batch import Flags


def covers(whole: range, part: range) -> bool:
    """Return whether the first range includes all of the second."""
    return part[0] in whole and part[-1] in whole


def overlap(one: range, other: range) -> range:
    """Return the values that two ranges share."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def describe(span: range) -> str:
    """Return a range as text, such as 1990-2020."""
    return f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0])


def flagged(span: range, flags: Flags) -> str:
    """Return the years or ages whose flag is set, as text. `flags` starts where `span` does."""
    return listed(compress(span, flags.ravel()))


def listed(values: Iterable[int]) -> str:
    """Return ascending years or ages as text, with consecutive values as a range."""
    runs = ([value for _, value in run] for _, run in groupby(enumerate(values), lambda x: x[1] - x[0]))
    return ", ".join(describe(range(run[0], run[-1] + 1)) for run in runs)
