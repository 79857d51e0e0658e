"""The corrections that the keys of [data] make to a stock's tables."""

from dataclasses import replace

import numpy as np

from mse.data.catches import combine
from mse.data.config import DataKeys, OmitKeys
from mse.data.readers.files import StockFiles
from mse.data.tables import DataTable
from mse.data.tuning import place_of
from mse.errors import SettingError
from mse.keys import optional_span, positions
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats, anywhere, ratio
from mse.spans import describe, flagged, listed

MAX_CORRECTION = 5.0  # a larger median correction of the sum of products suggests wrong units


def corrected(files: StockFiles, data: DataKeys, notes: list[Note]) -> StockFiles:
    """Return the files with every correction that the keys ask for."""
    if data.natural_mortality:
        files = _with_m(files, data.natural_mortality, optional_span(data.ages), notes)
    if data.missing_discards:
        files = _with_discards(files, data.missing_discards, notes)
    if data.sop_correction:
        files = _to_reported_tonnes(files, data.sop_correction, notes)
    for number, omitted in enumerate(data.omit or [], start=1):
        files = _without(files, omitted, f"data.omit[{number}]", notes)
    return files


def _with_m(files: StockFiles, values: list[float], chosen: range | None, notes: list[Note]) -> StockFiles:
    """Replace the table of M with `values`: one value, or one for each `chosen` age or age of the catch."""
    catch_ages = combine(files, []).ages
    ages = next((x for x in (chosen, catch_ages) if x and len(x) == len(values)), None)
    if len(values) > 1 and ages is None:
        raise SettingError(
            "data.natural_mortality",
            f"has {len(values)} values. Give one, or {len(chosen or catch_ages)} for ages "
            f"{describe(chosen or catch_ages)}.",
        )
    name, row = "data.natural_mortality", np.array([values])
    table = DataTable(name, name, None, ages, row, np.zeros(row.shape, dtype=np.int64), plus=True)
    replaced = files.tables.get("natural_mortality")
    notes.append(info("m-given", f"M is {name}" + (f", in place of {replaced.name}." if replaced else ".")))
    given = files.given and replace(files.given, m=None)
    return replace(files, tables=files.tables | {"natural_mortality": table}, given=given)


def _with_discards(files: StockFiles, basis: list[int] | str, notes: list[Note]) -> StockFiles:
    """Fill the years that have landings and no data on discards."""
    key, tables = "data.missing_discards", dict(files.tables)
    if "catch_numbers" in tables or not {"landings_numbers", "discards_numbers"} <= tables.keys():
        raise SettingError(
            key, "this key needs a catch that is made of landings and discards in numbers. Remove the key."
        )
    years, ages = tables["landings_numbers"].years, tables["landings_numbers"].ages
    assert years is not None
    assert ages is not None
    landings, discards = (tables[f"{x}_numbers"].over(years, ages) for x in ("landings", "discards"))
    missing = np.isnan(discards).all(axis=1) & anywhere(np.isfinite(landings), axis=1)
    if not missing.any():
        notes.append(warning("no-effect", f"{key} has no effect, as every year has discards."))
        return files
    if isinstance(basis, str):
        discards[missing], how = 0.0, "taken to be 0"
    else:
        rows = positions(key, basis, years, years)
        if np.isnan(landings[rows] + discards[rows]).any():
            raise SettingError(
                key, f"some landings or discards of {describe(years[rows])} are missing. Choose other years."
            )
        rates = ratio(discards[rows].sum(axis=0), landings[rows].sum(axis=0))
        discards[missing] = np.where(np.isnan(rates), discards[rows].mean(axis=0), rates * landings[missing])
        how = f"taken to have the same share of the catch at age as in {describe(years[rows])}"
        if (only_discarded := np.isnan(rates) & (discards[rows].sum(axis=0) > 0)).any():
            how += (
                f". Age {flagged(ages, only_discarded)} is never landed, and takes its mean number of "
                "discards"
            )
        if "discards_weights" in tables:
            weights = tables["discards_weights"].over(years, ages, extended=True)
            counted = discards[rows] * (weights[rows] > 0)
            mean_weights = ratio((counted * np.nan_to_num(weights[rows])).sum(axis=0), counted.sum(axis=0))
            weights = np.where(missing[:, None] & ~(weights > 0), mean_weights, weights)
            tables["discards_weights"] = _with_values(tables["discards_weights"], years, ages, weights)
    tables["discards_numbers"] = _with_values(tables["discards_numbers"], years, ages, discards)
    notes.append(info("discards-filled", f"The discards of {flagged(years, missing)} are {how}."))
    return replace(files, tables=tables)


