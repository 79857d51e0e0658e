"""Builds a case's observation errors from [observation], and checks the keys against the stock."""

from dataclasses import replace

import numpy as np

from mse.data.schedules import Schedule
from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.errors import SettingError
from mse.operating.config import ObservationKeys
from mse.operating.model import CATCH, FleetErrors, ObservationErrors
from mse.spans import describe, listed


def observation_errors(keys: ObservationKeys, stock: Stock) -> ObservationErrors:
    """Return the errors of [observation], with a value for each fleet or age where they can differ."""
    fleets, series = stock.tuning.fleets, stock.tuning.series

    def for_each(key: str, values: list[float], count: int, items: str) -> tuple[float, ...]:
        if len(values) not in (1, count):
            raise SettingError(
                f"observation.{key}", f"the list has {len(values)} values. Give one, or {count} for {items}."
            )
        return tuple(values) * (count // len(values))

    by_fleet = {}
    for number, fleet in enumerate(keys.fleet, start=1):
        key = f"fleet[{number}]"
        place = place_of(fleet.name, (*fleets, "catch"), f"observation.{key}.name", "the stock")
        is_catch, log_sd = place == len(fleets), None
        if fleet.log_sd:
            ages = stock.ages if is_catch else [stock.ages[x] for x in series.age[series.fleet == place]]
            by_age = for_each(f"{key}.log_sd", fleet.log_sd, len(ages), f"ages {listed(ages)}")
            log_sd = np.array(by_age)[:, None]
        if is_catch and fleet.lag is not None:
            raise SettingError(
                f"observation.{key}.lag", "the catch does not take a lag. Use management.data_lag."
            )
        by_fleet[CATCH if is_catch else place] = FleetErrors(log_sd, fleet.correlation, fleet.year_effect)
    return ObservationErrors(
        catch_cv=keys.catch_cv,
        weight_cv=keys.weight_cv,
        cpue_cv=keys.cpue_cv,
        effort_cv=None
        if isinstance(keys.effort_cv, str)
        else for_each("effort_cv", keys.effort_cv, len(fleets), ", ".join(fleets)),
        recruitment_cv=keys.recruitment_cv if keys.recruitment == "observed" else None,
        lags=lags_of(keys, stock),
        distribution=keys.distribution,
        creep=for_each("creep", keys.creep, len(fleets), ", ".join(fleets)),
        reported=for_each(
            "reported_share", keys.reported_share, len(stock.ages), f"ages {describe(stock.ages)}"
        ),
        centre=keys.centre,
        correlation=keys.correlation,
        by_fleet=by_fleet,
        real_ahead=bool(keys.keep_lags),
        mean_biology=keys.biology == "mean",
    )


def check_artificial(keys: ObservationKeys) -> None:
    """Raise a SettingError if an artificial stock's errors would have to be fitted to real data."""
    if isinstance(keys.effort_cv, str):
        raise SettingError(
            "observation.effort_cv", "an artificial stock has no real data to fit this CV to. Give numbers."
        )


def lags_of(keys: ObservationKeys, stock: Stock) -> tuple[int | None, ...]:
    """Return by how many years each fleet trails the catch: -1 for a year ahead, and None if it has ended."""
    tuning, lags = stock.tuning, list[int | None]()
    for place, (years, schedule) in enumerate(zip(tuning.years, tuning.schedules, strict=True)):
        ahead = tuning.ahead is not None and np.isfinite(tuning.ahead[tuning.series.fleet == place]).any()
        late = years.stop == stock.years.stop - 1 and (schedule is None or schedule.late)
        recorded_lag = -1 if ahead else 1 if late else 0
        if keys.keep_lags and (recorded_lag or schedule):
            lags.append(recorded_lag)
        else:
            lags.append(0 if schedule and not schedule.late else None)
    for name in keys.year_ahead:
        place = place_of(name, tuning.fleets, "observation.year_ahead", "the tuning data")
        if lags[place] is not None:
            lags[place] = -1
    for fleet in (x for x in keys.fleet if x.lag is not None and x.name.lower() != "catch"):
        lags[place_of(fleet.name, tuning.fleets, "observation.fleet", "the tuning data")] = fleet.lag
    return tuple(lags)


def with_late_fleets(stock: Stock, cases: list[ObservationKeys]) -> Stock:
    """Return the stock with a yearly schedule for each fleet that ends early, but that a case continues."""
    lags = [lags_of(keys, stock) for keys in cases]
    schedules = [
        schedule
        or (Schedule(years[-1], 1, [], late=True) if any(x[place] is not None for x in lags) else None)
        for place, (years, schedule) in enumerate(
            zip(stock.tuning.years, stock.tuning.schedules, strict=True)
        )
    ]
    return replace(stock, tuning=replace(stock.tuning, schedules=tuple(schedules)))
