"""The short-term forecast, which the closed loop and risk analysis share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.data.observations import Observations
from mse.equations import per_recruit
from mse.equations.biology import Biology
from mse.equations.projection import (
    REFERENCE_YEARS,
    effort_for,
    mean_f,
    next_year,
    projected_catch,
    spawning_biomass,
)
from mse.numerics.batch import Flags, Floats, Integers, mean, ratio, total


@dataclass(frozen=True)
class ForecastAssumptions:
    """What a forecast takes from the assessed years. Years and ages are positions."""

    fbar: slice
    plus_group: bool  # whether the last age keeps its survivors
    landed: Floats | float = 1.0  # [age, 1]: the share of the catch, by weight, that counts against the TAC
    f_years: slice = field(default_factory=lambda: slice(-REFERENCE_YEARS, None))  # averaged for status quo
    scale_f: bool = False  # whether status quo F is scaled to the last year's Fbar
    biology_years: slice | None = None  # None: use the last year's biology
    plain_weights: bool = False  # whether weights are averaged over years, instead of over fish


@dataclass(frozen=True)
class ForecastStock:
    """The stock at the start of a forecast year. Every F is a multiplier of `selectivity`, by replicate."""

    numbers: Floats  # [age, replicate]: on 1 January
    biology: Biology  # [age, replicate]: the catch weights are kg landed per fish caught
    selectivity: Floats  # [age, replicate]: the reference F, or the last one before a long closure
    status_quo: Floats  # 1, or 0 after a long closure
    last_year: Floats  # the F of the year before
    plus_group: bool
    fbar_ages: slice

    def catch_at(self, multiplier: Floats) -> Floats:
        """Return the year's projected landings, in tonnes."""
        return projected_catch(self.numbers, multiplier * self.selectivity, self.biology)

    def ssb_at(self, multiplier: Floats) -> Floats:
        """Return the year's SSB at spawning time, in tonnes."""
        return spawning_biomass(self.numbers, multiplier * self.selectivity, self.biology)

    def fbar_at(self, multiplier: Floats) -> Floats:
        """Return the Fbar of a multiplier, per year."""
        return mean_f(multiplier * self.selectivity, self.fbar_ages)

    def multiplier_of(self, fbar: Floats | float) -> Floats:
        """Return the multiplier that gives an Fbar."""
        return ratio(fbar * np.ones_like(self.status_quo), mean_f(self.selectivity, self.fbar_ages))

    def multiplier_taking(self, tonnes: Floats, max_f: float) -> tuple[Floats, Flags]:
        """Return the multiplier that lands `tonnes`, and a flag where `max_f` at any age prevents that."""
        return effort_for(tonnes, self.numbers, self.selectivity, self.biology, max_f)

    def after(self, multiplier: Floats, recruits: Floats) -> Self:
        """Return the stock a year later, after fishing at `multiplier` and the entry of `recruits`."""
        numbers = next_year(
            self.numbers, multiplier * self.selectivity, self.biology.m, recruits, self.plus_group
        )
        return replace(self, numbers=numbers, last_year=multiplier)

    def take(self, replicates: Integers) -> Self:
        """Return the stock in the selected replicates, which may repeat."""
        names = "numbers", "selectivity", "status_quo", "last_year"
        arrays = {name: getattr(self, name).take(replicates, axis=-1) for name in names}
        return replace(self, biology=self.biology.take(replicates), **arrays)

    @cached_property
    def f01(self) -> Floats:
        """The multiplier at F0.1."""
        return per_recruit.f01(self.selectivity, self.biology, self.plus_group)

    @cached_property
    def fmax(self) -> Floats:
        """The multiplier at Fmax, or NaN where yield per recruit has no peak."""
        return per_recruit.fmax(self.selectivity, self.biology, self.plus_group, self.f01)

    @property
    def no_fmax(self) -> Flags:
        """Flags the replicates that have an F0.1 but no Fmax."""
        return np.isnan(self.fmax) & np.isfinite(self.f01)

    def at_spr(self, percent: float) -> Floats:
        """Return the multiplier that leaves `percent` of unfished SSB per recruit, or NaN if none does."""
        return per_recruit.f_at_spr(percent / 100, self.selectivity, self.biology, self.plus_group)


def forecast_start(
    n: Floats,
    f: Floats,
    data: Observations,
    recruits: Floats,
    assumptions: ForecastAssumptions,
    previous: ForecastStock | None = None,
    next_numbers: Floats | None = None,
) -> ForecastStock:
    """Return the stock in the year after the estimates `n` and `f`, which are [year, age, replicate].

    After a long closure there is no reference F, so the selectivity of the `previous` forecast is used.
    Values of `next_numbers` that are not NaN replace the projected numbers.
    """
    reference, fbar, last = mean(f[assumptions.f_years]), assumptions.fbar, data.biology.year(-1)
    closed = reference.max(axis=0) == 0
    selectivity = np.where(closed, previous.selectivity if previous else np.nan, reference)
    last_year, status_quo = ratio(mean_f(f[-1], fbar), mean_f(selectivity, fbar)), np.where(closed, 0.0, 1.0)
    if assumptions.scale_f:
        fished = last_year > 0
        selectivity = selectivity * np.where(fished, last_year, 1.0)
        last_year = status_quo = np.where(fished, 1.0, last_year)
    biology = (
        last
        if assumptions.biology_years is None
        else _mean_biology(n, data, assumptions.biology_years, assumptions.plain_weights)
    )
    numbers = next_year(n[-1], f[-1], last.m, recruits, assumptions.plus_group)
    if next_numbers is not None:
        numbers = np.where(np.isnan(next_numbers), numbers, next_numbers)
    landed = biology.of_landings(assumptions.landed)
    return ForecastStock(numbers, landed, selectivity, status_quo, last_year, assumptions.plus_group, fbar)


def _mean_biology(n: Floats, data: Observations, years: slice, plain: bool) -> Biology:
    """Return the mean biology. Unless `plain`, weights are weighted by catch or stock numbers (Mesnil)."""

    def weighted(weights: Floats, numbers: Floats) -> Floats:
        by_numbers = ratio(total((weights * numbers)[years]), total(numbers[years]))
        return np.where(np.isnan(by_numbers) | plain, mean(weights[years]), by_numbers)

    return replace(
        data.biology.map(lambda values: mean(values[years]) * np.ones(n.shape[-1])),
        catch_weight=weighted(data.biology.catch_weight, data.catch),
        stock_weight=weighted(data.biology.stock_weight, n[: len(data.catch)]),
    )
