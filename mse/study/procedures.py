"""A scenario's procedures, with every list swept."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from mse.errors import SettingError
from mse.study import procedure_schema, schema
from mse.study.fields import Overrides
from mse.study.validation import overridden

_LISTS = ("oldest_f_ages", "f_bounds", "tie", "risk_limits")  # where one value is itself a list
_TARGETS = {"fmax": "fmax", "f0.1": "f0.1", "fifty-percent": "f0.1", "status-quo": "status-quo"}


@dataclass(frozen=True)
class Candidate:
    name: str
    family: str  # the name less λ: one curve of a trade-off plot
    rule: str
    values: dict[str, Any]  # of the rule's keys
    parameters: dict[str, float]
    assessment: schema.Assessment
    management: procedure_schema.Management
    place: str  # as in procedure[2]
    given: procedure_schema.Procedure

    def key(self, table: str) -> str:
        """Where its assessment or its management is set."""
        return f"{self.place}.{table}" if getattr(self.given, table) else table

    @property
    def labels(self) -> dict[str, Any]:
        """What describes it in the results."""
        return {
            "family": self.family,
            "rule": self.rule,
            "target": _TARGETS.get(self.rule),
            "lambda": float("nan"),
            **{key: value for key, value in self.values.items() if isinstance(value, str | float)},
            **{f"parameters.{key}": value for key, value in self.parameters.items()},
            **{f"management.{key}": getattr(self.management, key) for key in self.given.management},
        }


def candidates(scenario: schema.Scenario) -> list[Candidate]:
    found: dict[str, Candidate] = {}
    for number, given in enumerate(scenario.procedure, start=1):
        for each in swept(scenario, given, f"procedure[{number}]"):
            if each.name in found:
                raise SettingError(
                    each.place, f"there is already a procedure '{each.name}'. Remove one, or give it a name."
                )
            found[each.name] = each
    return list(found.values())


def swept(scenario: schema.Scenario, given: procedure_schema.Procedure, place: str) -> Iterator[Candidate]:
    """A name is built from the rule and from what sets the procedure apart, never from its neighbours."""
    keys = given.model_dump(by_alias=True)
    rules = [
        (rule, values, parameters)
        for rule in given.rule
        for values in _variants({key: keys[key] for key in given.keys_of(rule)}, place)
        for parameters in _variants(given.parameters if rule == "custom" else {}, place)
    ]
    tables = [
        [
            (changes, overridden(getattr(scenario, table), changes, f"{place}.{table}"))
            for changes in _variants(keys[table], f"{place}.{table}")
        ]
        for table in ("assessment", "management")
    ]
    for assessment, management, (rule, values, parameters) in product(tables[0], tables[1], rules):
        words = [given.name] if given.name else []
        if not given.name or len(given.rule) > 1 or ("lambda" in values and len(rules) > 1):
            words.append(values.get("function", rule))
        elif len(given.function or []) > 1:
            words.append(values["function"])
        if not given.name or len(rules) > 1:
            words += [
                _text(x)
                for key, x in values.items()
                if key not in ("lambda", "function", "weights", "risk_limits")
            ]
            words += [_word(key, value, None) for key, value in parameters.items()]
            words += [f"{name}-{weight:g}" for name, weight in values.get("weights", {}).items()]
        for table, options, (changes, _) in zip(
            ("assessment", "management"), tables, (assessment, management), strict=True
        ):
            if not given.name or len(options) > 1:
                words += [_word(name, value, keys[table][name]) for name, value in changes.items()]
        name = family = "-".join(words)
        if "lambda" in values and not (given.name and len(rules) == 1):
            name += f"-{_text(values['lambda'])}"
        yield Candidate(name, family, rule, values, parameters, assessment[1], management[1], place, given)


def _variants(changes: Overrides, key: str) -> list[Overrides]:
    """A list where one value is expected is swept."""
    options = []
    for name, value in changes.items():
        if value == [] and name != "tie":
            raise SettingError(f"{key}.{name}", "the list is empty. Give at least one value.")
        options.append(_options(name, value))
    return [dict(zip(changes, values, strict=True)) for values in product(*options)]


def _options(name: str, given: Any) -> list[Any]:
    swept = isinstance(given, list) and (name not in _LISTS or (bool(given) and isinstance(given[0], list)))
    return list(given) if swept else [given]


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _word(name: str, value: Any, given: Any) -> str:
    """A word speaks for itself. A number needs its key, and a table has only its place in the sweep."""
    if isinstance(value, str):
        return value.lower()
    if isinstance(value, dict) or name == "tie":
        options = _options(name, given)
        return f"{name}-{options.index(value) + 1}" if len(options) > 1 else name
    return "-".join(map(_text, [name, *(value if isinstance(value, list) else [value])])).lower()
