"""`mse assess --compare`: the estimates of every built-in method for the same stock."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

from mse.assessment.diagnostics import estimate_tables
from mse.assessment.methods import BUILT_IN
from mse.assessment.single_fit import Assessed
from mse.errors import InputError
from mse.notes import Note, capitalised, warning
from mse.scenario.source import Source
from mse.spans import overlap
from mse.workflows.single_assessment import assess_once
from mse.workflows.usable_method import read_for_method

QUANTITIES = ("ssb", "fbar", "recruits")
_RHOS = [f"rho_{name}" for name in QUANTITIES]
_COLUMNS = ["method", "fitted", "year", *QUANTITIES, *_RHOS, "recruit_age", "fbar_from", "fbar_to", "remarks"]


def comparison_tables(source: Source, main: Assessed) -> dict[str, pd.DataFrame]:
    """Return every built-in method's last estimates and Mohn's rho, and their estimates by year.

    Each method selects its own ages, years and fleets. Fbar covers the `main` fit's Fbar ages that all
    methods have. If there are none, it covers all the ages that the methods share.
    """
    rows, paths, year, fits = [], [], main.stock.years[-1], list(_fits(source, main))
    shared_ages = reduce(overlap, [assessed.stock.ages for _, assessed, _ in fits if assessed])
    ages = overlap(main.stock.ages[main.fbar], shared_ages) or shared_ages
    for method, assessed, notes in fits:
        row: dict[str, object] = {"method": method, "fitted": assessed is not None, "year": year}
        row |= {"fbar_from": ages[0], "fbar_to": ages[-1]}
        if assessed:
            fbar = assessed.stock.positions(ages)
            tables = estimate_tables(
                assessed._replace(fbar=slice(fbar.start, fbar.stop)), source.scenario.diagnostics, notes
            )
            summary = tables["summary"].filter(regex=f"^({'|'.join(QUANTITIES)})")
            paths.append(summary.reset_index().assign(method=method))
            row |= {x: summary[x].get(year, np.nan) for x in QUANTITIES}
            row |= {f"rho_{x}": tables["mohns_rho"]["rho"][x] for x in QUANTITIES}
            row["recruit_age"] = assessed.stock.ages[0]
        warnings = [x for x in dict.fromkeys(notes) if x.level == "warning" and x.code != "compare-methods"]
        rows.append(row | {"remarks": " ".join(capitalised(x.sentence) for x in warnings)})
    by_year = pd.concat(paths, ignore_index=True)
    return {
        "comparison": pd.DataFrame(rows, columns=_COLUMNS).astype({"recruit_age": float}),
        "comparison_by_year": by_year[["method", *by_year.columns.drop("method")]],
    }


def _fits(source: Source, main: Assessed) -> Iterator[tuple[str, Assessed | None, list[Note]]]:
    """Yield each method with its fit and the fit's notes, or with None and the reason for the failure."""
    for method in dict.fromkeys([main.assessment.name, *BUILT_IN]):
        try:
            assessed = main if method == main.assessment.name else _fit(source, method)
        except InputError as error:
            yield method, None, [warning("not-assessable", str(getattr(error, "problem", error)))]
        else:
            yield method, assessed, assessed.assessment.fit_notes(assessed.stock, assessed.fit)


def _fit(source: Source, method: str) -> Assessed:
    """Fit a method without data.fbar, because the comparison sets the Fbar ages afterwards."""
    other, files, _ = read_for_method(source, method)
    scenario = other.scenario
    if scenario.data:
        scenario = scenario.model_copy(update={"data": scenario.data.model_copy(update={"fbar": None})})
    return assess_once(scenario, files, source.plugins, [])
