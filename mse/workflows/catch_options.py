"""The catch options of `mse risk`, and the forecast that they share with the scenario's managers."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mse.assessment.single_fit import Assessed
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.operating.assembly import landed_at_age
from mse.reference_points.config import LABELS
from mse.reference_points.points import Point
from mse.risk_analysis.as_managed import (
    follows_the_lag,
    last_landings,
    with_managers_forecast,
    with_managers_interim,
)
from mse.risk_analysis.config import RiskStudy
from mse.risk_analysis.options import FirstTac, catch_weights, options_table
from mse.risk_analysis.replicates import Replicates
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.workflows.first_tacs import first_tacs

OFF_CENTRE = 0.1  # a larger relative gap between the replicates' median SSB and an option's gets a warning
_COUNTING = {"landings", "landing_ratios"}
_ORDER = ("blim", "btrigger", "fmsy", "flower", "fupper", "fp05", "flim")


def studies_of(scenario: Scenario, assessed: Assessed | None, notes: list[Note]) -> list[RiskStudy]:
    """Return the study for the risk curves, followed by the study for the catch options if it differs.

    The options follow [management] if the scenario lists procedures. With a lag, all the tables do. In both
    studies, the same part of the catch counts against the TAC.
    """
    study, has_procedures = scenario.risk_study, "procedure" in scenario.model_fields_set
    keys, management = study.risk, study.management
    if None not in (keys.current_tac, management.initial_tac) and keys.current_tac != management.initial_tac:
        text = (
            "risk.current_tac differs from management.initial_tac. TAC limits and changes are measured from "
            "risk.current_tac. Any interim year catches management.initial_tac."
        )
        notes.append(warning("two-current-tacs", text))
    if assessed is None or not (has_procedures or management.management_lag):
        return [study]
    if scenario.fishery.discards and not keys.model_fields_set & _COUNTING:
        ratios = landed_at_age(scenario.operating, assessed.stock).tolist()
        study = study._replace(risk=keys.model_copy(update={"landing_ratios": ratios}))
    managed = with_managers_forecast(study, assessed.stock.years)
    if follows_the_lag(study):
        return [with_managers_interim(managed, _last_landings(managed, assessed))]
    if management.management_lag or keys.method == "survivors":
        return [managed if management.management_lag else study]
    text = (
        "The catch options use the forecast of [management], as the procedures do, apart from any keys in "
        "[risk]. The other tables and figures use the defaults of [risk]."
    )
    notes.append(info("options-forecast", text))
    return [study, managed]


def catch_options(
    source: Source,
    study: RiskStudy,
    assessed: Assessed | None,
    replicates: Replicates,
    points: Mapping[str, Point],
    notes: list[Note],
) -> tuple[pd.DataFrame, dict[str, float | None]]:
    """Return options.csv, and the Blim, Btrigger and current TAC that the options are compared with."""
    scenario, keys, weights = source.scenario, study.risk, catch_weights(study, assessed)
    procedures: list[FirstTac] = []
    levels = {LABELS[x].removeprefix("MSY "): points[x].value for x in _ORDER if x in points}
    levels = {name: value for name, value in levels.items() if np.isfinite(value)}
    if "procedure" in scenario.model_fields_set:
        triggers = {getattr(x.rule, "btrigger", 0.0) for x in scenario.procedures()} - {0.0}
        levels |= {"Btrigger": triggers.pop()} if len(triggers) == 1 and not scenario.refpts.btrigger else {}
        remark = "A procedure needs a stock's data."
        procedures = [FirstTac(x.name, 0, remark=remark) for x in scenario.procedures()]
        if assessed:
            counted = None
            if scenario.risk.model_fields_set & _COUNTING:
                counted = _counted(study, assessed, np.ones(len(weights.whole)))
            procedures = first_tacs(source, counted, notes)
    interim_catch = None if isinstance(keys.interim, str) else keys.interim
    current = next(
        (x for x in (keys.current_tac, study.management.initial_tac, interim_catch) if x is not None), None
    )
    if current is None and assessed:
        current = _last_landings(study, assessed)
    if current is not None and keys.current_tac is None and study.management.initial_tac is None:
        text = f"The current TAC is taken to be {current:,.0f} t. Give the real one as risk.current_tac."
        notes.append(info("current-tac", text))
    table = options_table(
        replicates, weights, procedures, levels, np.nan if current is None else current, keys.tac_changes
    )
    shifts = (table["ssb_median"] / table["ssb"] - 1)[table["option"] == "status quo F"]
    for shift in shifts[shifts.abs() > OFF_CENTRE]:
        text = (
            f"the replicates' median SSB at status quo F is {abs(shift):.0%} "
            f"{'above' if shift > 0 else 'below'} the SSB in the catch options. The options assume "
            "average recruitment, but their risks include its variation and any correction for bias. Read "
            "each risk with ssb_median in options.csv, and check the years that recruitment is based on."
        )
        notes.append(warning("options-off-centre", text))
    return table, {"blim": levels.get("Blim"), "btrigger": levels.get("Btrigger"), "current_tac": current}


def _counted(study: RiskStudy, assessed: Assessed, otherwise: Floats | None = None) -> Floats | None:
    """Return the share of the catch at age that counts against the TAC, or `otherwise` if all does."""
    weights = catch_weights(study, assessed)
    return weights.landed / weights.whole if weights.counts_landings else otherwise


def _last_landings(study: RiskStudy, assessed: Assessed) -> float:
    observed = replace(
        assessed.stock,
        catch=assessed.data.catch[..., 0],
        biology=assessed.data.biology.map(lambda x: x[..., 0]),
    )
    return last_landings(observed, _counted(study, assessed))
