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
    """The age to follow."""
    ratio: Annotated[float | Literal["separable"], number_or("separable", least=1e-3, most=1000)] = 1.0
    """The multiple of F. `"separable"` takes it from the separable VPA."""


class SeparableKeys(Table):
    """The keys of the separable VPA."""

    reference_age: Age
    """The age whose selectivity is 1."""
    terminal_f: Annotated[float, Field(ge=1e-3, le=F_BOUNDS[1])]
    """The last year's F at the reference age."""
    oldest_selectivity: Factor = 1.0
    """The oldest true age's selectivity."""
    years: Annotated[int, Field(ge=2, le=MAX_YEARS)] = 6
    """How many last years to fit."""


FBound = Annotated[float, Field(ge=0, le=F_BOUNDS[1])]


class VpaKeys(Table):
    """The keys of Laurec-Shepherd, ADAPT and XSA."""

    method: str = "laurec-shepherd"
    plus_group: Choice[PlusGroup] = "catch"
    """`"catch"`: N from its catch, at the oldest true age's F. `"projected"`: N is the last two ages'
    survivors. `"linked"` (not XSA): the same, and those ages share one F. `"none"`: no plus group, also in
    SAM and the true stock.
    """
    oldest_f_ages: Span | None = None
    """VPAs: the oldest true age takes their mean F (XSA: is shrunk toward it).
    Default: the three oldest tuned ages below the oldest true age, if fully selected.
    """
    oldest_f_ratio: Factor = 1.0
    """LS, ADAPT: multiplies the `oldest_f_ages` mean."""
    oldest_f_mean: Choice[Literal["plain", "n-weighted"]] = "plain"
    """LS, ADAPT: the mean over `oldest_f_ages`."""
    f_bounds: Pair[FBound] = [0.0, F_BOUNDS[1]]
    """VPAs: limits each tuned F."""
    max_iterations: Iterations = 200
    """VPAs: beyond this, a fit fails."""

    weights: Choice[Weighting] | None = None
    """LS, ADAPT: by series. `"fitted-alone"` (ADAPT, with `separable`) is 1 / the mean squared error of a
    fit to that series alone.
    Default: `"inverse-variance"`; ADAPT: `"equal"`.
    """
    window: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    """VPAs: how many last years to tune. Default: all."""
    taper_years: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    """VPAs: D in the weight (1 − (d / D)^p)^p of data d years old."""
    taper_power: Annotated[float, Field(ge=0.1, le=10)] = 3.0
    """VPAs: p in the taper."""
    year_weights: dict[str, Weight] = {}
    """VPAs: written as `{ 1985 = 0.5 }`. Default: 1."""
    fleet_weights: dict[str, Weight] = {}
    """VPAs: written as `{ "Winter survey" = 2 }`. Default: 1."""
    shrinkage: bool | None = None
    """LS, XSA: shrinks the last F toward a mean F.
    Default: true for XSA, or with `shrinkage_se` or `shrinkage_years`.
    """
    shrinkage_se: Factor | None = None
    """LS, XSA: the mean F's standard error. Default: `0.5`."""
    shrinkage_years: Years | None = None
    """LS, XSA: earlier years in the mean F. Default: `5`."""

    transform: Choice[Transform] = "log"
    """ADAPT: the residuals' scale."""
    bias_correction: bool = False
    """ADAPT: subtracts the survivors' estimated bias."""
    tie: list[TieKeys] = []
    """LS, ADAPT: the last year's F at `ages` is `ratio` times the F at age `to`."""
    separable: SeparableKeys | None = None
    """LS, ADAPT: a separable VPA, for the selectivity in ties and `"fitted-alone"` weights."""

    plateau_age: Age | None = None
    """XSA, SAM: older ages share this age's catchability.
    Default: XSA: the age below the oldest true age; SAM: each survey's two oldest ages share.
    """
    min_se: Factor = 0.3
    """XSA: the least standard error of log N from an index."""
    power_age: Age | None = None
    """XSA: the oldest age with the power model."""
    population_shrinkage: bool = True
    """XSA: shrinks ages up to `power_age` toward the mean year class."""
    catch_equation: Choice[Literal["pope", "baranov"]] | None = None
    """XSA: approximate, or exact. Default: `"pope"`."""
    iterations: Iterations | None = None
    """XSA: stops after this many, as other programs do. Default: until converged."""

    @property
    def has_plus_group(self) -> bool:
        """Whether the stock's last age holds all older fish."""
        return self.plus_group != "none"

    @property
    def allows_exhausted_plus_group(self) -> bool:
        """Whether the plus group's numbers come from its own catch, as `Exhausted` requires."""
        return self.plus_group == "catch"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f_bounds[1] <= max(self.f_bounds[0], F_BOUNDS[0]):
            raise SettingError(
                "f_bounds", "the upper bound must be above the lower bound. Raise the upper bound."
            )

        for year in self.year_weights:
            if not (year.isascii() and year.isdigit() and len(year) <= 4):
                raise SettingError(
                    "year_weights", f"'{year}' is not a year. Write {{1985 = 0.5}}, for example."
                )
        return self
