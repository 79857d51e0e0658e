"""One operating model for each case of a scenario."""

from collections.abc import Sequence

import numpy as np

from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.errors import SettingError, suggest
from mse.operating.model import Errors, OperatingModel, Past
from mse.study import schema
from mse.study.validation import overridden

COLLAPSE_SHARE = 0.1  # of the mean SSB over the history
_TABLES = ("observation", "recruitment", "fishery", "stock")


def case_scenarios(scenario: schema.Scenario, chosen: Sequence[str] | None) -> dict[str, schema.Scenario]:
    """The scenario as each chosen case changes it. All cases are checked, chosen or not."""
    cases = {}
    for number, case in enumerate(scenario.case, start=1):
        if case.stock and scenario.stock is None:
            raise SettingError(f"case[{number}].stock", "a real stock has no [stock] to change. Remove it.")
        changes = {
            table: overridden(getattr(scenario, table), getattr(case, table), f"case[{number}].{table}")
            for table in _TABLES
            if getattr(case, table)
        }
        cases[case.name] = scenario.model_copy(update=changes)
    for name in chosen or []:
        if name not in cases:
            raise SettingError("case", f"there is none named '{name}'. {suggest(name, cases)}")
    return {name: changed for name, changed in cases.items() if not chosen or name in chosen}


def observation_errors(scenario: schema.Scenario, stock: Stock, case: str | None = None) -> Errors:
    given, fleets = scenario.observation, stock.tuning.fleets
    if len(given.effort_cv) not in (1, len(fleets)):
        own = [
            i + 1
            for i, each in enumerate(scenario.case)
            if each.name == case and "effort_cv" in each.observation
        ]
        raise SettingError(
            f"case[{own[0]}].observation.effort_cv" if own else "observation.effort_cv",
            f"has {len(given.effort_cv)} values. Give one, or {len(fleets)} for {', '.join(fleets)}.",
        )
    return Errors(
        catch_cv=given.catch_cv,
        weight_cv=given.weight_cv,
        cpue_cv=given.cpue_cv,
        effort_cv=tuple(given.effort_cv) * (len(fleets) // len(given.effort_cv)),
        recruitment_cv=given.recruitment_cv if given.recruitment == "observed" else None,
        ahead=tuple(
            place_of(name, fleets, "observation.year_ahead", "the tuning data") for name in given.year_ahead
        ),
    )


def operating_model(scenario: schema.Scenario, past: Past, errors: Errors, fbar: slice) -> OperatingModel:
    """What the scenario leaves open comes from the past."""
    recruits, given = past.n[:, 0], scenario.recruitment
    if given.log_sd is None and not (recruits > 0).all():
        year = past.stock.years[int(np.argmin(recruits))]
        raise SettingError(
            "recruitment.log_sd", f"the year class of {year} was never caught, so give this key."
        )
    if not past.pattern[fbar].any():
        raise SettingError(
            "data.years", "the last years have no catch at the Fbar ages. End the data earlier."
        )
    collapse = scenario.criteria.collapse_ssb
    return OperatingModel(
        past=past,
        errors=errors,
        recruitment_mean=float(recruits.mean()) if given.mean is None else given.mean,
        recruitment_log_sd=float(np.log(recruits).std(ddof=1)) if given.log_sd is None else given.log_sd,
        max_f=scenario.fishery.max_f,
        fbar=fbar,
        collapse_ssb=COLLAPSE_SHARE * float(past.ssb.mean()) if collapse is None else collapse,
    )
