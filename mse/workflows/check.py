"""`mse check`: what is read from a scenario's stock, and whether it can be assessed."""

import numpy as np
import pandas as pd

from mse.data.loading import StockData
from mse.data.tables import DataTable, Fleet
from mse.errors import InputError, NotAssessable
from mse.limits import MAX_AGES
from mse.notes import info, warning
from mse.numerics.batch import Floats, anywhere, ratio
from mse.scenario.source import Source
from mse.spans import describe, flagged
from mse.storage.findings import Findings
from mse.workflows.assess import assess_once

_CONTENTS = ["years", "ages", "lowest", "highest", "sum", "zeros", "missing", "gaps"]


def check_stock(source: Source) -> Findings:
    """The contents of the files. Mistakes found after reading them are in the record's `errors`."""
    scenario, notes, errors, verdict = source.scenario, list(source.notes), [], []
    record = source.read_stock(notes)
    try:
        with source.error_context():
            try:
                stock = assess_once(scenario, record, source.plugins, notes).stock
                verdict.append(
                    info(
                        "assessable",
                        f"It can be assessed: {scenario.assessment.method}, {describe(stock.years)}, ages "
                        f"{describe(stock.ages)}.",
                    )
                )
            except NotAssessable as error:
                verdict.append(warning("not-assessable", f"it cannot be assessed as it is. {error}"))
    except InputError as error:
        errors.append(str(error))

    tables, fleets = (record.files.tables, record.files.fleets) if record else ({}, [])
    if record and record.files.tuning:
        notes.insert(0, info("tuning-source", f"The fleets are from {' and '.join(record.files.tuning)}."))
    if record and record.files.origin.is_file():
        notes.insert(0, info("stock-source", f"The stock is read from {record.files.origin}."))
    contents = {
        "files": pd.DataFrame(
            [_file_row(*each) for each in tables.items()], columns=["role", "file", *_CONTENTS]
        ),
        "fleets": pd.DataFrame(
            map(_fleet_row, fleets), columns=["fleet", "declared", "start", "end", *_CONTENTS]
        ),
        "sum_of_products": _products(record),
    }
    facts = {"command": "check", "scenario": {"name": scenario.name}, "errors": errors}
    return Findings(facts, contents, sorted(notes, key=lambda note: note.level == "warning") + verdict)


def _contents(years: range | None, ages: range | None, values: Floats) -> list[object]:
    missing = np.isnan(values)
    gaps = flagged(years, anywhere(missing, axis=1)) if years else "all" * bool(missing.any())
    spans = ["all" if span is None else describe(span) for span in (years, ages)]
    limits = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    return [*spans, *limits, float(np.nansum(values)), int((values == 0).sum()), int(missing.sum()), gaps]


def _file_row(role: str, table: DataTable) -> list[object]:
    return [role, table.name, *_contents(table.years, table.ages, table.values)]


def _fleet_row(fleet: Fleet) -> list[object]:
    years, ages, *others = _contents(fleet.years, fleet.ages, fleet.index)
    if fleet.summed:
        ages = (
            "total"
            if not fleet.ages
            else f"{fleet.ages[0]}+"
            if len(fleet.ages) == MAX_AGES
            else f"total {ages}"
        )
    return [fleet.name, fleet.declared, *(fleet.timing or (np.nan, np.nan)), years, ages, *others]


def _products(record: StockData | None) -> pd.DataFrame:
    rows = [
        (part, *row)
        for part, (computed, reported) in (record.catch.products.items() if record else [])
        for row in zip(
            record.catch.years if record else [], computed, reported, ratio(computed, reported), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["part", "year", "computed", "reported", "ratio"])
