"""The shortcut assessment: the true N and F, with the error that the operating model adds."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from mse.assessment.protocol import Assessment, Estimates
from mse.data.observations import Observations
from mse.keys import Table
from mse.numerics.batch import Floats


class ShortcutKeys(Table):
    """The keys of [assessment] that give a shortcut's error in log N."""

    log_bias: Annotated[float, Field(ge=-5, le=5)] | None = None
    """Shortcut: the mean error in log N. Default: calibrated; 0 with `log_sd`."""
    log_sd: Annotated[float, Field(ge=0, le=5)] | None = None
    """Shortcut: the error's SD. Default: calibrated."""
    autocorrelation: Annotated[float, Field(ge=-1, le=1)] | None = None
    """Shortcut: the error's AR(1) coefficient. Default: calibrated; 0 with `log_sd`."""


@dataclass(frozen=True)
class Shortcut(Assessment):
    """An assessment whose estimates come with the data. An error parameter is NaN until calibrated."""

    log_bias: float = 0.0
    log_sd: float = 0.0
    autocorrelation: float = 0.0
    perfect: bool = False  # whether the true biology and recruits are also known
    name = "shortcut"

    @classmethod
    def of(cls, keys: ShortcutKeys) -> Self:
        """Return the shortcut that the keys describe. Without a log_sd, missing keys are calibrated."""
        missing = np.nan if keys.log_sd is None else 0.0
        bias, sd, correlation = (
            missing if x is None else x for x in (keys.log_bias, keys.log_sd, keys.autocorrelation)
        )
        return cls(bias, sd, correlation)

    @property
    def error(self) -> tuple[float, float, float]:
        """The bias, standard deviation and autocorrelation of the error in log N."""
        return self.log_bias, self.log_sd, self.autocorrelation

    def fit(self, data: Observations, start: Floats | None = None) -> Estimates:
        """Return the N and F that came with the data."""
        assert data.estimates is not None
        return Estimates(data, *data.estimates, np.ones(data.catch.shape[-1], dtype=bool))
