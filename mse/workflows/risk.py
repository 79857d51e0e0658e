"""`mse risk`: from a scenario to the risks and costs of the next TAC."""

from typing import Any

import numpy as np
import pandas as pd

from mse.assessment.diagnostics import note_diagnostics
from mse.assessment.methods import METHODS
from mse.assessment.single_fit import Assessed
from mse.data.loading import StockData
from mse.errors import SettingError
from mse.keys import span
from mse.notes import Note
from mse.numerics.batch import Floats
from mse.reference_points.tables import points_table
from mse.risk_analysis import curves
from mse.risk_analysis.analytic import analytic_band
from mse.risk_analysis.config import RiskStudy
from mse.risk_analysis.diagnostics import on_curves, on_reliability, on_replicates, on_settings
from mse.risk_analysis.replicates import Replicates, assessed_replicates
from mse.risk_analysis.survivor_inputs import drawn_replicates, from_assessment, from_scenario
from mse.risk_analysis.survivors import Probabilities, SurvivorEstimates, delta_method
from mse.risk_analysis.tables import consequences, corrections, probabilities, risk_tables
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.spans import listed
from mse.storage.findings import Findings
from mse.workflows.catch_options import catch_options, studies_of
from mse.workflows.job import Job
from mse.workflows.record import identity
from mse.workflows.refpts import Resolved, on_another_scale, with_points
from mse.workflows.single_assessment import assess_once
from mse.workflows.usable_method import with_usable_method

REPLICATES = 1000  # by default


def risk_job(source: Source, jobs: int | None) -> Job:
    """Return the risk analysis as a job that runs on `jobs` processes."""
    notes: list[Note] = []
    if source.scenario.risk.method == "survivors":  # this method needs ADAPT, so no other is tried
        files = source.read_stock_data(notes := source.notes)
    else:
        source, files = with_usable_method(source, notes)
    source = (resolved := with_points(source, notes, all_points=True)).source
    scenario = _with_defaults(source.scenario)
    record = identity("risk", scenario, [], files.hashes if files else {}, source.plugins)
    return Job(record, lambda _: _analyse(record, scenario, resolved, files, jobs, notes))


def _with_defaults(scenario: Scenario) -> Scenario:
    """Return the scenario with the defaults that differ from `mse run`, or depend on other keys."""
    keys = scenario.risk
    default = "joint" if METHODS[scenario.assessment.method].draws_jointly else "monte-carlo"
    method = keys.method or ("survivors" if keys.survivors else default)
    changes: dict[str, Any] = {"risk": keys.model_copy(update={"method": method})}
    if "replicates" not in scenario.model_fields_set:
        changes["replicates"] = REPLICATES
    if method == "survivors" and not keys.survivors:
        changes["assessment"] = scenario.assessment.with_survivor_errors()
    return scenario.model_copy(update=changes)


def _analyse(
    record: dict[str, Any],
    scenario: Scenario,
    resolved: Resolved,
    data: StockData | None,
    jobs: int | None,
    notes: list[Note],
) -> Findings:
    source, points, last = resolved
    plugins, estimates = source.plugins, None
    assessed = None if scenario.risk.survivors else assess_once(scenario, data, plugins, notes)
    studies = studies_of(scenario, assessed, notes)
    study, keys = studies[0], studies[0].risk
    notes += on_settings(study) + on_another_scale(last, assessed)
    if assessed is None:
        assert keys.survivors
        ages, year = span(keys.survivors.ages), keys.survivors.year
        estimates = from_scenario(keys.survivors, study, notes)
    else:
        ages, year = assessed.stock.ages, assessed.stock.years.stop
        recent = min(keys.recent_years, len(assessed.stock.years))
        base_year = _base_year(assessed, keys.base_year)
        keys = keys.model_copy(update={"base_year": base_year, "recent_years": recent})
        note_diagnostics(assessed, scenario.diagnostics, notes)
        if keys.method == "survivors":
            estimates = from_assessment(assessed, study, notes)
    if estimates:
        samples = [drawn_replicates(estimates, study, ages, year, keys.correlated)]
    else:
        assert assessed is not None
        samples = assessed_replicates(assessed, studies, plugins, jobs, notes)

    replicates = samples[0]
    tacs = np.sort(keys.tacs) if keys.tacs else curves.default_tacs(replicates.target_catch)
    approaches = _approaches(estimates, study, replicates, tacs) if estimates else {}
    tables = risk_tables(replicates, keys, tacs, approaches)
    tables["options"], levels = catch_options(source, studies[-1], assessed, samples[-1], points, notes)
    if points:
        tables["reference_points"] = points_table(points)
    if assessed and replicates.years and (band := analytic_band(assessed, keys.interval)) is not None:
        tables["analytic_band"] = band
    reliability = on_reliability(replicates, study, assessed)
    notes += on_replicates(replicates, keys, assessed) + on_curves(tables["risk_curves"]) + reliability
    facts: dict[str, Any] = {
        "tac_year": year + study.interim_years,
        "interim_years": study.interim_years,
        "counts_landings": keys.counts_landings,
        **levels,
        "fbar_ages": list(ages[replicates.forecast.tac_year.stock.fbar_ages]),
        "ages": list(ages),
        "base_year": keys.base_year,
        "recent_years": keys.recent_years,
        "reliability": reliability,
        "z0": corrections(replicates, keys),
        "events": dict(zip(tables["events"]["event"], tables["events"]["replicates"].tolist(), strict=True)),
    }
    facts |= assessed.facts if assessed else {}
    if "procedure" in scenario.model_fields_set:  # for the report's labels
        labels = [{"procedure": x.name, **x.labels} for x in scenario.procedures()]
        facts["procedures"] = [{key: x for key, x in row.items() if not pd.isna(x)} for row in labels]
    if replicates.years:
        below = tables["bands_by_year"].query("quantity == 'ssb_below_recent_mean'")["mean"]
        facts["below_recent_ssb"] = float(below.mean())
    return Findings(record | facts, tables, notes)


def _base_year(assessed: Assessed, base_year: int | None) -> int:
    """Return the year that F and SSB are compared with. The default is the first year with a catch."""
    catches = zip(assessed.stock.years, assessed.stock.catch, strict=True)
    fished = [year for year, catch in catches if catch[assessed.fbar].any()]
    if base_year is not None and base_year not in fished:
        raise SettingError("risk.base_year", f"give a year with a catch: {listed(fished)}.")
    return min(fished, default=assessed.stock.years[0]) if base_year is None else base_year


def _approaches(
    estimates: SurvivorEstimates, study: RiskStudy, replicates: Replicates, tacs: Floats
) -> dict[str, Probabilities]:
    threshold = study.risk.biomass_threshold
    limit = np.nan if threshold is None else threshold
    approaches = {f"delta-{name}": delta_method(estimates, tacs, limit, name == "a") for name in "ab"}
    ages, year = replicates.ages, replicates.years.stop
    for name in "independent", "correlated":
        drawn = drawn_replicates(estimates, study, ages, year, name == "correlated")
        approaches[name] = probabilities(drawn, tacs, consequences(drawn, tacs), threshold)
    return approaches
