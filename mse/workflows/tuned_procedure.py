"""The procedure that a scenario asks to tune, and the ranges of its settings."""

from dataclasses import replace
from typing import Any

from mse.errors import SettingError, suggest
from mse.management.procedure_keys import TUNABLE, ProcedureKeys
from mse.management.sweeps import NamedProcedure, swept
from mse.scenario.config import Scenario
from mse.tuning.search import GRID
from mse.tuning.space import Point
from mse.validation import validate

TUNABLE_LIMITS = (
    "max_increase",
    "max_decrease",
    "limits_above",
    "min_tac",
    "max_tac",
    "banking",
    "borrowing",
)


class TunedProcedure:
    """A procedure with some settings to tune. `ranges` has the lowest and highest value of each."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.place, self.keys = _tuned_procedure(scenario)
        self.ranges = _ranges(scenario.tune.settings, self.keys)

    def settings(self, point: Point) -> dict[str, float]:
        """Return a point's values by the names of their settings."""
        return dict(zip(self.ranges, point, strict=True))

    def at(self, point: Point) -> NamedProcedure:
        """Return the procedure with these values of its settings."""
        keys, scenario = self.keys.model_dump(by_alias=True), self.scenario
        for key, value in self.settings(point).items():
            table, _, name = key.rpartition(".")
            (keys[table] if table else keys)[name] = value
        try:
            checked = validate(ProcedureKeys, keys, self.place)
            first, *others = swept(checked, self.place, scenario.assessment, scenario.management)
        except SettingError as error:
            key = error.key.removeprefix(f"{self.place}.")
            raise SettingError("tune.settings", f"{key}: {error.problem}") from None
        if others:
            raise SettingError(
                self.place,
                f"it sweeps a setting that is not tuned, as in {first.name} and {others[0].name}. "
                "Give that setting a single value.",
            )
        words = [self.keys.name or first.rule.rule, *(f"{value:.10g}" for value in point)]
        return replace(first, name="-".join(words))


def _tuned_procedure(scenario: Scenario) -> tuple[str, ProcedureKeys]:
    """Return the scenario key and the settings of the procedure to tune. The default is the first."""
    procedures, name = scenario.procedure, scenario.tune.procedure
    if "procedure" not in scenario.model_fields_set:
        raise SettingError(
            "procedure",
            'there is no procedure to tune. Add one, such as rule = "fixed-f" with ftarget = [0.1, 0.6].',
        )
    names = [keys.name or keys.rule[0] for keys in procedures]
    if name and name not in names:
        raise SettingError("tune.procedure", f"there is no procedure '{name}'. {suggest(name, names)}")
    place = names.index(name) if name else 0
    return f"procedure[{place + 1}]", procedures[place]


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """Return the table with one level of nested keys written as dotted keys."""
    nested = {key: value for key, value in table.items() if isinstance(value, dict)}
    outer = {key: value for key, value in table.items() if key not in nested}
    dotted = {f"{key}.{name}": value for key, values in nested.items() for name, value in values.items()}
    return outer | dotted


def _ranges(settings: dict[str, Any], procedure: ProcedureKeys) -> dict[str, tuple[float, float]]:
    """Return the lowest and highest value of each tuned setting. The default is the procedure's sweeps."""
    allowed = [
        *TUNABLE,
        *(f"management.{x}" for x in TUNABLE_LIMITS),
        *(f"parameters.{x}" for x in procedure.parameters),
    ]
    ranges = _flat(settings)
    if not ranges:
        keys = _flat(procedure.model_dump(by_alias=True))
        sweeps = {key: keys[key] for key in allowed if _is_numbers(keys.get(key))}
        ranges = {key: [min(values), max(values)] for key, values in sweeps.items() if len(values) > 1}
    if not 1 <= len(ranges) <= max(GRID):
        raise SettingError(
            "tune.settings",
            f"there are {len(ranges)} settings to tune. Give one to four, as in "
            "settings.ftarget = [0.1, 0.6].",
        )
    for key, pair in ranges.items():
        if key not in allowed:
            raise SettingError(
                f"tune.settings.{key}", f"this setting cannot be tuned. Use one of: {', '.join(allowed)}."
            )
        if not (_is_numbers(pair) and len(pair) == 2 and pair[0] < pair[1]):
            raise SettingError(
                f"tune.settings.{key}", f"{pair!r:.60} is not a range. Write [lowest, highest]."
            )
    return {key: (low, high) for key, (low, high) in ranges.items()}


def _is_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(type(x) in (int, float) for x in value)
