"""The true stock's recruitment: a curve, deviations from it, and a shift of regime."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.equations.recruitment import Curve
from mse.numerics.batch import Flags, Floats
from mse.numerics.distributions import autocorrelated, resample
from mse.operating.draws import Draws


class Shift(NamedTuple):
    step: int  # the first whose recruits are changed
    factor: float


@dataclass(frozen=True)
class Recruitment:
    """Arrays have the replicate last, or a last axis of 1 if all replicates share them."""

    curve: Curve
    log_sd: Floats
    autocorrelation: Floats
    resampled: Floats | None  # [year]: past factors on the curve, with a mean of 1. None: lognormal ones
    shift: Shift | None
    on_bound: Flags  # the fit of b reached an end of its search

    @property
    def curves(self) -> list[Curve]:
        """Before any shift, and after it."""
        shifted = [self.curve._replace(a=self.shift.factor * self.curve.a)] if self.shift else []
        return [self.curve, *shifted]

    def factors(self, draws: Draws, years: int) -> Floats:
        """On the curve, from step 1: [year, replicate]. The arithmetic mean is kept, not the median."""
        if self.resampled is None:
            normal = autocorrelated(draws.normal("recruitment", years), self.autocorrelation)
            factors = np.exp(self.log_sd * normal - self.log_sd**2 / 2)
        else:
            factors = resample(self.resampled, draws.uniform("recruitment", years))
        if self.shift:
            factors[self.shift.step - 1 :] *= self.shift.factor
        return factors
