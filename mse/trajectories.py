"""The record of a closed loop: a value for each managed year and replicate."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Trajectories = dict[str, NDArray[Any]]  # each [step, replicate]


class Recorder:
    """Collects named values by step, from step 1. Columns in `blank` are NaN in steps without a value."""

    def __init__(self, years: int, replicates: int, blank: Iterable[str]) -> None:
        self.years = years
        self.columns: Trajectories = {name: np.full((years, replicates), np.nan) for name in blank}

    def keep(self, values: NamedTuple, *steps: int) -> None:
        """Store each field of `values` at each of `steps`. Steps outside the run are ignored."""
        for name, value in zip(values._fields, values, strict=True):
            if name not in self.columns:
                self.columns[name] = np.empty((self.years, len(value)), value.dtype)
            for step in steps:
                if 1 <= step <= self.years:
                    self.columns[name][step - 1] = value
