"""The forecast from the survivors to the TAC year and beyond. Arrays have the replicate last."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from mse.equations.biology import Biology
from mse.equations.projection import next_year, spawning_biomass
from mse.equations.recruitment import Recruits
from mse.management.forecast import ForecastStock
from mse.numerics.batch import Flags, Floats, ratio, total
from mse.numerics.bisection import largest_with

Interim = Literal["none", "status-quo", "last-f"] | float  # or its catch, in tonnes


@dataclass(frozen=True)
class ForecastSetup:
    """The settings that all years and replicates of a forecast share."""

    lag: int  # the age of the recruits
    max_f: float
    biomass_ages: slice | None  # on 1 January. None: SSB, at spawning time
    base_lag: int  # a change in biomass is from this many years before the TAC year
    interim: Interim
    interim_years: int
    target: Callable[["ForecastYear"], Floats]  # as a multiplier of selectivity


def watched_biomass(n: Floats, f: Floats, biology: Biology, ages: slice | None) -> Floats:
    """Return the biomass of `ages` on 1 January, or SSB if `ages` is None, in tonnes."""
    return spawning_biomass(n, f, biology) if ages is None else total((n * biology.stock_weight)[ages])


class Consequences(NamedTuple):
    """The F and biomass (t) that one TAC leads to, in each replicate."""

    fbar: Floats
    f_factor: Floats  # F over status quo F
    ssb: Floats  # in the next year
    biomass: Floats  # in the next year
    biomass_change: Floats  # from the base year to the next year, as a share
    not_taken: Flags


@dataclass(frozen=True)
class ForecastYear:
    """A year of the forecast, before its F is chosen. Every F is a multiplier of selectivity."""

    stock: ForecastStock  # its catch weights are what counts against the TAC, per fish caught
    step: int  # from 0, the year after the last catch
    earlier_ssb: tuple[Floats, ...]
    earlier_biomass: tuple[Floats, ...]
    recruit: Recruits
    setup: ForecastSetup
    estimated_recruits: Floats | float = np.nan  # the recruits of step 0, if the assessment has them
    survival_errors: Floats | None = None  # [step, age, replicate]: factors on the survivors of each step

    def recruited(self) -> Self:
        """Return this year with its recruits. Age 0 comes from the older ages' SSB at the reference F."""
        n, lag = self.stock.numbers.copy(), self.setup.lag
        n[0] = 0.0
        has_parents = 0 < lag <= len(self.earlier_ssb)
        stock = replace(self.stock, numbers=n)
        ssb = self.earlier_ssb[-lag] if has_parents else stock.ssb_at(np.ones(1))
        n[0] = self.recruit.in_year(self.step, ssb)
        if self.step == 0:
            n[0] = np.where(np.isnan(self.estimated_recruits), n[0], self.estimated_recruits)
        return replace(self, stock=stock)

    def after(self, multiplier: Floats) -> Self:
        """Return the next year, after this year is fished at `multiplier`."""
        stock = self.stock.after(multiplier, recruits=multiplier)  # a placeholder until `recruited`
        if self.survival_errors is not None:
            stock = replace(stock, numbers=stock.numbers * self.survival_errors[self.step])
        return replace(
            self,
            stock=stock,
            step=self.step + 1,
            earlier_ssb=(*self.earlier_ssb, self.stock.ssb_at(multiplier)),
            earlier_biomass=(*self.earlier_biomass, self.biomass(multiplier)),
        ).recruited()

    @property
    def ceiling(self) -> Floats:
        """The multiplier at which some age's F reaches its ceiling."""
        return np.asarray(self.setup.max_f / self.stock.selectivity.max(axis=0))

    def taking(self, tonnes: float) -> tuple[Floats, Flags]:
        """Return the multiplier that takes this catch, and flags where the ceiling on F prevents that."""
        catch = np.full(self.stock.status_quo.shape, tonnes, dtype=float)
        return self.stock.multiplier_taking(catch, self.setup.max_f)

    def biomass(self, multiplier: Floats) -> Floats:
        """Return this year's biomass at `multiplier`, in tonnes, as `watched_biomass` defines it."""
        f = multiplier * self.stock.selectivity
        return watched_biomass(self.stock.numbers, f, self.stock.biology, self.setup.biomass_ages)

    def consequences(self, tac: float) -> Consequences:
        """Return the consequences of a TAC in tonnes. Next year's SSB assumes the same F until spawning."""
        multiplier, not_taken = self.taking(tac)
        following = self.after(multiplier)
        biomass = following.biomass(multiplier)
        return Consequences(
            fbar=self.stock.fbar_at(multiplier),
            f_factor=ratio(multiplier, self.stock.status_quo),
            ssb=following.stock.ssb_at(multiplier),
            biomass=biomass,
            biomass_change=ratio(biomass, following.base_biomass()) - 1.0,
            not_taken=not_taken,
        )

    def leaving(self, surplus: Callable[[Self, Floats], Floats]) -> tuple[Floats, Flags]:
        """Return the largest multiplier that leaves a `surplus` of 0 or more, and flags where none does.

        `surplus` takes the next year and the multiplier. The ceiling on F limits the result.
        """

        def is_enough(multiplier: Floats) -> Flags:
            return surplus(self.after(multiplier), multiplier) >= 0

        return largest_with(is_enough, self.ceiling), ~is_enough(0.0 * self.ceiling)

    def base_biomass(self) -> Floats:
        """Return the base year's biomass, in tonnes. Call this on the year after the TAC year."""
        return self.earlier_biomass[-1 - self.setup.base_lag]

    def growth_if_left(self) -> Floats:
        """Return the relative change in biomass over a year without fishing (Hoenig et al. 1991)."""
        stock, left = self.stock, np.zeros_like(self.stock.numbers)
        ages, weight = self.setup.biomass_ages or slice(None), stock.biology.stock_weight
        left[ages] = stock.numbers[ages]
        grown = next_year(left, 0.0 * left, stock.biology.m, 0.0 * left[0], stock.plus_group)
        return ratio(total(grown * weight), total(left * weight)) - 1.0


