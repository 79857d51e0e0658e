"""The keys of a scenario's [risk]."""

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
STATUS_QUO, MAIN_SEQUENCE = "status quo", "f_factors"  # reserved names in sequences.csv
RecruitmentOption = Literal[
    "geometric-mean", "arithmetic-mean", "lognormal", "resample", "ricker", "beverton-holt", "hockey-stick"
]


class SurvivorsKeys(Table):
    """The keys of [risk.survivors]: numbers at age and their errors, from an outside assessment."""

    year: Age
    """The year of `n`, on 1 January."""
    ages: Span
    """The last is a plus group, unless `assessment.plus_group = "none"`."""
    fbar: Span | None = None
    """The ages in Fbar. Default: all but the first and last."""
    n: list[Amount]
    """Numbers, in thousands. The youngest age also gives later recruits."""
    se: list[Amount]
    """The standard errors of `n`."""
    bias: list[Annotated[float, Field(ge=-1e15, le=1e15)]] | None = None
    """The bias of `n`. Default: 0."""
    correlation: list[list[Annotated[float, Field(ge=-1, le=1)]]] | None = None
    """The correlations of `n`. The youngest age must be independent."""
    f: list[Annotated[float, Field(ge=0, le=10)]]
    """Status quo F."""
    m: list[Annotated[float, Field(gt=0, le=MAX_M)]]
    """Natural mortality."""
    weight: list[Positive]
    """Catch weights, in kg."""
    stock_weight: list[Positive] | None = None
    """Stock weights, in kg. Default: `weight`."""
    maturity: list[Share]
    """Proportions mature."""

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
    """Replicates refit perturbed data, refit resampled residuals, or draw ADAPT's survivors or SAM's states.
    Default: `"monte-carlo"`; with SAM, `"joint"`.
    """
    target: Annotated[
        float | str, number_or(*TARGETS, "spr", "relative-f", "biomass", *NAMED_FS, least=1e-3, most=10)
    ] = "status-quo"
    """A number is an Fbar. `"midpoint"` is the 50% rule without its cap: halfway from the last F to F0.1.
    F0.1 replaces a missing Fmax, with a warning.
    """
    spr_percent: Percent = 30.0
    """The percentage for F%SPR."""
    target_change: Annotated[float, Field(gt=-1, le=10)] | None = None
    """−0.4 is a 40% fall from status quo F (`"relative-f"`) or from the biomass in `biomass_base_year`.
    Default: none; for `"biomass"`, 0.
    """
    target_biomass: Positive | None = None
    """The `"biomass"` target after the TAC year. Replicates that cannot reach it are counted, with a catch of
    0.
    """
    tacs: Annotated[Swept[Amount], Field(max_length=MAX_TACS)] | None = None
    """The TACs to compare.
    Default: round figures for risks of 0.5-99.5%; narrower below 500 replicates.
    """
    tac_changes: Annotated[Listed[Annotated[float, Field(gt=-1, le=2)]], Field(max_length=20)] = [-0.15, 0.15]
    """Each change gives a catch option."""
    margins: Listed[Annotated[float, Field(gt=0, le=10)]] = []
    """`0.1` adds the risk that F is over 10% above the target."""
    levels: Swept[Share] = [0.05, 0.1, 0.25, 0.5]
    """The risks at which a TAC is given."""
    current_tac: Amount | None = None
    """The risk of this TAC is reported."""
    limits: Pair[Share] | None = None
    """If the risk of `current_tac` is outside these, the nearest acceptable TAC is given."""
    biomass_ages: Span | None = None
    """Biomass refers to these ages, on 1 January. Default: SSB at spawning time."""
    biomass_threshold: Amount | None = None
    """Adds the risk of a lower biomass after the TAC year."""
    biomass_base_year: Age | None = None
    """Biomass change is measured from this interim or assessed year. Default: the TAC year."""
    interval: Percent = 90.0
    """The outer bands' width, in percent."""
    percentiles: Choice[Literal["bias-corrected", "plain"]] = "bias-corrected"
    """The correction is Efron's. The original papers use plain percentiles."""

    correlated: bool = True
    """The main survivors results use correlations between ages."""
    survivors: SurvivorsKeys | None = None
    """Another program's estimates, in place of `[data]`. Each list has one value per age."""

    interim: Annotated[
        float | Literal["none", "status-quo", "last-f"],
        number_or("none", "status-quo", "last-f", least=0, most=1e15),
    ] = "none"
    """The F or catch of a year before the TAC year. Its F becomes status quo, unless the catch is 0.
    Default: from `[management]`, or else `"none"`.
    """
    f_years: Span | None = None
    """Status quo F at age is their mean. Default: the last three."""
    scale_f: bool = False
    """Scales status quo F to the last year's Fbar."""
    biology_years: Span | None = None
    """Biology is their mean. Weights are averaged over fish caught or alive. Default: the last."""
    landings: bool | None = None
    """TACs and yields are landings, at the files' share by weight in `biology_years`.
    Default: `false`; true with `fishery.discards` and either procedures or a lag.
    """
    landing_ratios: list[Share] | None = None
    """Replaces the files' landed share at each age."""
    recruitment: Choice[RecruitmentOption] | None = None
    """Future recruits. The median of `"lognormal"` is the geometric mean.
    Default: `"resample"`; with survivors, `"lognormal"`.
    """
    recruitment_years: Span | None = None
    """The recruit estimates to use. Default: all."""
    recruitment_cv: Annotated[float, Field(ge=0, le=5)] | None = None
    """The CV of `"lognormal"` recruits. Default: that of the estimates."""
    f_factors: Factors = [1.0] * 5
    """Yearly multiples of status quo F, from the TAC year on."""
    f_sequences: Annotated[dict[Name, Factors], Field(max_length=5)] = {}
    """Up to five more lists of factors, run on the same replicates: `{ cut = [0.8, 0.6] }`."""
    recent_years: Years = 5
    """Forecast SSB is compared with its mean over this many last years."""
    base_year: Age | None = None
    """Each replicate's ratios are relative to this year. Default: the first with a catch."""

    @property
    def counts_landings(self) -> bool:
        """Whether only the landings count against the TAC."""
        return bool(self.landings or self.landing_ratios)

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("model", [model.name for model in self.model])
        if self.limits and self.current_tac is None:
            raise SettingError(
                "limits", "these limits apply to the risk of the current TAC. Give it as current_tac."
            )
        if self.target == "relative-f" and self.target_change is None:
            raise SettingError(
                "target_change", 'target = "relative-f" needs this key. For example, -0.4 cuts F by 40%.'
            )
        if self.target_change is not None and (
            self.target not in ("relative-f", "biomass") or self.target_biomass
        ):
            raise SettingError(
                "target_change",
                'this key needs target = "relative-f", or target = "biomass" without target_biomass.',
            )
        if self.target_biomass and self.target != "biomass":
            raise SettingError("target_biomass", 'this key has no effect. Add target = "biomass".')
        if reserved := {STATUS_QUO, MAIN_SEQUENCE}.intersection(self.f_sequences):
            raise SettingError("f_sequences", f"the name '{min(reserved)}' is reserved. Choose another name.")
        if self.survivors and self.method not in (None, "survivors"):
            raise SettingError(
                "method", 'this method needs a stock\'s data. With [risk.survivors], use "survivors".'
            )
        if self.landing_ratios and self.landings is False:
            raise SettingError(
                "landing_ratios", "this key has no effect with landings = false. Remove one of the two keys."
            )
        return self


class RiskStudy(NamedTuple):
    """The parts of a scenario that a risk analysis reads."""

    risk: RiskKeys
    assessment: AssessmentKeys
    management: ManagementKeys
    fishery: FisheryKeys
    seed: int
    replicates: int
    as_managers: bool = False  # whether [management] decides how weights and recruits are averaged
    lag: int = 1  # the number of interim years, if there are any

    @property
    def interim_years(self) -> int:
        """The number of years between the last data and the TAC year."""
        return 0 if self.risk.interim == "none" else self.lag

    @property
    def forecast_years(self) -> int:
        """The number of years that may need recruits: the interim, one per F factor, and one more."""
        return self.lag + max(map(len, [self.risk.f_factors, *self.risk.f_sequences.values()])) + 1
