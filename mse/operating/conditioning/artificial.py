"""The history of an artificial stock, from vectors at age."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mse.data.stock import MIN_AGES, MIN_YEARS, Stock
from mse.data.tables import Fleet
from mse.data.tuning import arrange
from mse.equations.biology import Biology, Exhausted
from mse.equations.catch import MAX_M, share_seen
from mse.equations.projection import catch_numbers, next_year
from mse.errors import SettingError
from mse.keys import Name, Positive, Share, Span, Table, Timing, inside, named_once, span
from mse.limits import MAX_AGES, MAX_YEARS
from mse.numerics.batch import Floats
from mse.operating.model import ConditionedHistory, History


class ArtificialFleetKeys(Table):
    """The keys of one [[stock.fleet]]."""

    name: Name
    """The fleet's name."""
    share: Annotated[float, Field(gt=0, le=1)]
    """The share of F. It only scales catchability."""
    ages: Span | None = None
    """The ages with an index. Default: all but the plus group."""
    timing: Timing = [0.0, 1.0]
    """The start and end of fishing, as shares of the year."""


class ArtificialStockKeys(Table):
    """The keys of [stock]: an artificial stock's biology, F and initial numbers."""

    years: Span
    """The history: at least 4 years."""
    ages: Span
    """At least 3 ages."""
    fbar: Span | None = None
    """The ages in Fbar. Default: as in `[data]`."""
    m: list[Annotated[float, Field(gt=0, le=MAX_M)]]
    """M at age."""
    weight: list[Positive]
    """Weight at age."""
    maturity: list[Share]
    """The mature share at age."""
    f: list[Annotated[float, Field(gt=0, le=10)]]
    """F at age in every past year, and the future selectivity."""
    numbers: list[Positive]
    """N at age in the first year."""
    recruits: list[Positive]
    """One per past year, starting with the first of `numbers`."""
    fleet: Annotated[list[ArtificialFleetKeys], Field(min_length=1)]
    """A tuning fleet. At least one is required."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, fewest, most in ("years", MIN_YEARS, MAX_YEARS), ("ages", MIN_AGES, MAX_AGES):
            if not fewest <= len(span(getattr(self, key))) <= most:
                raise SettingError(
                    key, f"{getattr(self, key)} is not allowed. Give {fewest} to {most} {key}."
                )
        for key in "m", "weight", "maturity", "f", "numbers", "recruits":
            axis = "years" if key == "recruits" else "ages"
            count, (first, last) = len(getattr(self, key)), getattr(self, axis)
            if count != last - first + 1:
                raise SettingError(
                    key, f"the list has {count} values. Give {last - first + 1}, for {axis} {first}-{last}."
                )
        if self.numbers[0] != self.recruits[0]:
            raise SettingError(
                "recruits", "the first value differs from the first of stock.numbers. Make them equal."
            )
        named_once("fleet", [fleet.name for fleet in self.fleet])
        if sum(fleet.share for fleet in self.fleet) > 1 + 1e-9:
            raise SettingError("fleet", "the shares add up to more than 1. Lower them.")
        return self


def artificial_stock(
    keys: ArtificialStockKeys | None, plus_group: bool, m_factor: float = 1.0, exhausted: bool = False
) -> ConditionedHistory:
    """Return the history that [stock] describes: a constant F, at which every fleet's effort is 1.

    The true M is `m_factor` times the assumed M.
    """
    if keys is None:
        raise SettingError(
            "risk.survivors", "only `mse risk` works from survivors. Give [data] or [stock] instead."
        )
    years, ages = span(keys.years), span(keys.ages)
    weight, zeros, f = np.array(keys.weight), np.zeros(len(ages)), np.array(keys.f)
    biology_type = Exhausted if exhausted else Biology
    biology = biology_type(np.array(keys.m), weight, weight, np.array(keys.maturity), zeros, zeros)
    m, rows = m_factor * biology.m, [np.array(keys.numbers)]
    for recruits in keys.recruits[1:]:
        rows.append(next_year(rows[-1], f, m, np.array(recruits), plus_group and not exhausted))
    n = np.array(rows)

    fleets, true_ages = [], ages[:-1] if plus_group else ages
    for number, fleet in enumerate(keys.fleet, start=1):
        tuned_ages = inside(f"stock.fleet[{number}].ages", fleet.ages, true_ages) or true_ages
        start, end = fleet.timing
        index = fleet.share * f * n * share_seen(f + m, start, end)
        index = np.where(np.isin(ages, tuned_ages) & (index > 0), index, np.nan)
        fleets.append(Fleet(fleet.name, years, ages, (start, end), index, np.ones_like(index)))
    tuning = arrange(fleets, years, ages)
    q = np.array([fleet.share for fleet in keys.fleet])[tuning.series.fleet] * f[tuning.series.age]

    def every_year(values: Floats) -> Floats:
        return np.tile(values, (len(years), 1))

    catch = catch_numbers(n, f, replace(biology, m=m))
    stock = Stock(years, ages, plus_group, catch, biology.map(every_year), tuning)
    history = History(
        *(
            values[..., None]
            for values in (n, every_year(f), every_year(m), f, np.log(q), np.ones_like(q), np.nan * f)
        )
    )
    return ConditionedHistory(stock, history, biology, residual_sd=None)
