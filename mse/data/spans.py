"""Ranges of years or ages."""

from itertools import compress

from mse.numerics.batch import Flags


def covers(whole: range, part: range) -> bool:
    return part[0] in whole and part[-1] in whole


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def describe(span: range) -> str:
    return f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0])


def flagged(span: range, flags: Flags) -> str:
    """The years or ages whose flag is set, as text. `flags` starts where `span` does."""
    return ", ".join(map(str, compress(span, flags.ravel())))
