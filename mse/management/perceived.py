"""The perceived stock: all that a harvest rule sees when it sets a TAC."""

from dataclasses import dataclass
from typing import NamedTuple

from mse.data.observations import Observations
from mse.management.forecast import ForecastStock
from mse.numerics.batch import Floats


class StockSpecification(NamedTuple):
    """What the managers know without observing it."""

    history: range  # years
    ages: range
    fleets: tuple[str, ...]
    fbar: slice
    plus_group: bool  # whether the last age keeps its survivors
    landed: Floats  # [age, 1]: the share of the catch's weight that counts against the TAC
    past_landings: Floats  # [year of the history], tonnes: NaN where only that share gives them


@dataclass(frozen=True)
class PerceivedStock(ForecastStock):
    """The forecast for the TAC's year, with the data behind it."""

    year: int
    last_tac: Floats
    data: Observations
    specification: StockSpecification
    recruits: Floats  # those that forecasts assume
    assessed_ssb: Floats | None  # of the last year of data, if the rule is to see that

    @property
    def ssb(self) -> Floats:
        """Tonnes at spawning time, if last year's F were to continue, or else as last assessed."""
        return self.ssb_at(self.last_year) if self.assessed_ssb is None else self.assessed_ssb
