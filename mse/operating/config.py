"""The keys that describe the true stock, its fishery and how it is observed. See docs/truth.md."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from mse.assessment.methods import FITTING
from mse.data.accepted import GIVEN
from mse.equations.stock_recruit import CURVE_FORMS, CurveForm, Form
from mse.errors import SettingError
from mse.keys import (
    AS_WRITTEN,
    Age,
    Amount,
    Choice,
    Factor,
    Listed,
    Name,
    Positive,
    Share,
    Span,
    Table,
    named_once,
    number_or,
    one_of,
    or_named,
)

Shares = Annotated[Listed[Share], Field(min_length=1)]  # one, or one for each age or fleet


class TruthKeys(Table):
    """The keys of [truth]: how the true history and future biology are made."""

    method: Annotated[str, one_of([*FITTING, GIVEN])] | None = None
    start: Choice[Literal["best-fit", "monte-carlo", "bootstrap", "joint"]] = "best-fit"
    m_factor: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    resample: Listed[Choice[Literal["weights", "maturity", "m", "selectivity", "landing_ratios"]]] = []
    resample_years: Span | None = None
    plus_group: Choice[Literal["accumulated", "exhausted"]] = "accumulated"
    resample_apart: bool | None = None
    survival_sd: Annotated[float, Field(ge=0, le=2)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.resample_apart and not {"selectivity", "landing_ratios"}.intersection(self.resample):
            raise SettingError("resample_apart", 'it has no effect. Add "selectivity" to resample.')
        if self.method == GIVEN and (self.m_factor != 1 or self.start != "best-fit"):
            raise SettingError(
                "m_factor" if self.m_factor != 1 else "start",
                "given N and F cannot be fitted anew. Remove it, or name a truth.method that fits them.",
            )
        if self.resample_years and not self.resample:
            raise SettingError(
                "resample_years", 'they have no effect. Add resample = ["weights"], for example.'
            )
        return self


class RecruitmentKeys(Table):
    """The keys of [recruitment]: the true stock-recruit curve and its deviations."""

    model: Choice[Form] = "constant"
    mean: Amount | None = None
    a: Positive | None = None
    b: Positive | None = None
    years: Span | None = None
    deviations: Choice[Literal["lognormal", "resample", "smoothed"]] = "lognormal"
    log_sd: Annotated[float, Field(ge=0, le=5)] | None = None
    autocorrelation: Annotated[float | Literal["fitted"], number_or("fitted", least=-0.99, most=0.99)] = 0.0
    shift_year: Age | None = None
    shift_factor: Factor | None = None
    bias_correction: bool | None = None
    from_last_residual: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("mean", "a", "b", "bias_correction") if self.model == "mixture" else ():
            if getattr(self, key):
                raise SettingError(key, "a mixture fits its own curves, which are of the median. Remove it.")
        if self.model == "mixture" and self.deviations != "lognormal":
            raise SettingError("deviations", "those of a mixture are lognormal. Remove it.")
        for key in ("a", "b") if self.model == "constant" else ("mean",):
            if getattr(self, key) is not None:
                raise SettingError(
                    key,
                    f'model = "{self.model}" does not take it. Only "constant" takes a mean, and the '
                    "others a and b.",
                )
        if self.a and not self.b:
            raise SettingError("a", "it means little without b. Give both, or b alone, or neither.")
        if self.from_last_residual and not self.autocorrelation:
            raise SettingError(
                "from_last_residual", 'it has no effect. Add autocorrelation = "fitted", for example.'
            )
        if self.deviations != "lognormal" and (self.log_sd is not None or self.autocorrelation):
            raise SettingError(
                "deviations", "resampled ones take no log_sd or autocorrelation. Remove those."
            )
        if (self.shift_year is None) != (self.shift_factor is None):
            raise SettingError("shift_year", "give it and shift_factor together.")
        return self


class FisheryKeys(Table):
    """The keys of [fishery]: how a TAC becomes a catch."""

    max_f: Annotated[float, Field(gt=0, le=10)] = 5.0
    max_fbar: Annotated[float, Field(gt=0, le=10)] | None = None
    implementation_bias: Annotated[float, Field(gt=-1, le=2)] = 0.0
    implementation_cv: Share = 0.0
    tac_weights: Choice[Literal["true", "observed"]] = "true"
    discards: bool = False
    landing_ratios: list[Share] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.landing_ratios is not None and not self.discards:
            raise SettingError("landing_ratios", "they have no effect. Add discards = true.")
        return self


class FleetErrorKeys(Table):
    """The keys of one [[observation.fleet]]: the errors of a tuning fleet, or of the catch."""

    name: Name
    log_sd: Annotated[Listed[Annotated[float, Field(ge=0, le=5)]], Field(min_length=1)] | None = None
    correlation: Annotated[float, Field(ge=-1, le=1)] | None = None
    year_effect: Share | None = None
    lag: Annotated[int, Field(ge=-1, le=10)] | None = None


class ObservationKeys(Table):
    """The keys of [observation]: the errors in simulated data."""

    distribution: Choice[Literal["normal", "lognormal"]] = "normal"
    catch_cv: Share | None = None
    weight_cv: Share = 0.0
    cpue_cv: Share | None = None
    effort_cv: Annotated[Shares, or_named("fitted", number="a CV or a list of them"), AS_WRITTEN] = [0.0]
    recruitment: Choice[Literal["mean", "observed"]] = "mean"
    recruitment_cv: Share = 0.0
    year_ahead: Listed[Name] = []
    creep: Annotated[Listed[Annotated[float, Field(ge=-0.5, le=0.5)]], Field(min_length=1)] = [0.0]
    reported_share: Annotated[Listed[Annotated[float, Field(gt=0, le=10)]], Field(min_length=1)] = [1.0]
    centre: Choice[Literal["mean", "median"]] | None = None
    correlation: Choice[Literal["fitted", "none"]] | None = None
    keep_lags: bool | None = None
    biology: Choice[Literal["true", "mean"]] | None = None
    fleet: list[FleetErrorKeys] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("fleet", [fleet.name.lower() for fleet in self.fleet])
        if self.recruitment == "mean" and self.recruitment_cv > 0:
            raise SettingError("recruitment_cv", 'has no effect. Make it 0, or set recruitment = "observed".')
        return self


class OperatingKeys(NamedTuple):
    """The tables of a scenario that its operating model is built from."""

    truth: TruthKeys
    recruitment: RecruitmentKeys
    fishery: FisheryKeys
    observation: ObservationKeys
    collapse_ssb: float | None  # tonnes
    curves: Sequence[CurveForm] = CURVE_FORMS  # those of a mixture
