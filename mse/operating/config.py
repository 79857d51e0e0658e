"""The keys that describe the true stock, its fishery and how it is observed."""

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
    """The fit that gives a real stock's truth and calibrates a shortcut. `"custom"` uses
    `assessment.function`. `"given"` reads N and F.
    Default: an R file's fit; else `assessment.method` if a VPA or SAM; else Laurec-Shepherd.
    """
    start: Choice[Literal["best-fit", "monte-carlo", "bootstrap", "joint"]] = "best-fit"
    """Except with `"best-fit"`, each replicate of a real stock draws its history. `"joint"` needs SAM."""
    m_factor: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    """True M / assumed M, past and future. The truth is fitted with the true M."""
    resample: Listed[Choice[Literal["weights", "maturity", "m", "selectivity", "landing_ratios"]]] = []
    """Each future year takes these from one random past year. Real stocks only."""
    resample_years: Span | None = None
    """The years to draw from. Default: the last ten."""
    plus_group: Choice[Literal["accumulated", "exhausted"]] = "accumulated"
    """`"exhausted"` has no survivors (Pelletier and Laurec, eq. 2)."""
    resample_fishery_separately: bool | None = None
    """Selectivity and landing ratios draw a separate year. Default: `false`."""
    survival_sd: Annotated[float, Field(ge=0, le=2)] | None = None
    """The log SD of a lognormal factor (median 1) on N each 1 January, except recruits.
    Default: from SAM or given tables; else 0.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.resample_fishery_separately and not {"selectivity", "landing_ratios"}.intersection(
            self.resample
        ):
            raise SettingError(
                "resample_fishery_separately", 'this key has no effect. Add "selectivity" to resample.'
            )
        if self.method == GIVEN and (self.m_factor != 1 or self.start != "best-fit"):
            raise SettingError(
                "m_factor" if self.m_factor != 1 else "start",
                "given N and F cannot be refitted. Remove this key, or choose another truth.method.",
            )
        if self.resample_years and not self.resample:
            raise SettingError(
                "resample_years", 'this key has no effect. Add resample = ["weights"], for example.'
            )
        return self


class RecruitmentKeys(Table):
    """The keys of [recruitment]: the true stock-recruit curve and its deviations."""

    model: Choice[Form] = "constant"
    """Constant: `mean` even after a collapse, which understates the harm of overfishing. Beverton-Holt: a S /
    (b + S). Ricker: a S exp(−b S). Hockey stick: a min(S, b). Mixture: each replicate fits a median curve
    from `refpts.curves`.
    """
    mean: Amount | None = None
    """For `"constant"` only. Default: fitted."""
    a: Positive | None = None
    """Needs `b`. Not for a mixture. Default: fitted."""
    b: Positive | None = None
    """Not for a mixture. Default: fitted."""
    years: Span | None = None
    """The years of recruits to fit and resample. May include the first managed year, if estimated.
    Default: all with a known SSB.
    """
    deviations: Choice[Literal["lognormal", "resample", "smoothed"]] = "lognormal"
    """`"resample"` draws past deviations independently, scaled to mean 1. `"smoothed"` adds normal noise to
    their logs, at Silverman's bandwidth.
    """
    log_sd: Annotated[float, Field(ge=0, le=5)] | None = None
    """The SD of the log deviations e, not of their innovations. Default: fitted."""
    autocorrelation: Annotated[float | Literal["fitted"], number_or("fitted", least=-0.99, most=0.99)] = 0.0
    """r in e(y) = r e(y−1) + √(1 − r²) z(y)."""
    shift_year: Age | None = None
    """A calendar year."""
    shift_factor: Factor | None = None
    """Multiplies recruits from `shift_year` on."""
    bias_correction: bool | None = None
    """If true, the curve gives the mean. If false, it is fitted on logs and gives the median, also for MSY.
    Default: `true`.
    """
    from_last_residual: bool | None = None
    """Starts e from the last residual. Needs `autocorrelation`. Default: `false`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("mean", "a", "b", "bias_correction") if self.model == "mixture" else ():
            if getattr(self, key):
                raise SettingError(
                    key, "a mixture fits its own curves, which give the median. Remove this key."
                )
        if self.model == "mixture" and self.deviations != "lognormal":
            raise SettingError("deviations", "a mixture's deviations are always lognormal. Remove this key.")
        for key in ("a", "b") if self.model == "constant" else ("mean",):
            if getattr(self, key) is not None:
                raise SettingError(
                    key,
                    f'model = "{self.model}" does not take this key. Only "constant" takes a mean. The '
                    "curves take a and b.",
                )
        if self.a and not self.b:
            raise SettingError("a", "a cannot be given without b. Give both, or b alone, or neither.")
        if self.from_last_residual and not self.autocorrelation:
            raise SettingError(
                "from_last_residual", 'this key has no effect. Add autocorrelation = "fitted", for example.'
            )
        if self.deviations != "lognormal" and (self.log_sd is not None or self.autocorrelation):
            raise SettingError(
                "deviations", "resampled deviations do not take log_sd or autocorrelation. Remove those keys."
            )
        if (self.shift_year is None) != (self.shift_factor is None):
            raise SettingError("shift_year", "give both shift_year and shift_factor, or neither.")
        return self


