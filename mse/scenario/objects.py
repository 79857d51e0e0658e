"""The Python objects that a scenario may hold in place of names: DataFrames, and functions."""

import inspect
import itertools
from collections.abc import Callable
from typing import Any

import pandas as pd

from mse.data.export import NAMES
from mse.errors import SettingError, suggest


def is_frame(value: Any) -> bool:
    """Return whether a value is a DataFrame or Series, which can be one of a stock's tables."""
    return isinstance(value, pd.DataFrame | pd.Series)


def take_frames(content: dict[str, Any]) -> dict[str, pd.DataFrame | pd.Series]:
    """Remove any DataFrames from a scenario's [data], and return them by role."""
    data = content.get("data")
    if not isinstance(data, dict):
        return {}
    for role, value in data.items():
        if role in NAMES and role not in ("tuning", "natural_mortality") and not is_frame(value):
            advice = f"Give a DataFrame or a Series, or name a file in data.files.{role}."
            raise SettingError(f"data.{role}", f"this is not a table. {advice}")
    frames = {}
    for table in (x for x in (data, data.get("files"), data.get("path")) if isinstance(x, dict)):
        for role in [key for key, value in table.items() if is_frame(value)]:
            if role not in NAMES:
                raise SettingError(
                    f"data.{role}", f"a DataFrame's key must be its role. {suggest(role, NAMES)}"
                )
            frames[role] = table.pop(role)
    if frames and not data.get("path"):
        data["path"] = ""
    return frames


def take_functions(content: dict[str, Any]) -> dict[str, Callable[..., Any]]:
    """Replace each function in a scenario by the keys that name it, and return the functions by name."""
    functions: dict[str, Callable[..., Any]] = {}

    def name_of(value: Any) -> Any:
        if not inspect.isfunction(value):
            return value
        stem = value.__name__.strip("<>")
        names = (stem if number == 1 else f"{stem}-{number}" for number in itertools.count(1))
        return next(name for name in names if functions.setdefault(name, value) is value)

    def replace_in(table: Any, key: str) -> None:
        """Replace the functions under `key` by "custom", and put their names under `function`."""
        if isinstance(table, dict):
            values = table[key] if isinstance(table.get(key), list) else [table.get(key)]
            if names := [name_of(x) for x in values if inspect.isfunction(x)]:
                words = list(dict.fromkeys("custom" if inspect.isfunction(x) else x for x in values))
                table[key], table["function"] = (x if len(x) > 1 else x[0] for x in (words, names))

    if isinstance(procedures := content.get("procedure"), list):
        procedures[:] = [{"rule": x} if inspect.isfunction(x) else x for x in procedures]
        for procedure in (x for x in procedures if isinstance(x, dict)):
            replace_in(procedure, "rule")
            replace_in(procedure.get("assessment"), "method")
    replace_in(content.get("assessment"), "method")
    if isinstance(criteria := content.get("criteria"), dict) and "custom" in criteria:
        custom = criteria["custom"]
        criteria["custom"] = [name_of(x) for x in custom] if isinstance(custom, list) else name_of(custom)
    return functions
