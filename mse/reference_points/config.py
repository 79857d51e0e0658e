"""The keys of a scenario's [refpts]. docs/reference-points.md says what each means."""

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
    bpa: Positive | None = None
    btrigger: Positive | None = None
    flim: Fbar | None = None
    fmsy: Fbar | None = None
    flower: Fbar | None = None
    fupper: Fbar | None = None
    fp05: Fbar | None = None

    years: Span | None = None
    selectivity_years: Span | None = None
    curves: Swept[Choice[CurveForm]] = list(CURVE_FORMS)
    autocorrelation: bool = True
    fcv: Annotated[float, Field(ge=0, le=1)] = 0.212
    fphi: Annotated[float, Field(ge=-0.95, le=0.95)] = 0.423
    ssb_log_sd: Annotated[float, Field(ge=0, le=1)] = 0.2
    maximise: Choice[Literal["landings", "catch"]] = "landings"
    replicates: Annotated[int, Field(ge=20, le=5000)] = 1000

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
