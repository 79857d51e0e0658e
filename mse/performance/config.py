"""The keys of [criteria] and [tune]. docs/plans.md says what each means."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.keys import Amount, Blim, Choice, Listed, Name, Overrides, Pair, Swept, Table
from mse.limits import MAX_YEARS

WEIGHTED = "weighted"  # the name of all the cases together


class CriteriaKeys(Table):
    """The keys of [criteria]: the SSB limits, periods and criteria that procedures are scored on."""

    collapse_ssb: Amount | None = None
    blim: Blim | None = None
    rebuilt_ssb: Amount | None = None
    periods: dict[Name, Pair[int]] = {"short": [1, 5], "long": [10, 20]}
    baselines: Listed[Name] = []
    pareto: Swept[Choice[str]] | None = None
    custom: Listed[Name] = []
    medians: bool | None = None
    catch_rates: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, (first, last) in self.periods.items():
            if not 1 <= first <= last <= MAX_YEARS:
                raise SettingError(
                    f"periods.{name}",
                    "a period counts managed years from 1, and not calendar years. "
                    f"Stay within 1-{MAX_YEARS}.",
                )
        if "all" in self.periods:
            raise SettingError("periods.all", "that name is kept for the whole run. Choose another.")
        return self


class ConstraintKeys(Table):
    """The keys of one [[tune.constraint]]: a limit on a criterion."""

    criterion: Choice[str]
    period: Choice[str] | None = None
    case: Name | None = None
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.min is None) == (self.max is None):
            raise SettingError("max", "give either max or min.")
        return self


class TuneKeys(Table):
    """The keys of [tune]: the settings to search, the criterion to maximise and the constraints."""

    procedure: Name | None = None
    settings: Overrides = {}
    maximise: Choice[str] = "mean_landings"
    period: Choice[str] = "all"
    constraint: list[ConstraintKeys] = [ConstraintKeys(criterion="prob3", max=0.05)]
    confidence: Annotated[float, Field(ge=0.5, lt=1)] | None = None
