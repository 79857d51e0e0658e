"""The random draws for a batch of replicates, made once and shared by every procedure."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from mse.equations.biology import Biology
from mse.equations.recruitment import Recruits
from mse.numerics.batch import Floats
from mse.numerics.draws import Draws
from mse.operating.future_biology import Future, future_biology
from mse.operating.model import OperatingModel
from mse.operating.sampling import Sampling, sampling

Arrays = TypeVar("Arrays")


@dataclass(frozen=True)
class Realisations:
    """Shared arrays of draws, which must not be changed. Most run a year past the last fished year."""

    model: OperatingModel
    draws: Draws
    years: int

    @property
    def columns(self) -> int:
        """The length of the arrays' last axis."""
        return len(self.draws.replicates)

    def repeated(self, times: int) -> "Realisations":
        """Return `times` copies of these replicates, side by side."""
        return self if times == 1 else _Repeated(self, times)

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


class _Repeated(Realisations):
    """Copies of one batch's draws. In the model, only the arrays that the loop reads are repeated."""

    def __init__(self, original: Realisations, times: int) -> None:
        self.original, self.times, self.copies = original, times, dict[int, Floats]()
        past = replace(original.model.past, history=self._tiled(original.model.past.history))
        model = replace(original.model, past=past, msy=list(map(self._tiled, original.model.msy)))
        super().__init__(model, original.draws, original.years)
        for name in "future_biology", "recruits", "survival_errors", "implementation_error", "sampling":
            vars(self)[name] = self._tiled(getattr(original, name))

    @property
    def columns(self) -> int:
        return self.times * self.original.columns

    @cached_property
    def shortcut_normals(self) -> Floats:
        return self._tiled(self.original.shortcut_normals)

    def _tiled(self, value: Arrays) -> Arrays:
        """Repeat every array that differs by replicate. An array that occurs twice is copied once."""
        tiled: Any = value
        if isinstance(value, np.ndarray) and value.shape[-1] > 1:
            assert value.shape[-1] == self.original.columns
            if id(value) not in self.copies:
                self.copies[id(value)] = np.concatenate([value] * self.times, axis=-1)
            tiled = self.copies[id(value)]
        elif isinstance(value, Biology):
            tiled = value.map(self._tiled)
        elif isinstance(value, tuple):
            tiled = type(value)(*map(self._tiled, value))
        return cast(Arrays, tiled)
