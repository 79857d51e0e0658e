"""The keys of a scenario. docs/scenarios.md says what each means."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from mse.assessment.fit import Method
from mse.assessment.vpa import PlusGroup
from mse.data.stock import MIN_AGES, MIN_YEARS
from mse.equations.catch import MAX_M
from mse.errors import SettingError

Item = TypeVar("Item")


def _ordered_pair(pair: list[Any]) -> list[Any]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError(f"{pair} is not a range. Write [first, last].")
    return pair


def _zero_to_one(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"{value:g} is not allowed. Give a value from 0 to 1.")
    return value


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("a value is given twice. Remove one.")
    return values


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Name = Annotated[str, Field(min_length=1, max_length=100)]
Share = Annotated[float, AfterValidator(_zero_to_one)]
Amount = Annotated[float, Field(ge=0, le=1e15)]
Positive = Annotated[float, Field(gt=0, le=1e15)]
Span = Annotated[list[Annotated[int, Field(ge=0, le=9999)]], AfterValidator(_ordered_pair)]
Timing = Annotated[list[Share], AfterValidator(_ordered_pair)]
Swept = Annotated[list[Item], Field(min_length=1), BeforeValidator(_listed), AfterValidator(_distinct)]
Overrides = dict[str, Any]  # checked once they are laid over the table that they override


def span(pair: list[int]) -> range:
    return range(pair[0], pair[1] + 1)


def _named_once(key: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise SettingError(key, f"the name '{name}' is used twice. Change or remove one.")


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class DataFleet(Table):
    name: Name
    ages: Span | None = None
    timing: Timing | None = None


class Data(Table):
    path: str
    tuning: str | None = None
    years: Span | None = None
    ages: Span | None = None
    fbar: Span | None = None
    fleet: list[DataFleet] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        _named_once("fleet", [fleet.name for fleet in self.fleet])
        return self


class StockFleet(Table):
    name: Name
    share: Annotated[float, Field(gt=0, le=1)]
    ages: Span | None = None
    timing: Timing = [0.0, 1.0]


class ArtificialStock(Table):
    years: Span
    ages: Span
    fbar: Span | None = None
    m: list[Annotated[float, Field(gt=0, le=MAX_M)]]
    weight: list[Positive]
    maturity: list[Share]
    f: list[Annotated[float, Field(gt=0, le=10)]]
    numbers: list[Positive]
    recruits: list[Positive]
    fleet: Annotated[list[StockFleet], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, fewest in ("years", MIN_YEARS), ("ages", MIN_AGES):
            if len(span(getattr(self, key))) < fewest:
                raise SettingError(key, f"{getattr(self, key)} is too few. Give at least {fewest} {key}.")
        for key in "m", "weight", "maturity", "f", "numbers", "recruits":
            axis = "years" if key == "recruits" else "ages"
            given, (first, last) = len(getattr(self, key)), getattr(self, axis)
            if given != last - first + 1:
                raise SettingError(
                    key, f"has {given} values. Give {last - first + 1}, for {axis} {first}-{last}."
                )
        if self.numbers[0] != self.recruits[0]:
            raise SettingError(
                "recruits", "the first value is also the first of stock.numbers. Make them equal."
            )
        _named_once("fleet", [fleet.name for fleet in self.fleet])
        if sum(fleet.share for fleet in self.fleet) > 1 + 1e-9:
            raise SettingError("fleet", "the shares add up to more than 1. Lower them.")
        return self


class Recruitment(Table):
    mean: Amount | None = None
    log_sd: Annotated[float, Field(ge=0, le=5)] | None = None


class Fishery(Table):
    max_f: Annotated[float, Field(gt=0, le=10)] = 5.0


class Observation(Table):
    catch_cv: Share = 0.0
    weight_cv: Share = 0.0
    cpue_cv: Share | None = None
    effort_cv: Annotated[list[Share], Field(min_length=1), BeforeValidator(_listed)] = [0.0]
    recruitment: Literal["mean", "observed"] = "mean"
    recruitment_cv: Share = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.recruitment == "mean" and self.recruitment_cv > 0:
            raise SettingError("recruitment_cv", 'has no effect. Make it 0, or set recruitment = "observed".')
        return self


class Assessment(Table):
    method: Method = "laurec-shepherd"
    plus_group: PlusGroup = "catch"
    weights: Literal["inverse-variance", "equal"] | None = None
    oldest_f_ages: Span | None = None
    max_iterations: Annotated[int, Field(ge=1, le=10_000)] = 200


class Procedure(Table):
    name: Name | None = None
    rule: Swept[Literal["status-quo", "fmax", "f0.1", "composite", "fifty-percent"]]
    target: Swept[Literal["fmax", "f0.1"]] | None = None
    lambda_: Swept[Share] | None = Field(default=None, alias="lambda")
    assessment: Overrides = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, value, example in ("target", self.target, '"fmax"'), ("lambda", self.lambda_, "0.5"):
            if "composite" in self.rule and value is None:
                raise SettingError(key, f"the composite rule needs it. Add {key} = {example}, for example.")
            if "composite" not in self.rule and value is not None:
                raise SettingError(
                    key, 'only the composite rule takes it. Remove it, or set rule = "composite".'
                )
        return self


class Case(Table):
    name: Name
    observation: Overrides = {}
    recruitment: Overrides = {}
    fishery: Overrides = {}
    stock: Overrides = {}


class Criteria(Table):
    collapse_ssb: Amount | None = None


DEFAULT_PROCEDURES = [
    {"rule": "composite", "target": ["fmax", "f0.1"], "lambda": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]},
    {"rule": "fifty-percent"},
]


class Scenario(Table):
    name: Name
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 1
    replicates: Annotated[int, Field(ge=1, le=1_000_000)] = 100
    years: Annotated[int, Field(ge=1, le=500)] = 50
    data: Data | None = None
    stock: ArtificialStock | None = None
    recruitment: Recruitment = Recruitment()
    fishery: Fishery = Fishery()
    observation: Observation = Observation()
    assessment: Assessment = Assessment()
    procedure: Annotated[list[Procedure], Field(min_length=1)] = [
        *map(Procedure.model_validate, DEFAULT_PROCEDURES)
    ]
    case: Annotated[list[Case], Field(min_length=1)] = [Case(name="base")]
    criteria: Criteria = Criteria()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.data is None) == (self.stock is None):
            raise SettingError(
                "data", "give either [data], for a real stock, or [stock], for an artificial one."
            )
        _named_once("case", [case.name for case in self.case])
        return self