def _with_values(table: DataTable, years: range, ages: range, values: Floats) -> DataTable:
    """Return a table with new values over `years` and `ages`. The line numbers are kept where known."""
    lines = replace(table, values=table.lines.astype(float)).over(years, ages)
    return replace(table, years=years, ages=ages, values=values, lines=np.nan_to_num(lines).astype(np.int64))


def _to_reported_tonnes(files: StockFiles, scaled: str, notes: list[Note]) -> StockFiles:
    """Scale each year's numbers or weights, so that their sum of products is the reported tonnes."""
    key, catch, tables = "data.sop_correction", combine(files, []), dict(files.tables)
    reported = [part for part, products in catch.products.items() if np.isfinite(products.reported).any()]
    parts = [x for x in reported if f"{x}_numbers" in catch.parts] or [x for x in reported if x == "catch"]
    if not parts:
        raise SettingError(
            key,
            "this key needs the reported tonnes of the catch. Name their file with data.files.catch_tonnes.",
        )
    if scaled == "weights" and "catch" not in parts and "catch_weights" in tables:
        raise SettingError(
            key,
            f"{tables['catch_weights'].name} holds the weights of landings and discards together, which "
            'cannot be scaled separately. Use "numbers".',
        )
    for part in parts:
        computed, tonnes = catch.products[part]
        factors = ratio(np.where(tonnes > 0, tonnes, np.nan), computed)
        if not (np.isfinite(factors).any() and 1 / MAX_CORRECTION < np.nanmedian(factors) < MAX_CORRECTION):
            raise SettingError(
                key,
                f"the reported {part} is far from its sum of products. Check data.numbers_in and "
                "data.weights_in.",
            )
        roles = [f"{x}_{scaled}" for x in (("catch", "landings", "discards") if part == "catch" else (part,))]
        for role in (x for x in roles if x in tables):
            ages = tables[role].ages or catch.ages
            values = tables[role].over(catch.years, ages) * np.nan_to_num(factors, nan=1.0)[:, None]
            tables[role] = _with_values(tables[role], catch.years, ages, values)
        text = (
            f"The {part} {scaled} are scaled to the reported tonnes, by {np.nanmin(factors):.3g} to "
            f"{np.nanmax(factors):.3g}."
        )
        notes.append(info("sop-corrected", text))
        if (unreported := np.isnan(factors) & (computed > 0)).any():
            text = (
                f"the {part} of {flagged(catch.years, unreported)} has no reported tonnes, and is not "
                "corrected."
            )
            notes.append(warning("sop-uncorrected", text))
    return replace(files, tables=tables)


def _without(files: StockFiles, omitted: OmitKeys, key: str, notes: list[Note]) -> StockFiles:
    """Return the files with the index values of one [[data.omit]] set to missing."""
    fleets = list(files.fleets)
    place = place_of(omitted.fleet, [x.name for x in fleets], f"{key}.fleet", "the tuning data")
    fleet = fleets[place]
    if not set(omitted.year) <= set(fleet.years):
        raise SettingError(
            f"{key}.year", f"{fleet.name} has years {describe(fleet.years)}. Choose years in that range."
        )
    if omitted.age and (fleet.summed or not fleet.ages):
        raise SettingError(
            f"{key}.age",
            f"{fleet.name} is a total over ages, so no single age can be left out. Remove this key.",
        )
    if omitted.age and fleet.ages and not set(omitted.age) <= set(fleet.ages):
        raise SettingError(
            f"{key}.age", f"{fleet.name} has ages {describe(fleet.ages)}. Choose ages in that range."
        )
    columns = np.isin(fleet.ages, omitted.age) if omitted.age and fleet.ages else True
    is_omitted = np.isin(fleet.years, omitted.year)[:, None] & columns
    fleets[place] = replace(fleet, catch=np.where(is_omitted, np.nan, fleet.catch))
    at_age = f" at age {listed(sorted(omitted.age))}" if omitted.age else ""
    notes.append(
        info("index-omitted", f"{fleet.name} is left out in {listed(sorted(omitted.year))}{at_age}.")
    )
    return replace(files, fleets=fleets)
