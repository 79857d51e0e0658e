"""What is put before the managers when they set a TAC. This is all that a harvest rule sees."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.data.observations import Observations
from mse.equations.projection import mean_f, spawning_biomass
from mse.management.diagnosis import Diagnosis
from mse.numerics.batch import Floats, ratio


class Remit(NamedTuple):
    """What the managers know without observing it."""

    history: range  # years
    ages: range
    fleets: tuple[str, ...]
    fbar: slice
    plus_group: bool  # whether the last age keeps its survivors
    landed: Floats  # [age, 1]: the share of the catch's weight that counts against the TAC
    past_landings: Floats  # [year of the history], tonnes: NaN where only that share gives them


@dataclass(frozen=True)
class Briefing(Diagnosis):
    """The diagnosis is that of the TAC's year. Its catch weights are of the landings, per fish caught."""

    year: int
    last_tac: Floats
    data: Observations
    remit: Remit

    @property
    def ssb(self) -> Floats:
        """At spawning time, if last year's F were to continue."""
        return spawning_biomass(self.numbers, self.last_year * self.pattern, self.biology)

    @property
    def reference_fbar(self) -> Floats:
        return mean_f(self.pattern, self.remit.fbar)

    def multiplier(self, fbar: Floats | float) -> Floats:
        return ratio(fbar * np.ones_like(self.last_tac), self.reference_fbar)
