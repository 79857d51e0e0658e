"""Harvest rules. Each turns a diagnosis into next year's TAC, for a batch of replicates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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
    return Advice(stock.catch_at(stock.fmax_or_f01), stock.fmax_or_f01, stock.no_fmax)


def fifty_percent(stock: Diagnosis) -> Advice:
    return Advice(stock.catch_at(stock.fifty_percent), stock.f01)


@dataclass(frozen=True)
class Composite:
    """λ TAC(status quo) + (1 − λ) TAC(target): Pelletier and Laurec, eq. 5 and 6."""

    target: Rule
    lambda_: float

    def __call__(self, stock: Diagnosis) -> Advice:
        advice = self.target(stock)
        return advice._replace(tac=self.lambda_ * status_quo(stock).tac + (1 - self.lambda_) * advice.tac)


RULES: dict[str, Rule] = {"status-quo": status_quo, "fmax": fmax, "f0.1": f01, "fifty-percent": fifty_percent}
