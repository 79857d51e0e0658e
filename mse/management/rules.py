"""Harvest rules. Each turns a diagnosis into next year's TAC, for a batch of replicates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.management.diagnosis import Diagnosis
from mse.numerics.batch import Flags, Floats


class Advice(NamedTuple):
    tac: Floats  # tonnes
    target: Floats  # the F that the rule works toward, as a multiplier of the diagnosis' pattern
    no_fmax: Flags | bool = False


Rule = Callable[[Diagnosis], Advice]


def status_quo(stock: Diagnosis) -> Advice:
    return Advice(stock.catch_at(stock.status_quo), stock.status_quo)


def f01(stock: Diagnosis) -> Advice:
    return Advice(stock.catch_at(stock.f01), stock.f01)


def fmax(stock: Diagnosis) -> Advice:
    """F0.1 stands in where there is no Fmax."""
    target = np.where(stock.no_fmax, stock.f01, stock.fmax)
    return Advice(stock.catch_at(target), target, stock.no_fmax)


def fifty_percent(stock: Diagnosis) -> Advice:
    """Half way from last year's F to F0.1, and at most twice F0.1 (Hoenig, Restrepo and Baird 1991)."""
    multiplier = np.minimum((stock.f01 + stock.last_year) / 2, 2 * stock.f01)
    return Advice(stock.catch_at(multiplier), stock.f01)


@dataclass(frozen=True)
class Composite:
    """λ TAC(status quo) + (1 − λ) TAC(target): Pelletier and Laurec, eq. 5 and 6."""

    target: Rule
    lambda_: float

    def __call__(self, stock: Diagnosis) -> Advice:
        advice = self.target(stock)
        return advice._replace(tac=self.lambda_ * status_quo(stock).tac + (1 - self.lambda_) * advice.tac)


RULES: dict[str, Rule] = {"status-quo": status_quo, "fmax": fmax, "f0.1": f01, "fifty-percent": fifty_percent}
