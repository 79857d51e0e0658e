"""`mse assess`: one assessment of a scenario's stock."""

import numpy as np
import pandas as pd

from mse.assessment.diagnostics import fit_tables
from mse.assessment.methods import Context
from mse.assessment.single_fit import Assessed, assess_stock
from mse.data.loading import StockData, select_stock
from mse.equations.per_recruit import spawning_potential, ssb_per_recruit, yield_per_recruit
from mse.management.forecast import ForecastAssumptions, ForecastStock, forecast_start
from mse.notes import Note, info
from mse.numerics.batch import Floats
from mse.numerics.draws import Draws
from mse.operating.assembly import observation_errors, operating_model
from mse.operating.observer import Observer
from mse.operating.population import TrueStock
from mse.operating.realisations import Realisations
from mse.plugins.loading import Plugins
from mse.scenario.cases import case_scenarios
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.storage.findings import Findings
from mse.workflows.job import Job
from mse.workflows.record import identity

CURVE_POINTS = 201


def assess_job(source: Source) -> Job:
    """The fit with its diagnostics and reference points. It is made before any folder is touched."""
    scenario, notes = source.scenario, list(source.notes)
    files = source.read_stock_data(notes)
    assessed = assess_once(scenario, files, source.plugins, notes)
    assumptions = ForecastAssumptions(assessed.fbar, assessed.stock.plus_group)
    stock = forecast_start(assessed.fit.n, assessed.fit.f, assessed.data, np.full(1, np.nan), assumptions)
    tables = fit_tables(assessed, stock.numbers[1:, 0], scenario.diagnostics, notes)
    points = _reference_points(stock, scenario.diagnostics.spr_percent, notes)
    furthest = 1.5 * np.nanmax([*points.values(), 0.0]) or 1.0
    at_points = _per_recruit(stock, np.array([*points.values()]))
    tables["reference_points"] = at_points.set_axis(pd.Index(points, name="point"))
    tables["per_recruit"] = _per_recruit(stock, np.linspace(0, furthest, CURVE_POINTS))
    record = identity("assess", scenario, [], files.hashes if files else {}, source.plugins)
    facts = {"fbar_ages": list(assessed.stock.ages[assessed.fbar])}
    return Job(record, lambda _: Findings(record | facts, tables, notes))


def assess_once(scenario: Scenario, files: StockData | None, plugins: Plugins, notes: list[Note]) -> Assessed:
    """Assess the stock in `files`, or else the artificial stock as the first replicate observes it."""
    case_scenarios(scenario, None), scenario.procedures()  # called only to check their keys
    if files and scenario.data:
        stock = select_stock(files, scenario.data, scenario.assessment.has_plus_group, notes)
        fbar, data = scenario.fbar_ages(stock, notes), stock.observations()
    else:
        past, keys = scenario.artificial_stock(), scenario.operating
        stock, fbar = past.stock, scenario.fbar_ages(past.stock, notes)
        model = operating_model(keys, past, observation_errors(keys, stock), fbar)
        realisations = Realisations(model, Draws(scenario.seed, range(1)), years=0)
        data = Observer(realisations, TrueStock(realisations)).report()
        text = "The stock is artificial. Its history is observed once, with the errors in [observation]."
        notes.append(info("artificial-stock", text))
    context = Context(stock, "data" if files else "stock", plugins, notes)
    return assess_stock(data, fbar, scenario.assessment, context)


def _reference_points(stock: ForecastStock, percents: list[float], notes: list[Note]) -> dict[str, float]:
    """The reference points by name, as multipliers of the reference F."""
    points = {"status-quo": stock.status_quo, "fmax": stock.fmax, "f0.1": stock.f01}
    if stock.no_fmax.any():
        notes.append(info("no-fmax", "Yield per recruit has no peak, so there is no Fmax."))
    for percent in percents:
        points[f"f{percent:g}%spr"] = multiplier = stock.at_spr(percent)
        if np.isnan(multiplier).any():
            text = f"No F brings SSB per recruit down to {percent:g}% of the unfished one."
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
