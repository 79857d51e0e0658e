"""A scenario's procedures, with every list swept."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from mse.errors import SettingError
from mse.management.rules import RULES, Composite, Rule
from mse.study import schema
from mse.study.fields import Overrides
from mse.study.validation import overridden

_LISTS = ("oldest_f_ages", "f_bounds", "tie")  # where one value is itself a list
_TARGETS = {"fmax": "fmax", "f0.1": "f0.1", "fifty-percent": "f0.1", "status-quo": "status-quo"}


@dataclass(frozen=True)
class Candidate:
    name: str
    family: str  # the name less λ: one curve of a trade-off plot
    rule_name: str
    target: str
    lambda_: float | None
    assessment: schema.Assessment
    key: str  # where its assessment is set

    @property
    def rule(self) -> Rule:
        return RULES[self.rule_name] if self.lambda_ is None else Composite(RULES[self.target], self.lambda_)


def candidates(scenario: schema.Scenario) -> list[Candidate]:
    """A name is built from the rule and from what sets the procedure apart, never from its neighbours."""
    found: dict[str, Candidate] = {}
    for number, given in enumerate(scenario.procedure, start=1):
        place = f"procedure[{number}]"
        key = f"{place}.assessment" if given.assessment else "assessment"
        rules: list[tuple[str, str, float | None]] = []
        for rule in given.rule:
            if rule == "composite":
                rules += product([rule], given.target or [], given.lambda_ or [])
            else:
                rules.append((rule, _TARGETS[rule], None))
        variants = _assessments(given.assessment, key)
        for changes, (rule_name, target, lambda_) in product(variants, rules):
            assessment = overridden(scenario.assessment, changes, key)
            words = [given.name] if given.name else []
            if not given.name or len(rules) > 1:
                words.append(rule_name if lambda_ is None else f"composite-{target}")
            if not given.name or len(variants) > 1:
                words += [_word(name, value, given.assessment[name]) for name, value in changes.items()]
            family = "-".join(words)
            name = (
                family if lambda_ is None or (given.name and len(rules) == 1) else f"{family}-{lambda_:.12g}"
            )
            if name in found:
                raise SettingError(
                    place, f"there is already a procedure '{name}'. Remove one, or give it a name."
                )
            found[name] = Candidate(name, family, rule_name, target, lambda_, assessment, key)
    return list(found.values())


def _assessments(changes: Overrides, key: str) -> list[Overrides]:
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


def _word(name: str, value: Any, given: Any) -> str:
    """A word speaks for itself. A number needs its key, and a table has only its place in the sweep."""
    if isinstance(value, str):
        return value.lower()
    if isinstance(value, dict) or name == "tie":
        options = _options(name, given)
        return f"{name}-{options.index(value) + 1}" if len(options) > 1 else name
    return "-".join(map(str, [name, *(value if isinstance(value, list) else [value])])).lower()
