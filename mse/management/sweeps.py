"""Expands the lists in a scenario's [[procedure]] tables into named procedures."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from mse.assessment.methods import AssessmentKeys
from mse.errors import SettingError
from mse.keys import Overrides, Table
from mse.limits import MAX_PROCEDURES
from mse.management.config import ManagementKeys
from mse.management.custom import Custom
from mse.management.procedure_keys import ProcedureKeys, keys_of
from mse.management.rules import Composite, Rule
from mse.management.targets import TARGETS
from mse.validation import Model, overridden, validate


@dataclass(frozen=True)
class NamedProcedure:
    """One procedure of a sweep, with a single value for each key."""

    name: str
    family: str  # the name without λ, which identifies one curve of a trade-off plot
    rule: Rule
    assessment: AssessmentKeys
    management: ManagementKeys
    place: str  # as in procedure[2]
    written: ProcedureKeys

    def key(self, table: str) -> str:
        """Return the path of the table that sets the procedure's assessment or management, for messages."""
        return f"{self.place}.{table}" if getattr(self.written, table) else table

    @property
    def labels(self) -> dict[str, Any]:
        """The columns that describe the procedure in the results."""
        settings, target = self.rule.model_dump(by_alias=True), TARGETS.get(self.rule.rule)
        return {
            "family": self.family,
            "rule": self.rule.rule,
            "target": target and (target.aim or self.rule.rule),
            "lambda": float("nan"),
            **{key: value for key, value in settings.items() if isinstance(value, str | float)},
            **{f"parameters.{key}": value for key, value in settings.get("parameters", {}).items()},
            **{f"management.{key}": getattr(self.management, key) for key in self.written.management},
        }


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _check_count(procedures: list[ProcedureKeys]) -> None:
    """Raise a SettingError if the lists would give too many procedures, before any is built."""

    def combinations(changes: Overrides, table: type[Table]) -> int:
        return prod(len(_options(table, name, value)) for name, value in changes.items())

    count = 0
    for number, keys in enumerate(procedures, start=1):
        rules = sum(
            combinations({key: getattr(keys, key) for key in keys_of(kind)}, kind)
            * combinations(keys.parameters if kind is Custom else {}, Table)
            for kind in map(keys.kind_of, keys.rule)
        )
        count += (
            rules
            * combinations(keys.assessment, AssessmentKeys)
            * combinations(keys.management, ManagementKeys)
        )
        if count > MAX_PROCEDURES:
            raise SettingError(
                f"procedure[{number}]",
                f"these lists bring the number of procedures to {count:,}, and the limit is "
                f"{MAX_PROCEDURES:,}. Every combination is run. Shorten the lists, or use `mse tune`.",
            )


def named_procedures(
    procedures: list[ProcedureKeys], assessment: AssessmentKeys, management: ManagementKeys
) -> list[NamedProcedure]:
    """Return every procedure of a scenario, with each list swept."""
    by_name: dict[str, NamedProcedure] = {}
    _check_count(procedures)
    for number, keys in enumerate(procedures, start=1):
        for named in swept(keys, f"procedure[{number}]", assessment, management):
            if by_name.setdefault(named.name, named) is not named:
                raise SettingError(
                    named.place,
                    f"there is already a procedure '{named.name}'. Remove one, or give it a name.",
                )
    return list(by_name.values())


def swept(
    keys: ProcedureKeys, place: str, assessment: AssessmentKeys, management: ManagementKeys
) -> Iterator[NamedProcedure]:
    """Yield the procedures of one [[procedure]]. Their names do not depend on any other [[procedure]]."""
    rules = [rule for name in keys.rule for rule in _rules(keys, name, place)]
    assessments = _overridden(assessment, keys.assessment, f"{place}.assessment", bool(keys.name))
    managements = _overridden(management, keys.management, f"{place}.management", bool(keys.name))
    for (assessed_by, assessment_words), (managed_by, management_words), rule in product(
        assessments, managements, rules
    ):
        words = [*_rule_words(keys, rule, len(rules) > 1), *assessment_words, *management_words]
        name = family = "-".join(words)
        if isinstance(rule, Composite) and (not keys.name or len(rules) > 1):
            name += f"-{_text(rule.lambda_)}"
        yield NamedProcedure(name, family, rule, assessed_by, managed_by, place, keys)


def _rules(keys: ProcedureKeys, name: str, place: str) -> Iterator[Rule]:
    kind = keys.kind_of(name)
    for values in _variants({key: getattr(keys, key) for key in keys_of(kind)}, kind, place):
        for parameters in _variants(keys.parameters if kind is Custom else {}, Table, place):
            yield validate(
                kind, {"rule": name, **values, **({"parameters": parameters} if parameters else {})}, place
            )


def _rule_words(keys: ProcedureKeys, rule: Rule, several: bool) -> list[str]:
    """Return the first words of a name. The user's name gets more words only if there are several rules."""
    settings, words = rule.model_dump(by_alias=True), [keys.name] if keys.name else []
    if (
        not keys.name
        or len(keys.rule) > 1
        or len(keys.function or []) > 1
        or (several and "lambda" in settings)
    ):
        words.append(settings.get("function", rule.rule))
    for key, value in settings.items() if several or not keys.name else ():
        if isinstance(value, dict):
            words += [
                f"{name}-{number:{'g' if key == 'weights' else '.12g'}}" for name, number in value.items()
            ]
        elif key not in ("rule", "lambda", "function") and not isinstance(value, list):
            words.append(_text(value))
    return words


def _overridden(table: Model, overrides: Overrides, key: str, named: bool) -> list[tuple[Model, list[str]]]:
    """Return each variant of a table, with the words that the variant adds to a name."""
    variants, tables = _variants(overrides, type(table), key), []
    for changes in variants:
        words = [_word(x, value, _options(type(table), x, overrides[x])) for x, value in changes.items()]
        tables.append((overridden(table, changes, key), words if len(variants) > 1 or not named else []))
    return tables


def _variants(changes: Overrides, table: type[Table], key: str) -> list[Overrides]:
    options = [_options(table, name, value) for name, value in changes.items()]
    for name, values in zip(changes, options, strict=True):
        if not values:
            raise SettingError(f"{key}.{name}", "the list is empty. Give at least one value.")
    return [dict(zip(changes, values, strict=True)) for values in product(*options)]


def _options(table: type[Table], name: str, value: Any) -> list[Any]:
    """Return the values to sweep. If a key itself takes a list, only a list of lists is swept."""
    takes_list = name in table.model_fields and "list[" in str(table.model_fields[name].annotation)
    is_sweep = isinstance(value, list) and (not takes_list or (bool(value) and isinstance(value[0], list)))
    return list(value) if is_sweep else [value]


def _word(name: str, value: Any, options: list[Any]) -> str:
    """Return a value as part of a name: text alone, numbers after their key, and tables by their position."""
    parts = value if isinstance(value, list) else [value]
    if isinstance(value, str):
        return value.lower()
    if all(isinstance(part, dict) for part in parts):
        return f"{name}-{options.index(value) + 1}" if len(options) > 1 else name
    return "-".join(map(_text, [name, *parts])).lower()
