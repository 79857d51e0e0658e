"""The keys of [risk] that say how uncertain the inputs are."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.keys import Amount, Choice, Listed, Name, Overrides, Pair, Positive, Span, Table
from mse.numerics.distributions import Distribution

MAX_CV = 5
Cvs = Annotated[
    Listed[Annotated[float, Field(ge=0, le=MAX_CV)]], Field(min_length=1)
]  # one, or one for each age


class WhereKeys(Table):
    """A CV for some years, ages or one fleet."""

    fleet: Name | None = None
    """The fleet, for indices only. Default: all."""
    years: Span | None = None
    """The years. Default: all."""
    ages: Span | None = None
    """The ages. Default: all."""
    cv: Cvs | None = None
    """One CV, or one per age in `ages`."""
    cv_table: str | None = None
    """A CSV file of CVs, in place of `cv`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cv is None) == (not self.cv_table):
            raise SettingError("cv", "give either it or cv_table.")
        return self


class ErrorKeys(Table):
    """The distribution, CV and bounds of the error factors on an input."""

    distribution: Choice[Distribution] = "lognormal"
    """The distribution of the error factors."""
    cv: Cvs | None = None
    """One CV, or one per age. The bootstrap adds no error to M or catch without a `cv`.
    Default: M 0.15; catch 0.1; indices as their residuals.
    """
    bounds: Pair[Amount] | None = None
    """The lowest and highest factor. Truncation here, and always at 0, moves the mean."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.bounds and not self.bounds[0] < 1 < self.bounds[1]:
            raise SettingError("bounds", "these are factors. Give one below 1 and one above, as in [0.5, 2].")
        return self


class MErrorKeys(ErrorKeys):
    """The keys of the error in M."""

    distribution: Choice[Distribution] = "uniform"
    """The distribution of the error factors."""
    by_age: bool = False
    """If true, each age has its own draw."""


class ErrorByYearKeys(ErrorKeys):
    """The keys of an error whose CV may differ by year, age or fleet."""

    cv_table: str | None = None
    """A CSV file of CVs by year and age, for a real stock. A gap keeps its CV."""
    where: list[WhereKeys] = []
    """CVs for some years, ages or a fleet. Later entries win. A total over ages takes the mean CV of its
    ages, from an entry that covers them all or names its fleet.
    """

    def rules(self, key: str) -> list[tuple[str, WhereKeys]]:
        """Every CV that is given, with its key in the scenario. Later ones win."""
        own = [WhereKeys(cv=self.cv)] if self.cv else []
        own += [WhereKeys(cv_table=self.cv_table)] if self.cv_table else []
        return [(key, x) for x in own] + [
            (f"{key}.where[{place}]", x) for place, x in enumerate(self.where, start=1)
        ]


class CatchErrorKeys(ErrorByYearKeys):
    """The keys of the error in the catch, with any sampling of ages."""

    sample_size: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The number of fish aged each year."""
    sample_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of the caught fish that is aged, in place of `sample_size`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sample_size and self.sample_share:
            raise SettingError("sample_share", "give it or sample_size, and not both.")
        if any(rule.fleet for rule in self.where):
            raise SettingError("where", "the catch has no fleets. Remove that key.")
        return self


class ModelKeys(Table):
    """An alternative assessment model, and its weight among the replicates."""

    name: Name
    """The model's name."""
    weight: Positive = 1.0
    """The model's relative probability."""
    assessment: Overrides = {}
    """Overrides."""


class UncertaintyKeys(Table):
    """The keys of [risk] that uncertain initial conditions use too."""

    m: MErrorKeys = MErrorKeys()
    """The error in M. One draw holds for all years."""
    catch: CatchErrorKeys = CatchErrorKeys()
    """The error in the catch. If ages are sampled, the CV applies to each year's total, and the ages are a
    multinomial sample.
    """
    index: ErrorByYearKeys = ErrorByYearKeys()
    """The error in the indices."""
    year_effects: bool = True
    """Keeps the year effects in a fleet's residuals. If false, every index value is drawn independently, as
    in the original papers.
    """
    model: list[ModelKeys] = []
    """An alternative assessment. Each replicate draws one model by weight."""
    max_residual_sd: Positive | None = None
    """A replicate drops each series whose log residuals have a larger SD, and is refitted."""
