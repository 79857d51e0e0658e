"""Writes the reference of scenario keys and their JSON Schema: python scripts/key_reference.py

Both come from the classes that check a scenario: each key's type and default, and the docstring under it.
The docstrings are read here, and not by pydantic, which would parse the source at every import.
"""

import ast
import inspect
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import PlainSerializer
from pydantic.fields import FieldInfo

from mse.data.accepted import GIVEN_ROLES
from mse.data.readers.roles import ROLES
from mse.keys import Table
from mse.limits import MAX_YEARS
from mse.management.procedure_keys import RULES, TUNABLE, ProcedureKeys, keys_of
from mse.management.rules import Rule
from mse.performance.criteria import CRITERIA
from mse.scenario.cases import _LEVELS
from mse.scenario.config import Scenario
from mse.workflows.tuned_procedure import TUNABLE_LIMITS

ROOT = Path(__file__).parents[1]
PAGE, SCHEMA = "docs/reference/keys.md", "scenarios/scenario.schema.json"

INTRODUCTION = """\
<!-- Written by scripts/key_reference.py. Edit the docstrings of the keys, and run `make keys`. -->

# Scenario keys

Numbers of fish are in thousands, and weights are in kg. Catch, TAC and biomass are in tonnes.
A range is `[first, last]`. Paths are relative to the scenario. A name is one line of up to 100 characters.
SD means standard deviation. Keys, fixed words and the names of fleets may be in any letter case.
An empty default means that the key is not set.

{contents}"""

EDITORS = """\
## Checking a scenario in an editor

Editors that use Taplo, such as VS Code with Even Better TOML, can complete keys and check each key alone.
The schema expects lower case. Copy it from `scenarios/`, or from the path that this command prints:

```text
python -c "import mse; print(mse.__path__[0] + '/scenarios/scenario.schema.json')"
```

Put the copy beside your scenario, and make `#:schema ./scenario.schema.json` the scenario's first line."""

Schema = dict[str, Any]


class Values(NamedTuple):
    """The values that a key allows, for an editor and for a reader."""

    schema: Schema
    text: str


class Key(NamedTuple):
    """One key of a scenario."""

    path: str  # as in data.fleet.name
    field: FieldInfo
    description: str

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def required(self) -> bool:
        return self.field.is_required() and self.path != "name"  # the file's name stands in

    @property
    def table(self) -> type[Table] | None:
        """The class of the key's table, or of its list of tables. None for any other key."""
        kinds = (x for x in _parts(self.field.annotation) if get_origin(x) is None and isinstance(x, type))
        return next((kind for kind in kinds if issubclass(kind, Table)), None)

    @property
    def header(self) -> str:
        """The table's header in TOML."""
        is_list = any(get_origin(x) is list for x in _parts(self.field.annotation))
        return f"[[{self.path}]]" if is_list else f"[{self.path}]"

    @property
    def default(self) -> Any:
        """The field's own default, or None if that is empty or a table."""
        if self.field.is_required() or self.field.default_factory or self.table:
            return None
        return None if self.field.default in ([], {}) else self.field.default


def _parts(annotation: Any) -> list[Any]:
    return [annotation, *(part for argument in get_args(annotation) for part in _parts(argument))]


