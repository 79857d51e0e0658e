"""The keys of a scenario's [risk]. docs/risk.md says what each means."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from mse.assessment.methods import AssessmentKeys
from mse.equations.catch import MAX_M
from mse.errors import SettingError
from mse.keys import (
    Age,
    Amount,
    Choice,
    Listed,
    Name,
    Pair,
    Positive,
    Share,
    Span,
    Swept,
    Table,
    Years,
    named_once,
    number_or,
    span,
)
from mse.limits import MAX_AGES, MAX_YEARS
from mse.management.config import ManagementKeys
from mse.management.rules import NAMED_FS
from mse.management.targets import TARGETS
from mse.operating.config import FisheryKeys
from mse.resampling.config import UncertaintyKeys

Percent = Annotated[float, Field(gt=0, lt=100)]
Factors = Annotated[Listed[Annotated[float, Field(ge=0, le=100)]], Field(min_length=1, max_length=MAX_YEARS)]
MAX_TACS = 500
STATUS_QUO, MAIN_SEQUENCE = "status quo", "f_factors"  # the names of those two sequences of F
RecruitmentOption = Literal[
    "geometric-mean", "mean", "lognormal", "resample", "ricker", "beverton-holt", "hockey-stick"
]


class SurvivorsKeys(Table):
    """The keys of [risk.survivors]: numbers at age and their errors, from an outside assessment."""

    year: Age
    ages: Span
    fbar: Span | None = None
    n: list[Amount]
    se: list[Amount]
    bias: list[Annotated[float, Field(ge=-1e15, le=1e15)]] | None = None
    correlation: list[list[Annotated[float, Field(ge=-1, le=1)]]] | None = None
    f: list[Annotated[float, Field(ge=0, le=10)]]
    m: list[Annotated[float, Field(gt=0, le=MAX_M)]]
    weight: list[Positive]
    stock_weight: list[Positive] | None = None
    maturity: list[Share]

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(span(self.ages))
        if not 2 <= count <= MAX_AGES:
            raise SettingError("ages", f"{self.ages} is not allowed. Give 2 to {MAX_AGES} ages.")
        for key in "n", "se", "bias", "correlation", "f", "m", "weight", "stock_weight", "maturity":
            if (values := getattr(self, key)) is None:
                continue
            for row in [values, *values] if key == "correlation" else [values]:
                if len(row) != count:
                    raise SettingError(key, f"has {len(row)} values. Give {count}, one for each age.")
        return self


class RiskKeys(UncertaintyKeys):
    """The keys of [risk]: the method, the TACs to compare, and the forecast's assumptions."""

    method: Choice[Literal["monte-carlo", "bootstrap", "survivors", "joint"]] | None = None
    target: Annotated[
        float | str, number_or(*TARGETS, "spr", "relative-f", "biomass", *NAMED_FS, least=1e-3, most=10)
    ] = "status-quo"
    spr_percent: Percent = 30.0
    target_change: Annotated[float, Field(gt=-1, le=10)] | None = None
    target_biomass: Positive | None = None
    tacs: Annotated[Swept[Amount], Field(max_length=MAX_TACS)] | None = None
    tac_changes: Annotated[Listed[Annotated[float, Field(gt=-1, le=2)]], Field(max_length=20)] = [-0.15, 0.15]
    margins: Listed[Annotated[float, Field(gt=0, le=10)]] = []
    levels: Swept[Share] = [0.05, 0.1, 0.25, 0.5]
    current_tac: Amount | None = None
    limits: Pair[Share] | None = None
    biomass_ages: Span | None = None
    biomass_threshold: Amount | None = None
    biomass_base_year: Age | None = None
    interval: Percent = 90.0
    percentiles: Choice[Literal["bias-corrected", "plain"]] = "bias-corrected"

    correlated: bool = True
    survivors: SurvivorsKeys | None = None

    interim: Annotated[
        float | Literal["none", "status-quo", "last-f"],
        number_or("none", "status-quo", "last-f", least=0, most=1e15),
    ] = "none"
    f_years: Span | None = None
    scale_f: bool = False
    biology_years: Span | None = None
    landings: bool | None = None
    landing_ratios: list[Share] | None = None
    recruitment: Choice[RecruitmentOption] | None = None
    recruitment_years: Span | None = None
    recruitment_cv: Annotated[float, Field(ge=0, le=5)] | None = None
    f_factors: Factors = [1.0] * 5
    f_sequences: Annotated[dict[Name, Factors], Field(max_length=5)] = {}
    recent_years: Years = 5
    base_year: Age | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("model", [model.name for model in self.model])
        if self.limits and self.current_tac is None:
            raise SettingError("limits", "they are limits on the risk of a TAC. Give it as current_tac.")
        if self.target == "relative-f" and self.target_change is None:
            raise SettingError(
                "target_change", "this target needs it. Add -0.4, for example, to cut F by 40%."
            )
        if self.target_change is not None and (
            self.target not in ("relative-f", "biomass") or self.target_biomass
        ):
            raise SettingError(
                "target_change", 'it goes with target = "relative-f", or "biomass" with no target_biomass.'
            )
        if self.target_biomass and self.target != "biomass":
            raise SettingError("target_biomass", 'it has no effect. Add target = "biomass".')
        if taken := {STATUS_QUO, MAIN_SEQUENCE}.intersection(self.f_sequences):
            raise SettingError("f_sequences", f"the name '{min(taken)}' is kept. Choose another.")
        if self.survivors and self.method not in (None, "survivors"):
            raise SettingError("method", 'it needs a stock\'s data. With [risk.survivors], use "survivors".')
        if self.landing_ratios and self.landings is False:
            raise SettingError("landing_ratios", "they have no effect with landings = false. Remove one.")
        return self


class RiskStudy(NamedTuple):
    """The parts of a scenario that a risk analysis reads."""

    risk: RiskKeys
    assessment: AssessmentKeys
    management: ManagementKeys
    fishery: FisheryKeys
    seed: int
    replicates: int
    as_managers: bool = False  # whether mean weights and recruits are taken as [management] takes them
    lag: int = 1  # how many years any interim lasts

    @property
    def interim_years(self) -> int:
        """The years between the data and the TAC."""
        return 0 if self.risk.interim == "none" else self.lag

    @property
    def forecast_years(self) -> int:
        """The years that may need recruits: the interim, one for each F factor, and one more."""
        return self.lag + max(map(len, [self.risk.f_factors, *self.risk.f_sequences.values()])) + 1
