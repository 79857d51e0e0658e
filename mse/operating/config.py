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
    """The fit that conditions a real stock and calibrates a shortcut. `"custom"` uses `assessment.function`.
    `"given"` takes N and F from the files.
    Default: an R file's own fit, or `assessment.method` if a VPA or SAM, or `"laurec-shepherd"`.
    """
    start: Choice[Literal["best-fit", "monte-carlo", "bootstrap", "joint"]] = "best-fit"
    """Except with `"best-fit"`, each replicate draws its own history. `"joint"` needs SAM. Real stocks only.
    """
    m_factor: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    """True M divided by assumed M, in the past and future. A real stock's truth is fitted with the true M."""
    resample: Listed[Choice[Literal["weights", "maturity", "m", "selectivity", "landing_ratios"]]] = []
    """The quantities that each future year takes together from one random past year. Real stocks only."""
    resample_years: Span | None = None
    """The years to resample. Default: the last ten."""
    plus_group: Choice[Literal["accumulated", "exhausted"]] = "accumulated"
    """An `"exhausted"` plus group has no survivors (Pelletier and Laurec, eq. 2)."""
    resample_apart: bool | None = None
    """Draws selectivity and landing ratios from a different year than the biology. Default: `false`."""
    survival_sd: Annotated[float, Field(ge=0, le=2)] | None = None
    """The log SD of process error. Each 1 January, a lognormal factor with median 1 multiplies N at each age
    but the first.
    Default: from SAM or given tables; otherwise 0.
    """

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
    """Constant: R = `mean` even after a collapse, which understates the harm of overfishing. Beverton-Holt: a
    S / (b + S). Ricker: a S exp(−b S). Hockey stick: a min(S, b). Mixture: each replicate fits its own median
    curve from `refpts.curves`, without `a` or `b`.
    """
    mean: Amount | None = None
    """Constant recruitment, in thousands. Default: fitted."""
    a: Positive | None = None
    """The curve's a. Needs `b`. Default: fitted."""
    b: Positive | None = None
    """The curve's b. May be given alone. Default: fitted."""
    years: Span | None = None
    """The years of recruits to fit and resample. The range may end with the first managed year, if the fit
    has those recruits.
    Default: all with a known SSB.
    """
    deviations: Choice[Literal["lognormal", "resample", "smoothed"]] = "lognormal"
    """`"resample"` draws past deviations independently, scaled to a mean of 1. `"smoothed"` also adds normal
    noise to their logs, at Silverman's bandwidth.
    """
    log_sd: Annotated[float, Field(ge=0, le=5)] | None = None
    """The SD of the log deviations, not of their innovations. Default: that of the residuals."""
    autocorrelation: Annotated[float | Literal["fitted"], number_or("fitted", least=-0.99, most=0.99)] = 0.0
    """The coefficient r of the log deviations: e(y) = r e(y−1) + √(1 − r²) z(y)."""
    shift_year: Age | None = None
    """The calendar year from which `shift_factor` applies."""
    shift_factor: Factor | None = None
    """Multiplies recruits from `shift_year` on."""
    bias_correction: bool | None = None
    """If true, the curve gives mean recruitment. If false, the curve is fitted on logs and gives the median,
    which MSY then uses.
    Default: `true`.
    """
    from_last_residual: bool | None = None
    """The first deviation follows from the last known residual. Needs `autocorrelation`. Default: `false`."""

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
    """The ceiling on effort, as the F of the most exploited age."""
    max_fbar: Annotated[float, Field(gt=0, le=10)] | None = None
    """A second ceiling, on Fbar."""
    implementation_bias: Annotated[float, Field(gt=-1, le=2)] = 0.0
    """Landings are the quota × (1 + bias) × a lognormal factor with mean 1."""
    implementation_cv: Share = 0.0
    """The CV of the lognormal factor on landings."""
    tac_weights: Choice[Literal["true", "observed"]] = "true"
    """`"observed"` weighs the catch at the observed weights that set its TAC (Pelletier and Laurec, eq. 2).
    Errors in weight then cancel under status quo.
    """
    discards: bool = False
    """If true, the TAC limits only landings. Discards also die, and are in the catch data."""
    landing_ratios: list[Share] | None = None
    """The landed share of each age's catch, by weight. Needs `discards`.
    Default: from the data's last three years.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.landing_ratios is not None and not self.discards:
            raise SettingError("landing_ratios", "they have no effect. Add discards = true.")
        return self


class FleetErrorKeys(Table):
    """The keys of one [[observation.fleet]]: the errors of a tuning fleet, or of the catch."""

    name: Name
    """A fleet's name, or `"catch"`."""
    log_sd: Annotated[Listed[Annotated[float, Field(ge=0, le=5)]], Field(min_length=1)] | None = None
    """The log SD of lognormal errors: one value, or one per age in use. Default: from `[observation]`."""
    correlation: Annotated[float, Field(ge=-1, le=1)] | None = None
    """The correlation between neighbouring ages. Other ages have this value to the power of their distance.
    Default: from `[observation]`.
    """
    year_effect: Share | None = None
    """The share of the variance that all ages have in common. Default: from `[observation]`."""
    lag: Annotated[int, Field(ge=-1, le=10)] | None = None
    """The years by which the last index trails the last catch. −1 is a year ahead. A fleet that has ended is
    then continued.
    Default: from `[observation]`.
    """


