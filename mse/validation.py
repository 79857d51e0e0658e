"""Checks a table of keys, and turns pydantic's errors into one message that names the key and the fix."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from mse.errors import SettingError, suggest
from mse.keys import Table

Model = TypeVar("Model", bound=Table)

_EXPECTED = {
    "int_type": "a whole number, without quotes",
    "float_type": "a number such as 0.3, without quotes",
    "finite_number": "a finite number",
    "string_type": "text in quotes",
    "list_type": "a list, such as [3, 5]",
    "dict_type": "a table of keys",
    "model_type": "a table of keys, headed by its name in single [ ]",
    "literal_error": "{expected}",
    "greater_than": "a value above {gt:g}",
    "greater_than_equal": "a value of at least {ge:g}",
    "less_than": "a value below {lt:g}",
    "bool_type": "true or false, without quotes",
    "less_than_equal": "a value of at most {le:,.15g}",
    "too_short": "at least one value",
    "string_too_short": "at least one character",
    "string_too_long": "at most {max_length} characters",
}
_EXAMPLES: dict[int | str, str] = {
    "fleet": 'name = "first"',
    "case": 'name = "first"',
    "omit": 'fleet = "Winter survey", year = 2005',
    "procedure": 'rule = "fmax"',
    "where": "ages = [1, 2], cv = 0.3",
    "model": 'name = "flat", weight = 0.7',
    "constraint": 'criterion = "prob3", max = 0.05',
    "tie": "ages = [6, 8], to = 5",
}


def validate(model: type[Model], content: Mapping[str, Any], within: str = "") -> Model:
    """Return the checked table, or raise a SettingError. `within` is the table's path in the scenario."""
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        # Report an unknown key first, because a misspelt key also causes a missing key.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    kind, path, context = error["type"], list(error["loc"]), error.get("ctx", {})
    if kind == "extra_forbidden":
        problem = f"unknown key. {suggest(str(path[-1]), _keys(model, path[:-1]))}"
    elif kind == "missing":
        problem = "this key is required. Add it."
    elif isinstance(cause := context.get("error"), SettingError):
        path, problem = [*path, cause.key], cause.problem
    elif kind == "list_type" and path[-1] in _EXAMPLES:
        example = _EXAMPLES[path[-1]]
        problem = f"give a list of tables. Head each table with double [[ ]], or write [{{{example}}}]."
    elif kind in _EXPECTED:
        problem = f"{error['input']!r:.60} is not allowed. Give {_EXPECTED[kind].format(**context)}."
    else:
        problem = str(cause or error["msg"])
    if path[-1] == "[key]":
        path.pop()
    if isinstance(path[-1], int):  # the message quotes the value, which may not have been written as a list
        path.pop()
    key = within + "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    raise SettingError(key.lstrip("."), problem)


def overridden(base: Model, changes: Mapping[str, Any], within: str) -> Model:
    """Return a checked copy of a table, with some keys replaced."""
    return validate(type(base), {**base.model_dump(by_alias=True), **changes}, within)


def _keys(model: type[BaseModel], path: list[int | str]) -> list[str]:
    """Return the keys of the table at `path` within `model`."""
    for part in path:
        if isinstance(part, str):
            inner = model.model_fields[part].annotation
            model = next(
                kind
                for kind in (*(x for part in get_args(inner) for x in (part, *get_args(part))), inner)
                if isinstance(kind, type) and issubclass(kind, Table)
            )
    return [field.alias or name for name, field in model.model_fields.items()]
