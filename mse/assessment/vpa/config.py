"""The keys of [assessment] that the tuned VPAs take. docs/scenarios.md says what each means."""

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
    to: Age
    ratio: Annotated[float | Literal["separable"], number_or("separable", least=1e-3, most=1000)] = 1.0


class SeparableKeys(Table):
    """The keys of the separable VPA."""

    reference_age: Age
    terminal_f: Annotated[float, Field(ge=1e-3, le=F_BOUNDS[1])]
    oldest_selectivity: Factor = 1.0
    years: Annotated[int, Field(ge=2, le=MAX_YEARS)] = 6


FBound = Annotated[float, Field(ge=0, le=F_BOUNDS[1])]


class VpaKeys(Table):
    """The keys of Laurec-Shepherd, ADAPT and XSA."""

    method: str = "laurec-shepherd"
    plus_group: Choice[PlusGroup] = "catch"
    oldest_f_ages: Span | None = None
    oldest_f_ratio: Factor = 1.0
    oldest_f_mean: Choice[Literal["plain", "n-weighted"]] = "plain"
    f_bounds: Pair[FBound] = [0.0, F_BOUNDS[1]]
    max_iterations: Iterations = 200

    weights: Choice[Weighting] | None = None
    window: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    taper_years: Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)] | None = None
    taper_power: Annotated[float, Field(ge=0.1, le=10)] = 3.0
    year_weights: dict[str, Weight] = {}
    fleet_weights: dict[str, Weight] = {}
    shrinkage: bool | None = None
    shrinkage_se: Factor | None = None
    shrinkage_years: Years | None = None

    transform: Choice[Transform] = "log"
    bias_correction: bool = False
    tie: list[TieKeys] = []
    separable: SeparableKeys | None = None

    plateau_age: Age | None = None
    min_se: Factor = 0.3
    power_age: Age | None = None
    population_shrinkage: bool = True
    catch_equation: Choice[Literal["pope", "baranov"]] | None = None
    iterations: Iterations | None = None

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
