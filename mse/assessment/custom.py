"""A user's own assessment. The public attributes of AssessmentData are fixed by docs/how-to/plugins.md."""

from dataclasses import dataclass

import numpy as np

from mse.assessment.protocol import Assessment, Estimates
from mse.data.observations import Observations
from mse.numerics.batch import Floats
from mse.plugins.calls import Plugin

ROUNDING = 1e-9  # a negative N or F that is within this distance of 0 is taken as 0


class AssessmentData:
    """Copies of the observations, for a user's assessment. Arrays are [year, age, replicate]."""

    def __init__(self, data: Observations, first_year: int, ages: range, fleets: tuple[str, ...]) -> None:
        self._data, self._fleets = data, fleets
        self.years, self.ages = range(first_year, first_year + len(data.catch)), ages
        self.catch, self.m = data.catch.copy(), data.biology.m.copy()
        self.catch_weight = data.biology.catch_weight.copy()
        self.stock_weight = data.biology.stock_weight.copy()
        self.maturity = data.biology.maturity.copy()

    def index(self, fleet: str) -> Floats:
        """Return a fleet's index, with NaN for gaps. A total over ages is placed at its first age."""
        names, series = [name.lower() for name in self._fleets], self._data.series
        if fleet.lower() not in names:
            raise LookupError(f"there is no fleet '{fleet}'. Use one of: {', '.join(self._fleets)}")
        in_fleet, index = series.fleet == names.index(fleet.lower()), np.full_like(self.catch, np.nan)
        index[:, series.age[in_fleet]] = np.exp(self._data.log_index[: len(index), in_fleet])
        return index


@dataclass(frozen=True)
class CustomAssessment(Assessment):
    """An assessment that calls a user's function to get N and F."""

    plugin: Plugin
    first_year: int
    ages: range
    fleets: tuple[str, ...]
    name = "custom"

    def fit(self, data: Observations, start: Floats | None = None) -> Estimates:
        """Return the N and F from the user's function. A replicate with a NaN has failed."""
        inputs = AssessmentData(data, self.first_year, self.ages, self.fleets)
        when = f"on the data to {inputs.years[-1]}"
        n_and_f = self.plugin.call("assessment", when, (2, *data.catch.shape), inputs, {})
        for name, values in zip("NF", n_and_f, strict=True):
            if (values < -ROUNDING).any():
                problem = f"it returned an {name} of {np.nanmin(values):g}"
                raise self.plugin.failure("assessment", when, problem)
        converged = np.asarray(np.isfinite(n_and_f).all(axis=(0, 1, 2)))
        n, f = np.where(converged, np.maximum(n_and_f, 0.0), np.nan)
        return Estimates(data, n, f, converged)
