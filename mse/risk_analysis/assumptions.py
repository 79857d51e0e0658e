"""The forecast's assumptions, from a scenario's [risk], checked against the stock."""

from collections.abc import Callable

import numpy as np

from mse.data.stock import Stock
from mse.equations.projection import REFERENCE_YEARS
from mse.errors import SettingError
from mse.keys import positions
from mse.management.forecast import ForecastAssumptions
from mse.management.targets import TARGETS
from mse.notes import Note, info
from mse.numerics.batch import Flags, Floats, anywhere
from mse.risk_analysis.config import RiskKeys, RiskStudy
from mse.risk_analysis.forecast import ForecastSetup, ForecastYear
from mse.spans import describe, flagged


def forecast_setup(study: RiskStudy, ages: range, year: int, history: int = 0) -> ForecastSetup:
    """Return the setup of a forecast that starts in `year`, after `history` years of known biomass."""
    keys = study.risk
    biomass_ages = None
    if keys.biomass_ages:
        biomass_ages = positions("risk.biomass_ages", keys.biomass_ages, ages, ages)
    known = range(year - history, year + study.interim_years + 1)
    base = known[-1] if keys.biomass_base_year is None else keys.biomass_base_year
    if base not in known:
        raise SettingError(
            "risk.biomass_base_year", f"{base} is out of range. Stay within {describe(known)}."
        )
    base_lag = known[-1] - base
    return ForecastSetup(
        ages.start,
        study.fishery.max_f,
        biomass_ages,
        base_lag,
        keys.interim,
        study.interim_years,
        _target(keys),
    )


def at_biomass(year: ForecastYear, keys: RiskKeys) -> tuple[Floats, Flags]:
    """Return the multiplier that meets the biomass target, and flags where even F = 0 misses it."""
    growth = 1 + (keys.target_change or 0.0)
    return year.leaving(
        lambda after, x: after.biomass(x) - (keys.target_biomass or growth * after.base_biomass())
    )


def _target(keys: RiskKeys) -> Callable[[ForecastYear], Floats]:
    def at_spr(year: ForecastYear) -> Floats:
        if np.isnan(multiplier := year.stock.at_spr(keys.spr_percent)).any():
            raise SettingError(
                "risk.spr_percent",
                "in some replicates, no F reduces SSB per recruit this far. Give a higher percentage.",
            )
        return multiplier

    if not isinstance(target := keys.target, str):
        return lambda year: year.stock.multiplier_of(target)
    if target == "relative-f":
        return lambda year: (1 + (keys.target_change or 0.0)) * year.stock.status_quo
    if target == "biomass":
        return lambda year: at_biomass(year, keys)[0]
    return at_spr if target == "spr" else lambda year: TARGETS[target].multiplier(year.stock)


def forecast_assumptions(
    stock: Stock, study: RiskStudy, fbar: slice, notes: list[Note]
) -> ForecastAssumptions:
    """Return the years and landing ratios of the forecast. The defaults are those of `mse run`."""
    keys, plain_weights = study.risk, study.as_managers and study.management.weights_mean == "plain"
    f_years = positions("risk.f_years", keys.f_years, stock.years, stock.years[-REFERENCE_YEARS:])
    biology_years = positions("risk.biology_years", keys.biology_years, stock.years, stock.years[-1:])
    level_years = slice(-1, None) if keys.scale_f else f_years
    if not (stock.catch[level_years, fbar].any() and stock.catch[f_years, fbar].any()):
        raise SettingError(
            "risk.f_years",
            "status quo F is 0, so the forecast has no selectivity. Choose years with a catch. "
            "If the last year has no catch, also set risk.scale_f = false.",
        )
    scaled = f", scaled to the Fbar of {stock.years[-1]}" if keys.scale_f else ""
    text = (
        f"Status quo F is the mean of {describe(stock.years[f_years])}{scaled}. Weights, maturity and "
        f"M are those of {describe(stock.years[biology_years])}."
    )
    notes.append(info("status-quo", text))
    landed = _landed(stock, keys, biology_years, notes)
    return ForecastAssumptions(
        fbar, stock.plus_group, landed[:, None], f_years, keys.scale_f, biology_years, plain_weights
    )


def landing_ratios(keys: RiskKeys, ages: range, notes: list[Note]) -> Floats:
    """Return the landed share of the catch at each age: risk.landing_ratios, or else 1."""
    if keys.landing_ratios is None:
        if keys.landings:
            raise SettingError(
                "risk.landings", "no file separates landings from discards. Give risk.landing_ratios."
            )
        return np.ones(len(ages))
    if len(keys.landing_ratios) != len(ages) or not any(keys.landing_ratios):
        raise SettingError(
            "risk.landing_ratios",
            f"give {len(ages)} values, for ages {describe(ages)}. At least one must be above 0.",
        )
    notes.append(_landings_note(np.array(keys.landing_ratios)))
    return np.array(keys.landing_ratios)


def _landed(stock: Stock, keys: RiskKeys, years: slice, notes: list[Note]) -> Floats:
    if keys.landing_ratios or stock.landed is None:
        return landing_ratios(keys, stock.ages, notes)
    if not keys.landings:
        text = "TACs and yields refer to the whole catch, including discards. See risk.landings."
        notes.append(info("whole-catch", text))
        return np.ones(len(stock.ages))
    if (gaps := anywhere(np.isnan(stock.landed[years]), axis=1)).any():
        raise SettingError(
            "risk.landings",
            f"the files do not separate landings from discards in {flagged(stock.years[years], gaps)}. "
            "Choose other risk.biology_years, or give risk.landing_ratios.",
        )
    shares = stock.landed_share(years)
    notes.append(_landings_note(shares))
    return shares


def _landings_note(shares: Floats) -> Note:
    by_age = ", ".join(f"{share:.0%}" for share in shares)
    return info("landings", f"TACs and yields are landings. By age, they are {by_age} of the catch weight.")