@dataclass(frozen=True)
class Forecast:
    """The stock in the TAC year, and in any interim years before it."""

    interim: list[tuple[ForecastYear, Floats]]  # each year, and its multiplier
    interim_not_taken: Flags
    tac_year: ForecastYear

    @cached_property
    def target(self) -> Floats:
        """The multiplier of selectivity that gives the target F in the TAC year."""
        return self.tac_year.setup.target(self.tac_year)

    @property
    def target_catch(self) -> Floats:
        """The catch at the target F in the TAC year, in tonnes."""
        return self.tac_year.stock.catch_at(self.target)

    def medium_term(self, f_factors: Sequence[float]) -> Iterator[tuple[ForecastYear, Floats]]:
        """Yield each year with its multiplier: any interim years, then one per factor on status quo F."""
        yield from self.interim
        year, multipliers = self.tac_year, [factor * self.tac_year.stock.status_quo for factor in f_factors]
        for step, multiplier in enumerate(multipliers):
            year = year.after(multipliers[step - 1]) if step else year
            yield year, multiplier

    def final_ssb(self, f_factors: Sequence[float]) -> Floats:
        """Return the SSB in the year after the medium term, in tonnes, at the last F until spawning."""
        *_, (year, multiplier) = self.medium_term([*f_factors, f_factors[-1]])
        return year.stock.ssb_at(multiplier)


def forecast(
    stock: ForecastStock,
    history: Mapping[str, Floats],
    recruit: Recruits,
    setup: ForecastSetup,
    estimated_recruits: Floats | float = np.nan,
    survival_errors: Floats | None = None,
) -> Forecast:
    """Project the stock to the start of the TAC year.

    After an interim year with fishing, status quo F is that year's F, as in Hoenig et al. (1991).
    `history` has the "ssb" and "biomass" of any earlier years, [year, replicate].
    """
    earlier = tuple(history.get("ssb", ())), tuple(history.get("biomass", ()))
    year = ForecastYear(stock, 0, *earlier, recruit, setup, estimated_recruits, survival_errors).recruited()
    interim, not_taken = [], np.zeros(stock.status_quo.shape, dtype=bool)
    for _ in range(setup.interim_years):
        multiplier = stock.last_year if setup.interim == "last-f" else stock.status_quo
        if not isinstance(setup.interim, str):
            multiplier, is_short = year.taking(setup.interim)
            not_taken = not_taken | is_short
        interim.append((year, multiplier))
        year = year.after(multiplier)
        status_quo = np.where(multiplier == 0, stock.status_quo, multiplier)
        year = replace(year, stock=replace(year.stock, status_quo=status_quo))
    return Forecast(interim, not_taken, year)
