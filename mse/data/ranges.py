"""Checks that each table's values are plausible for its role."""

from dataclasses import replace

import numpy as np

from mse.data.readers.roles import words_of
from mse.data.tables import DataTable
from mse.errors import InputError
from mse.notes import Note, warning
from mse.numerics.batch import ratio

ROUNDING = 0.01  # a landed fraction this far above 1 is taken as 1
HEAVIEST = 2000  # kg: more than the mean weight at any age of any fish stock
WEIGHTS_APART = 10  # the factor between two tables of weights that suggests different units


def with_landings_checked(tables: dict[str, DataTable], notes: list[Note]) -> dict[str, DataTable]:
    """Return the tables with a valid landed fraction. Its file sometimes holds the numbers landed."""
    fraction = tables.get("landed_fraction")
    if fraction is None or not (fraction.values > 1).any():
        return tables
    if not (fraction.values > 1 + ROUNDING).any():
        return tables | {"landed_fraction": replace(fraction, values=np.minimum(fraction.values, 1.0))}
    largest, catch = np.nanmax(fraction.values), tables.get("catch_numbers")
    if catch and catch.years and catch.ages and "landings_numbers" not in tables and largest > 100:
        shares = ratio(fraction.over(catch.years, catch.ages), catch.values)
        if fraction.years and fraction.ages and 0.5 < np.fmax.reduce(shares, axis=None) <= 1 + ROUNDING:
            message = (
                f"{fraction.name} is named as the landed fraction, but holds values up to {largest:,.0f}. "
                f"These values do not exceed the catch in {catch.name}, and are read as numbers landed."
            )
            notes.append(warning("fraction-holds-numbers", message))
            as_shares = replace(
                catch, source=fraction.source, name=fraction.name, values=np.minimum(shares, 1)
            )
            as_shares.values[catch.values == 0] = 1.0
            return tables | {"landed_fraction": as_shares}
    line = fraction.lines[fraction.values > 1 + ROUNDING][0]
    raise InputError(
        f"{fraction.source}, line {line}: this file is taken as the landed fraction, but holds values up to "
        f"{largest:g}. Give shares from 0 to 1, and not percentages or numbers."
    )


def range_notes(tables: dict[str, DataTable]) -> list[Note]:
    """Return warnings about tables whose values do not suit their role. Units are thousands and kg."""
    notes = [
        warning("table-doubtful", f"{table.name} is taken as the {words_of(role)}, but {doubt}.")
        for role, table in tables.items()
        if np.isfinite(table.values).any() and (doubt := _doubt(role, table))
    ]
    return notes + _weights_apart(tables)


def _doubt(role: str, table: DataTable) -> str:
    """Return why a table's values do not suit its role, or an empty string if they do."""
    values, largest = np.nan_to_num(table.values), np.nanmax(table.values)
    by_age = ratio(values.sum(axis=0), (values > 0).sum(axis=0))
    by_age = by_age[by_age > 0]
    falls = len(by_age) > 2 and by_age[-1] < by_age[0] / 2
    if role.endswith("numbers"):
        totals = values.sum(axis=1)
        if any(np.allclose(totals, whole, rtol=0.01) for whole in (1, 100)):
            return "every year adds up to the same total, as proportions at age do. Give numbers of fish"
        if largest == 1 and (values == 1).mean() > 0.1:
            return "its values run from 0 to 1, as shares do. Give numbers of fish"
    if role.endswith("weights"):
        if largest > HEAVIEST:
            return f"its values reach {largest:,.0f} kg. If they are grams, set data.weights_in"
        if falls:
            return "its values fall with age. Check that it is the right file"
    if role == "maturity" and largest == 0:
        return "no fish is ever mature, so SSB is 0"
    if role == "maturity" and (falls or largest < 0.5):
        return "its values fall with age or stay below 0.5. Check that it is the right file"
    if role == "natural_mortality" and len(by_age) > 2 and by_age[-1] == largest == 1 and by_age[0] < 0.5:
        return "its values rise to 1 with age, as maturity does. Check that it is the right file"
    return ""


def _weights_apart(tables: dict[str, DataTable]) -> list[Note]:
    """Return a warning for each table of weights that is far from the stock weights."""
    stock, notes = tables.get("stock_weights"), []
    for role, table in tables.items():
        if stock and role.endswith("weights") and table.ages:
            years = table.years or stock.years or range(1)
            factors = ratio(table.over(years, table.ages), stock.over(years, table.ages))
            factor = np.median(factors[factors > 0]) if (factors > 0).any() else 1.0
            if not 1 / WEIGHTS_APART < factor < WEIGHTS_APART:
                message = (
                    f"the weights in {table.name} are about {factor:.3g} times those in "
                    f"{stock.name}. Check that both are in the same unit."
                )
                notes.append(warning("weight-units-differ", message))
    return notes
