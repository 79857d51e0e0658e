"""Harvest rules. Each rule is a class: its fields are its keys in [[procedure]], and a call gives advice.

A rule works on a batch of replicates. To add a rule, define a subclass of Rule.
"""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.errors import SettingError
from mse.keys import AS_WRITTEN, Amount, Choice, Name, Pair, Share, Table, one_of, or_named
from mse.management.config import ManagementKeys
from mse.management.perceived import PerceivedStock
from mse.management.targets import TARGETS
from mse.numerics.batch import Flags, Floats, mean, ratio, total
from mse.numerics.distributions import log_sd
from mse.plugins.loading import Plugins


class Advice(NamedTuple):
    """What a rule advises for each replicate."""

    tac: Floats  # tonnes
    target_multiplier: Floats  # the rule's target F, as a multiplier of the stock's selectivity
    no_fmax: Flags | bool = False


Advisor = Callable[[PerceivedStock], Advice]
TargetKey = Annotated[Choice[Literal["fmax", "f0.1", "status-quo"]], Field(examples=["fmax"])]
NAMED_FS = ("fmsy", "flower", "fupper", "fp05")
FtargetKey = Annotated[float, Field(ge=0, le=10, examples=[0.3]), or_named(*NAMED_FS), AS_WRITTEN]


class Rule(Table):
    """The base of all rules. The first line of a rule's docstring describes it in the reference of keys."""

    names: ClassVar[tuple[str, ...]]  # the values of `rule` that select this class
    uses_last_tac: ClassVar[bool] = False
    uses_forecast: ClassVar[bool] = True
    by_column: ClassVar[tuple[str, ...]] = ()  # keys that `__call__` can also take as arrays, [replicate]
    rule: str
    """The harvest rule."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        """Return the advice for the stock's year."""
        raise NotImplementedError

    def advisor(self, stock: Stock, management: ManagementKeys, plugins: Plugins) -> Advisor:
        """Check that the rule suits the stock, and return the function that the loop calls."""
        return self


def at_target(stock: PerceivedStock, name: str) -> Advice:
    """Advise the catch at one of the TARGETS. F0.1 is used where there is no Fmax."""
    multiplier, aim = TARGETS[name].multiplier(stock), TARGETS[name].aim
    toward = TARGETS[aim].multiplier(stock) if aim else multiplier
    return Advice(stock.catch_at(multiplier), toward, stock.no_fmax if name == "fmax" else False)


def at_fbar(stock: PerceivedStock, fbar: Floats | float) -> Advice:
    """Advise the catch at an Fbar."""
    multiplier = stock.multiplier_of(fbar)
    return Advice(stock.catch_at(multiplier), multiplier)


def in_tonnes(stock: PerceivedStock, tac: Floats | float) -> Advice:
    """Advise a TAC that has no target F."""
    return Advice(np.full_like(stock.last_tac, tac), np.full_like(stock.last_tac, np.nan))


class AtTarget(Rule):
    """The catch at that F. The midpoint is (last F + F0.1) / 2. The 50% rule caps that F at 2 F0.1."""

    names = tuple(TARGETS)

    def __call__(self, stock: PerceivedStock) -> Advice:
        return at_target(stock, self.rule)


class Mixture(Rule):
    """The weighted mean of the catches at several targets.

    The target Fs are averaged too. This rule shares its name with Composite, and is chosen when `weights`
    are given.
    """

    names = ("composite",)
    weights: dict[Annotated[str, one_of(TARGETS)], Share]
    """Shares of the first five rules, adding up to 1, as in `{ fmax = 0.8, "f0.1" = 0.2 }`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs((weight_sum := sum(self.weights.values())) - 1) > 1e-9:
            raise SettingError("weights", f"the weights add up to {weight_sum:g}. They must add up to 1.")
        return self

    def __call__(self, stock: PerceivedStock) -> Advice:
        mixed = Advice(np.zeros(1), np.zeros(1))
        for name, weight in self.weights.items():
            if weight:
                tac, target, no_fmax = at_target(stock, name)
                mixed = Advice(
                    mixed.tac + weight * tac,
                    mixed.target_multiplier + weight * target,
                    mixed.no_fmax | no_fmax,
                )
        return mixed


class Composite(Rule):
    """λ TAC(status quo) + (1 − λ) TAC(target): Pelletier and Laurec, eq. 5 and 6."""

    names, by_column = ("composite",), ("lambda_",)
    target: TargetKey
    """The target F."""
    lambda_: Share = Field(alias="lambda", examples=[0.5])
    """The weight of the status quo catch."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        advice, status_quo = at_target(stock, self.target), stock.catch_at(stock.status_quo)
        return advice._replace(tac=self.lambda_ * status_quo + (1 - self.lambda_) * advice.tac)


