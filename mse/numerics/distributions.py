"""Random factors around 1, and random choices, from uniform draws."""

from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from mse.numerics.batch import Floats, Integers, total

Distribution = Literal["lognormal", "normal", "uniform"]

_NODES = 100


def log_sd(cv: Floats | float) -> Floats:
    """Return the standard deviation of the log of a lognormal variable with that CV."""
    return np.sqrt(np.log1p(np.square(cv)))


def places(uniform: Floats, count: int) -> Integers:
    """Return a position from 0 to `count` - 1 for each uniform draw, with equal chances."""
    return (uniform * count).astype(np.int64)


def resample(values: Floats, uniform: Floats) -> Floats:
    """Return one of the same replicate's `values` for each draw. `values` is [choice, ..., replicate]."""
    return np.take_along_axis(values, places(uniform, len(values)), axis=0)


def autocorrelated(normal: Floats, correlation: Floats | float) -> Floats:
    """Return a stationary AR(1) series of variance 1 along the first axis, from independent normal draws."""
    rows = [normal[0]]
    for row in normal[1:]:
        rows.append(correlation * rows[-1] + np.sqrt(1 - np.square(correlation)) * row)
    return np.array(rows)


def factors(
    uniform: Floats,
    distribution: Distribution,
    cv: Floats | float,
    bounds: tuple[float, float] = (0.0, np.inf),
) -> Floats:
    """Return factors with mean 1 and that CV before truncation to `bounds`, which must enclose 1."""
    spread = np.where(np.greater(cv, 0), cv, 1.0)
    if distribution == "uniform":
        low = np.maximum(1 - np.sqrt(3) * spread, bounds[0])
        high = np.minimum(1 + np.sqrt(3) * spread, bounds[1])
        drawn = low + (high - low) * uniform
    elif distribution == "normal":
        drawn = 1 + spread * _normal_between(uniform, (bounds[0] - 1) / spread, (bounds[1] - 1) / spread)
    else:
        sd = log_sd(spread)
        low, high = ((np.log(bound) if bound else -np.inf) / sd + sd / 2 for bound in bounds)
        drawn = np.exp(sd * _normal_between(uniform, low, high) - sd * sd / 2)
    return np.where(np.greater(cv, 0), drawn, 1.0)


def mean_log_factor(
    distribution: Distribution, cv: Floats | float, bounds: tuple[float, float] = (0.0, np.inf)
) -> Floats:
    """Return the expected log of `factors`, by Gauss-Legendre quadrature. It is about −CV² / 2."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    cvs, positions = np.unique(cv, return_inverse=True)
    logs = np.log(factors((nodes[:, None] + 1) / 2, distribution, cvs, bounds))
    return np.asarray(total(weights[:, None] / 2 * logs)[positions].reshape(np.shape(cv)))


def _normal_between(uniform: Floats, low: Floats, high: Floats) -> Floats:
    normal: Floats = ndtri(ndtr(low) + (ndtr(high) - ndtr(low)) * uniform)
    return normal
