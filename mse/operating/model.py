"""The operating model's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from mse.assessment.protocol import ErrorSizes
from mse.data.stock import Stock
from mse.equations.biology import Biology, Exhausted
from mse.equations.projection import spawners
from mse.equations.recruitment import Recruitment
from mse.management.perceived import StockSpecification
from mse.numerics.batch import Floats, total
from mse.numerics.distributions import Distribution

CATCH = -1  # in place of a fleet's position


class History(NamedTuple):
    """The truth up to the first managed year. The last axis is the replicate, or 1 if all share it."""

    n: Floats  # [year, age]
    f: Floats  # [year, age]
    m: Floats  # [year, age]
    selectivity: Floats  # [age]: F at an effort of 1 in the managed years
    log_q: Floats  # [series]
    power: Floats  # [series]: an index is q times the stock to this power
    next_numbers: Floats  # [age]: on 1 January of the first managed year, where the fit has them, or NaN


@dataclass(frozen=True)
class ConditionedHistory:
    """The true stock before management starts, and the data that were recorded about it."""

    stock: Stock  # the recorded data, with the assumed M
    history: History
    biology: Biology  # [age]: of the managed years, with the assumed M
    residual_sd: Floats | None  # [series, replicate or 1]: of the fit, or None for an artificial stock
    sizes: ErrorSizes = field(default_factory=ErrorSizes)
    residuals: Floats | None = None  # [year, series]: of the best fit's log indices

    @property
    def artificial(self) -> bool:
        """Whether the stock is artificial, so that its record is exact and not yet observed."""
        return self.residual_sd is None

    @property
    def accumulates(self) -> bool:
        """Whether the last age keeps its own survivors, as a plus group."""
        return self.stock.plus_group and not isinstance(self.biology, Exhausted)

    @cached_property
    def true_biology(self) -> Biology:
        """The history's biology with the true M, [year, age, replicate or 1]."""
        return replace(self.stock.biology.map(lambda values: values[..., None]), m=self.history.m)

    @cached_property
    def spawners(self) -> Floats:
        """The spawning biomass at age in tonnes, [age, year, replicate or 1]."""
        return spawners(self.history.n, self.history.f, self.true_biology).swapaxes(0, 1)

    @property
    def ssb(self) -> Floats:
        """The SSB in tonnes, [year, replicate or 1]."""
        return total(self.spawners)

    @property
    def parent_ssb(self) -> Floats:
        """The SSB that produces recruits, in tonnes. Fish of age 0 are left out."""
        return total(self.spawners[self.stock.ages.start == 0 :])


class FleetErrors(NamedTuple):
    """One fleet's errors, from [[observation.fleet]]. For a value of None, the other keys apply."""

    log_sd: Floats | None = None  # [age, 1]
    correlation: float | None = None  # between one age and the next
    year_effect: float | None = None  # the share of the variance that all ages have in common


@dataclass(frozen=True)
class ObservationErrors:
    """How the stock is observed. Errors are coefficients of variation."""

    catch_cv: float | None  # None: lognormal, with any variances that the fit has
    weight_cv: float
    cpue_cv: float | None  # None: lognormal, with the residual variances of the fit
    effort_cv: tuple[float, ...] | None  # by fleet. None: as in the residuals of the fit
    recruitment_cv: float | None  # None: recruits are not observed
    lags: tuple[int | None, ...]  # by fleet: years behind the catch. -1: a year ahead. None: it has ended
    distribution: Distribution
    creep: tuple[float, ...]  # by fleet: the yearly growth of catchability
    reported: tuple[float, ...]  # by age: the share of the catch that gets into the data
    centre: Literal["mean", "median"] | None = None  # the average of the error factors that equals 1
    correlation: Literal["fitted", "none"] | None = None  # between ages
    by_fleet: Mapping[int, FleetErrors] = field(default_factory=dict)
    real_ahead: bool = False  # whether a real index for the first managed year replaces the simulated one
    mean_biology: bool = False  # whether the data of the managed years hold the mean biology

    @property
    def ahead(self) -> list[int]:
        """The fleets whose index for the year after the catch data is available to the assessment."""
        return [place for place, lag in enumerate(self.lags) if lag == -1]


class Fishery(NamedTuple):
    """How the true fishery takes a quota."""

    max_f: float  # the ceiling on effort, as the F of the most exploited age
    bias: float  # of the landings, relative to the quota
    cv: float
    landed: Floats  # [age, 1]: the share of the catch's weight that is not discarded
    observed_weights: bool  # whether the catch is weighed with the weights that set its TAC
    past_landings: Floats  # [year], tonnes: NaN where the data do not separate landings from discards
    max_fbar: float | None = None


class Resampling(NamedTuple):
    """The quantities that are resampled in the managed years, and the years to draw from."""

    names: list[str]  # fields of Biology, or "selectivity", or "landed"
    years: slice  # of the history
    apart: bool = False  # whether selectivity and landing ratios draw a separate year


class Msy(NamedTuple):
    """MSY reference points, [replicate or 1]: NaN where equilibrium yield has no peak."""

    fmsy: Floats
    msy: Floats
    bmsy: Floats
    b0: Floats


@dataclass(frozen=True)
class OperatingModel:
    """The true stock, its fishery and its observation errors in one case."""

    past: ConditionedHistory
    errors: ObservationErrors
    recruitment: Recruitment
    fishery: Fishery
    resampling: Resampling
    fbar: slice  # positions of the ages in Fbar
    collapse_ssb: float  # tonnes
    msy: list[Msy]  # before any shift in recruitment, and after it
    survival_sd: Floats | None = None  # [age, replicate or 1]: of the process error in log N

    @property
    def specification(self) -> StockSpecification:
        """The facts about the stock that a management procedure may know."""
        stock, accumulates = self.past.stock, self.past.accumulates
        landed, landings, lags = self.fishery.landed, self.fishery.past_landings, self.errors.lags
        return StockSpecification(
            stock.years, stock.ages, stock.tuning.fleets, self.fbar, accumulates, landed, landings, lags
        )

    def describe(self) -> dict[str, Any]:
        """Return the values that a scenario may have left to the data, for the run's record."""
        stock, recruitment = self.past.stock, self.recruitment
        numbers = {
            "a": recruitment.curve.a,
            "b": recruitment.curve.b,
            "log_sd": recruitment.log_sd,
            "autocorrelation": recruitment.autocorrelation,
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
