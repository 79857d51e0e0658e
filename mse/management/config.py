"""The keys of a scenario's [management]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.equations.projection import REFERENCE_YEARS
from mse.errors import SettingError
from mse.keys import Amount, Blim, Choice, Share, Table, Years, number_or


class ManagementKeys(Table):
    """In year y the managers have data to y - `data_lag`, and set the TAC from y + `management_lag`."""

    data_lag: Annotated[int, Field(ge=1, le=10)] = 1
    """In year y, the data end in year y − `data_lag`."""
    management_lag: Annotated[int, Field(ge=0, le=10)] = 0
    """In year y, managers set the TAC from year y + `management_lag`. ICES usually has 1."""
    intermediate_year: Choice[Literal["tac", "status-quo", "last-f"]] = "tac"
    """The forecast between the data and the TAC assumes each year's TAC, status quo F, or the last F."""
    interval: Years = 1
    """The years between assessments."""
    skipped_years: Choice[Literal["hold", "predict"]] = "hold"
    """`"hold"` keeps the TAC until the next assessment. `"predict"` adds each skipped year's forecast to the
    estimates, and applies the rule again (Pelletier and Laurec, footnote 1).
    """
    reference_years: Years = REFERENCE_YEARS
    """Status quo F (the reference F) is the mean F at age over this many last years."""
    scale_f: bool = False
    """Scales status quo F to the last year's Fbar."""
    biology_years: Years = 1
    """Forecast weights, M and maturity are means over this many last years."""
    recruitment_years: Years | None = None
    """Forecast recruits are the mean of this many last estimates. A mean of over ten years gets a warning if
    it differs 1.5-fold from the last ten years' mean.
    Default: all.
    """
    recruitment_mean: Choice[Literal["arithmetic", "geometric"]] | None = None
    """The kind of mean for recruits. Default: `"arithmetic"`."""
    recruitment_skip: Annotated[int, Field(ge=0, le=10)] | None = None
    """The number of last years to drop before averaging recruits. Default: `0`."""
    biology_mean: Choice[Literal["weighted", "plain"]] | None = None
    """Averages weights over the fish (`"weighted"`) or the years (`"plain"`). Default: `"weighted"`."""
    ssb_year: Choice[Literal["tac", "data"]] | None = None
    """The rule sees the SSB forecast for the TAC year, or the SSB of the last data year. Default: `"tac"`."""
    blim: Blim | None = None
    """ICES's clause: the TAC must leave this SSB in the following year, or else is 0. This limit comes last
    and overrides all others. `"auto"` uses the Blim of `[refpts]`.
    """
    max_fbar: Annotated[float, Field(gt=0, le=10)] | None = None
    """The TAC is at most the forecast catch at this Fbar."""
    initial_tac: Amount | None = None
    """The TAC before the first decision, and the base of the first limit on change.
    Default: the last recorded landings.
    """
    max_increase: Annotated[float, Field(ge=0, le=2)] | None = None
    """The largest rise, as a share of the last TAC. Not applied after a zero TAC."""
    max_decrease: Share | None = None
    """The largest cut, as a share of the last TAC. Not applied after a zero TAC."""
    limits_above: Annotated[float | Literal["btrigger"], number_or("btrigger", least=0, most=1e15)] | None = (
        None
    )
    """`max_increase` and `max_decrease` apply only at or above this SSB, or the rule's Btrigger.
    Default: `0`.
    """
    min_tac: Amount | None = None
    """The smallest TAC. Applied after the limits on change, and before `max_fbar` and `blim`. Used alone,
    this limit prevents closures.
    """
    max_tac: Amount | None = None
    """The largest TAC. Applied with `min_tac`."""
    banking: Share = 0.0
    """The share of a TAC that may be saved for the next year."""
    borrowing: Share = 0.0
    """The share of a TAC that may be taken from the next year."""

    @property
    def lagged(self) -> bool:
        """Whether any year lies between the data and the TAC."""
        return self.data_lag + self.management_lag > 1

    @property
    def tac_years(self) -> int:
        """How many years a TAC stands."""
        return 1 if self.skipped_years == "predict" else self.interval

    @property
    def limits_change(self) -> bool:
        """Whether the TAC's change from year to year is limited."""
        return self.max_increase is not None or self.max_decrease is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_tac is not None and self.max_tac is not None and self.min_tac > self.max_tac:
            raise SettingError("min_tac", "it is above max_tac. Lower it.")
        return self
