"""`mse assess`: one assessment of a scenario's stock."""

import numpy as np
import pandas as pd

from mse.assessment.diagnostics import fit_tables, second_opinion
from mse.equations.per_recruit import spawning_potential, ssb_per_recruit, yield_per_recruit
from mse.management.forecast import ForecastAssumptions, ForecastStock, forecast_start
from mse.notes import Note, info
from mse.numerics.batch import Floats
from mse.scenario.source import Source
from mse.storage.findings import Findings
from mse.workflows.comparison import comparison_tables
from mse.workflows.job import Job
from mse.workflows.record import identity
from mse.workflows.single_assessment import assess_once
from mse.workflows.usable_method import with_usable_method

CURVE_POINTS = 201


def assess_job(source: Source, compare: bool = False) -> Job:
    """Fit the stock, with diagnostics and reference points. The fit comes before any folder is changed."""
    notes: list[Note] = []
    source, files = with_usable_method(source, notes)
    scenario = source.scenario
    assessed = assess_once(scenario, files, source.plugins, notes)
    assumptions = ForecastAssumptions(assessed.fbar, assessed.stock.plus_group)
    fit, unknown = assessed.fit, np.full(1, np.nan)
    stock = forecast_start(fit.n, fit.f, assessed.data, unknown, assumptions, None, fit.next_numbers)
    tables = fit_tables(assessed, stock.numbers[1:, 0], scenario.diagnostics, notes)
    if compare:
        tables |= comparison_tables(source, assessed)
    else:
        notes += second_opinion(assessed, notes)
    points = _reference_points(stock, scenario.diagnostics.spr_percent, notes)
    furthest = 1.5 * np.nanmax([*points.values(), 0.0]) or 1.0
    at_points = _per_recruit(stock, np.array([*points.values()]))
    tables["reference_points"] = at_points.set_axis(pd.Index(points, name="point"))
    tables["per_recruit"] = _per_recruit(stock, np.linspace(0, furthest, CURVE_POINTS))
    record = identity("assess", scenario, [], files.hashes if files else {}, source.plugins)
    facts = {"fbar_ages": list(assessed.stock.ages[assessed.fbar]), **assessed.facts}
    return Job(record, lambda _: Findings(record | facts, tables, notes))


def _reference_points(stock: ForecastStock, percents: list[float], notes: list[Note]) -> dict[str, float]:
    """Return the reference points by name, as multipliers of the reference F."""
    points = {"status-quo": stock.status_quo, "fmax": stock.fmax, "f0.1": stock.f01}
    if stock.no_fmax.any():
        notes.append(info("no-fmax", "Yield per recruit has no peak, so there is no Fmax."))
    for percent in percents:
        points[f"f{percent:g}%spr"] = multiplier = stock.at_spr(percent)
        if np.isnan(multiplier).any():
            text = f"No F brings SSB per recruit down to {percent:g}% of its unfished level."
            notes.append(info("no-spr", text))
    return {name: float(multiplier[0]) for name, multiplier in points.items()}


def _per_recruit(stock: ForecastStock, multipliers: Floats) -> pd.DataFrame:
    f = multipliers * stock.selectivity
    columns = {
        "multiplier": multipliers,
        "fbar": stock.fbar_at(multipliers),
        "yield_per_recruit": yield_per_recruit(f, stock.biology, stock.plus_group),
        "ssb_per_recruit": ssb_per_recruit(f, stock.biology, stock.plus_group),
        "spr": spawning_potential(f, stock.biology, stock.plus_group),
    }
    return pd.DataFrame(columns)
