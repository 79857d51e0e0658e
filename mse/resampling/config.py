"""The keys of [risk] that say how uncertain the inputs are. docs/risk.md says what each means."""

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
    years: Span | None = None
    ages: Span | None = None
    cv: Cvs | None = None
    cv_table: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cv is None) == (not self.cv_table):
            raise SettingError("cv", "give either it or cv_table.")
        return self


class ErrorKeys(Table):
    """The distribution, CV and bounds of the error factors on an input."""

    distribution: Choice[Distribution] = "lognormal"
    cv: Cvs | None = None
    bounds: Pair[Amount] | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.bounds and not self.bounds[0] < 1 < self.bounds[1]:
            raise SettingError("bounds", "these are factors. Give one below 1 and one above, as in [0.5, 2].")
        return self


class MErrorKeys(ErrorKeys):
    """The keys of the error in M."""

    distribution: Choice[Distribution] = "uniform"
    by_age: bool = False


class ErrorByYearKeys(ErrorKeys):
    """The keys of an error whose CV may differ by year, age or fleet."""

    cv_table: str | None = None
    where: list[WhereKeys] = []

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
    sample_share: Annotated[float, Field(gt=0, le=1)] | None = None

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
    weight: Positive = 1.0
    assessment: Overrides = {}


class UncertaintyKeys(Table):
    """The keys of [risk] that uncertain initial conditions use too."""

    m: MErrorKeys = MErrorKeys()
    catch: CatchErrorKeys = CatchErrorKeys()
    index: ErrorByYearKeys = ErrorByYearKeys()
    year_effects: bool = True
    model: list[ModelKeys] = []
    max_residual_sd: Positive | None = None
