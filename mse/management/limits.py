"""Limits on the TAC, and banking and borrowing of quota. All amounts are in tonnes."""

from typing import NamedTuple

import numpy as np

from mse.management.config import ManagementKeys
from mse.management.perceived import PerceivedStock
from mse.numerics.batch import Flags, Floats, Integers
from mse.numerics.bisection import largest_with

LIMITS = ("none", "max_increase", "max_decrease", "min_tac", "max_tac", "max_fbar", "blim")


def within_limits(
    advice: Floats, stock: PerceivedStock, keys: ManagementKeys, limits_above: Floats | float | None
) -> tuple[Floats, Integers]:
    """Return the TAC, and the position in LIMITS of the last limit that changed it.

    The limits on change do not apply after a closure, or where SSB is below `limits_above`.
    """
    free = stock.last_tac == 0
    if limits_above is not None:
        free |= stock.ssb < limits_above
    last = np.where(free, np.nan, stock.last_tac)
    bounds = (
        (np.fmin, None if keys.max_increase is None else last * (1 + keys.max_increase)),
        (np.fmax, None if keys.max_decrease is None else last * (1 - keys.max_decrease)),
        (np.fmax, keys.min_tac),
        (np.fmin, keys.max_tac),
        (np.fmin, None if keys.max_fbar is None else stock.catch_at(stock.multiplier_of(keys.max_fbar))),
        (np.fmin, None if keys.blim is None else catch_leaving(stock, keys.blim)),
    )
    tac, last_limit = advice, np.zeros(len(advice), dtype=np.int64)
    for place, (clip, bound) in enumerate(bounds, start=1):
        if bound is not None:
            before, tac = tac, clip(tac, bound)
            last_limit[tac != before] = place
    return tac, last_limit


def catch_leaving(stock: PerceivedStock, ssb: float) -> Floats:
    """Return the largest landings that leave `ssb` in the next year, or 0 if even a closure does not.

    The same F continues until spawning in the next year. The result is infinite if an F of 10 leaves enough.
    """

    def is_enough(multiplier: Floats) -> Flags:
        return stock.after(multiplier, stock.recruits).ssb_at(multiplier) >= ssb

    highest = 10 / stock.selectivity.max(axis=0)
    return np.where(is_enough(highest), np.inf, stock.catch_at(largest_with(is_enough, highest)))


class Quota(NamedTuple):
    """The tonnes that may be landed in a year, after banking and borrowing."""

    quota: Floats
    banked: Floats  # carried to the next year; negative if borrowed from it


class QuotaAccount:
    """Banks or borrows, up to shares of the year's TAC, to keep the quota near last year's quota."""

    def __init__(self, banking: float, borrowing: float, last_quota: Floats) -> None:
        self.banking, self.borrowing = banking, borrowing
        self.last = Quota(last_quota, np.zeros_like(last_quota))

    def draw(self, tac: Floats) -> Quota:
        """Return the year's quota. A closure freezes the account, and any unpaid debt is carried forward."""
        available = tac + self.last.banked
        quota = np.clip(self.last.quota, available - self.banking * tac, available + self.borrowing * tac)
        quota = np.where(tac > 0, np.maximum(quota, 0.0), 0.0)
        self.last = Quota(quota, available - quota)
        return self.last
