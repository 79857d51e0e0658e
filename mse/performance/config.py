"""The keys of [criteria] and [tune]."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.keys import Amount, Blim, Choice, Listed, Name, Overrides, Pair, Swept, Table
from mse.limits import MAX_YEARS

WEIGHTED = "weighted"  # the name of all the cases together


class CriteriaKeys(Table):
    """The keys of [criteria]: the SSB limits, periods and criteria that procedures are scored on."""

    collapse_ssb: Amount | None = None
    """An SSB below this level is a collapse. Default: a tenth of the history's mean SSB."""
    blim: Blim | None = None
    """The SSB limit that Prob1, Prob2 and Prob3 need. `"auto"` uses the Blim of `[refpts]`.
    Default: `refpts.blim`, if given.
    """
    rebuilt_ssb: Amount | None = None
    """The SSB at which the stock is rebuilt. Default: `blim`."""
    periods: dict[Name, Pair[int]] = {"short": [1, 5], "long": [10, 20]}
    """Named ranges of managed years, counted from 1. The period `all` is always added."""
    baselines: Listed[Name] = []
    """The procedures that all others are compared with. Default: the first."""
    pareto: Swept[Choice[str]] | None = None
    """The criteria that decide Pareto efficiency. The first two are plotted.
    Default: `mean_landings`, with `prob3` or, without a Blim, `yield_variability`.
    """
    custom: Listed[Name] = []
    """The names of your own criterion functions."""
    medians: bool | None = None
    """Adds the four pooled medians. Default: `false`."""
    catch_rates: bool | None = None
    """Adds the mean catch rate and its variability. Default: `false`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, (first, last) in self.periods.items():
            if not 1 <= first <= last <= MAX_YEARS:
                raise SettingError(
                    f"periods.{name}",
                    f"a period counts managed years from 1, and not calendar years. Use years 1-{MAX_YEARS}.",
                )
        if "all" in self.periods:
            raise SettingError("periods.all", "this name is reserved for the whole run. Choose another name.")
        return self


class ConstraintKeys(Table):
    """The keys of one [[tune.constraint]]: a limit on a criterion."""

    criterion: Choice[str]
    """The criterion to limit."""
    period: Choice[str] | None = None
    """The period of the limit. Default: `tune.period`."""
    case: Name | None = None
    """The case of the limit. Default: all cases pooled."""
    min: float | None = None
    """The lowest acceptable value."""
    max: float | None = None
    """The highest acceptable value."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.min is None) == (self.max is None):
            raise SettingError("max", "give either max or min.")
        return self


class TuneKeys(Table):
    """The keys of [tune]: the settings to search, the criterion to maximise and the constraints."""

    procedure: Name | None = None
    """The name of the procedure to tune, or its rule if it has no name. Default: the first."""
    settings: Overrides = {}
    """One to four ranges to search, as in `settings.ftarget = [0.1, 0.6]`: a rule's number, one of its
    `parameters`, or a limit such as `management.max_increase`.
    Default: the ranges that the procedure sweeps.
    """
    maximise: Choice[str] = "mean_landings"
    """The criterion to maximise over all cases. Cases without weights count equally."""
    period: Choice[str] = "all"
    """The period of the criterion."""
    constraint: list[ConstraintKeys] = [ConstraintKeys(criterion="prob3", max=0.05)]
    """A limit on a criterion. Give either `min` or `max`. Default: Prob3 at most 0.05."""
    confidence: Annotated[float, Field(ge=0.5, lt=1)] | None = None
    """The desired probability that fresh replicates meet a binding constraint. Default: `0.9`."""
