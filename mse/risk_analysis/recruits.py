"""Recruitment in a forecast, from each replicate's own estimates (Mesnil 1993)."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.special import ndtri

from mse.equations.recruitment import Curve
from mse.numerics.batch import Floats, mean, total
from mse.numerics.distributions import resample

Option = Literal["geometric-mean", "lognormal", "resample", "ricker"]

Recruit = Callable[[int, Floats], Floats]
"""The recruits in a year of the forecast, counted from 0, given the SSB that they come from."""


def given(recruits: Floats) -> Recruit:
    """`recruits` is [year of the forecast, replicate]."""
    return lambda step, _: recruits[step]


def log_moments(past: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of the log of `past`, [year, replicate]."""
    logs = np.log(past)
    deviations = logs - mean(logs)
    return mean(logs), np.sqrt(total(deviations * deviations) / max(len(past) - 1, 1))


def around_geometric_mean(past: Floats, log_sd: float | None, uniform: Floats) -> Recruit:
    """The median is kept. Without `log_sd`, the noise is as large as that of `past`."""
    centre, spread = log_moments(past)
    return given(np.exp(centre + (spread if log_sd is None else log_sd) * ndtri(uniform)))


def resampled(past: Floats, uniform: Floats) -> Recruit:
    return given(resample(past, uniform))


def from_curve(curve: Curve, residuals: Floats, uniform: Floats) -> Recruit:
    deviations = np.exp(resample(residuals, uniform))
    return lambda step, ssb: curve.recruits(ssb) * deviations[step]
