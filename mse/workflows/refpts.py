"""`mse refpts`, and the reference points that other commands put in place of their names."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.data.accepted import GIVEN
from mse.data.loading import StockData
from mse.data.stock import Stock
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
from mse.workflows.second_opinions import with_usable_method
from mse.workflows.truths import checked_errors, true_history


class Resolved(NamedTuple):
    """A source whose keys are all numbers, and the reference points that are known."""

    source: Source
    points: dict[str, Point]


def refpts_job(source: Source) -> Job:
    """The reference points of a scenario's truth, ready to be simulated."""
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

    Points are simulated only if one that is named is not given, or if `all_points` asks and [refpts] is set.
    """
    scenario, named = source.scenario, named_points(source.scenario)
    keys = _keys(scenario)
    points = {name: Point(value, 0.0, "given") for name, value in keys.given.items()}
    if "blim" in points and "bpa" in named:
        points["bpa"] = bpa_of(points["blim"], keys)
    is_set = scenario.refpts != RefptsKeys() and not (keys.fmsy or scenario.risk.survivors)
    if named.keys() - points.keys() or (all_points and is_set):
        base, own_notes = source.without_cases(), list[Note]()
        points = _analysis(base, base.read_stock_data([]), own_notes)[0].points
        notes += [x for x in own_notes if x.code.startswith(("refpts", "blim", "ssb-units"))]

    def value_of(point: str, key: str) -> float:
        if np.isnan(points[point].value):
            raise SettingError(key, f"this stock has no {LABELS[point]}: see `mse refpts`. Give a number.")
        return points[point].value

    if not named:
        return Resolved(source, points)
    used = "; ".join(
        f"{described(name, points[name].value)} ({points[name].basis})" for name in LABELS if name in named
    )
    notes.append(info("reference-points", f"These reference points are used: {used}."))
    return Resolved(replace(source, written=with_numbers(source.written, value_of)), points)


def described(name: str, value: float) -> str:
    """A point and its value, in words."""
    return f"{LABELS[name]} {value:,.0f} t" if name.startswith("b") else f"{LABELS[name]} {value:.4g}"


def stock_of(scenario: Scenario, files: StockData | None, notes: list[Note]) -> Stock:
    """The stock that the truth is conditioned on."""
    return scenario.real_stock(files, notes, as_truth=True) if files else scenario.artificial_stock().stock


def _keys(scenario: Scenario) -> RefptsKeys:
    """[refpts], with any Blim that another table gives as a number, unless it has its own."""
    others = [x for x in (scenario.criteria.blim, scenario.management.blim) if isinstance(x, float) and x > 0]
    keys = scenario.refpts
    return keys.model_copy(update={"blim": others[0]}) if others and keys.blim is None else keys


def _analysis(source: Source, files: StockData | None, notes: list[Note]) -> tuple[Analysis, dict[str, Any]]:
    """The analysis, and what the record keeps of the stock."""
    scenario, keys = source.scenario, _keys(source.scenario)
    if scenario.risk.survivors:
        raise SettingError(
            "risk.survivors", "they have no history to derive reference points from. Give numbers."
        )
    stock = stock_of(scenario, files, notes)
    checked_errors(scenario, stock)
    fbar = scenario.fbar_ages(stock, notes)
    past, _ = true_history(scenario, stock, fbar, source.plugins, notes)
    if isinstance(other := scenario.criteria.blim, float) and "blim" in keys.given and other != keys.blim:
        text = (
            f"criteria.blim is {other:,.0f} t, but the reference points use refpts.blim, {keys.blim:,.0f} t."
        )
        notes.append(warning("blim-differs", text))
    result = analysis(past, fbar, keys, scenario.operating, scenario.seed, notes)
    last = {"year": stock.years[-1], "ssb": past.ssb[-1, 0], "fbar": past.history.f[-1, fbar].mean()}
    return result, {"fbar_ages": list(stock.ages[fbar]), "ages": list(stock.ages), "last": last}
