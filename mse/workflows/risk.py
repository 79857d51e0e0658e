"""`mse risk`: from a scenario to the risks and costs of the next TAC."""

from typing import Any

import numpy as np

from mse.assessment.diagnostics import note_doubts
from mse.assessment.single_fit import Assessed
from mse.data.loading import StockData
from mse.errors import SettingError
from mse.keys import span
from mse.notes import Note
from mse.numerics.batch import Floats
from mse.plugins.loading import Plugins
from mse.risk_analysis import curves
from mse.risk_analysis.config import RiskStudy
from mse.risk_analysis.doubts import on_curves, on_reliability, on_replicates, on_settings
from mse.risk_analysis.replicates import Replicates, assessed_replicates
from mse.risk_analysis.survivor_inputs import drawn_replicates, from_assessment, from_scenario
from mse.risk_analysis.survivors import Probabilities, SurvivorEstimates, delta_method
from mse.risk_analysis.tables import consequences, corrections, probabilities, risk_tables
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.spans import listed
from mse.storage.findings import Findings
from mse.workflows.assess import assess_once
from mse.workflows.job import Job
from mse.workflows.record import identity

REPLICATES = 1000  # by default


def risk_job(source: Source, jobs: int | None) -> Job:
    """The risk analysis, ready to be carried out on that many processes."""
    scenario, notes = _with_defaults(source.scenario), list(source.notes)
    files = source.read_stock(notes)
    record = identity("risk", scenario, [], files.hashes if files else {}, source.plugins)
    return Job(record, lambda _: _analyse(record, scenario, files, source.plugins, jobs, notes))


def _with_defaults(scenario: Scenario) -> Scenario:
    """Those that differ from the loop's, or depend on other keys."""
    given = scenario.risk
    method = given.method or ("survivors" if given.survivors else "monte-carlo")
    changes: dict[str, Any] = {"risk": given.model_copy(update={"method": method})}
    if "replicates" not in scenario.model_fields_set:
        changes["replicates"] = REPLICATES
    if method == "survivors" and not given.survivors:
        changes["assessment"] = scenario.assessment.with_survivor_errors()
    return scenario.model_copy(update=changes)


def _analyse(
    record: dict[str, Any],
    scenario: Scenario,
    data: StockData | None,
    plugins: Plugins,
    jobs: int | None,
    notes: list[Note],
) -> Findings:
    study = scenario.risk_study
    given, estimates, done = scenario.risk, None, None
    notes += on_settings(study)
    if given.survivors:
        ages, year = span(given.survivors.ages), given.survivors.year
        estimates = from_scenario(given.survivors, study, notes)
    else:
        done = assess_once(scenario, data, plugins, notes)
        ages, year = done.stock.ages, done.stock.years.stop
        recent = min(given.recent_years, len(done.stock.years))
        given = given.model_copy(
            update={"base_year": _base_year(done, given.base_year), "recent_years": recent}
        )
        note_doubts(done, scenario.diagnostics, notes)
        if given.method == "survivors":
            estimates = from_assessment(done, study, notes)
    if estimates:
        found = drawn_replicates(estimates, study, ages, year, given.correlated)
    else:
        assert done is not None
        found = assessed_replicates(done, study, plugins, jobs, notes)

    tacs = np.sort(given.tacs) if given.tacs else curves.default_tacs(found.target_catch)
    approaches = _approaches(estimates, study, found, tacs) if estimates else {}
    tables, reliability = risk_tables(found, given, tacs, approaches), on_reliability(found, study, done)
    notes += on_replicates(found, given, done) + on_curves(tables["risk_curves"]) + reliability
    facts = {
        "tac_year": year + (given.interim != "none"),
        "fbar_ages": list(ages[found.forecast.tac_year.stock.fbar_ages]),
        "ages": list(ages),
        "base_year": given.base_year,
        "recent_years": given.recent_years,
        "reliability": reliability,
        "z0": corrections(found, given),
        "events": dict(zip(tables["events"]["event"], tables["events"]["replicates"].tolist(), strict=True)),
    }
    if found.years:
        below = tables["bands_by_year"].query("quantity == 'ssb_below_recent_mean'")["mean"]
        facts["below_recent_ssb"] = float(below.mean())
    return Findings(record | facts, tables, notes)


def _base_year(done: Assessed, given: int | None) -> int:
    """A year without a catch has no F to compare with."""
    fished = [
        year for year, catch in zip(done.stock.years, done.stock.catch, strict=True) if catch[done.fbar].any()
    ]
    if given is not None and given not in fished:
        raise SettingError("risk.base_year", f"give a year with a catch: {listed(fished)}.")
    return min(fished, default=done.stock.years[0]) if given is None else given


def _approaches(
    estimates: SurvivorEstimates, study: RiskStudy, found: Replicates, tacs: Floats
) -> dict[str, Probabilities]:
    threshold = study.risk.biomass_threshold
    approaches = {
        f"delta-{name}": delta_method(
            estimates, tacs, np.nan if threshold is None else threshold, name == "a"
        )
        for name in "ab"
    }
    for name in "independent", "correlated":
        own = drawn_replicates(estimates, study, found.ages, found.years.stop, name == "correlated")
        approaches[name] = probabilities(own, tacs, consequences(own, tacs), threshold)
    return approaches
