"""The random draws for a batch of replicates, made once and shared by every procedure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.equations.recruitment import Recruits
from mse.numerics.batch import Floats
from mse.numerics.draws import Draws
from mse.operating.future_biology import Future, future_biology
from mse.operating.model import OperatingModel
from mse.operating.sampling import Sampling, sampling


@dataclass(frozen=True)
class Realisations:
    """Shared arrays of draws, which must not be changed. Most run a year past the last fished year."""

    model: OperatingModel
    draws: Draws
    years: int

    @cached_property
    def future_biology(self) -> Future:
        """The true biology of all years, and the selectivity of the managed years."""
        return future_biology(self.model, self.draws, self.years + 1)

    @cached_property
    def recruits(self) -> Recruits:
        """The stock-recruit curve, and each year's deviation from it."""
        recruitment, rows = self.model.recruitment, self.years + 1
        smoothing = (
            None if recruitment.bandwidth is None else self.draws.normal("recruitment smoothing", rows)
        )
        return recruitment.drawn(self.draws.uniform("recruitment", rows), smoothing)

    @cached_property
    def survival_errors(self) -> Floats | None:
        """The process error: a factor on each year's numbers on 1 January, [year, age, replicate]."""
        if (sd := self.model.survival_sd) is None:
            return None
        return np.exp(sd * self.draws.normal("survival", self.years + 1, len(sd)))

    @cached_property
    def implementation_error(self) -> Floats:
        """The landings that the fishery aims at, as a multiple of the quota, [year, replicate]."""
        fishery = self.model.fishery
        factors = self.draws.error_factors("implementation", fishery.cv, self.years, distribution="lognormal")
        return (1 + fishery.bias) * factors

    @cached_property
    def sampling(self) -> Sampling:
        """The observed history, and the observation errors of the managed years."""
        return sampling(self.model, self.future_biology[0], self.draws, self.years)

    @cached_property
    def shortcut_normals(self) -> Floats:
        """Standard normal deviates for a shortcut assessment, from the first year of the history."""
        return self.draws.normal("shortcut", len(self.future_biology[0].m))
