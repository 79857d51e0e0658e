"""The keys of a scenario's [management]. docs/plans.md says what each means."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.equations.projection import REFERENCE_YEARS
from mse.errors import SettingError
from mse.keys import Amount, Blim, Choice, Share, Table, Years, number_or


class ManagementKeys(Table):
    """In year y the managers have data to y - `data_lag`, and set the TAC from y + `management_lag`."""

    data_lag: Annotated[int, Field(ge=1, le=10)] = 1
    management_lag: Annotated[int, Field(ge=0, le=10)] = 0
    intermediate_year: Choice[Literal["tac", "status-quo", "last-f"]] = "tac"
    interval: Years = 1
    skipped_years: Choice[Literal["hold", "predict"]] = "hold"
    reference_years: Years = REFERENCE_YEARS
    scale_f: bool = False
    biology_years: Years = 1
    recruitment_years: Years | None = None
    recruitment_mean: Choice[Literal["arithmetic", "geometric"]] | None = None
    recruitment_skip: Annotated[int, Field(ge=0, le=10)] | None = None
    biology_mean: Choice[Literal["weighted", "plain"]] | None = None
    ssb_year: Choice[Literal["tac", "data"]] | None = None
    blim: Blim | None = None
    max_fbar: Annotated[float, Field(gt=0, le=10)] | None = None
    initial_tac: Amount | None = None
    max_increase: Annotated[float, Field(ge=0, le=2)] | None = None
    max_decrease: Share | None = None
    limits_above: Annotated[float | Literal["btrigger"], number_or("btrigger", least=0, most=1e15)] | None = (
        None
    )
    min_tac: Amount | None = None
    max_tac: Amount | None = None
    banking: Share = 0.0
    borrowing: Share = 0.0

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
