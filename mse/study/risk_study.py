"""From a scenario to the risks and costs of the next TAC."""

from typing import Any

import numpy as np

from mse.data.spans import describe
from mse.data.stock import Stock
from mse.errors import SettingError
from mse.numerics.batch import Floats
from mse.risk_analysis import curves
from mse.risk_analysis.survivors import Estimates, Probabilities, delta_method
from mse.study import risk_schema, risk_survivors, risk_tables, schema
from mse.study.diagnostics import note_doubts
from mse.study.fields import span
from mse.study.results import RiskResult
from mse.study.risk_replicates import Replicates, assessed_replicates
from mse.study.single import assess_once
from mse.study.stocks import StockData

REPLICATES = 1000  # by default
DOUBTFUL_SHARE = 0.05  # of the replicates, above which fits on a bound get a warning
LEAP = 2  # times the last catch, above which the catch at the target gets a warning
CENTRED = (0.2, 0.8)  # the risks of the best estimate that get no warning
UNDERSTATED = "On simulated stocks, risks found in this way were often too low. See Coverage in docs/risk.md."

_PERTURBING = ("m", "catch", "index", "model", "max_residual_sd", "recent_years", "base_year")
_FROM_HISTORY = ("f_years", "scale_f", "biology_years", "recruitment", "recruitment_years", "recruitment_cv")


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
    given, estimates = scenario.risk, None
    _note_idle_keys(given, notes)
    if given.survivors:
        ages, year = span(given.survivors.ages), given.survivors.year
        estimates = risk_survivors.from_scenario(given.survivors, scenario, notes)
    else:
        done = assess_once(scenario, data, notes)
        ages, year = done.stock.ages, done.stock.years.stop
        if given.base_year is not None and given.base_year not in done.stock.years:
            raise SettingError(
                "risk.base_year", f"the data cover {describe(done.stock.years)}. Stay within them."
            )
        note_doubts(done, scenario.diagnostics, notes)
        if given.method == "survivors":
            estimates = risk_survivors.from_adapt(done, scenario, notes)
    if estimates:
        found = risk_survivors.drawn_replicates(estimates, scenario, ages, year, given.correlated)
    else:
        found = assessed_replicates(done, scenario, jobs, notes)

    tacs = np.sort(given.tacs) if given.tacs else curves.default_tacs(found.outlook.target_catch)
    approaches = _approaches(estimates, scenario, found, tacs) if estimates else {}
    notes += _doubts(found, given)
    if not given.survivors:
        notes += _far_above_the_last_catch(done.stock, found)
    result = risk_tables.tables(found, given, tacs, approaches, notes)
    facts = {
        "tac_year": year + (given.interim != "none"),
        "fbar_ages": list(ages[found.outlook.tac_year.setup.fbar]),
        "base_year": found.years.start if given.base_year is None else given.base_year,
        "events": dict(zip(result.events["event"], result.events["replicates"].tolist(), strict=True)),
    }
    return result, facts


def _note_idle_keys(given: risk_schema.Risk, notes: list[str]) -> None:
    idle = (
        _PERTURBING + _FROM_HISTORY * bool(given.survivors)
        if given.method == "survivors"
        else ("correlated",)
    )
    if found := [name for name in idle if getattr(given, name) != getattr(risk_schema.Risk(), name)]:
        notes.append(f"Warning: with this risk.method, these have no effect: {', '.join(found)}.")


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


def _doubts(found: Replicates, given: risk_schema.Risk) -> list[str]:
    notes, count = [UNDERSTATED], len(found.kept)
    if failed := int((~found.kept).sum()):
        notes.append(
            f"Warning: {failed:,} of {count:,} fits failed. The probabilities are among the others, "
            "so any of them "
            f"may be off by up to {100 * failed / count:.1f} points."
        )
    if (share := np.mean(found.labels.get("on_bound", 0.0))) > DOUBTFUL_SHARE:
        notes.append(
            f"Warning: {share:.0%} of the fits have an F on a bound, which widens the spread. They are kept. "
            "Shrinkage, ties or fewer ages may steady the assessment."
        )
    (risk,) = curves.p_above(found.unperturbed.target_catch, catches := found.outlook.target_catch)
    if not CENTRED[0] <= risk <= CENTRED[1] and catches.std() > 0.01 * catches.mean():
        cause = " Noise on top of noisy indices can shift a shrunk fit: compare with the bootstrap."
        notes.append(
            f"Warning: the replicates are not centred on the best estimate, whose risk is {risk:.0%}."
            + cause * (given.method == "monte-carlo")
        )
    if given.target == "fmax" and (peakless := int(found.outlook.tac_year.stock.no_fmax.sum())):
        notes.append(f"Warning: {peakless:,} replicates have no Fmax, so their target is F0.1.")
    return notes


def _far_above_the_last_catch(stock: Stock, found: Replicates) -> list[str]:
    last, median = stock.catch[-1] @ stock.biology.catch_weight[-1], np.median(found.outlook.target_catch)
    if not 0 < LEAP * last < median:
        return []
    return [
        f"Warning: the catch at the target is {median / last:.1f} times that of {stock.years[-1]}. Check the "
        "estimates that it rests on, such as a strong year class."
    ]