@cache
def _docstrings(kind: type) -> dict[str, str]:
    """The docstrings under a class's own fields, each on one line, by key."""
    classes = ast.parse(inspect.getsource(inspect.getmodule(kind) or kind)).body
    body = next((x.body for x in classes if isinstance(x, ast.ClassDef) and x.name == kind.__name__), [])
    return {
        ast.unparse(field.target).rstrip("_"): " ".join(ast.literal_eval(text.value).split())
        for field, text in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def keys_in(table: type[Table], within: str = "") -> Iterator[Key]:
    """The keys of one table. `within` is the table's path."""
    owners = [x for x in table.__mro__ if issubclass(x, Table) and x.__module__.startswith("mse.")]
    owners += [Rule, *RULES] if table is ProcedureKeys else []
    for attribute, field in table.model_fields.items():
        name = field.alias or attribute
        written = next((_docstrings(x)[name] for x in owners if name in _docstrings(x)), "")
        yield Key(f"{within}.{name}".lstrip("."), field, field.description or written)


def all_keys(table: type[Table] = Scenario, within: str = "") -> Iterator[Key]:
    """Every key of a scenario, with each table before its own keys."""
    for key in keys_in(table, within):
        yield key
        if key.table:
            yield from all_keys(key.table, key.path)


# The values that a key allows

_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_LENGTHS = {"min_length": "min", "max_length": "max"}
_PAIR = {"type": "array", "minItems": 2, "maxItems": 2}
_TEXT = {"type": "string"}
_NO_REAL_LIMIT = 1e9


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{name} = {_toml(x)}" for name, x in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value)


def _words(words: Iterable[str]) -> Values:
    choices = list(words)
    return Values({"enum": choices}, ", ".join(f'`"{word}"`' for word in choices))


def _number(kind: str, limits: Mapping[str, float]) -> Values:
    schema = {"type": kind} | {_LIMITS[name]: limits[name] for name in _LIMITS if name in limits}
    shown = {name: f"{x:,.12g}".replace("-", "−") for name, x in limits.items() if abs(x) < _NO_REAL_LIMIT}
    if limits == {"ge": 0, "le": 9999}:  # an age or a calendar year
        text = ""
    elif shown.keys() == {"ge", "le"}:
        text = (" to " if limits["ge"] < 0 else "-").join([shown["ge"], shown["le"]])
    else:
        signs = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
        text = ", ".join(sign + shown[name] for name, sign in signs.items() if name in shown)
    return Values(schema, f"integer {text}".strip() if kind == "integer" else text or "number")


def _any_of(*schemas: Schema) -> Schema:
    return {"anyOf": [x for schema in schemas for x in schema.get("anyOf", [schema])]}


def _or_words(values: Values, words: Iterable[str]) -> Values:
    named = _words(words)
    return Values(_any_of(values.schema, named.schema), f"{values.text}, or {named.text}")


def _object(properties: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    needed = {"required": names} if (names := list(required)) else {}
    return {"type": "object", **needed, "additionalProperties": False, "properties": dict(properties)}


def _constraints(metadata: Iterable[Any]) -> tuple[dict[str, Any], dict[str, Mapping[str, Any]]]:
    """A type's limits, and its validators from mse.keys by name, each with the arguments that made it."""
    limits: dict[str, Any] = {}
    validators: dict[str, Mapping[str, Any]] = {}
    for item in (x for entry in metadata for x in getattr(entry, "metadata", [entry])):
        if isinstance(item, PlainSerializer):
            continue
        if hasattr(item, "func"):
            validators[item.func.__qualname__.partition(".")[0]] = inspect.getclosurevars(item.func).nonlocals
        else:
            (name,) = (x for x in (*_LIMITS, *_LENGTHS) if hasattr(item, x))
            limits[name] = getattr(item, name)
    return limits, validators


def _values(annotation: Any, metadata: Iterable[Any] = ()) -> Values:
    """The values of a type. Pydantic's own schema would miss all that the validators allow or refuse."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _values(arguments[0], [*arguments[1:], *metadata])
    if origin in (Union, UnionType) and NoneType in arguments:  # TOML has no null
        (kind,) = (x for x in arguments if x is not NoneType)
        return _values(kind, metadata)

    limits, validators = _constraints(metadata)
    if made := validators.pop("number_or", None):
        values = _or_words(_number("number", {"ge": made["least"], "le": made["most"]}), made["words"])
    elif made := validators.pop("one_of", None):
        values = _words(made["words"])
    elif validators.pop("_paths", None) is not None:
        paths = {"type": "array", "items": _TEXT, "minItems": 1, "uniqueItems": True}
        values = Values(_any_of(_TEXT, paths), "text, or list")
    elif origin is Literal:
        values = _words(arguments)
    elif origin is list:
        values = _list(_values(arguments[0]), limits, validators)
    elif origin is dict:
        values = _dict(_values(arguments[0]), _values(arguments[1]), limits)
    elif annotation in (int, float):
        limits |= {"ge": 0, "le": 1} if validators.pop("_zero_to_one", None) is not None else {}
        values = _number("integer" if annotation is int else "number", limits)
    elif annotation is str:
        is_name = validators.pop("_one_line", None) is not None
        values = Values(_TEXT | _lengths(limits, "Length"), "name" if is_name else "text")
    elif annotation is bool:
        values = Values({"type": "boolean"}, "boolean")
    else:
        raise TypeError(f"no schema is known for {annotation}")

    if made := validators.pop("or_named", None):
        values = _or_words(values, made["words"])
    if unknown := validators.keys() - {"_lower_case"}:
        raise TypeError(f"no schema is known for the validators {unknown}")
    return values


def _lengths(limits: Mapping[str, int], suffix: str) -> Schema:
    return {prefix + suffix: limits[name] for name, prefix in _LENGTHS.items() if name in limits}


def _list(item: Values, limits: Mapping[str, int], validators: dict[str, Mapping[str, Any]]) -> Values:
    """The values of a list. The validators that it accounts for are removed."""
    if validators.pop("_ordered_pair", None) is not None:
        return Values(_PAIR | {"items": item.schema}, "range" + f": {item.text}" * (item.text != "integer"))
    schema = {"type": "array", "items": item.schema} | _lengths(limits, "Items")
    if validators.pop("_distinct", None) is not None:
        schema["uniqueItems"] = True
    if validators.pop("_listed", None) is not None:
        return Values(_any_of(item.schema, schema), f"{item.text}, or list")
    return Values(schema, f"list: {item.text}")


def _dict(name: Values, value: Values, limits: Mapping[str, int]) -> Values:
    if "enum" in name.schema:
        return Values(_object(dict.fromkeys(name.schema["enum"], value.schema)), f"table: {value.text}")
    schema = {"type": "object", "additionalProperties": value.schema} | _lengths(limits, "Properties")
    return Values(schema, f"table: {value.text}")


def _overrides(key: Key) -> Values:
    """The values of a key that overrides the scenario's table of the same name."""
    (original,) = (x for x in keys_in(Scenario) if x.name == key.name)
    assert original.table
    properties = {}
    for inner in keys_in(original.table, original.path):
        if key.path != "case.criteria" or inner.name in _LEVELS:
            schema = _schema_of(inner)
            if key.path.startswith("procedure."):
                schema = _any_of(schema, {"type": "array", "items": schema, "minItems": 1})
            properties[inner.name] = {"description": _meaning(inner)} | schema
    return Values(_object(properties), f"keys of {_link(original)}")


def _tuned_settings() -> Values:
    limits = _PAIR | {"items": {"type": "number"}}
    schema = _object(
        dict.fromkeys(TUNABLE, limits)
        | {"management": _object(dict.fromkeys(TUNABLE_LIMITS, limits))}
        | {"parameters": {"type": "object", "additionalProperties": limits}}
    )
    quoted = rf"^(parameters\..+|management\.({'|'.join(TUNABLE_LIMITS)}))$"
    return Values(schema | {"patternProperties": {quoted: limits}}, "table: range")


def values_of(key: Key) -> Values:
    """The values of a key that is not a table of the page. Some are checked outside their types."""
    if key.path == "tune.settings":
        return _tuned_settings()
    if get_args(key.field.annotation) == (str, Any):
        return _overrides(key)
    values, criterion = _values(key.field.annotation, key.field.metadata), _words(CRITERIA).schema
    match key.path:
        case "data.files":
            return values._replace(schema=_object(dict.fromkeys([*ROLES, *GIVEN_ROLES], _TEXT)))
        case "assessment.year_weights":
            return values._replace(schema=values.schema | {"propertyNames": {"pattern": "^[0-9]{1,4}$"}})
        case "criteria.periods":
            years = _PAIR | {"items": _number("integer", {"ge": 1, "le": MAX_YEARS}).schema}
            return values._replace(schema=values.schema | {"additionalProperties": years})
        case "tune.maximise" | "tune.constraint.criterion":  # a user's own criterion may have any name
            return Values(_any_of(criterion, _TEXT), "criterion")
        case "criteria.pareto":
            names = {"type": "array", "items": _any_of(criterion, _TEXT), "minItems": 1, "uniqueItems": True}
            return Values(_any_of(criterion, _TEXT, names), "criterion, or list")
    return values


# The schema


def _schema_of(key: Key) -> Schema:
    if not key.table:
        return values_of(key).schema
    table = _table_schema(key.table, key.path)
    if not key.header.startswith("[["):
        return table
    return {"type": "array", **_lengths(_constraints(key.field.metadata)[0], "Items"), "items": table}


def _table_schema(table: type[Table], path: str) -> Schema:
    keys, properties = list(keys_in(table, path)), {}
    for key in keys:
        default = {} if key.default is None else {"default": key.default}
        properties[key.name] = {"description": key.description} | default | _schema_of(key)
    return _object(properties, (key.name for key in keys if key.required))


def _json(value: Any, indent: str = "") -> str:
    """JSON with one line for each key of a scenario, so that a change is easy to read."""
    line, inner = json.dumps(value, ensure_ascii=False), indent + "  "
    if isinstance(value, list) and '"properties"' in line:
        return "[\n" + ",\n".join(inner + _json(x, inner) for x in value) + f"\n{indent}]"
    if isinstance(value, dict) and value and ('"properties"' in line or _is_properties(value)):
        entries = (f"{inner}{json.dumps(name)}: {_json(x, inner)}" for name, x in value.items())
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    return line


def _is_properties(value: Schema) -> bool:
    return all(isinstance(x, dict) for x in value.values())


def schema_text() -> str:
    """The JSON Schema of a scenario."""
    head = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "$comment": "Written by scripts/key_reference.py. Do not edit.",
        "title": "A scenario of fisheries-mse",
    }
    return _json(head | _table_schema(Scenario, "")) + "\n"


# The page

_COLUMNS = ["key", "default", "values", "meaning"]


def _meaning(key: Key) -> str:
    return key.description.partition(" Default: ")[0]


def _default(key: Key) -> str:
    if written := key.description.partition(" Default: ")[2]:
        return written.removesuffix(".")
    if key.default is None:
        return "required" if key.required else ""
    is_single = isinstance(key.default, list) and len(key.default) == 1
    return f"`{_toml(key.default[0] if is_single else key.default)}`"


def _link(key: Key) -> str:
    return f"[`{key.header}`](#{key.path.replace('.', '')})"


def _markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _rules() -> str:
    rows = (
        [
            _words(rule.names).text,
            ", ".join(f"`{key}`" for key in keys_of(rule)),
            (rule.__doc__ or "").partition("\n")[0],
        ]
        for rule in RULES
    )
    return _markdown(["rule", "required keys", "advice"], rows)


def _rows(table: type[Table], path: str) -> list[list[str]]:
    rows = []
    for key in (x for x in keys_in(table, path) if not x.table):
        values = "a [rule](#rules), or list" if key.path == "procedure.rule" else values_of(key).text
        rows.append([f"`{key.name}`", _default(key), values, _meaning(key)])
    return rows


def _section(key: Key, earlier: dict[tuple[str, ...], Key]) -> list[str]:
    """A table's keys. A row that a neighbouring subtable already has in `earlier` becomes a link."""
    assert key.table
    parent, rows, shared = key.path.rpartition(".")[0], [], defaultdict(list)
    for row in _rows(key.table, key.path):
        first = earlier.setdefault((parent, *row), key) if parent else key
        if first is key:
            rows.append(row)
        else:
            shared[_link(first)].append(row[0])
    links = ", and ".join(f"{' and '.join(names)} as in {link}" for link, names in shared.items())
    opening = f"{key.description} This table takes {links}." if links else key.description
    return [opening, _markdown(_COLUMNS, rows)] if rows else [opening]


def page_text() -> str:
    """The reference, in Markdown."""
    earlier: dict[tuple[str, ...], Key] = {}
    shown: dict[type[Table], Key] = {}
    contents = ", ".join(_link(key) for key in keys_in(Scenario) if key.table)
    blocks = [INTRODUCTION.format(contents=f"Tables: {contents}.")]
    blocks += ["## Top level", _markdown(_COLUMNS, _rows(Scenario, ""))]
    for key in all_keys():
        if not key.table:
            continue
        blocks.append(f"{'###' if '.' in key.path else '##'} `{key.header}`")
        if (first := shown.setdefault(key.table, key)) is not key:
            blocks.append(f"The keys are those of {_link(first)}.")
            continue
        blocks += _section(key, earlier)
        blocks += ["### Rules", _rules()] if key.table is ProcedureKeys else []
    return "\n\n".join([*blocks, EDITORS]) + "\n"


def write(root: Path) -> None:
    """Write the page and the schema under the repository's `root`."""
    for name, text in (PAGE, page_text()), (SCHEMA, schema_text()):
        (root / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(ROOT)
