"""The keys of [risk] that say how uncertain the inputs are."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.keys import Amount, Choice, Listed, Name, Overrides, Pair, Positive, Span, Table
from mse.numerics.distributions import Distribution

MAX_CV = 5
# One CV, or one for each age.
Cvs = Annotated[Listed[Annotated[float, Field(ge=0, le=MAX_CV)]], Field(min_length=1)]


class WhereKeys(Table):
    """A CV for some years, ages or one fleet."""

    fleet: Name | None = None
    """For indices only. Default: all."""
    years: Span | None = None
    """The years. Default: all."""
    ages: Span | None = None
    """The ages. Default: all."""
    cv: Cvs | None = None
    """One, or one per age in `ages`."""
    cv_table: str | None = None
    """A CSV file, in place of `cv`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cv is None) == (not self.cv_table):
            raise SettingError("cv", "give either cv or cv_table, but not both.")
        return self


class ErrorKeys(Table):
    """The distribution, CV and bounds of the error factors on an input."""

    distribution: Choice[Distribution] = "lognormal"
    """Applies to the error factors."""
    cv: Cvs | None = None
    """One, or one per age. The bootstrap perturbs M and catch only if this is given.
    Default: M 0.15; catch 0.1; indices as their residuals.
    """
    bounds: Pair[Amount] | None = None
    """Limits on the factor. Truncation, always applied at 0, moves the mean."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.bounds and not self.bounds[0] < 1 < self.bounds[1]:
            raise SettingError(
                "bounds", "the bounds are factors. Give one below 1 and one above, as in [0.5, 2]."
            )
        return self


class MErrorKeys(ErrorKeys):
    """The keys of the error in M."""

    distribution: Choice[Distribution] = "uniform"
    """Applies to the error factors."""
    by_age: bool = False
    """Each age has its own draw."""


class ErrorByYearKeys(ErrorKeys):
    """The keys of an error whose CV may differ by year, age or fleet."""

    cv_table: str | None = None
    """A CSV file by year and age, for a real stock. Gaps keep `cv`."""
    where: list[WhereKeys] = []
    """CVs for some years, ages or a fleet. Later entries win. A total index takes its ages' mean CV, from an
    entry that covers them all or names its fleet.
    """

    def rules(self, key: str) -> list[tuple[str, WhereKeys]]:
        """Return every entry of CVs, with its key in the scenario. Later entries override earlier ones."""
        rules = [(key, WhereKeys(cv=self.cv))] if self.cv else []
        rules += [(key, WhereKeys(cv_table=self.cv_table))] if self.cv_table else []
        return rules + [(f"{key}.where[{place}]", x) for place, x in enumerate(self.where, start=1)]


class CatchErrorKeys(ErrorByYearKeys):
    """The keys of the error in the catch, with any sampling of ages."""

    sample_size: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Fish aged each year."""
    sample_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of fish aged, in place of `sample_size`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sample_size and self.sample_share:
            raise SettingError("sample_share", "give either sample_share or sample_size, but not both.")
        if any(rule.fleet for rule in self.where):
            raise SettingError("where", "the catch has no fleets. Remove the key fleet.")
        return self


class ModelKeys(Table):
    """An alternative assessment model, and its weight among the replicates."""

    name: Name
    """The model's name."""
    weight: Positive = 1.0
    """The relative probability."""
    assessment: Overrides = {}
    """Overrides."""


class UncertaintyKeys(Table):
    """The keys of [risk] that uncertain initial conditions use too."""

    m: MErrorKeys = MErrorKeys()
    """Error in M, drawn once for all years."""
    catch: CatchErrorKeys = CatchErrorKeys()
    """Error in the catch. With a multinomial sample of ages, the CV applies to each year's total."""
    index: ErrorByYearKeys = ErrorByYearKeys()
    """Error in the indices."""
    year_effects: bool = True
    """Keeps each fleet's year effects. If false, index errors are independent, as in the original papers."""
    model: list[ModelKeys] = []
    """Alternative assessments. Each replicate draws one by weight."""
    max_residual_sd: Positive | None = None
    """Each replicate is refitted without series whose log residuals have a larger SD."""
