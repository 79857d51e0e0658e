"""The keys of a scenario's [refpts]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.equations.stock_recruit import CURVE_FORMS, CurveForm
from mse.errors import SettingError
from mse.keys import AS_WRITTEN, Choice, Positive, Span, Swept, Table, or_named

LABELS = {
    "blim": "Blim",
    "bpa": "Bpa",
    "flim": "Flim",
    "fmsy": "Fmsy",
    "flower": "Flower",
    "fupper": "Fupper",
    "fp05": "Fp.05",
    "btrigger": "MSY Btrigger",
}
ORDERED = ("blim", "bpa"), ("blim", "btrigger"), ("flower", "fmsy"), ("fmsy", "fupper")
Fbar = Annotated[float, Field(gt=0, le=10)]


class RefptsKeys(Table):
    """The keys of [refpts]: any agreed points, and the settings that derive the other points."""

    blim: Annotated[Positive, or_named("auto"), AS_WRITTEN] | None = None
    """Also the default of `criteria.blim`.
    Default: a number in `criteria.blim` or `management.blim`, or else derived with a warning.
    """
    bpa: Positive | None = None
    """The precautionary SSB. Default: derived."""
    btrigger: Positive | None = None
    """MSY Btrigger. Default: derived."""
    flim: Fbar | None = None
    """The limit Fbar. Default: derived."""
    fmsy: Fbar | None = None
    """If given, no range is derived. Default: derived."""
    flower: Fbar | None = None
    """The bottom of the Fmsy range. Default: derived."""
    fupper: Fbar | None = None
    """The top of the Fmsy range. Default: derived."""
    fp05: Fbar | None = None
    """The F with a 5% risk of SSB below Blim. Default: derived."""

    years: Span | None = None
    """The years that weights, maturity and M are drawn from. Default: the five before the last."""
    selectivity_years: Span | None = None
    """The years for a separate draw of selectivity and landed share. Default: `years`."""
    curves: Swept[Choice[CurveForm]] = list(CURVE_FORMS)
    """The stock-recruit curves to mix."""
    autocorrelation: bool = True
    """Whether recruitment deviations are AR(1)."""
    fcv: Annotated[float, Field(ge=0, le=1)] = 0.212
    """The SD of the AR(1) innovations of advice error in log F."""
    fphi: Annotated[float, Field(ge=-0.95, le=0.95)] = 0.423
    """The AR(1) coefficient of advice error."""
    ssb_log_sd: Annotated[float, Field(ge=0, le=1)] = 0.2
    """The SD of the last log SSB. Bpa is Blim × exp(1.645 SD)."""
    maximise: Choice[Literal["landings", "catch"]] = "landings"
    """Fmsy's yield. Discards come from the data or `fishery.landing_ratios`."""
    replicates: Annotated[int, Field(ge=20, le=5000)] = 1000
    """Also set by `mse refpts --replicates`."""

    @property
    def given(self) -> dict[str, float]:
        """The points that are given as numbers, by name."""
        return {name: x for name in LABELS if isinstance(x := getattr(self, name), float)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.given
        for low, high in ORDERED:
            if {low, high} <= given.keys() and given[low] > given[high]:
                raise SettingError(high, f"{high} is below {low}. Correct one of the two values.")
        return self
