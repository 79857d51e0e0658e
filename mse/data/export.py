"""A stock's tables and fleets as CSV tables that can be read back unchanged."""

import numpy as np
import pandas as pd

from mse.data.accepted import GIVEN_ROLES
from mse.data.catches import Catch
from mse.data.readers.files import StockFiles
from mse.data.readers.roles import ROLES
from mse.data.stock import Stock
from mse.data.tables import DataTable, Fleet
from mse.limits import MAX_AGES
from mse.numerics.batch import Floats
from mse.spans import describe

TUNING = "tuning"
NAMES = (*ROLES, *GIVEN_ROLES, TUNING)


def frames_of_files(files: StockFiles, catch: Catch) -> dict[str, pd.DataFrame]:
    """Return the files' tables by name, with all the years and ages that were read."""
    frames = {role: _table_frame(role, table, catch) for role, table in files.tables.items()}
    frames["catch_numbers"] = _wide(catch.numbers, catch.years, catch.ages)
    frames.setdefault("catch_weights", _wide(catch.weights, catch.years, catch.ages))
    if given := files.given:
        for role, values in zip(GIVEN_ROLES, (given.n, given.f), strict=True):
            years = range(given.years.start, given.years.start + len(values))
            parts = {
                x + 1: _wide(values[..., x], years, given.ages).dropna(how="all")
                for x in range(values.shape[-1])
            }
            frames[role] = pd.concat(parts, names=["replicate"]).reset_index() if len(parts) > 1 else parts[1]
    if files.fleets:
        frames[TUNING] = _tuning_frame(files.fleets)
    return {name: frames[name] for name in NAMES if name in frames}


def frames_of_stock(stock: Stock) -> dict[str, pd.DataFrame]:
    """Return the tables, by name, of a stock that has no files. All its series must be at age."""
    biology, series = stock.biology, stock.tuning.series
    tables = {
        "catch_numbers": stock.catch,
        "catch_weights": biology.catch_weight,
        "stock_weights": biology.stock_weight,
        "natural_mortality": biology.m,
        "maturity": biology.maturity,
        "f_before_spawning": biology.f_before_spawning,
        "m_before_spawning": biology.m_before_spawning,
    }
    fleets = []
    for place, name in enumerate(stock.tuning.fleets):
        columns = np.flatnonzero(series.fleet == place)
        index, first = np.exp(stock.tuning.log_index[:, columns]), columns[0]
        ages = stock.ages[series.age[first] :][: len(columns)]
        timing = series.start[first], series.end[first]
        fleets.append(Fleet(name, stock.years, ages, timing, index, np.ones_like(index)))
    frames = {role: _wide(values, stock.years, stock.ages) for role, values in tables.items()}
    return {**frames, TUNING: _tuning_frame(fleets)}


def _wide(values: Floats, years: range, ages: range) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index(years, name="year"), list(ages))


def _table_frame(role: str, table: DataTable, catch: Catch) -> pd.DataFrame:
    years, ages = table.years or catch.years, table.ages or catch.ages
    if role.endswith("tonnes"):
        return pd.DataFrame({"tonnes": table.values[:, 0]}, pd.Index(years, name="year"))
    frame = _wide(table.over(years, ages), years, ages)
    return frame.rename(columns={ages[-1]: f"{ages[-1]}+"}) if table.plus else frame


def _tuning_frame(fleets: list[Fleet]) -> pd.DataFrame:
    """Return the fleets as one long table, without the optional columns that no fleet needs."""
    parts = []
    for fleet in fleets:
        ages = fleet.ages or range(0)
        labels = [str(age) for age in ages]
        if fleet.summed:
            labels = ["all" if not ages else f"{ages[0]}+" if len(ages) == MAX_AGES else describe(ages)]
        start, end = fleet.timing or (np.nan, np.nan)
        columns = {
            "fleet": fleet.name,
            "year": np.repeat(fleet.years, len(labels)),
            "age": labels * len(fleet.years),
            "start": start,
            "end": end,
            "effort": fleet.effort.ravel(),
            "catch": fleet.catch.ravel(),
            "total": fleet.total or "",
            "use": "yes" if fleet.declared else "no",
            "residual_factor": 1.0 if fleet.residual_factor is None else fleet.residual_factor.ravel(),
        }
        parts.append(pd.DataFrame(columns))
    frame = pd.concat(parts, ignore_index=True)
    defaults = {"total": "", "use": "yes", "residual_factor": 1.0}
    return frame.drop(columns=[name for name, default in defaults.items() if (frame[name] == default).all()])
