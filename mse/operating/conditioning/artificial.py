"""The past of an artificial stock, from vectors at age."""

from dataclasses import replace
from typing import Annotated, NamedTuple, Self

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


class ArtificialFleet(NamedTuple):
    name: str
    share: float  # of the F at each age
    ages: range
    timing: tuple[float, float]


def artificial_past(
    years: range,
    ages: range,
    plus_group: bool,
    biology: Biology,
    f: Floats,
    numbers: Floats,
    recruits: Floats,
    fleets: list[ArtificialFleet],
    m_factor: float,
) -> ConditionedHistory:
    """Fish the first year's `numbers` at a constant `f`, at which every fleet's effort is 1.

    The true M is `m_factor` times that of `biology`.
    """
    m, accumulates = m_factor * biology.m, plus_group and not isinstance(biology, Exhausted)
    rows = [numbers]
    for recruited in recruits[1:]:
        rows.append(next_year(rows[-1], f, m, np.array(recruited), accumulates))
    n = np.array(rows)

    def every_year(values: Floats) -> Floats:
        return np.tile(values, (len(years), 1))

    indices = []
    for fleet in fleets:
        index = fleet.share * f * n * share_seen(f + m, *fleet.timing)
        index = np.where(np.isin(ages, fleet.ages) & (index > 0), index, np.nan)
        indices.append(Fleet(fleet.name, years, ages, fleet.timing, index, np.ones_like(index)))
    tuning = arrange(indices, years, ages)
    q = np.array([fleet.share for fleet in fleets])[tuning.series.fleet] * f[tuning.series.age]
    stock = Stock(
        years, ages, plus_group, catch_numbers(n, f, replace(biology, m=m)), biology.map(every_year), tuning
    )
    history = History(*(values[..., None] for values in (n, every_year(f), every_year(m), f, np.log(q))))
    return ConditionedHistory(stock, history, biology, residual_sd=None)


class ArtificialFleetKeys(Table):
    name: Name
    share: Annotated[float, Field(gt=0, le=1)]
    ages: Span | None = None
    timing: Timing = [0.0, 1.0]


class ArtificialStockKeys(Table):
    years: Span
    ages: Span
    fbar: Span | None = None
    m: list[Annotated[float, Field(gt=0, le=MAX_M)]]
    weight: list[Positive]
    maturity: list[Share]
    f: list[Annotated[float, Field(gt=0, le=10)]]
    numbers: list[Positive]
    recruits: list[Positive]
    fleet: Annotated[list[ArtificialFleetKeys], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, fewest, most in ("years", MIN_YEARS, MAX_YEARS), ("ages", MIN_AGES, MAX_AGES):
            if not fewest <= len(span(getattr(self, key))) <= most:
                raise SettingError(
                    key, f"{getattr(self, key)} is not allowed. Give {fewest} to {most} {key}."
                )
        for key in "m", "weight", "maturity", "f", "numbers", "recruits":
            axis = "years" if key == "recruits" else "ages"
            given, (first, last) = len(getattr(self, key)), getattr(self, axis)
            if given != last - first + 1:
                raise SettingError(
                    key, f"has {given} values. Give {last - first + 1}, for {axis} {first}-{last}."
                )
        if self.numbers[0] != self.recruits[0]:
            raise SettingError(
                "recruits", "the first value is also the first of stock.numbers. Make them equal."
            )
        named_once("fleet", [fleet.name for fleet in self.fleet])
        if sum(fleet.share for fleet in self.fleet) > 1 + 1e-9:
            raise SettingError("fleet", "the shares add up to more than 1. Lower them.")
        return self


def artificial_stock(
    given: ArtificialStockKeys | None, plus_group: bool, m_factor: float = 1.0, exhausted: bool = False
) -> ConditionedHistory:
    """The history that a scenario's [stock] describes."""
    if given is None:
        raise SettingError(
            "risk.survivors", "only `mse risk` works from survivors. Give [data] or [stock] instead."
        )
    ages = span(given.ages)
    true_ages = ages[:-1] if plus_group else ages
    fleets = [
        ArtificialFleet(
            fleet.name,
            fleet.share,
            inside(f"stock.fleet[{number}].ages", fleet.ages, true_ages) or true_ages,
            (fleet.timing[0], fleet.timing[1]),
        )
        for number, fleet in enumerate(given.fleet, start=1)
    ]
    weight, zeros = np.array(given.weight), np.zeros(len(ages))
    biology = (Exhausted if exhausted else Biology)(
        np.array(given.m), weight, weight, np.array(given.maturity), zeros, zeros
    )
    f, numbers, recruits = np.array(given.f), np.array(given.numbers), np.array(given.recruits)
    return artificial_past(
        span(given.years), ages, plus_group, biology, f, numbers, recruits, fleets, m_factor
    )
