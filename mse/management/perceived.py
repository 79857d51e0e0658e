"""The perceived stock: all that a harvest rule sees when it sets a TAC."""

from dataclasses import dataclass
from typing import NamedTuple

from mse.data.observations import Observations
from mse.management.forecast import ForecastStock
from mse.numerics.batch import Floats


class StockSpecification(NamedTuple):
    """The facts about the stock that the managers know without error."""

    history: range  # years
    ages: range
    fleets: tuple[str, ...]
    fbar: slice
    plus_group: bool  # whether the last age keeps its survivors
    landed: Floats  # [age, 1]: the share of the catch's weight that counts against the TAC
    past_landings: Floats  # [year of the history], tonnes: NaN where they must be computed from `landed`
    lags: tuple[int | None, ...]  # by fleet: the years by which its last index trails the last catch


@dataclass(frozen=True)
class PerceivedStock(ForecastStock):
    """The forecast for the TAC year, with the data that it is based on."""

    year: int
    last_tac: Floats
    data: Observations
    specification: StockSpecification
    recruits: Floats  # thousands, as assumed in forecasts
    assessed_ssb: Floats | None  # of the last data year, if management.ssb_year is "data"

    @property
    def ssb(self) -> Floats:
        """The SSB in tonnes: any `assessed_ssb`, or else the forecast for spawning time at last year's F."""
        return self.ssb_at(self.last_year) if self.assessed_ssb is None else self.assessed_ssb
