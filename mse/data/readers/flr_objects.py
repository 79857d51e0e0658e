"""Reading FLR's FLStock and FLIndex. A slot is an array by age, year, unit, season, area and iteration."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.data.accepted import Given, Stated
from mse.data.observations import Total
from mse.data.readers.r_files import RObject
from mse.data.readers.saved_stock import SavedStock, labels_of, table_of
from mse.data.tables import DataTable, Fleet
from mse.errors import InputError
from mse.limits import MAX_FLEETS
from mse.notes import Note, warning

_SLOTS = {
    "catch_numbers": "catch.n",
    "catch_weights": "catch.wt",
    "landings_numbers": "landings.n",
    "landings_weights": "landings.wt",
    "discards_numbers": "discards.n",
    "discards_weights": "discards.wt",
    "stock_weights": "stock.wt",
    "natural_mortality": "m",
    "maturity": "mat",
    "f_before_spawning": "harvest.spwn",
    "m_before_spawning": "m.spwn",
    "catch_tonnes": "catch",
}
_UNITS = {  # the usual ways to write each unit in FLR
    "fish": ("1", "numbers", "individuals"),
    "thousands": ("1000", "1e3", "1e+03", "10^3", "thousands", "thousand", "'000", "000s"),
    "millions": ("1000000", "1e6", "1e+06", "10^6", "millions", "million"),
    "kg": ("kg", "kilograms"),
    "g": ("g", "grams"),
}
_TONNES, _UNSTATED = ("t", "tonnes", "tons"), ("", "na", "nc")


def stock_of(path: Path, name: str, stock: RObject) -> SavedStock:
    """Return an FLStock's tables, with its N and F if it has them."""
    slots = {x: _tables(path, x, stock.attribute(x)) for x in (*_SLOTS.values(), "stock.n", "harvest")}
    slots = {
        slot: tables for slot, tables in slots.items() if any(np.isfinite(x.values).any() for x in tables)
    }
    if _unit(stock, "catch") not in _TONNES:
        slots.pop("catch", None)
    notes, given, problem = list[Note](), None, ""
    if {"stock.n", "harvest"} <= slots.keys():
        try:
            given = _given(path, stock, slots)
        except InputError as error:  # this matters only if N and F are to be the truth
            problem = str(error)
    by_replicate = ["m"] if given else []
    tables = {
        x: _median_table(slots[slot], [] if slot in by_replicate else notes)
        for x, slot in _SLOTS.items()
        if slot in slots
    }
    units = [_common_unit(path, stock, [x for x in slots if x.endswith(end)]) for end in (".n", ".wt")]
    limits, ages = _range(stock), labels_of(stock.attribute("m"), 0)
    first, last = limits.get("minfbar"), limits.get("maxfbar")
    fbar = None if first is None or last is None or first > last else range(int(first), int(last) + 1)
    stated = Stated(ages, fbar, "plusgroup" in limits)
    return SavedStock(path, tables, [], given, stated, tuple(notes), (units[0], units[1]), None, problem)


def _given(path: Path, stock: RObject, slots: dict[str, list[DataTable]]) -> Given:
    if (unit := _unit(stock, "harvest")) != "f":
        raise InputError(
            f"{path}: the units of harvest are '{unit:.20}'. This slot must hold F, with units 'f'."
        )
    m = slots.get("m", [])
    return Given.of(slots["stock.n"], slots["harvest"], m if _differ(m) else None)


