"""The operating model's parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.data.stock import Stock
from mse.equations.biology import Biology, Exhausted
from mse.equations.projection import spawners
from mse.equations.recruitment import Recruitment
from mse.management.perceived import StockSpecification
from mse.numerics.batch import Floats, total
from mse.numerics.distributions import Distribution


class History(NamedTuple):
    """The truth up to the first managed year. The last axis is the replicate, or 1 if all share it."""

    n: Floats  # [year, age]
    f: Floats  # [year, age]
    m: Floats  # [year, age]
    selectivity: Floats  # [age]: F at an effort of 1 in the years after
    log_q: Floats  # [series]


@dataclass(frozen=True)
class ConditionedHistory:
    stock: Stock  # the record, with the M that is assumed
    history: History
    biology: Biology  # [age]: that of the years after, with the M that is assumed
    residual_sd: Floats | None  # [series], of a real stock's fit; None for an artificial stock

    @property
    def artificial(self) -> bool:
        """An artificial stock's record is exact, and has yet to be observed."""
        return self.residual_sd is None

    @property
    def accumulates(self) -> bool:
        return self.stock.plus_group and not isinstance(self.biology, Exhausted)

    @cached_property
    def true_biology(self) -> Biology:
        """[year, age, replicate or 1]."""
        return replace(self.stock.biology.map(lambda values: values[..., None]), m=self.history.m)

    @cached_property
    def spawners(self) -> Floats:
        """Tonnes, [age, year, replicate or 1]."""
        return spawners(self.history.n, self.history.f, self.true_biology).swapaxes(0, 1)

    @property
    def ssb(self) -> Floats:
        return total(self.spawners)

    @property
    def parent_ssb(self) -> Floats:
        """The SSB that gives recruits. Fish of age 0 are not their own parents."""
        return total(self.spawners[self.stock.ages.start == 0 :])


@dataclass(frozen=True)
class ObservationErrors:
    """How the stock is observed. Errors are coefficients of variation."""

    catch_cv: float
    weight_cv: float
    cpue_cv: float | None  # None: lognormal, with the residual variances of the fit
    effort_cv: tuple[float, ...]  # by fleet
    recruitment_cv: float | None  # None: recruits are not observed
    ahead: tuple[int, ...]  # the fleets whose index for the coming year is in before its TAC is set
    distribution: Distribution
    creep: tuple[float, ...]  # by fleet: the yearly growth of catchability
    reported: tuple[float, ...]  # by age: the share of the catch that gets into the data


class Fishery(NamedTuple):
    max_f: float  # the ceiling on effort, as the F of the most exploited age
    bias: float  # of the landings, relative to the quota
    cv: float
    landed: Floats  # [age, 1]: the share of the catch's weight that is not discarded
    observed_weights: bool  # the catch is weighed at the weights that set its TAC, as in the paper's eq. 2
    past_landings: Floats  # [year], tonnes: NaN where the record does not give them apart


class Resampling(NamedTuple):
    names: list[str]  # fields of Biology, or "selectivity"
    years: slice  # of the history


class Msy(NamedTuple):
    """Each is [replicate or 1], and NaN where equilibrium yield has no peak."""

    fmsy: Floats
    msy: Floats
    bmsy: Floats
    b0: Floats


@dataclass(frozen=True)
class OperatingModel:
    past: ConditionedHistory
    errors: ObservationErrors
    recruitment: Recruitment
    fishery: Fishery
    resampling: Resampling
    fbar: slice  # positions of the ages in Fbar
    collapse_ssb: float  # tonnes
    msy: list[Msy]  # before any shift in recruitment, and after it

    @property
    def specification(self) -> StockSpecification:
        stock = self.past.stock
        return StockSpecification(
            stock.years,
            stock.ages,
            stock.tuning.fleets,
            self.fbar,
            self.past.accumulates,
            self.fishery.landed,
            self.fishery.past_landings,
        )

    def describe(self) -> dict[str, Any]:
        """The values that a scenario may have left to the data."""
        stock, own = self.past.stock, self.recruitment
        numbers = {
            "a": own.curve.a,
            "b": own.curve.b,
            "log_sd": own.log_sd,
            "autocorrelation": own.autocorrelation,
        }
        return {
            "history": [stock.years[0], stock.years[-1]],
            "ages": list(stock.ages),
            "fbar_ages": list(stock.ages[self.fbar]),
            "fleets": list(stock.tuning.fleets),
            "exploitation_pattern": self.past.history.selectivity[:, 0].tolist(),
            "recruitment": {name: value.item() for name, value in numbers.items() if np.isfinite(value)},
            "collapse_ssb": self.collapse_ssb,
        }