class FixedF(Rule):
    """The catch at a constant Fbar."""

    names, by_column = ("fixed-f",), ("ftarget",)
    ftarget: FtargetKey
    """The target Fbar, or a point of `[refpts]`."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        return at_fbar(stock, self.ftarget)


class HockeyStick(Rule):
    """The ICES advice rule: the catch at Ftarget × min(1, SSB / Btrigger)."""

    names, by_column = ("hockey-stick",), ("ftarget", "btrigger")
    ftarget: FtargetKey
    btrigger: Annotated[Amount, or_named("msy", "bpa"), AS_WRITTEN] = Field(examples=[150000])
    """The SSB below which F is reduced. `"msy"` is MSY Btrigger."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        btrigger = np.asarray(self.btrigger, dtype=float)
        share = np.where(btrigger > 0, np.minimum(ratio(stock.ssb, btrigger), 1.0), 1.0)
        return at_fbar(stock, self.ftarget * share)


class FixedCatch(Rule):
    """The same TAC every year."""

    names, by_column = ("fixed-catch",), ("tac",)
    uses_forecast = False
    tac: Amount = Field(examples=[50000])
    """The yearly TAC."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        return in_tonnes(stock, self.tac)


class NoFishing(Rule):
    """A closure."""

    names = ("no-fishing",)
    uses_forecast = False

    def __call__(self, stock: PerceivedStock) -> Advice:
        return in_tonnes(stock, 0.0)


class Spr(Rule):
    """The catch at F%SPR."""

    names = ("spr",)
    spr_percent: float = Field(ge=1, lt=100, examples=[40])
    """The percentage of unfished SSB per recruit to leave."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        multiplier = stock.at_spr(self.spr_percent)
        return Advice(stock.catch_at(multiplier), multiplier)


class TwoOverThree(Rule):
    """The last TAC × the mean of a fleet's last two biomass indices / the mean of the three before.

    An age that is missing in any of the five years is left out of all five.
    """

    names = ("two-over-three",)
    uses_last_tac, uses_forecast = True, False
    index: Name = Field(examples=["Winter survey"])
    """The fleet to use."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        data, fleet = stock.data, place_of(self.index, stock.specification.fleets, "index", "the data")
        series = np.flatnonzero(data.series.fleet == fleet)
        end = len(data.catch) + int(np.isfinite(data.log_index[len(data.catch) :, series]).any())
        end -= max(stock.specification.lags[fleet] or 0, 0)
        if end < 5:
            return in_tonnes(stock, np.nan)
        years = np.arange(end - 5, end)
        weight = data.biology.stock_weight[np.minimum(years, len(data.catch) - 1)][:, data.series.age[series]]
        is_total = len(series) == 1 and data.series.total[series[0]]
        index = np.exp(data.log_index[years][:, series]) * (1.0 if is_total else weight)
        biomass = total(np.where(np.isfinite(index).all(axis=0), index, 0.0).swapaxes(0, 1))
        return in_tonnes(stock, stock.last_tac * ratio(mean(biomass[3:]), mean(biomass[:3])))

    def advisor(self, stock: Stock, management: ManagementKeys, plugins: Plugins) -> Advisor:
        """Return the rule, after checking that its fleet gives an index in every year."""
        schedule = stock.tuning.schedules[
            place_of(self.index, stock.tuning.fleets, "index", "the tuning data in use")
        ]
        if schedule is None or schedule.interval > 1 or len(stock.years) - management.data_lag < 4:
            raise SettingError(
                "index",
                "the rule needs five years of data, and a fleet that still gives an index every year. "
                "Choose another fleet or rule.",
            )
        if management.skipped_years == "predict" and management.interval > 1:
            raise SettingError("management.skipped_years", 'an index cannot be predicted. Use "hold".')
        return self


class HoldTac(Rule):
    """The last TAC while P(F > target) is within the limits. Otherwise, the TAC whose risk is midway.

    From Hoenig et al. The true catch at the target F is taken as lognormal, with its estimate as the median.
    """

    names = ("hold-tac",)
    uses_last_tac = True
    target: TargetKey
    risk_limits: Pair[Annotated[float, Field(gt=0, lt=1)]] = Field(examples=[[0.2, 0.5]])
    """The acceptable P(F > target)."""
    cv: float = Field(gt=0, le=5, examples=[0.25])
    """The lognormal CV of the true catch at the target F."""

    def __call__(self, stock: PerceivedStock) -> Advice:
        advice, sd, (low, high) = at_target(stock, self.target), log_sd(self.cv), self.risk_limits
        with np.errstate(divide="ignore", invalid="ignore"):
            risk = ndtr(np.log(stock.last_tac / advice.tac) / sd)
        reset = advice.tac * np.exp(sd * ndtri((low + high) / 2))
        return advice._replace(tac=np.where((low <= risk) & (risk <= high), stock.last_tac, reset))