class FisheryKeys(Table):
    """The keys of [fishery]: how a TAC becomes a catch."""

    max_f: Annotated[float, Field(gt=0, le=10)] = 5.0
    """The ceiling on F at any age."""
    max_fbar: Annotated[float, Field(gt=0, le=10)] | None = None
    """The ceiling on Fbar."""
    implementation_bias: Annotated[float, Field(gt=-1, le=2)] = 0.0
    """Landings = quota × (1 + bias) × a lognormal factor with mean 1."""
    implementation_cv: Share = 0.0
    """The CV of that factor."""
    tac_weights: Choice[Literal["true", "observed"]] = "true"
    """`"observed"` weighs the catch with the weights that set its TAC (Pelletier and Laurec, eq. 2), so
    weight errors cancel under status quo.
    """
    discards: bool = False
    """The TAC limits only landings. Discards die, and are in the catch data."""
    landing_ratios: list[Share] | None = None
    """The landed share of catch weight at age. Needs `discards`. Default: from the last three years."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.landing_ratios is not None and not self.discards:
            raise SettingError("landing_ratios", "this key has no effect. Add discards = true.")
        return self


class FleetErrorKeys(Table):
    """The keys of one [[observation.fleet]]: the errors of a tuning fleet, or of the catch."""

    name: Name
    """A fleet's name, or `"catch"`."""
    log_sd: Annotated[Listed[Annotated[float, Field(ge=0, le=5)]], Field(min_length=1)] | None = None
    """Lognormal errors: one value, or one per age in use. Default: from `[observation]`."""
    correlation: Annotated[float, Field(ge=-1, le=1)] | None = None
    """r, where ages d apart have correlation r^d. Default: from `[observation]`."""
    year_effect: Share | None = None
    """The share of variance common to all ages. Default: from `[observation]`."""
    lag: Annotated[int, Field(ge=-1, le=10)] | None = None
    """The years by which the index trails the catch (−1: a year ahead). Continues an ended fleet.
    Default: from `[observation]`.
    """


class ObservationKeys(Table):
    """The keys of [observation]: the errors in simulated data."""

    distribution: Choice[Literal["normal", "lognormal"]] = "normal"
    """For error factors with a CV. Their mean is 1, but see `centre`."""
    catch_cv: Share | None = None
    """For catch at age. Default: 0; lognormal as fitted if the truth is SAM or given."""
    weight_cv: Share = 0.0
    """For weight at age."""
    cpue_cv: Share | None = None
    """For each fleet's catch at age. Default: a real stock's residuals; else 0."""
    effort_cv: Annotated[Shares, or_named("fitted", number="a CV or a list of them"), AS_WRITTEN] = [0.0]
    """One value, or one per fleet in order. `"fitted"` is lognormal, with the residual variance that a real
    fleet's ages share (for one series, all that `cpue_cv` leaves). It replaces the fitted correlation, and is
    subtracted from the fitted variance at age.
    """
    recruitment: Choice[Literal["mean", "observed"]] = "mean"
    """Recruits in the year after the data are the mean of the estimates, or are observed."""
    recruitment_cv: Share = 0.0
    """For observed recruits."""
    year_ahead: Listed[Name] = []
    """Fleets with an index for the year after the catch data."""
    creep: Annotated[Listed[Annotated[float, Field(ge=-0.5, le=0.5)]], Field(min_length=1)] = [0.0]
    """The future yearly growth of catchability, as in 0.02: one value, or one per fleet."""
    reported_share: Annotated[Listed[Annotated[float, Field(gt=0, le=10)]], Field(min_length=1)] = [1.0]
    """The share of future catch that reaches the data: one value, or one per age."""
    centre: Choice[Literal["mean", "median"]] | None = None
    """The average of catch and index error factors that equals 1. With a CV, `"median"` is the geometric
    mean.
    Default: `"median"` for a real stock's indices and any `log_sd`; else `"mean"`.
    """
    correlation: Choice[Literal["fitted", "none"]] | None = None
    """Between a fleet's ages. `"fitted"` uses SAM's own, or another fit's year effects.
    Default: `"fitted"` only if the truth is SAM or given.
    """
    keep_lags: bool | None = None
    """A fleet that ends a year before or after the catch keeps that lag, and any real index for the first
    managed year.
    Default: true only if the truth is SAM or given.
    """
    biology: Choice[Literal["true", "mean"]] | None = None
    """`"mean"`: future data hold the resampled years' means, including M, and ignore `weight_cv`.
    Default: `"true"`.
    """
    fleet: list[FleetErrorKeys] = []
    """One fleet's errors. A `correlation` or `year_effect` replaces both fitted values."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("fleet", [fleet.name.lower() for fleet in self.fleet])
        if self.recruitment == "mean" and self.recruitment_cv > 0:
            raise SettingError(
                "recruitment_cv", 'this key has no effect. Set it to 0, or set recruitment = "observed".'
            )
        return self


class OperatingKeys(NamedTuple):
    """The tables of a scenario that its operating model is built from."""

    truth: TruthKeys
    recruitment: RecruitmentKeys
    fishery: FisheryKeys
    observation: ObservationKeys
    collapse_ssb: float | None  # tonnes
    curves: Sequence[CurveForm] = CURVE_FORMS  # the forms that a mixture chooses from
