"""`mse check`: what is read from a scenario's stock, and whether it can be assessed."""

import numpy as np
import pandas as pd

from mse.data.loading import StockData
from mse.data.tables import Fleet
from mse.errors import InputError, NotAssessable
from mse.limits import MAX_AGES
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats, anywhere, ratio
from mse.scenario.source import Source
from mse.spans import describe, flagged
from mse.storage.findings import Findings
from mse.workflows.single_assessment import assess_once
from mse.workflows.usable_method import with_usable_method

_CONTENTS = ["years", "ages", "lowest", "highest", "sum", "zeros", "missing", "gaps"]


def check_stock(source: Source) -> Findings:
    """Describe the stock's files. An error that is found after reading goes in the record's `errors`."""
    notes, errors, verdict = list[Note](), [], []
    source, data = with_usable_method(source, notes)
    scenario = source.scenario
    try:
        with source.error_context():
            try:
                stock = assess_once(scenario, data, source.plugins, notes).stock
                extent = f"years {describe(stock.years)} and ages {describe(stock.ages)}"
                text = f"The stock can be assessed with {scenario.assessment.method}, for {extent}."
                verdict.append(info("assessable", text))
            except NotAssessable as error:
                text = f"the stock cannot be assessed with these data and settings. {error}"
                verdict.append(warning("not-assessable", text))
    except InputError as error:
        errors.append(str(error))

    tables, fleets = (data.files.tables, data.files.fleets) if data else ({}, [])
    if data and data.files.tuning:
        notes.insert(0, info("tuning-source", f"The fleets are from {' and '.join(data.files.tuning)}."))
    if data and data.files.origin.is_file():
        notes.insert(0, info("stock-source", f"The stock is read from {data.files.origin}."))
    file_rows = [[role, x.name, *_contents(x.years, x.ages, x.values)] for role, x in tables.items()]
    fleet_rows = [_fleet_row(fleet) for fleet in fleets]
    contents = {
        "files": pd.DataFrame(file_rows, columns=["role", "file", *_CONTENTS]),
        "fleets": pd.DataFrame(fleet_rows, columns=["fleet", "declared", "start", "end", *_CONTENTS]),
        "sum_of_products": _products(data),
    }
    facts = {"command": "check", "scenario": {"name": scenario.name}, "errors": errors}
    return Findings(facts, contents, sorted(notes, key=lambda note: note.level == "warning") + verdict)


def _contents(years: range | None, ages: range | None, values: Floats) -> list[object]:
    """Return the cells of `_CONTENTS` for one table or fleet."""
    missing = np.isnan(values)
    gaps = flagged(years, anywhere(missing, axis=1)) if years else "all" if missing.any() else ""
    spans = ["all" if span is None else describe(span) for span in (years, ages)]
    limits = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    return [*spans, *limits, float(np.nansum(values)), int((values == 0).sum()), int(missing.sum()), gaps]


def _fleet_row(fleet: Fleet) -> list[object]:
    years, ages, *others = _contents(fleet.years, fleet.ages, fleet.index)
    if fleet.summed and fleet.ages:
        ages = f"{fleet.ages[0]}+" if len(fleet.ages) == MAX_AGES else f"total {ages}"
    elif fleet.summed:
        ages = "total"
    return [fleet.name, fleet.declared, *(fleet.timing or (np.nan, np.nan)), years, ages, *others]


def _products(data: StockData | None) -> pd.DataFrame:
    """Return each year's sum of products and reported catch, in tonnes."""
    years, products = (data.catch.years, data.catch.products) if data else (range(0), {})
    rows = [
        (part, *row)
        for part, (computed, reported) in products.items()
        for row in zip(years, computed, reported, ratio(computed, reported), strict=True)
    ]
    return pd.DataFrame(rows, columns=["part", "year", "computed", "reported", "ratio"])
