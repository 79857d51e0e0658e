"""The operating model's parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.data.stock import Stock
from mse.equations.biology import Biology
from mse.equations.projection import spawning_biomass
from mse.numerics.batch import Floats


@dataclass(frozen=True)
class Past:
    """The truth up to the first managed year, and what it implies for the years after."""

    stock: Stock
    n: Floats  # [year, age]
    f: Floats  # [year, age]
    pattern: Floats  # [age]: F at an effort of 1
    biology: Biology  # [age]
    log_q: Floats  # [series]
    residual_sd: Floats | None  # [series], of a real stock's fit; None for an artificial stock

    @property
    def artificial(self) -> bool:
        """An artificial stock's record is exact, and has yet to be observed."""
        return self.residual_sd is None

    @property
    def ssb(self) -> Floats:
        return spawning_biomass(self.n.T, self.f.T, self.stock.biology.map(np.transpose))


@dataclass(frozen=True)
class Errors:
    """How the stock is observed. Errors are coefficients of variation."""

    catch_cv: float
    weight_cv: float
    cpue_cv: float | None  # None: lognormal, with the residual variances of the fit
    effort_cv: tuple[float, ...]  # by fleet
    recruitment_cv: float | None  # None: recruits are not observed
    ahead: tuple[int, ...]  # the fleets whose index for the coming year is in before its TAC is set


@dataclass(frozen=True)
class OperatingModel:
    past: Past
    errors: Errors
    recruitment_mean: float  # arithmetic, thousands
    recruitment_log_sd: float
    max_f: float  # the ceiling on effort, as the F of the most exploited age
    fbar: slice  # positions of the ages in Fbar
    collapse_ssb: float  # tonnes

    def describe(self) -> dict[str, Any]:
        """The values that a scenario may have left to the data."""
        stock = self.past.stock
        return {
            "history": [stock.years[0], stock.years[-1]],
            "ages": list(stock.ages),
            "fbar_ages": list(stock.ages[self.fbar]),
            "fleets": list(stock.tuning.fleets),
            "exploitation_pattern": self.past.pattern.tolist(),
            "recruitment_mean": self.recruitment_mean,
            "recruitment_log_sd": self.recruitment_log_sd,
            "collapse_ssb": self.collapse_ssb,
        }
