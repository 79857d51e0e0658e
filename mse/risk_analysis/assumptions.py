"""The forecast that a scenario's [risk] asks for, checked against its stock."""

from collections.abc import Callable

import numpy as np

from mse.data.stock import Stock
from mse.equations.projection import REFERENCE_YEARS
from mse.errors import SettingError
from mse.keys import positions
from mse.management.forecast import ForecastAssumptions, ForecastStock
from mse.management.targets import TARGETS
from mse.notes import Note, info
from mse.numerics.batch import Floats, anywhere
from mse.risk_analysis.config import RiskKeys, RiskStudy
from mse.risk_analysis.forecast import ForecastSetup
from mse.spans import describe, flagged


def forecast_setup(study: RiskStudy, ages: range, year: int, history: int = 0) -> ForecastSetup:
    """The forecast starts in `year`, after `history` years whose biomass is known."""
    given = study.risk
    biomass_ages = (
        positions("risk.biomass_ages", given.biomass_ages, ages, ages) if given.biomass_ages else None
    )
    known = range(year - history, year + (given.interim != "none") + 1)
    base = known[-1] if given.biomass_base_year is None else given.biomass_base_year
    if base not in known:
        raise SettingError(
            "risk.biomass_base_year", f"{base} is out of range. Stay within {describe(known)}."
        )
    target = _target(given)
    return ForecastSetup(
        ages.start, study.fishery.max_f, biomass_ages, known[-1] - base, given.interim, target
    )


def _target(keys: RiskKeys) -> Callable[[ForecastStock], Floats]:
    def at_spr(stock: ForecastStock) -> Floats:
        if np.isnan(multiplier := stock.at_spr(keys.spr_percent)).any():
            raise SettingError(
                "risk.spr_percent", "in some replicates, no F brings SSB per recruit so low. Raise it."
            )
        return multiplier

    if isinstance(target := keys.target, str):
        return at_spr if target == "spr" else TARGETS[target].multiplier
    return lambda stock: stock.multiplier_of(target)


def forecast_assumptions(
    stock: Stock, given: RiskKeys, fbar: slice, notes: list[Note]
) -> ForecastAssumptions:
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
        info(
            "status-quo",
            f"Status quo F is the mean of {describe(stock.years[f_years])}{scaled}. Weights, maturity and M are "
            f"those of {describe(stock.years[biology_years])}.",
        )
    )
    landed = (
        landing_ratios(given, stock.ages, notes)
        if given.landing_ratios
        else _landed(stock, given, biology_years, notes)
    )
    return ForecastAssumptions(fbar, stock.plus_group, landed[:, None], f_years, given.scale_f, biology_years)


def landing_ratios(given: RiskKeys, ages: range, notes: list[Note]) -> Floats:
    """Those that the scenario gives, or else 1."""
    if given.landing_ratios is None:
        if given.landings:
            raise SettingError("risk.landings", "no file gives the landings apart. Give risk.landing_ratios.")
        return np.ones(len(ages))
    if len(given.landing_ratios) != len(ages) or not any(given.landing_ratios):
        raise SettingError(
            "risk.landing_ratios", f"give {len(ages)} values, for ages {describe(ages)}, not all 0."
        )
    notes.append(info("landings", "TACs and yields are landings, at the scenario's landing ratios."))
    return np.array(given.landing_ratios)


def _landed(stock: Stock, given: RiskKeys, years: slice, notes: list[Note]) -> Floats:
    if stock.landed is None:
        return landing_ratios(given, stock.ages, notes)
    if not given.landings:
        notes.append(
            info(
                "whole-catch", "TACs and yields are of the whole catch, discards included. See risk.landings."
            )
        )
        return np.ones(len(stock.ages))
    if (gaps := anywhere(np.isnan(stock.landed[years]), axis=1)).any():
        raise SettingError(
            "risk.landings", f"they are not known apart in {flagged(stock.years[years], gaps)}."
        )
    shares = stock.landed_share(years)
    notes.append(
        info(
            "landings",
            f"TACs and yields are landings: by age, {', '.join(f'{x:.0%}' for x in shares)} of the "
            "catch's weight.",
        )
    )
    return shares
