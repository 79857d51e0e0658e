"""From the survivors to the TAC year and beyond. Arrays have the replicate last."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from mse.equations.biology import Biology
from mse.equations.projection import effort_for, mean_f, next_year, spawning_biomass
from mse.management.diagnosis import Diagnosis
from mse.numerics.batch import Flags, Floats, ratio, total
from mse.risk_analysis.recruits import Recruit

Interim = Literal["none", "status-quo"] | float  # or its catch, in tonnes


@dataclass(frozen=True)
class Setup:
    """What a forecast's years and replicates share."""

    lag: int  # the age of the recruits
    fbar: slice
    max_f: float
    biomass_ages: slice | None  # on 1 January. None: SSB, at spawning time
    base_lag: int  # a change in biomass is from this many years before the TAC's
    interim: Interim
    target: Callable[[Diagnosis], Floats]  # as a multiplier of the pattern


def watched_biomass(n: Floats, f: Floats, biology: Biology, ages: slice | None) -> Floats:
    """That of `ages` on 1 January, or else SSB."""
    return spawning_biomass(n, f, biology) if ages is None else total((n * biology.stock_weight)[ages])


class Consequences(NamedTuple):
    """Of a TAC."""

    fbar: Floats
    f_factor: Floats  # F over status quo F
    ssb: Floats  # in the year after
    biomass: Floats  # likewise
    biomass_change: Floats  # from the base year to the year after the TAC's, as a share
    not_taken: Flags


@dataclass(frozen=True)
class Year:
    """A year of the forecast, before its F is chosen. Every F is a multiplier of the stock's pattern."""

    stock: Diagnosis  # its catch weights are what counts against the TAC, per fish caught
    step: int  # from 0, the year after the last catch
    earlier_ssb: tuple[Floats, ...]
    earlier_biomass: tuple[Floats, ...]
    recruit: Recruit
    setup: Setup

    def recruited(self) -> Self:
        """With its recruits in place. Those of age 0 come from this year's other ages, at the reference F."""
        n, lag = self.stock.numbers.copy(), self.setup.lag
        n[0] = 0.0
        known = 0 < lag <= len(self.earlier_ssb)
        parents = (
            self.earlier_ssb[-lag] if known else spawning_biomass(n, self.stock.pattern, self.stock.biology)
        )
        n[0] = self.recruit(self.step, parents)
        return replace(self, stock=replace(self.stock, numbers=n))

    def after(self, multiplier: Floats) -> Self:
        stock = self.stock
        n = next_year(
            stock.numbers, multiplier * stock.pattern, stock.biology.m, multiplier, stock.plus_group
        )
        return replace(
            self,
            stock=replace(stock, numbers=n),
            step=self.step + 1,
            earlier_ssb=(*self.earlier_ssb, self.ssb(multiplier)),
            earlier_biomass=(*self.earlier_biomass, self.biomass(multiplier)),
        ).recruited()

    @property
    def ceiling(self) -> Floats:
        """The multiplier at which some age's F reaches its ceiling."""
        return np.asarray(self.setup.max_f / self.stock.pattern.max(axis=0))

    def taking(self, tonnes: float) -> tuple[Floats, Flags]:
        """The multiplier that takes that catch, and where the ceiling on F stops it short."""
        stock, wanted = self.stock, np.full(self.stock.status_quo.shape, tonnes, dtype=float)
        return effort_for(wanted, stock.numbers, stock.pattern, stock.biology, self.setup.max_f)

    def fbar(self, multiplier: Floats) -> Floats:
        return mean_f(multiplier * self.stock.pattern, self.setup.fbar)

    def ssb(self, multiplier: Floats) -> Floats:
        return spawning_biomass(self.stock.numbers, multiplier * self.stock.pattern, self.stock.biology)

    def biomass(self, multiplier: Floats) -> Floats:
        stock = self.stock
        return watched_biomass(
            stock.numbers, multiplier * stock.pattern, stock.biology, self.setup.biomass_ages
        )

    def consequences(self, tac: float) -> Consequences:
        """SSB at spawning time in the year after is at the same F."""
        multiplier, short = self.taking(tac)
        following = self.after(multiplier)
        biomass = following.biomass(multiplier)
        return Consequences(
            fbar=self.fbar(multiplier),
            f_factor=ratio(multiplier, self.stock.status_quo),
            ssb=following.ssb(multiplier),
            biomass=biomass,
            biomass_change=ratio(biomass, following.earlier_biomass[-1 - self.setup.base_lag]) - 1.0,
            not_taken=short,
        )

    def growth_if_left(self) -> Floats:
        """The relative change over a year in a share of the stock that is not fished (Hoenig et al. 1991)."""
        stock, left = self.stock, np.zeros_like(self.stock.numbers)
        ages, weight = self.setup.biomass_ages or slice(None), stock.biology.stock_weight
        left[ages] = stock.numbers[ages]
        grown = next_year(left, 0.0 * left, stock.biology.m, 0.0 * left[0], stock.plus_group)
        return ratio(total(grown * weight), total(left * weight)) - 1.0


@dataclass(frozen=True)
class Outlook:
    interim: tuple[Year, Floats] | None  # that year, and its multiplier
    interim_not_taken: Flags
    tac_year: Year

    @property
    def target(self) -> Floats:
        return self.tac_year.setup.target(self.tac_year.stock)

    @property
    def target_catch(self) -> Floats:
        return self.tac_year.stock.catch_at(self.target)

    def medium_term(self, f_factors: Sequence[float]) -> Iterator[tuple[Year, Floats]]:
        """Each year with its multiplier: any interim one, and then one for each factor on status quo F."""
        yield from filter(None, [self.interim])
        year = self.tac_year
        for factor in f_factors:
            multiplier = factor * year.stock.status_quo
            yield year, multiplier
            year = year.after(multiplier)


def outlook(stock: Diagnosis, history: Mapping[str, Floats], recruit: Recruit, setup: Setup) -> Outlook:
    """After an interim year, its F is the status quo, as in Hoenig et al., unless it was closed.

    `history` has the "ssb" and "biomass" of any earlier years, [year, replicate].
    """
    earlier = tuple(history.get("ssb", ())), tuple(history.get("biomass", ()))
    first = Year(stock, 0, *earlier, recruit, setup).recruited()
    multiplier, short = stock.status_quo, np.zeros(stock.status_quo.shape, dtype=bool)
    if setup.interim == "none":
        return Outlook(None, short, first)
    if setup.interim != "status-quo":
        multiplier, short = first.taking(setup.interim)
    second = first.after(multiplier)
    moved = replace(
        second.stock, status_quo=multiplier if setup.interim else stock.status_quo, last_year=multiplier
    )
    return Outlook((first, multiplier), short, replace(second, stock=moved))
