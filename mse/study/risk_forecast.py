"""The forecast that a scenario's [risk] asks for, checked against its stock."""

from collections.abc import Callable

import numpy as np

from mse.data.spans import describe, flagged
from mse.data.stock import Stock
from mse.equations.per_recruit import f_at_spr
from mse.equations.projection import mean_f
from mse.errors import SettingError
from mse.management.diagnosis import REFERENCE_YEARS, Diagnosis
from mse.numerics.batch import Floats, anywhere
from mse.risk_analysis.forecast import Setup
from mse.risk_analysis.status_quo import Basis
from mse.study import risk_schema, schema
from mse.study.stocks import positions


def setup(scenario: schema.Scenario, ages: range, fbar: slice, year: int, history: int = 0) -> Setup:
    """The forecast starts in `year`, after `history` years whose biomass is known."""
    given = scenario.risk
    biomass_ages = (
        positions("risk.biomass_ages", given.biomass_ages, ages, ages) if given.biomass_ages else None
    )
    known = range(year - history, year + (given.interim != "none") + 1)
    base = known[-1] if given.biomass_base_year is None else given.biomass_base_year
    if base not in known:
        raise SettingError(
            "risk.biomass_base_year", f"{base} is out of range. Stay within {describe(known)}."
        )
    target = _target(given, fbar)
    return Setup(
        ages.start, fbar, scenario.fishery.max_f, biomass_ages, known[-1] - base, given.interim, target
    )


def _target(given: risk_schema.Risk, fbar: slice) -> Callable[[Diagnosis], Floats]:
    def at_spr(stock: Diagnosis) -> Floats:
        found = f_at_spr(given.spr_percent / 100, stock.pattern, stock.biology, stock.plus_group)
        if np.isnan(found).any():
            raise SettingError(
                "risk.spr_percent", "in some replicates, no F brings SSB per recruit so low. Raise it."
            )
        return found

    if isinstance(value := given.target, float):
        return lambda stock: value / mean_f(stock.pattern, fbar)
    targets: dict[str, Callable[[Diagnosis], Floats]] = {
        "status-quo": lambda stock: stock.status_quo,
        "f0.1": lambda stock: stock.f01,
        "fmax": lambda stock: stock.fmax_or_f01,
        "fifty-percent": lambda stock: stock.fifty_percent,
        "midpoint": lambda stock: stock.midpoint,
        "spr": at_spr,
    }
    return targets[value]


def basis(stock: Stock, given: risk_schema.Risk, fbar: slice, notes: list[str]) -> Basis:
    """By default, as the managers in the loop have it."""
    f_years = positions("risk.f_years", given.f_years, stock.years, stock.years[-REFERENCE_YEARS:])
    biology_years = positions("risk.biology_years", given.biology_years, stock.years, stock.years[-1:])
    if (
        not stock.catch[slice(-1, None) if given.scale_f else f_years, fbar].any()
        or not stock.catch[f_years, fbar].any()
    ):
        raise SettingError(
            "risk.f_years", "status quo F is 0, so it has no pattern. Choose years with a catch, unscaled."
        )
    scaled = f", scaled to the Fbar of {stock.years[-1]}" * given.scale_f
    notes.append(
        f"Status quo F is the mean of {describe(stock.years[f_years])}{scaled}. Weights, maturity and M are "
        f"those of {describe(stock.years[biology_years])}."
    )
    landed = (
        landing_ratios(given, stock.ages, notes)
        if given.landing_ratios
        else _landed(stock, given, biology_years, notes)
    )
    return Basis(f_years, given.scale_f, biology_years, fbar, landed, stock.plus_group)


def landing_ratios(given: risk_schema.Risk, ages: range, notes: list[str]) -> Floats:
    """Those that the scenario gives, or else 1."""
    if given.landing_ratios is None:
        if given.landings:
            raise SettingError("risk.landings", "no file gives the landings apart. Give risk.landing_ratios.")
        return np.ones(len(ages))
    if len(given.landing_ratios) != len(ages) or not any(given.landing_ratios):
        raise SettingError(
            "risk.landing_ratios", f"give {len(ages)} values, for ages {describe(ages)}, not all 0."
        )
    notes.append("TACs and yields are landings, at the scenario's landing ratios.")
    return np.array(given.landing_ratios)


def _landed(stock: Stock, given: risk_schema.Risk, years: slice, notes: list[str]) -> Floats:
    if stock.landed is None:
        return landing_ratios(given, stock.ages, notes)
    if not given.landings:
        notes.append("TACs and yields are of the whole catch, discards included. See risk.landings.")
        return np.ones(len(stock.ages))
    if (gaps := anywhere(np.isnan(stock.landed[years]), axis=1)).any():
        raise SettingError(
            "risk.landings", f"they are not known apart in {flagged(stock.years[years], gaps)}."
        )
    shares = stock.landed_share(years)
    notes.append(
        f"TACs and yields are landings: by age, {', '.join(f'{x:.0%}' for x in shares)} of the "
        "catch's weight."
    )
    return shares
