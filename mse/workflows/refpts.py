"""`mse refpts`, and the values of the reference points that a scenario names for other commands."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.assessment.single_fit import Assessed
from mse.data.accepted import GIVEN
from mse.data.loading import StockData
from mse.data.stock import Stock
from mse.equations.projection import spawning_biomass
from mse.errors import SettingError
from mse.notes import Note, info, warning
from mse.reference_points.analysis import Analysis, analysis
from mse.reference_points.config import LABELS, RefptsKeys
from mse.reference_points.points import Point, bpa_of
from mse.reference_points.tables import refpts_tables
from mse.scenario.config import Scenario
from mse.scenario.named_points import named_points, with_numbers
from mse.scenario.source import Source
from mse.storage.findings import Findings
from mse.workflows.job import Job
from mse.workflows.record import identity
from mse.workflows.truths import checked_errors, true_history
from mse.workflows.usable_method import with_usable_method

SAME_SCALE = 0.05  # the largest relative difference between two SSBs that gets no warning


class Resolved(NamedTuple):
    """A source with numbers in place of the names of reference points, and the points that are known."""

    source: Source
    points: dict[str, Point]
    last: dict[str, float]  # the truth's last "year", "ssb" and "fbar", if points are derived from it


def refpts_job(source: Source) -> Job:
    """Return the job that simulates the reference points of a scenario's truth."""
    source, notes = source.without_cases(), list[Note]()
    if source.scenario.truth.method == GIVEN:  # which needs no assessment
        files = source.read_stock_data(notes := source.notes)
    else:
        source, files = with_usable_method(source, notes)
    scenario = source.scenario
    record = identity("refpts", scenario, [], files.hashes if files else {}, source.plugins)

    def work(_: object) -> Findings:
        result, facts = _analysis(source, files, notes)
        return Findings(record | facts, refpts_tables(result, scenario.refpts.curves), notes)

    return Job(record, work)


def with_points(source: Source, notes: list[Note], all_points: bool = False) -> Resolved:
    """Put numbers in place of the reference points that a scenario names. All cases share them.

    The points are simulated only if a named point has no given value, or with `all_points` and a [refpts].
    """
    scenario, named = source.scenario, named_points(source.scenario)
    keys, last = _keys_with_blim(scenario, notes), dict[str, float]()
    points = {name: Point(value, 0.0, "given") for name, value in keys.given.items()}
    if "blim" in points and "bpa" in named:
        points["bpa"] = bpa_of(points["blim"], keys)
    is_set = scenario.refpts != RefptsKeys() and not (keys.fmsy or scenario.risk.survivors)
    if named.keys() - points.keys() or (all_points and is_set):
        base, analysis_notes = source.without_cases(), list[Note]()
        result, facts = _analysis(base, base.read_stock_data([]), analysis_notes)
        points, last = result.points, facts["last"]
        notes += [x for x in analysis_notes if x.code.startswith(("refpts", "blim", "ssb-units"))]

    def value_of(point: str, key: str) -> float:
        if np.isnan(points[point].value):
            reason = (
                "is not derived when Fmsy is given"
                if keys.fmsy and point in ("flower", "fupper")
                else "is not reached in the simulation (see `mse refpts`)"
            )
            raise SettingError(key, f"{LABELS[point]} {reason}. Give its value as refpts.{point}.")
        return points[point].value

    if not named:
        return Resolved(source, points, last)
    used = "; ".join(
        f"{_described(name, points[name].value)} ({points[name].basis})" for name in LABELS if name in named
    )
    notes.append(info("reference-points", f"These reference points are used: {used}."))
    return Resolved(replace(source, written=with_numbers(source.written, value_of)), points, last)


def on_another_scale(last: dict[str, float], assessed: Assessed | None) -> list[Note]:
    """Warn if the forecast's fit is far from the truth behind the points, in the truth's `last` year."""
    if not (last and assessed and int(last["year"]) in assessed.stock.years):
        return []
    fit, row = assessed.fit, assessed.stock.years.index(int(last["year"]))
    ssb = spawning_biomass(fit.n[row], fit.f[row], fit.data.biology.year(row))[0]
    text = (
        f"the reference points come from the truth, whose SSB in {last['year']} is {last['ssb']:,.0f} t. "
        f"The forecast's assessment estimates {ssb:,.0f} t, so the points may not suit that assessment. "
        "Check [truth], or give the points in [refpts]."
    )
    return [warning("refpts-other-scale", text)] if abs(ssb / last["ssb"] - 1) > SAME_SCALE else []


def _described(name: str, value: float) -> str:
    """Return a point's label and value as text."""
    return f"{LABELS[name]} {value:,.0f} t" if name.startswith("b") else f"{LABELS[name]} {value:.4g}"


def stock_of(scenario: Scenario, files: StockData | None, notes: list[Note]) -> Stock:
    """Return the stock that the truth is conditioned on."""
    return scenario.real_stock(files, notes, as_truth=True) if files else scenario.artificial_stock().stock


def _keys_with_blim(scenario: Scenario, notes: list[Note]) -> RefptsKeys:
    """Return [refpts]. If it gives no Blim, a number in criteria.blim or management.blim is used."""
    others = [x for x in (scenario.criteria.blim, scenario.management.blim) if isinstance(x, float) and x > 0]
    keys = scenario.refpts
    if others and "blim" not in keys.given:
        return keys.model_copy(update={"blim": others[0]})
    if isinstance(other := scenario.criteria.blim, float) and "blim" in keys.given and other != keys.blim:
        text = (
            f"criteria.blim is {other:,.0f} t, but the reference points and catch options use refpts.blim, "
            f"{keys.blim:,.0f} t."
        )
        notes.append(warning("blim-differs", text))
    return keys


def _analysis(source: Source, files: StockData | None, notes: list[Note]) -> tuple[Analysis, dict[str, Any]]:
    """Return the analysis, and the facts about the stock that go in run.json."""
    scenario, keys = source.scenario, _keys_with_blim(source.scenario, notes)
    if scenario.risk.survivors:
        raise SettingError(
            "risk.survivors",
            "reference points cannot be derived from survivors, which have no history. Give the points "
            "as numbers.",
        )
    stock = stock_of(scenario, files, notes)
    checked_errors(scenario, stock)
    fbar = scenario.fbar_ages(stock, notes)
    past, _ = true_history(scenario, stock, fbar, source.plugins, notes)
    result = analysis(past, fbar, keys, scenario.operating, scenario.seed, notes)
    last = {"year": stock.years[-1], "ssb": past.ssb[-1, 0], "fbar": past.history.f[-1, fbar].mean()}
    return result, {"fbar_ages": list(stock.ages[fbar]), "ages": list(stock.ages), "last": last}
