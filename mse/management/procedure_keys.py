"""The keys of a [[procedure]], which are gathered from the rules' own classes."""

import json
from typing import TYPE_CHECKING, Annotated, Any, Self, get_origin

from pydantic import Field, create_model, field_validator, model_validator
from pydantic.fields import FieldInfo

from mse.errors import SettingError
from mse.keys import Name, Overrides, Swept, Table, one_of
from mse.management.custom import Custom
from mse.management.rules import Rule


def _descendants(kind: type[Rule]) -> list[type[Rule]]:
    return [x for child in kind.__subclasses__() for x in (child, *_descendants(child))]


RULES = sorted(_descendants(Rule), key=lambda kind: kind is Custom)


def keys_of(kind: type[Rule]) -> list[str]:
    """Return the keys that a class of rule takes, as a scenario writes them."""
    return [x.alias or name for name, x in kind.model_fields.items() if name not in ("rule", "parameters")]


def _gathered_fields() -> dict[str, FieldInfo]:
    """Return the fields of all rules, by key. Rules that share a key must define it identically."""
    fields: dict[str, FieldInfo] = {}
    for kind in RULES:
        for name, field in kind.model_fields.items():
            key = field.alias or name
            if key in keys_of(kind) and repr(fields.setdefault(key, field)) != repr(field):
                raise TypeError(f"{kind.__name__} defines the key {key} differently from another rule")
    return fields


RULE_FIELDS = _gathered_fields()
TUNABLE = [key for key, x in RULE_FIELDS.items() if x.annotation is float]
_RULE_NAMES = list(dict.fromkeys(name for kind in RULES for name in kind.names))
_NAME_DESCRIPTION = "In a sweep, this is a prefix. Default: from the keys, as in `hockey-stick-0.3-150000`."


def _optional(key: str) -> Any:
    """Return the optional field for a rule's key. A key that takes one value also takes a list to sweep."""
    field = RULE_FIELDS[key]
    single: Any = Annotated[field.annotation, *field.metadata, Field()]
    kind: Any = single if get_origin(field.annotation) in (list, dict) else Swept[single]
    return kind | None, Field(default=None, alias=key)


if TYPE_CHECKING:
    _RuleKeys = Any  # the fields are built from the rules at run time
else:
    _RuleKeys = create_model(
        "_RuleKeys",
        __base__=Table,
        name=(Name | None, Field(default=None, description=_NAME_DESCRIPTION)),
        rule=(Swept[Annotated[str, one_of(_RULE_NAMES)]], ...),
        **{key: _optional(key) for key in RULE_FIELDS},
    )


class ProcedureKeys(_RuleKeys):  # type: ignore[misc]
    """One [[procedure]]: its rules with their keys, and any overrides of [assessment] and [management]."""

    parameters: dict[str, Swept[float]] = Field(default_factory=dict)
    """A custom rule's keyword arguments, as in `parameters.limit = 20000`."""
    assessment: Overrides = Field(default_factory=dict)
    """As in `assessment.method = "adapt"`. The truth does not change."""
    management: Overrides = Field(default_factory=dict)
    """Overrides."""

    @field_validator("weights", mode="before")
    @classmethod
    def _unquoted(cls, weights: Any) -> Any:
        """Refuse an unquoted f0.1, which TOML reads as the key 1 of a table f0."""
        if isinstance(weights, dict) and "f0" in weights:
            raise ValueError('put "f0.1" in quotes.')
        return weights

    def kind_of(self, rule: str) -> type[Rule]:
        """Return a rule's class: the first of that name whose keys are all set, or else the last."""
        kinds = [kind for kind in RULES if rule in kind.names]
        return next((kind for kind in kinds if all(getattr(self, key) for key in keys_of(kind))), kinds[-1])

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, field in RULE_FIELDS.items():
            needed_by = [rule for rule in self.rule if key in keys_of(self.kind_of(rule))]
            taken_by = [kind.names[0] for kind in RULES if key in keys_of(kind)]
            if needed_by and getattr(self, key) is None:
                example = json.dumps((field.examples or [0])[0])
                raise SettingError(
                    key, f"the {needed_by[0]} rule needs this key. Add {key} = {example}, for example."
                )
            if needed_by or getattr(self, key) is None:
                continue
            if others := [keys_of(self.kind_of(rule))[0] for rule in self.rule if rule in taken_by]:
                raise SettingError(key, f"this key cannot be used with {others[0]}. Remove one of the two.")
            raise SettingError(
                key,
                f"only the {' or '.join(taken_by)} rule takes this key. Remove the key, or set "
                f'rule = "{taken_by[0]}".',
            )
        if self.parameters and "custom" not in self.rule:
            raise SettingError("parameters", "only a custom rule takes parameters. Remove them.")
        return self
