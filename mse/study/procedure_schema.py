"""The keys that describe management procedures, and how to choose among them. See docs/plans.md."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mse.data.limits import MAX_YEARS
from mse.errors import SettingError
from mse.study.fields import (
    Amount,
    Choice,
    Listed,
    Name,
    Overrides,
    Pair,
    Share,
    Swept,
    Table,
    Years,
    number_or,
)

Rule = Literal[
    "status-quo", "fmax", "f0.1", "composite", "fifty-percent", "fixed-f", "fixed-catch", "no-fishing", "spr",
    "hockey-stick", "two-over-three", "hold-tac", "custom",
]  # fmt: skip

RULE_KEYS = {  # what each rule needs
    "composite": ("target", "lambda"),
    "fixed-f": ("ftarget",),
    "fixed-catch": ("tac",),
    "spr": ("spr_percent",),
    "hockey-stick": ("ftarget", "btrigger"),
    "two-over-three": ("index",),
    "hold-tac": ("target", "risk_limits", "cv"),
    "custom": ("function",),
}
_EXAMPLES = {
    "target": '"fmax"',
    "lambda": "0.5",
    "ftarget": "0.3",
    "btrigger": "150000",
    "tac": "50000",
    "spr_percent": "40",
    "index": '"Winter survey"',
    "risk_limits": "[0.2, 0.5]",
    "cv": "0.25",
    "function": '"my_rule"',
}


class Management(Table):
    data_lag: Annotated[int, Field(ge=1, le=10)] = 1
    management_lag: Annotated[int, Field(ge=0, le=10)] = 0
    intermediate_year: Choice[Literal["tac", "status-quo"]] = "tac"
    interval: Years = 1
    skipped_years: Choice[Literal["hold", "predict"]] = "hold"
    recruitment_years: Years | None = None
    initial_tac: Amount | None = None
    max_increase: Annotated[float, Field(ge=0, le=2)] | None = None
    max_decrease: Share | None = None
    limits_above: Annotated[float | Literal["btrigger"], number_or("btrigger", least=0, most=1e15)] | None = (
        None
    )
    min_tac: Amount | None = None
    max_tac: Amount | None = None
    banking: Share = 0.0
    borrowing: Share = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_tac is not None and self.max_tac is not None and self.min_tac > self.max_tac:
            raise SettingError("min_tac", "it is above max_tac. Lower it.")
        return self


class Procedure(Table):
    name: Name | None = None
    rule: Swept[Choice[Rule]]
    target: Swept[Choice[Literal["fmax", "f0.1", "status-quo"]]] | None = None
    lambda_: Swept[Share] | None = Field(default=None, alias="lambda")
    weights: dict[Literal["status-quo", "fmax", "f0.1", "fifty-percent"], Share] | None = None
    ftarget: Swept[Annotated[float, Field(ge=0, le=10)]] | None = None
    btrigger: Swept[Amount] | None = None
    tac: Swept[Amount] | None = None
    spr_percent: Swept[Annotated[float, Field(ge=1, lt=100)]] | None = None
    index: Swept[Name] | None = None
    risk_limits: Pair[Annotated[float, Field(gt=0, lt=1)]] | None = None
    cv: Swept[Annotated[float, Field(gt=0, le=5)]] | None = None
    function: Swept[Name] | None = None
    parameters: dict[str, Swept[float]] = {}
    assessment: Overrides = {}
    management: Overrides = {}

    @field_validator("weights", mode="before")
    @classmethod
    def _unquoted(cls, weights: Any) -> Any:
        """TOML reads a bare f0.1 as the key 1 of a table f0."""
        if isinstance(weights, dict) and "f0" in weights:
            raise ValueError('put "f0.1" in quotes.')
        return weights

    def keys_of(self, rule: str) -> tuple[str, ...]:
        return ("weights",) if rule == "composite" and self.weights else RULE_KEYS.get(rule, ())

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_dump(by_alias=True)
        for key in "weights", *_EXAMPLES:
            users = [rule for rule in self.rule if key in self.keys_of(rule)]
            if users and given[key] is None:
                raise SettingError(
                    key, f"the {users[0]} rule needs it. Add {key} = {_EXAMPLES[key]}, for example."
                )
            if not users and given[key] is not None:
                if self.weights and "composite" in self.rule and key in RULE_KEYS["composite"]:
                    raise SettingError(key, "the weights take its place. Remove one of the two.")
                takers = [rule for rule, keys in RULE_KEYS.items() if key in keys] or ["composite"]
                raise SettingError(
                    key,
                    f'only the {" or ".join(takers)} rule takes it. Remove it, or set rule = "{takers[0]}".',
                )
        if self.weights and abs(sum(self.weights.values()) - 1) > 1e-9:
            raise SettingError("weights", f"they add up to {sum(self.weights.values()):g}. Make that 1.")
        if self.parameters and "custom" not in self.rule:
            raise SettingError("parameters", "only a custom rule takes them. Remove them.")
        return self


class Criteria(Table):
    collapse_ssb: Amount | None = None
    blim: Amount | None = None
    rebuilt_ssb: Amount | None = None
    periods: dict[Name, Pair[int]] = {"short": [1, 5], "long": [10, 20]}
    baselines: Listed[Name] = []
    pareto: Swept[Choice[str]] | None = None
    custom: Listed[Name] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, (first, last) in self.periods.items():
            if not 1 <= first <= last <= MAX_YEARS:
                raise SettingError(
                    f"periods.{name}",
                    "a period counts managed years from 1, and not calendar years. Stay within "
                    f"1-{MAX_YEARS}.",
                )
        if "all" in self.periods:
            raise SettingError("periods.all", "that name is kept for the whole run. Choose another.")
        return self


class Constraint(Table):
    criterion: Choice[str]
    period: Choice[str] | None = None
    case: Name | None = None
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.min is None) == (self.max is None):
            raise SettingError("max", "give either max or min.")
        return self


class Tune(Table):
    procedure: Name | None = None
    settings: Overrides = {}
    maximise: Choice[str] = "mean_landings"
    period: Choice[str] = "all"
    constraint: list[Constraint] = [Constraint(criterion="prob3", max=0.05)]
