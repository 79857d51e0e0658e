"""All that chance decides for a batch of replicates. It is drawn once, and every procedure meets it."""

from dataclasses import dataclass
from functools import cached_property

from mse.equations.biology import Biology
from mse.numerics.batch import Floats
from mse.operating.conditions import conditions
from mse.operating.draws import Draws
from mse.operating.model import OperatingModel
from mse.operating.sampling import Sampling, sampling


@dataclass(frozen=True)
class World:
    """Its arrays are shared, so they must not be changed. Most run a year past the last that is fished."""

    model: OperatingModel
    draws: Draws
    years: int

    @cached_property
    def conditions(self) -> tuple[Biology, Floats]:
        return conditions(self.model, self.draws, self.years + 1)

    @cached_property
    def deviations(self) -> Floats:
        """Of recruitment."""
        return self.model.recruitment.factors(self.draws, self.years + 1)

    @cached_property
    def uptake(self) -> Floats:
        """The landings that are aimed at, over the quota."""
        fishery = self.model.fishery
        factors = self.draws.error_factors("implementation", fishery.cv, self.years, distribution="lognormal")
        return (1 + fishery.bias) * factors

    @cached_property
    def sampling(self) -> Sampling:
        return sampling(self.model, self.conditions[0], self.draws, self.years)

    @cached_property
    def shortcut_normals(self) -> Floats:
        """From the first year of the history."""
        return self.draws.normal("shortcut", len(self.conditions[0].m))
