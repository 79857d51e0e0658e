"""The ways to an estimate of N and F: a tuned VPA, a shortcut, or a user's function."""

from typing import NamedTuple

import numpy as np

from mse.assessment.fit import fit
from mse.assessment.settings import Settings
from mse.data.observations import Observations
from mse.equations.biology import Exhausted
from mse.equations.projection import with_exhausted_plus_group
from mse.management.briefing import Remit
from mse.management.custom import CustomAssessment
from mse.numerics.batch import Flags, Floats, anywhere


class Shortcut(NamedTuple):
    """The data come with their estimates. The error is that of log N."""

    log_bias: float = 0.0
    log_sd: float = 0.0
    autocorrelation: float = 0.0
    perfect: bool = False  # the true biology and recruits come too


Estimator = Settings | Shortcut | CustomAssessment


class Estimates(NamedTuple):
    n: Floats  # [year, age, replicate]: NaN where it failed
    f: Floats
    failed: Flags
    on_bound: Flags


def estimate(data: Observations, estimator: Estimator, remit: Remit, forecast: Floats | None) -> Estimates:
    """`forecast` guesses the numbers in the last year of the data."""
    if isinstance(estimator, Settings):
        found = fit(data, estimator, forecast)
        n = found.n
        if isinstance(data.biology, Exhausted):
            n = with_exhausted_plus_group(n, found.f, data.biology.m)
        return Estimates(n, found.f, ~found.converged, anywhere(found.on_bound) | anywhere(found.capped))
    never = np.zeros(data.catch.shape[-1], dtype=bool)
    if isinstance(estimator, Shortcut):
        assert data.estimates is not None
        return Estimates(*data.estimates, never, never)
    given = estimator(data, remit)
    failed = anywhere(~np.isfinite(given).reshape(-1, len(never)))
    n, f = np.where(failed, np.nan, given)
    return Estimates(n, f, failed, never)
