"""The keys of a scenario. docs/scenarios.md says what each means."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.assessment.settings import F_BOUNDS, Method, Transform, Weighting
from mse.assessment.vpa import PlusGroup
from mse.data.limits import MAX_AGES, MAX_REPLICATES, MAX_YEARS
from mse.data.observations import Total
from mse.data.roles import ROLES
from mse.data.stock import MIN_AGES, MIN_YEARS
from mse.equations.catch import MAX_M
from mse.errors import SettingError, suggest
from mse.study.fields import (
    Age,
    Choice,
    Factor,
    Iterations,
    Name,
    Overrides,
    Pair,
    Positive,
    Share,
    Span,
    Swept,
    Table,
    Timing,
    Weight,
    Years,
    named_once,
    number_or,
    span,
)
from mse.study.procedure_schema import Criteria, Management, Procedure, Tune
from mse.study.risk_schema import Risk
from mse.study.truth_schema import Fishery, Observation, Recruitment, Truth


class DataFleet(Table):
    name: Name
    years: Span | None = None
    ages: Span | None = None
    timing: Timing | None = None
    total: Choice[Total] | None = None


class Data(Table):
    path: str
    tuning: str | None = None
    files: dict[str, str] = {}
    numbers_in: Choice[Literal["thousands", "fish", "millions"]] = "thousands"
    weights_in: Choice[Literal["kg", "g"]] = "kg"
    years: Span | None = None
    ages: Span | None = None
    fbar: Span | None = None
    fleet: list[DataFleet] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("fleet", [fleet.name.lower() for fleet in self.fleet])
        for role in self.files.keys() - ROLES:
            raise SettingError(f"files.{role}", f"unknown key. {suggest(role, ROLES)}")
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
        for key, fewest, most in ("years", MIN_YEARS, MAX_YEARS), ("ages", MIN_AGES, MAX_AGES):
            if not fewest <= len(span(getattr(self, key))) <= most:
                raise SettingError(
                    key, f"{getattr(self, key)} is not allowed. Give {fewest} to {most} {key}."
                )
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
        named_once("fleet", [fleet.name for fleet in self.fleet])
        if sum(fleet.share for fleet in self.fleet) > 1 + 1e-9:
            raise SettingError("fleet", "the shares add up to more than 1. Lower them.")
        return self


class Tie(Table):
    ages: Span
    to: Age
    ratio: Annotated[float | Literal["separable"], number_or("separable", least=1e-3, most=1000)] = 1.0


class Separable(Table):
    reference_age: Age
    terminal_f: Annotated[float, Field(ge=1e-3, le=F_BOUNDS[1])]
    oldest_selectivity: Factor = 1.0
    years: Annotated[int, Field(ge=2, le=MAX_YEARS)] = 6


FBound = Annotated[float, Field(ge=0, le=F_BOUNDS[1])]


class Assessment(Table):
    method: Choice[Literal[Method, "perfect", "shortcut", "custom"]] = "laurec-shepherd"
    plus_group: Choice[PlusGroup] = "catch"
    oldest_f_ages: Span | None = None
    oldest_f_ratio: Factor = 1.0
    oldest_f_mean: Choice[Literal["plain", "n-weighted"]] = "plain"
    f_bounds: Pair[FBound] = [0.0, F_BOUNDS[1]]
    max_iterations: Iterations = 200

    weights: Choice[Weighting] | None = None
    window: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    taper_years: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    taper_power: Annotated[float, Field(ge=0.1, le=10)] = 3.0
    year_weights: dict[str, Weight] = {}
    fleet_weights: dict[str, Weight] = {}
    shrinkage: bool | None = None
    shrinkage_se: Factor | None = None
    shrinkage_years: Years | None = None

    transform: Choice[Transform] = "log"
    bias_correction: bool = False
    tie: list[Tie] = []
    separable: Separable | None = None

    plateau_age: Age | None = None
    min_se: Factor = 0.3
    power_age: Age | None = None
    population_shrinkage: bool = True
    catch_equation: Choice[Literal["pope", "baranov"]] | None = None
    iterations: Iterations | None = None

    log_bias: Annotated[float, Field(ge=-5, le=5)] | None = None
    log_sd: Annotated[float, Field(ge=0, le=5)] | None = None
    autocorrelation: Annotated[float, Field(ge=-1, le=1)] | None = None
    function: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f_bounds[1] <= max(self.f_bounds[0], F_BOUNDS[0]):
            raise SettingError("f_bounds", "they leave F no room. Raise the second.")
        if self.method == "custom" and not self.function:
            raise SettingError(
                "function", 'a custom method needs it. Add function = "my_assessment", for example.'
            )
        for year in self.year_weights:
            if not (year.isascii() and year.isdigit() and len(year) <= 4):
                raise SettingError(
                    "year_weights", f"'{year}' is not a year. Write {{1985 = 0.5}}, for example."
                )
        return self


class Case(Table):
    name: Name
    weight: Positive | None = None
    observation: Overrides = {}
    recruitment: Overrides = {}
    fishery: Overrides = {}
    truth: Overrides = {}
    stock: Overrides = {}
    criteria: Overrides = {}


class Diagnostics(Table):
    retrospective_years: Annotated[int, Field(ge=0, le=MAX_YEARS)] = 5
    spr_percent: Swept[Annotated[float, Field(gt=0, lt=100)]] = [30.0, 40.0]


WEIGHTED = "weighted"  # the name of all the cases together

DEFAULT_PROCEDURES = [
    {"rule": "composite", "target": ["fmax", "f0.1"], "lambda": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]},
    {"rule": "fifty-percent"},
]


class Scenario(Table):
    name: Name
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 1
    replicates: Annotated[int, Field(ge=1, le=MAX_REPLICATES)] = 100
    years: Years = 50
    data: Data | None = None
    stock: ArtificialStock | None = None
    truth: Truth = Truth()
    recruitment: Recruitment = Recruitment()
    fishery: Fishery = Fishery()
    observation: Observation = Observation()
    assessment: Assessment = Assessment()
    management: Management = Management()
    procedure: Annotated[list[Procedure], Field(min_length=1)] = [
        *map(Procedure.model_validate, DEFAULT_PROCEDURES)
    ]
    case: Annotated[list[Case], Field(min_length=1)] = [Case(name="base")]
    criteria: Criteria = Criteria()
    tune: Tune = Tune()
    diagnostics: Diagnostics = Diagnostics()
    risk: Risk = Risk()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(table is not None for table in (self.data, self.stock, self.risk.survivors)) != 1:
            raise SettingError(
                "data",
                "give either [data], for a real stock, or [stock], for an artificial one, or "
                "[risk.survivors].",
            )
        named_once("case", [case.name for case in self.case])
        for number, case in enumerate(self.case, start=1):
            if case.name == WEIGHTED:
                raise SettingError(
                    f"case[{number}].name", "it is kept for all the cases together. Choose another."
                )
            if case.weight is None and any(other.weight for other in self.case):
                raise SettingError(f"case[{number}].weight", "another case has a weight. Give one to each.")
        return self
