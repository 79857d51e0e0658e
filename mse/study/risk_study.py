"""From a scenario to the risks and costs of the next TAC."""

from typing import Any

import numpy as np

from mse.data.spans import listed
from mse.errors import SettingError
from mse.numerics.batch import Floats
from mse.risk_analysis import curves
from mse.risk_analysis.survivors import Estimates, Probabilities, delta_method
from mse.storage.results import RiskResult
from mse.study import risk_notes, risk_survivors, risk_tables, schema
from mse.study.diagnostics import note_doubts
from mse.study.fields import span
from mse.study.risk_replicates import Replicates, assessed_replicates
from mse.study.single import assess_once
from mse.study.soundness import Assessed
from mse.study.stocks import StockData

REPLICATES = 1000  # by default


def with_defaults(scenario: schema.Scenario) -> schema.Scenario:
    """Those that differ from the loop's, or depend on other keys."""
    given = scenario.risk
    method = given.method or ("survivors" if given.survivors else "monte-carlo")
    changes: dict[str, Any] = {"risk": given.model_copy(update={"method": method})}
    if "replicates" not in scenario.model_fields_set:
        changes["replicates"] = REPLICATES
    if method == "survivors" and not given.survivors:
        if "method" in scenario.assessment.model_fields_set and scenario.assessment.method != "adapt":
            raise SettingError(
                "assessment.method", 'only ADAPT gives the survivors\' errors. Set it to "adapt".'
            )
        changes["assessment"] = scenario.assessment.model_copy(
            update={"method": "adapt", "bias_correction": False}
        )
    return scenario.model_copy(update=changes)


def risk_study(
    scenario: schema.Scenario, data: StockData | None, jobs: int | None, notes: list[str]
) -> tuple[RiskResult, dict[str, Any]]:
    """The tables, and what a reader of them needs to know besides."""
    given, estimates, done = scenario.risk, None, None
    notes += risk_notes.on_settings(scenario)
    if given.survivors:
        ages, year = span(given.survivors.ages), given.survivors.year
        estimates = risk_survivors.from_scenario(given.survivors, scenario, notes)
    else:
        done = assess_once(scenario, data, notes)
        ages, year = done.stock.ages, done.stock.years.stop
        recent = min(given.recent_years, len(done.stock.years))
        given = given.model_copy(
            update={"base_year": _base_year(done, given.base_year), "recent_years": recent}
        )
        note_doubts(done, scenario.diagnostics, notes)
        if given.method == "survivors":
            estimates = risk_survivors.from_adapt(done, scenario, notes)
    if estimates:
        found = risk_survivors.drawn_replicates(estimates, scenario, ages, year, given.correlated)
    else:
        assert done is not None
        found = assessed_replicates(done, scenario, jobs, notes)

    tacs = np.sort(given.tacs) if given.tacs else curves.default_tacs(found.target_catch)
    approaches = _approaches(estimates, scenario, found, tacs) if estimates else {}
    result = risk_tables.tables(
        found, given, tacs, approaches, notes + risk_notes.on_replicates(found, given, done)
    )
    reliability = risk_notes.on_reliability(found, scenario, done)
    result.notes.extend(risk_notes.on_curves(result.risk_curves) + reliability)
    facts = {
        "tac_year": year + (given.interim != "none"),
        "fbar_ages": list(ages[found.outlook.tac_year.setup.fbar]),
        "ages": list(ages),
        "base_year": given.base_year,
        "recent_years": given.recent_years,
        "reliability": reliability,
        "z0": risk_tables.corrections(found, given),
        "events": dict(zip(result.events["event"], result.events["replicates"].tolist(), strict=True)),
    }
    if found.years:
        below = result.bands_by_year.query("quantity == 'ssb_below_recent_mean'")["mean"]
        facts["below_recent_ssb"] = float(below.mean())
    return result, facts


def _base_year(done: Assessed, given: int | None) -> int:
    """A year without a catch has no F to compare with."""
    fished = [
        year for year, catch in zip(done.stock.years, done.stock.catch, strict=True) if catch[done.fbar].any()
    ]
    if given is not None and given not in fished:
        raise SettingError("risk.base_year", f"give a year with a catch: {listed(fished)}.")
    return min(fished, default=done.stock.years[0]) if given is None else given


def _approaches(
    estimates: Estimates, scenario: schema.Scenario, found: Replicates, tacs: Floats
) -> dict[str, Probabilities]:
    threshold = scenario.risk.biomass_threshold
    approaches = {
        f"delta-{name}": delta_method(
            estimates, tacs, np.nan if threshold is None else threshold, name == "a"
        )
        for name in "ab"
    }
    for name in "independent", "correlated":
        own = risk_survivors.drawn_replicates(
            estimates, scenario, found.ages, found.years.stop, name == "correlated"
        )
        approaches[name] = risk_tables.probabilities(
            own, tacs, risk_tables.consequences(own, tacs), threshold
        )
    return approaches