def fleets_of(path: Path, indices: list[tuple[str, RObject]], notes: list[Note]) -> list[Fleet]:
    """Return a fleet for each FLIndex. An FLIndexBiomass is a total of biomass over the ages of its range."""
    if not 0 < len(indices) <= MAX_FLEETS:
        raise InputError(f"{path}: the file has {len(indices)} indices. Give 1 to {MAX_FLEETS}.")
    fleets = []
    for number, (key, index) in enumerate(indices, start=1):
        name = " ".join((key or "".join(index.attribute("name").strings)).split())[:100] or f"index {number}"
        table, limits = _median_table(_tables(path, name, index.attribute("index")), notes), _range(index)
        effort = np.ones_like(table.values)
        if np.isnan(table.values).all() and index.attribute("catch.n").array.size:
            table = _median_table(_tables(path, name, index.attribute("catch.n")), notes)
            effort = effort * _median_table(_tables(path, name, index.attribute("effort")), notes).values
        start, end = limits.get("startf"), limits.get("endf")
        timing = None if start is None or end is None else (start, end)
        if timing and not 0 <= timing[0] <= timing[1] <= 1:
            raise InputError(
                f"{path}: {name} fishes from {start:g} to {end:g}. Give shares of the year, from 0 to 1."
            )
        summed, is_biomass, ages = table.ages is None, "FLIndexBiomass" in index.classes, table.ages
        if summed and limits.get("max", -1) >= limits.get("min", -1) >= 0:
            ages = range(int(limits["min"]), int(limits["max"]) + 1)
        assert table.years
        total: Total | None = "biomass" if is_biomass and summed else None
        fleets.append(Fleet(name, table.years, ages, timing, table.values, effort, True, summed, total))
    return fleets


def _tables(path: Path, name: str, quant: RObject) -> list[DataTable]:
    """Return an FLQuant as a table for each iteration."""
    values = quant.array
    if values.ndim != 6 or not values.size or (years := labels_of(quant, 1)) is None:
        raise InputError(f"{path}: {name} must be an FLQuant with consecutive years.")
    for what, count in zip(("units, such as sexes", "seasons", "areas"), values.shape[2:5], strict=True):
        if count > 1:
            raise InputError(
                f"{path}: {name} has {count} {what}, which is not supported. Merge them in R, for example "
                "with simplify()."
            )
    ages, axes = labels_of(quant, 0), quant.attribute("dimnames").attribute("names").strings
    if len(values) > 1 and (ages is None or axes[:1] == ["len"]):
        raise InputError(f"{path}: {name} must be by age, and the ages must be consecutive whole numbers.")
    return [table_of(path, name, years, ages, values[:, :, 0, 0, 0, x].T) for x in range(values.shape[-1])]


def _differ(tables: list[DataTable]) -> bool:
    return any(not np.array_equal(x.values, tables[0].values, equal_nan=True) for x in tables[1:])


def _median_table(tables: list[DataTable], notes: list[Note]) -> DataTable:
    """Return the median over the iterations, as all replicates share the same data."""
    if not _differ(tables):
        return tables[0]
    text = f"{tables[0].name} differs between the iterations. The median is used for all of them."
    notes.append(warning("iterations-pooled", text))
    return replace(tables[0], values=np.median([x.values for x in tables], axis=0))


def _range(flr: RObject) -> dict[str, float]:
    """Return the entries of an object's `range` slot that have a value, by name."""
    limits = flr.attribute("range")
    pairs = zip(limits.attribute("names").strings, limits.array.ravel().tolist(), strict=False)
    return {name: value for name, value in pairs if abs(value) < 1e4}


def _unit(stock: RObject, slot: str) -> str:
    return "".join(stock.attribute(slot).attribute("units").strings).strip().lower()


def _common_unit(path: Path, stock: RObject, slots: list[str]) -> str | None:
    """Return the unit that these slots state, or None if none does."""
    written = {slot: unit for slot in slots if (unit := _unit(stock, slot)) not in _UNSTATED}
    kinds = ("kg", "g") if slots and slots[0].endswith(".wt") else ("fish", "thousands", "millions")
    units = {next((x for x in kinds if unit in _UNITS[x]), None) for unit in written.values()}
    if len(units) > 1 or None in units:
        stated = ", ".join(f"{slot} '{unit:.20}'" for slot, unit in written.items())
        raise InputError(
            f"{path}: the slots have these units: {stated}. Give them all the same unit, one of: "
            f"{', '.join(_UNITS[x][0] for x in kinds)}."
        )
    return units.pop() if units else None
