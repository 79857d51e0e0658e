"""From advice to a TAC, and from TACs to the quota that is fished. All amounts are in tonnes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.management.briefing import Briefing
from mse.numerics.batch import Floats, Integers

LIMITS = ("none", "max_increase", "max_decrease", "min_tac", "max_tac")


@dataclass(frozen=True)
class Limits:
    max_increase: float | None = None  # shares of the last TAC
    max_decrease: float | None = None
    above: float | None = None  # the SSB below which the TAC may change freely
    min_tac: float | None = None
    max_tac: float | None = None

    def apply(self, advice: Floats, stock: Briefing) -> tuple[Floats, Integers]:
        """The TAC, and the place in LIMITS of the last that moved it. After a closure it changes freely."""
        free = stock.last_tac == 0
        if self.above is not None:
            free |= stock.ssb < self.above
        last = np.where(free, np.nan, stock.last_tac)
        bounds = (
            (np.fmin, None if self.max_increase is None else last * (1 + self.max_increase)),
            (np.fmax, None if self.max_decrease is None else last * (1 - self.max_decrease)),
            (np.fmax, self.min_tac),
            (np.fmin, self.max_tac),
        )
        tac, which = advice, np.zeros(len(advice), dtype=np.int64)
        for place, (within, bound) in enumerate(bounds, start=1):
            if bound is not None:
                before, tac = tac, within(tac, bound)
                which[tac != before] = place
        return tac, which


class Allowance(NamedTuple):
    quota: Floats
    banked: Floats  # carried to the next year; negative if borrowed from it


class Account:
    """The fleet banks or borrows, up to shares of the year's TAC, to stay near last year's quota."""

    def __init__(self, banking: float, borrowing: float, last_quota: Floats) -> None:
        self.banking, self.borrowing = banking, borrowing
        self.last = Allowance(last_quota, np.zeros_like(last_quota))

    def draw(self, tac: Floats) -> Allowance:
        """A closure freezes the account. A debt that a TAC cannot repay is carried on."""
        available = tac + self.last.banked
        quota = np.clip(self.last.quota, available - self.banking * tac, available + self.borrowing * tac)
        quota = np.where(tac > 0, np.maximum(quota, 0.0), 0.0)
        self.last = Allowance(quota, available - quota)
        return self.last
