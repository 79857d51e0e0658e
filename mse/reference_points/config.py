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
    """The keys of [refpts]: any points that are agreed, and how the others are simulated."""

    blim: Annotated[Positive, or_named("auto"), AS_WRITTEN] | None = None
    """Blim. Also the default of `criteria.blim`.
    Default: a number in `criteria.blim` or `management.blim`; otherwise derived, with a warning.
    """
    bpa: Positive | None = None
    """Bpa. Default: derived."""
    btrigger: Positive | None = None
    """MSY Btrigger. Default: derived."""
    flim: Fbar | None = None
    """Flim, as Fbar. Default: derived."""
    fmsy: Fbar | None = None
    """Fmsy. A given Fmsy gets no derived range. Default: derived."""
    flower: Fbar | None = None
    """The lower end of the Fmsy range. Default: derived."""
    fupper: Fbar | None = None
    """The upper end of the Fmsy range. Default: derived."""
    fp05: Fbar | None = None
    """Fp.05, the F with a 5% risk of SSB below Blim. Default: derived."""

    years: Span | None = None
    """Each simulated year takes weights, maturity and M from one of these years.
    Default: the five before the last.
    """
    selectivity_years: Span | None = None
    """Selectivity and the landed share come from a separate draw of these years. Default: `years`."""
    curves: Swept[Choice[CurveForm]] = list(CURVE_FORMS)
    """The stock-recruit curves in the mixture."""
    autocorrelation: bool = True
    """Whether recruitment deviations are autocorrelated."""
    fcv: Annotated[float, Field(ge=0, le=1)] = 0.212
    """Advice error: the log factor on F is AR(1), with this SD of innovations."""
    fphi: Annotated[float, Field(ge=-0.95, le=0.95)] = 0.423
    """The AR(1) coefficient of the advice error."""
    ssb_log_sd: Annotated[float, Field(ge=0, le=1)] = 0.2
    """The standard error of the last log SSB. Bpa is Blim × exp(1.645 × `ssb_log_sd`)."""
    maximise: Choice[Literal["landings", "catch"]] = "landings"
    """The yield that Fmsy maximises. The two differ if the data or `fishery.landing_ratios` give discards."""
    replicates: Annotated[int, Field(ge=20, le=5000)] = 1000
    """The number of replicates. `mse refpts --replicates` sets this key."""

    @property
    def given(self) -> dict[str, float]:
        """The points that are given as numbers, by name."""
        return {name: x for name in LABELS if isinstance(x := getattr(self, name), float)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.given
        for low, high in ORDERED:
            if {low, high} <= given.keys() and given[low] > given[high]:
                raise SettingError(high, f"it is below {low}. Correct one of the two.")
        return self
