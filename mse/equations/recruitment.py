"""Ricker's stock-recruit curve, R = SSB exp(a - b SSB). Series are [year, replicate]."""

from typing import NamedTuple

import numpy as np

from mse.numerics.batch import Floats, mean, ratio, total


class Ricker(NamedTuple):
    a: Floats
    b: Floats  # per tonne

    def recruits(self, ssb: Floats) -> Floats:
        return ssb * np.exp(self.a - self.b * ssb)


def fit_ricker(ssb: Floats, recruits: Floats) -> tuple[Ricker, Floats]:
    """The curve of mean recruitment, and the log residuals about it. The regression is of ln(R / SSB) on SSB.

    Half the residual variance is added to a (Hilborn and Walters), so those residuals average minus that.
    Where recruits per spawner rise with SSB, b is 0: a negative one would let the stock grow without limit.
    """
    log_ratio, excess = np.log(recruits / ssb), ssb - mean(ssb)
    b = np.fmax(-ratio(total(excess * log_ratio), total(excess * excess)), 0.0)
    intercepts = log_ratio + b * ssb
    residuals = intercepts - mean(intercepts)
    correction = total(residuals * residuals) / (len(ssb) - 2) / 2
    return Ricker(mean(intercepts) + correction, b), residuals - correction
