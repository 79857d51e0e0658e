"""The keys that may name a reference point in place of a number, as `ftarget = "fmsy"` does."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from mse.management.rules import NAMED_FS
from mse.scenario.config import Scenario

_POINTS = {  # by key, the point that each word stands for
    "ftarget": {name: name for name in NAMED_FS},
    "target": {name: name for name in NAMED_FS},
    "btrigger": {"msy": "btrigger", "bpa": "bpa"},
    "blim": {"auto": "blim"},
}
_TABLES = ("management", "procedure", "case", "criteria", "tune", "risk")


def named_points(scenario: Scenario) -> dict[str, str]:
    """Return the points that a scenario names, each with the first key that names it."""
    first_keys: dict[str, str] = {}

    def record(point: str, key: str) -> float:
        first_keys.setdefault(point, key)
        return 0.0

    with_numbers(scenario, record)
    return first_keys


def with_numbers(scenario: Scenario, value_of: Callable[[str, str], float]) -> Scenario:
    """Return the scenario with each named point replaced by `value_of(point, key)`.

    A Blim in [refpts] also applies to [criteria], unless [criteria] has its own Blim.
    """
    if scenario.refpts.blim and scenario.criteria.blim is None:
        criteria = scenario.criteria.model_copy(update={"blim": "auto"})
        scenario = scenario.model_copy(update={"criteria": criteria})

    def replaced(value: Any, key: str) -> Any:
        if isinstance(value, BaseModel):
            fields = {x: getattr(value, x) for x in (type(value).model_fields if key else _TABLES)}
            changes = {name: new for name, new in replaced(fields, key).items() if new != fields[name]}
            return value.model_copy(update=changes) if changes else value
        if isinstance(value, dict):
            return {name: replaced(x, f"{key}.{name}".lstrip(".")) for name, x in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], BaseModel):
            return [replaced(x, f"{key}[{number}]") for number, x in enumerate(value, start=1)]
        if isinstance(value, list):
            items = [replaced(x, key) for x in value]  # two names may stand for one number
            return value if items == value else [x for place, x in enumerate(items) if x not in items[:place]]
        point = _POINTS.get(key.rpartition(".")[2], {}).get(value.lower()) if isinstance(value, str) else None
        return value_of(point, key) if point else value

    resolved: Scenario = replaced(scenario, "")
    return resolved
