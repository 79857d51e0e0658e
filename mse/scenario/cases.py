"""Applies each case's overrides to a scenario."""

from collections.abc import Sequence

from mse.errors import SettingError, suggest
from mse.scenario.config import Scenario
from mse.validation import overridden

_TABLES = ("observation", "recruitment", "fishery", "truth", "stock", "criteria")
_LEVELS = {"blim", "collapse_ssb", "rebuilt_ssb"}  # the criteria's keys that may depend on the truth


def case_scenarios(scenario: Scenario, chosen: Sequence[str] | None) -> dict[str, Scenario]:
    """Return the scenario of each chosen case, by name. The cases that are not chosen are checked too."""
    cases = {}
    for number, case in enumerate(scenario.case, start=1):
        if case.stock and scenario.stock is None:
            raise SettingError(
                f"case[{number}].stock", "a real stock has no [stock] to change. Remove this key."
            )
        for key in sorted(case.criteria):
            if key not in _LEVELS or (getattr(scenario.criteria, key) is None and key != "collapse_ssb"):
                raise SettingError(
                    f"case[{number}].criteria.{key}",
                    "a case may change only collapse_ssb, and blim or rebuilt_ssb if [criteria] sets them.",
                )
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
