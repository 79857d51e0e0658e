"""Candidates for Blim, from the stock-recruit pairs. SSB is in tonnes."""

from typing import NamedTuple

import numpy as np

from mse.equations.stock_recruit import fit_b
from mse.numerics.batch import Floats

HUGE = 20.0  # a year class above this multiple of the median marks a stock with spasmodic recruitment
LARGE = 0.9  # a year class at or above this quantile is large
NARROW = 2.0  # if the highest SSB is under this multiple of the lowest, the pairs say little about Blim
CANDIDATES = {
    "breakpoint": "the hockey stick's breakpoint",
    "lowest": "the lowest SSB",
    "large-year-class": "the lowest SSB that gave a large year class",
    "highest": "the highest SSB",
}


class BlimChoice(NamedTuple):
    """The candidates by name, the one that the pairs suggest, and why."""

    candidates: dict[str, float]
    suggested: str
    reason: str


def blim_choice(ssb: Floats, recruits: Floats) -> BlimChoice:
    """Return the candidates for these pairs. The suggestion follows ICES's types of stock."""
    (at_break,), (at_end,) = fit_b("hockey-stick", ssb[:, None], recruits[:, None])
    values = at_break, ssb.min(), ssb[recruits >= np.quantile(recruits, LARGE)].min(), ssb.max()
    candidates = dict(zip(CANDIDATES, map(float, values), strict=True))
    if recruits.max() > HUGE * np.median(recruits):
        name, reason = "large-year-class", "the stock depends on occasional very large year classes"
    elif not at_end:
        name, reason = "breakpoint", "recruitment is reduced below that SSB, and level above it"
    elif at_break - ssb.min() < ssb.max() - at_break:
        name, reason = "lowest", "recruitment shows no sign of falling at low SSB"
    else:
        name, reason = "highest", "recruitment has not levelled off at any observed SSB"
    if ssb.max() < NARROW * ssb.min():
        reason += ". But SSB has varied so little that ICES might set no Blim"
    elif (
        name == "lowest"
        and np.ptp(recruits) > 0
        and np.corrcoef(ssb, np.log(recruits))[0, 1] < -2 / np.sqrt(len(ssb))
    ):
        reason += ". But recruitment rises as SSB falls, and ICES might then set no Blim"
    return BlimChoice(candidates, name, reason)
