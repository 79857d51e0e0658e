"""Harvest rules. Each turns a briefing into advice on the TAC, for a batch of replicates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mse.equations.per_recruit import f_at_spr
from mse.management.briefing import Briefing
from mse.numerics.batch import Flags, Floats, mean, ratio, total
from mse.numerics.distributions import log_sd


class Advice(NamedTuple):
    tac: Floats  # tonnes
    target: Floats  # the F that the rule works toward, as a multiplier of the diagnosis' pattern
    no_fmax: Flags | bool = False


Rule = Callable[[Briefing], Advice]


def status_quo(stock: Briefing) -> Advice:
    return Advice(stock.catch_at(stock.status_quo), stock.status_quo)


def f01(stock: Briefing) -> Advice:
    return Advice(stock.catch_at(stock.f01), stock.f01)


def fmax(stock: Briefing) -> Advice:
    return Advice(stock.catch_at(stock.fmax_or_f01), stock.fmax_or_f01, stock.no_fmax)


def fifty_percent(stock: Briefing) -> Advice:
    return Advice(stock.catch_at(stock.fifty_percent), stock.f01)


@dataclass(frozen=True)
class Composite:
    """λ TAC(status quo) + (1 − λ) TAC(target): Pelletier and Laurec, eq. 5 and 6."""

    target: Rule
    lambda_: float

    def __call__(self, stock: Briefing) -> Advice:
        advice = self.target(stock)
        return advice._replace(
            tac=_mixed([(status_quo(stock), self.lambda_), (advice, 1 - self.lambda_)]).tac
        )


@dataclass(frozen=True)
class Mixture:
    """A composite of any number of rules: the weighted mean of their TACs, and of their target Fs."""

    parts: tuple[tuple[Rule, float], ...]

    def __call__(self, stock: Briefing) -> Advice:
        return _mixed([(rule(stock), weight) for rule, weight in self.parts])


def _mixed(parts: list[tuple[Advice, float]]) -> Advice:
    mixed = Advice(np.zeros(1), np.zeros(1))
    for (tac, target, no_fmax), weight in parts:
        mixed = Advice(mixed.tac + weight * tac, mixed.target + weight * target, mixed.no_fmax | no_fmax)
    return mixed


def fixed_catch(stock: Briefing, tac: Floats | float) -> Advice:
    return Advice(np.full_like(stock.last_tac, tac), np.full_like(stock.last_tac, np.nan))


def no_fishing(stock: Briefing) -> Advice:
    return fixed_catch(stock, 0.0)


def fixed_f(stock: Briefing, ftarget: Floats | float) -> Advice:
    multiplier = stock.multiplier(ftarget)
    return Advice(stock.catch_at(multiplier), multiplier)


def spr(stock: Briefing, spr_percent: float) -> Advice:
    multiplier = f_at_spr(spr_percent / 100, stock.pattern, stock.biology, stock.plus_group)
    return Advice(stock.catch_at(multiplier), multiplier)


def hockey_stick(stock: Briefing, ftarget: float, btrigger: float) -> Advice:
    """The ICES advice rule: below Btrigger, F falls in proportion to SSB."""
    return fixed_f(stock, ftarget * (np.minimum(stock.ssb / btrigger, 1.0) if btrigger else 1.0))


def two_over_three(stock: Briefing, fleet: int) -> Advice:
    """The last TAC, times the mean of a fleet's last two biomass indices over that of the three before.

    An age that is missing in any of the five years is left out of them all.
    """
    data = stock.data
    own = np.flatnonzero(data.series.fleet == fleet)
    end = len(data.catch) + int(np.isfinite(data.log_index[len(data.catch) :, own]).any())
    years = np.arange(end - 5, end)
    weight = data.biology.stock_weight[np.minimum(years, len(data.catch) - 1)][:, data.series.age[own]]
    index = np.exp(data.log_index[years][:, own]) * np.where(data.series.total[own, None] > 0, 1.0, weight)
    biomass = total(np.where(np.isfinite(index).all(axis=0), index, 0.0).swapaxes(0, 1))
    return fixed_catch(stock, stock.last_tac * ratio(mean(biomass[3:]), mean(biomass[:3])))


def hold_tac(stock: Briefing, target: Rule, risk_limits: list[float], cv: float) -> Advice:
    """Keep the TAC while P(F > target) is within limits (Hoenig et al.), or else reset it to their middle.

    The true catch at the target F is taken as lognormal, with its estimate as the median.
    """
    advice, sd, (low, high) = target(stock), log_sd(cv), risk_limits
    with np.errstate(divide="ignore", invalid="ignore"):
        risk = ndtr(np.log(stock.last_tac / advice.tac) / sd)
    reset = advice.tac * np.exp(sd * ndtri((low + high) / 2))
    return advice._replace(tac=np.where((low <= risk) & (risk <= high), stock.last_tac, reset))


RULES: dict[str, Rule] = {
    "status-quo": status_quo,
    "fmax": fmax,
    "f0.1": f01,
    "fifty-percent": fifty_percent,
    "no-fishing": no_fishing,
}
