"""The years, ages and plus group of a stock whose N and F are given."""

from dataclasses import replace

import numpy as np

from mse.data.accepted import Given
from mse.data.catches import Catch
from mse.data.readers.files import StockFiles
from mse.data.stock import Stock
from mse.notes import Note, info, warning_if
from mse.numerics.batch import ratio
from mse.spans import covers, describe, overlap


def given_years(given: Given, catch: Catch, notes: list[Note]) -> range | None:
    """Return the years that have N, F and a catch, with a note on any catch that is left out."""
    caught = catch.years
    if (years := overlap(given.years, caught)) and years != caught:
        text = (
            f"the catch covers {describe(caught)}, but N and F are given only for {describe(years)}. "
            f"Management starts in {years.stop}."
        )
        notes.append(warning_if(years.stop < caught.stop, "given-years", text))
    return years or None


def given_ages(given: Given, catch: Catch, notes: list[Note]) -> range | None:
    """Return the ages that have N, F and a catch, with a note if the catch has other ages."""
    if (ages := overlap(given.ages, catch.ages)) and ages != catch.ages:
        text = (
            f"The catch has ages {describe(catch.ages)}. Only the ages of the given N and F are used: "
            f"{describe(ages)}."
        )
        notes.append(info("given-ages", text))
    return ages or None


def pooled_by_numbers(stock: Stock, given: Given, files: StockFiles) -> Stock:
    """Return the stock with a lowered plus group's weight and maturity averaged over the given N.

    The plus group then has the same biomass and mature biomass as the ages in it.
    """
    ages = range(stock.ages[-1], given.ages.stop)
    is_lowered = stock.plus_group and len(ages) > 1 and covers(given.ages, ages)
    if not (is_lowered and covers(given.years, stock.years) and "stock_weights" in files.tables):
        return stock
    first = stock.years.start - given.years.start
    n = np.median(given.n[first : first + len(stock.years), ages.start - given.ages.start :], axis=-1)
    weight, maturity = (files.table(x).over(stock.years, ages, True) for x in ("stock_weights", "maturity"))
    biomass = (n * np.where(weight > 0, weight, np.nan)).sum(axis=1)
    means = {
        "stock_weight": biomass / n.sum(axis=1),
        "maturity": ratio((n * weight * maturity).sum(axis=1), biomass),
    }
    tables = {name: getattr(stock.biology, name).copy() for name in means}
    for name, values in means.items():
        tables[name][:, -1] = np.where(np.isnan(values), tables[name][:, -1], values)
    return replace(stock, biology=replace(stock.biology, **tables))