class ObservationKeys(Table):
    """The keys of [observation]: the errors in simulated data."""

    distribution: Choice[Literal["normal", "lognormal"]] = "normal"
    """The distribution of the errors that are given a CV. The factors have mean 1, but see `centre`."""
    catch_cv: Share | None = None
    """The CV of catch at age. Default: 0; lognormal as fitted if the truth is SAM or given."""
    weight_cv: Share = 0.0
    """The CV of weight at age."""
    cpue_cv: Share | None = None
    """The CV of each fleet's catch at age. Default: a real stock's residuals; otherwise 0."""
    effort_cv: Annotated[Shares, or_named("fitted", number="a CV or a list of them"), AS_WRITTEN] = [0.0]
    """The CV of effort: one value, or one per fleet in order. `"fitted"` is lognormal, with the variance that
    a real fleet's residuals share between ages in a year. With one series, that is all the variance that
    `cpue_cv` leaves. This variance replaces the fitted correlation, and is subtracted from the fitted errors
    at age.
    """
    recruitment: Choice[Literal["mean", "observed"]] = "mean"
    """Recruits in the year after the data: the mean of the assessment's estimates, or the true recruits as
    observed.
    """
    recruitment_cv: Share = 0.0
    """The CV of observed recruits."""
    year_ahead: Listed[Name] = []
    """The fleets whose index is already available for the year after the catch data."""
    creep: Annotated[Listed[Annotated[float, Field(ge=-0.5, le=0.5)]], Field(min_length=1)] = [0.0]
    """The yearly growth of catchability in the managed years, as in 0.02: one value, or one per fleet."""
    reported_share: Annotated[Listed[Annotated[float, Field(gt=0, le=10)]], Field(min_length=1)] = [1.0]
    """The share of the catch that reaches the data in the managed years: one value, or one per age."""
    centre: Choice[Literal["mean", "median"]] | None = None
    """Which average of the error factors on catch and indices equals 1. With a CV, `"median"` means the
    geometric mean.
    Default: `"median"` for a real stock's indices and any `log_sd`; otherwise `"mean"`.
    """
    correlation: Choice[Literal["fitted", "none"]] | None = None
    """The correlation between a fleet's ages. `"fitted"` uses SAM's own, or the year effects in another fit's
    residuals.
    Default: `"fitted"` if the truth is SAM or given; otherwise `"none"`.
    """
    keep_lags: bool | None = None
    """A fleet that ends one year after or before the catch keeps that lag. Its real index for the first
    managed year is kept.
    Default: true only if the truth is SAM or given.
    """
    biology: Choice[Literal["true", "mean"]] | None = None
    """With `"mean"`, the managed years' data hold the means of the resampled years, including M.
    Default: `"true"`.
    """
    fleet: list[FleetErrorKeys] = []
    """The errors of one fleet, or of the catch. A `correlation` or `year_effect` replaces both fitted values.
    """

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
