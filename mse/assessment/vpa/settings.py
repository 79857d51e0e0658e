"""The settings of one tuned VPA. Ages and years are positions in the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from mse.assessment.vpa.back_calculation import Conventions
from mse.numerics.batch import Floats

VpaMethod = Literal["laurec-shepherd", "adapt", "xsa"]
Weighting = Literal["inverse-variance", "equal", "fitted-alone"]
Transform = Literal["log", "sqrt", "none"]

F_BOUNDS = (1e-9, 10.0)  # the widest bounds on a tuned F. A fit that reaches the lower bound has failed


@dataclass(frozen=True)
class YearWeighting:
    """The window, taper and prior weights of the tuning years."""

    window: int | None = None  # only this many of the last years of catch are tuned
    taper_years: int | None = None
    taper_power: float = 3.0
    prior: Mapping[int, float] = field(default_factory=dict)

    def of(self, years: int, rows: int) -> Floats:
        """Return weights for `rows` years of indices and `years` of catch. A year ahead is not tapered."""
        back = np.maximum(years - 1 - np.arange(rows), 0)
        weights = np.array([self.prior.get(y, 1.0) for y in range(rows)]) * (back < (self.window or years))
        if self.taper_years:
            elapsed = np.minimum(back / self.taper_years, 1.0)
            weights *= (1.0 - elapsed**self.taper_power) ** self.taper_power
        return np.asarray(weights, dtype=float)


class Shrinkage(NamedTuple):
    """Shrinkage of the last year's F toward the mean F of the years before."""

    se: float
    years: int


class Tie(NamedTuple):
    """In the last year, the F of one age is a multiple of another's."""

    age: int
    to: int
    ratio: float | None  # if None, the separable VPA gives the ratio


class Separable(NamedTuple):
    """The settings of the separable VPA."""

    reference_age: int
    terminal_f: float  # at the reference age in the last year
    oldest_selectivity: float  # at the oldest true age, where the reference age has 1
    years: int


class Xsa(NamedTuple):
    """The settings that only XSA has."""

    plateau_age: int  # older ages have this one's catchability
    min_se: float = 0.3
    power_age: int = -1  # up to this age, catchability depends on the strength of the year class
    population_shrinkage: bool = True  # at the ages up to `power_age`
    iterations: int | None = None  # stop after this many, converged or not, as the Lowestoft program does


@dataclass(frozen=True)
class Settings:
    """All the settings of one tuned VPA."""

    method: VpaMethod
    weighting: Weighting
    rules: Conventions
    max_iterations: int
    oldest_f_ratio: float = 1.0
    f_bounds: tuple[float, float] = F_BOUNDS
    transform: Transform = "log"
    bias_correction: bool = False
    year_weights: YearWeighting = field(default_factory=YearWeighting)
    fleet_weights: Mapping[int, float] = field(default_factory=dict)
    shrinkage: Shrinkage | None = None
    ties: tuple[Tie, ...] = ()
    separable: Separable | None = None
    xsa: Xsa | None = None
