"""The keys of a scenario's [management]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.equations.projection import REFERENCE_YEARS
from mse.errors import SettingError
from mse.keys import Amount, Blim, Choice, Share, Table, Years, number_or


class ManagementKeys(Table):
    """The keys of [management]: the timing of decisions, the forecast and the limits on the TAC."""

    data_lag: Annotated[int, Field(ge=1, le=10)] = 1
    """In year y, the data end in y − `data_lag`."""
    management_lag: Annotated[int, Field(ge=0, le=10)] = 0
    """In year y, the TAC is set for y + `management_lag`. ICES usually has 1."""
    intermediate_year: Choice[Literal["tac", "status-quo", "last-f"]] = "tac"
    """What the forecast assumes for each year between the data and the TAC."""
    interval: Years = 1
    """The years between assessments."""
    skipped_years: Choice[Literal["hold", "predict"]] = "hold"
    """Between assessments, hold the TAC, or apply the rule to a forecast (Pelletier and Laurec, footnote 1).
    """
    reference_years: Years = REFERENCE_YEARS
    """How many last years give the mean for status quo (reference) F."""
    scale_f: bool = False
    """Scales status quo F to the last year's Fbar."""
    biology_years: Years = 1
    """How many last years give the forecast's mean weights, M and maturity."""
    recruitment_years: Years | None = None
    """How many last years give the forecast's mean recruits. A 1.5-fold difference from the last ten gets a
    warning.
    Default: all.
    """
    recruitment_mean: Choice[Literal["arithmetic", "geometric"]] | None = None
    """How recruits are averaged. Default: `"arithmetic"`."""
    recruitment_skip: Annotated[int, Field(ge=0, le=10)] | None = None
    """How many last years to drop before averaging recruits. Default: `0`."""
    weights_mean: Choice[Literal["weighted", "plain"]] | None = None
    """Averages weights over fish (`"weighted"`) or years. Default: `"weighted"`."""
    ssb_year: Choice[Literal["tac", "data"]] | None = None
    """The rule uses the SSB of the TAC year, or of the last data year. Default: `"tac"`."""
    blim: Blim | None = None
    """The TAC must leave this SSB a year later, or be 0 (as in ICES). Overrides all other limits. `"auto"`
    uses `[refpts]`.
    """
    max_fbar: Annotated[float, Field(gt=0, le=10)] | None = None
    """Caps the TAC at the forecast catch for this Fbar."""
    initial_tac: Amount | None = None
    """The TAC before the first decision, also for limits on change. Default: the last recorded landings."""
    max_increase: Annotated[float, Field(ge=0, le=2)] | None = None
    """The largest rise, as a share of the last TAC, unless that was 0."""
    max_decrease: Share | None = None
    """The largest cut, as a share of the last TAC."""
    limits_above: Annotated[float | Literal["btrigger"], number_or("btrigger", least=0, most=1e15)] | None = (
        None
    )
    """Below this SSB, `max_increase` and `max_decrease` do not apply. Default: `0`."""
    min_tac: Amount | None = None
    """Applied after the limits on change, and before `max_fbar` and `blim`. Alone, it prevents closures."""
    max_tac: Amount | None = None
    """Applied with `min_tac`."""
    banking: Share = 0.0
    """The share of a TAC that may be saved for next year."""
    borrowing: Share = 0.0
    """The share of a TAC that may be taken from next year."""

    @property
    def lagged(self) -> bool:
        """Whether any year lies between the data and the TAC."""
        return self.data_lag + self.management_lag > 1

    @property
    def tac_years(self) -> int:
        """The number of years for which a TAC is set."""
        return 1 if self.skipped_years == "predict" else self.interval

    @property
    def limits_change(self) -> bool:
        """Whether the TAC's change from year to year is limited."""
        return self.max_increase is not None or self.max_decrease is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_tac is not None and self.max_tac is not None and self.min_tac > self.max_tac:
            raise SettingError("min_tac", "this value is above max_tac. Lower min_tac, or raise max_tac.")
        return self
