"""The keys of [assessment] that the tuned VPAs take."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.assessment.vpa.back_calculation import PlusGroup
from mse.assessment.vpa.settings import F_BOUNDS, Transform, Weighting
from mse.data.stock import MIN_YEARS
from mse.errors import SettingError
from mse.keys import Age, Choice, Factor, Iterations, Pair, Span, Table, Weight, Years, number_or
from mse.limits import MAX_YEARS


class TieKeys(Table):
    """A tie: in the last year, the F of `ages` is `ratio` times the F of age `to`."""

    ages: Span
    """The tied ages."""
    to: Age
    """The age that the tied ages follow."""
    ratio: Annotated[float | Literal["separable"], number_or("separable", least=1e-3, most=1000)] = 1.0
    """The multiple of F. `"separable"` takes the multiple from the separable VPA."""


class SeparableKeys(Table):
    """The keys of the separable VPA."""

    reference_age: Age
    """The age whose selectivity is 1."""
    terminal_f: Annotated[float, Field(ge=1e-3, le=F_BOUNDS[1])]
    """The last year's F at the reference age."""
    oldest_selectivity: Factor = 1.0
    """The selectivity of the oldest true age."""
    years: Annotated[int, Field(ge=2, le=MAX_YEARS)] = 6
    """The number of last years to fit."""


FBound = Annotated[float, Field(ge=0, le=F_BOUNDS[1])]


class VpaKeys(Table):
    """The keys of Laurec-Shepherd, ADAPT and XSA."""

    method: str = "laurec-shepherd"
    plus_group: Choice[PlusGroup] = "catch"
    """`"catch"`: the plus group has the oldest true age's F, and N from its own catch. `"projected"`: N is
    the survivors of the last two ages. `"linked"` (not XSA): the last two ages share one F, and their
    survivors make the next plus group. `"none"`: the last age is a true age, also in SAM and the true stock.
    """
    oldest_f_ages: Span | None = None
    """VPAs: the oldest true age takes the mean F of these ages. XSA shrinks toward that mean.
    Default: the three oldest tuned ages below the oldest true age, if fully selected.
    """
    oldest_f_ratio: Factor = 1.0
    """LS, ADAPT: multiplies the mean F of `oldest_f_ages`."""
    oldest_f_mean: Choice[Literal["plain", "n-weighted"]] = "plain"
    """LS, ADAPT: how F is averaged over `oldest_f_ages`."""
    f_bounds: Pair[FBound] = [0.0, F_BOUNDS[1]]
    """VPAs: the bounds on each tuned F."""
    max_iterations: Iterations = 200
    """VPAs: a fit that needs more iterations fails."""

    weights: Choice[Weighting] | None = None
    """LS, ADAPT: the weight of each series. `"fitted-alone"` (ADAPT, with `separable`) is 1 / the mean
    squared error when the series alone tunes the VPA.
    Default: `"inverse-variance"`; for ADAPT, `"equal"`.
    """
    window: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    """VPAs: the number of last years to tune. Default: all."""
    taper_years: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    """VPAs: D in the weight (1 − (d / D)^p)^p of data that are d years old."""
    taper_power: Annotated[float, Field(ge=0.1, le=10)] = 3.0
    """VPAs: p in the taper."""
    year_weights: dict[str, Weight] = {}
    """VPAs: weights by year, as in `{ 1985 = 0.5 }`. Default: 1."""
    fleet_weights: dict[str, Weight] = {}
    """VPAs: weights by fleet, as in `{ "Winter survey" = 2 }`. Default: 1."""
    shrinkage: bool | None = None
    """LS, XSA: shrinks the last F toward a mean F.
    Default: true for XSA, or with `shrinkage_se` or `shrinkage_years`.
    """
    shrinkage_se: Factor | None = None
    """LS, XSA: the standard error of the mean F. Default: `0.5`."""
    shrinkage_years: Years | None = None
    """LS, XSA: the number of earlier years in the mean F. Default: `5`."""

    transform: Choice[Transform] = "log"
    """ADAPT: the scale of the residuals."""
    bias_correction: bool = False
    """ADAPT: subtracts the estimated bias from the survivors."""
    tie: list[TieKeys] = []
    """LS, ADAPT: the last year's F at `ages` is `ratio` times the F at age `to`."""
    separable: SeparableKeys | None = None
    """LS, ADAPT: a separable VPA, which gives selectivity to ties and to `"fitted-alone"` weights."""

    plateau_age: Age | None = None
    """XSA, SAM: older ages share this age's catchability.
    Default: XSA: the age below the oldest true age; SAM: each survey's two oldest ages share.
    """
    min_se: Factor = 0.3
    """XSA: the smallest standard error of an index's estimate of log N."""
    power_age: Age | None = None
    """XSA: the oldest age with the power model."""
    population_shrinkage: bool = True
    """XSA: shrinks ages up to `power_age` toward the mean year class."""
    catch_equation: Choice[Literal["pope", "baranov"]] | None = None
    """XSA: Pope's approximation, or the exact equation. Default: `"pope"`."""
    iterations: Iterations | None = None
    """XSA: stops after this many iterations, as other programs do. Default: until converged."""

    @property
    def has_plus_group(self) -> bool:
        """Whether the stock's last age holds all older fish."""
        return self.plus_group != "none"

    @property
    def allows_exhausted_plus_group(self) -> bool:
        """Whether the plus group's numbers come from its own catch, as the paper's eq. 2 needs."""
        return self.plus_group == "catch"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f_bounds[1] <= max(self.f_bounds[0], F_BOUNDS[0]):
            raise SettingError("f_bounds", "they leave F no room. Raise the second.")

        for year in self.year_weights:
            if not (year.isascii() and year.isdigit() and len(year) <= 4):
                raise SettingError(
                    "year_weights", f"'{year}' is not a year. Write {{1985 = 0.5}}, for example."
                )
        return self
