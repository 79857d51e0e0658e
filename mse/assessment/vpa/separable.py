"""Separable VPA (Pope and Shepherd 1982): F is a year effect times a selectivity at age.

The model is fitted to the log ratios of each cohort's successive catches, so that the residuals of every pair
of years and of every pair of ages add up to zero. Catches alone cannot give the last year's F or the oldest
age's selectivity, so the user must give them.
"""

import numpy as np

from mse.assessment.vpa.search import TOLERANCE, shortening
from mse.assessment.vpa.settings import Settings
from mse.equations.catch import share_caught, share_caught_slope
from mse.numerics.batch import Floats, total
from mse.numerics.linear import solve_linear


def separable_selectivity(catch: Floats, m: Floats, settings: Settings) -> Floats:
    """Return selectivity, [true age, replicate], or NaN if there is no solution.

    Selectivity is 1 at the reference age, and 0 below the first age that is caught.
    """
    options = settings.separable
    assert options is not None
    true_ages = catch.shape[1] - settings.rules.plus_group
    catch, m = catch[-options.years :, :true_ages], m[-options.years :, :true_ages]
    years, _, size = catch.shape
    log_catch = np.log(np.where(catch > 0, catch, np.nan))
    observed = log_catch[1:, 1:] - log_catch[:-1, :-1]

    # The log effects of the years, then of the ages. Each is solved from the pair that it starts.
    effects = np.zeros((years + true_ages, size))
    effects[:years], effects[-1] = np.log(options.terminal_f), np.log(options.oldest_selectivity)
    free = np.delete(np.arange(len(effects)), [years - 1, years + options.reference_age, -1])
    uncaught = np.concatenate([np.zeros((years, size)), np.cumsum(catch.max(axis=0), axis=0) == 0])
    active = np.ones(size, dtype=bool)
    with np.errstate(all="ignore"):  # a replicate with no solution becomes NaN
        for _ in range(settings.max_iterations):
            matrix, vector = _linearise(effects, observed, m)
            matrix[free, free] += uncaught[free]
            step = solve_linear(matrix[np.ix_(free, free)], vector[free])
            effects[free] += np.where(active, shortening(step) * step, 0.0)
            active &= np.abs(step).max(axis=0) >= TOLERANCE
            if not active.any():
                break
    failed = active | np.isnan(effects).any(axis=0)
    return np.where(failed, np.nan, np.exp(effects[years:]) * (1 - uncaught[years:]))


def _linearise(effects: Floats, observed: Floats, m: Floats) -> tuple[Floats, Floats]:
    """Return minus the Jacobian, and the sums of the residuals by first year and by first age."""
    years, seen = len(m), np.isfinite(observed)
    f = np.exp(effects[:years, None] + effects[years:])
    share = share_caught(f, m)
    fitted = np.log(share[1:, 1:] / share[:-1, :-1]) - (f + m)[:-1, :-1]
    residual = np.where(seen, observed - fitted, 0.0)
    elasticity = f * share_caught_slope(f, m) / share
    by_later, by_earlier = elasticity[1:, 1:] * seen, -(elasticity + f)[:-1, :-1] * seen

    matrix, vector = np.zeros((len(effects), *effects.shape)), np.zeros_like(effects)
    pairs = np.arange(years - 1), years + np.arange(observed.shape[1])
    for axis in 0, 1:
        rows, other = pairs[axis], pairs[1 - axis]
        vector[rows] = total(residual.swapaxes(0, 1 - axis))
        for shift, slope in (0, by_earlier), (1, by_later):
            matrix[rows, rows + shift] = total(slope.swapaxes(0, 1 - axis))
            matrix[np.ix_(rows, other + shift)] += slope.swapaxes(0, axis)
    return matrix, vector
