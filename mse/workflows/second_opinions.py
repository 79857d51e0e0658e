"""Other assessment methods: one to stand in for a default that fails, and all of them side by side."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

from mse.assessment.diagnostics import estimate_tables
from mse.assessment.methods import BUILT_IN, DEFAULT_METHOD, STAND_INS
from mse.assessment.single_fit import Assessed
from mse.data.accepted import GIVEN
from mse.data.loading import StockData
from mse.errors import InputError, NotAssessable
from mse.notes import Note, capitalised, warning
from mse.scenario.source import Source
from mse.spans import overlap
from mse.workflows.single_assessment import assess_once

QUANTITIES = ("ssb", "fbar", "recruits")


def with_usable_method(source: Source, notes: list[Note]) -> tuple[Source, StockData | None]:
    """Return the source and its data. If no method is named and the default fails, another is set."""
    scenario, reading = source.scenario, list[Note]()
    files = source.read_stock_data(reading)
    if (
        files
        and "method" not in scenario.assessment.model_fields_set
        and scenario.truth.method in (None, GIVEN)
    ):
        try:
            assess_once(scenario, files, source.plugins, [])
        except NotAssessable as failure:
            order = (
                sorted(STAND_INS, key=lambda x: x == STAND_INS[0])
                if scenario.assessment.sets_a_vpa
                else STAND_INS
            )
            for method in order:
                try:
                    other, other_files, other_notes = _read_for(source, method)
                    assess_once(other.scenario, other_files, source.plugins, [])
                except InputError:
                    continue
                text = (
                    f"{method} is used, because the default method, {DEFAULT_METHOD}, cannot fit this stock: "
                    f"{failure.problem} Choose a method with assessment.method, or see them all with `mse "
                    "assess --compare`."
                )
                notes += [*other_notes, warning("default-replaced", text)]
                return other, other_files
        except InputError:  # the caller's own fit reports it
            pass
    notes += [*source.notes, *reading]
    return source, files


def comparison_tables(source: Source, main: Assessed) -> dict[str, pd.DataFrame]:
    """Return every built-in method's last estimates and Mohn's rho, and their estimates by year.

    Each method selects its own ages, years and fleets. Fbar has the `main` fit's ages, if all have them.
    """
    rows, paths, year, fits = [], [], main.stock.years[-1], list(_fits(source, main))
    stocks = [assessed.stock for _, assessed, _ in fits if assessed]
    ages = reduce(overlap, [x.ages for x in stocks], main.stock.ages[main.fbar]) or reduce(
        overlap, [x.ages for x in stocks]
    )
    for method, assessed, doubts in fits:
        row: dict[str, object] = {"method": method, "fitted": assessed is not None, "year": year}
        row |= {"fbar_from": ages[0], "fbar_to": ages[-1]}
        if assessed:
            fbar = assessed.stock.positions(ages)
            tables = estimate_tables(
                assessed._replace(fbar=slice(fbar.start, fbar.stop)), source.scenario.diagnostics, doubts
            )
            summary = tables["summary"].filter(regex=f"^({'|'.join(QUANTITIES)})")
            paths.append(summary.reset_index().assign(method=method))
            row |= {x: summary[x].get(year, np.nan) for x in QUANTITIES}
            row |= {f"rho_{x}": tables["mohns_rho"]["rho"][x] for x in QUANTITIES}
            row["recruit_age"] = assessed.stock.ages[0]
        own = [
            x.sentence for x in dict.fromkeys(doubts) if x.level == "warning" and x.code != "second-opinion"
        ]
        rows.append(row | {"remarks": " ".join(map(capitalised, own))})
    columns = [
        "method",
        "fitted",
        "year",
        *QUANTITIES,
        *(f"rho_{x}" for x in QUANTITIES),
        "recruit_age",
        "fbar_from",
        "fbar_to",
        "remarks",
    ]
    by_year = pd.concat(paths, ignore_index=True)
    return {
        "comparison": pd.DataFrame(rows, columns=columns).astype({"recruit_age": float}),
        "comparison_by_year": by_year[["method", *by_year.columns.drop("method")]],
    }


def _fits(source: Source, main: Assessed) -> Iterator[tuple[str, Assessed | None, list[Note]]]:
    """Yield each method's fit, or None, with the notes of the fit itself or the reason that there is none."""
    for method in dict.fromkeys([main.assessment.name, *BUILT_IN]):
        try:
            assessed = main
            if method != main.assessment.name:
                other, files, _ = _read_for(source, method)
                scenario = other.scenario
                if scenario.data:  # Fbar is set afterwards
                    scenario = scenario.model_copy(
                        update={"data": scenario.data.model_copy(update={"fbar": None})}
                    )
                assessed = assess_once(scenario, files, source.plugins, [])
        except InputError as error:
            yield method, None, [warning("not-assessable", str(getattr(error, "problem", error)))]
        else:
            yield method, assessed, assessed.assessment.fit_notes(assessed.stock, assessed.fit)


def _read_for(source: Source, method: str) -> tuple[Source, StockData | None, list[Note]]:
    other = source.with_method(method)
    notes = other.notes
    return other, other.read_stock_data(notes), notes
