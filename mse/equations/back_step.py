"""The catch equation backwards: from a catch and its survivors to F and the numbers on 1 January."""

import numpy as np

from mse.equations.catch import odds_of_dying
from mse.numerics.batch import Floats
from mse.numerics.blocks import row
from mse.numerics.elementary import exp, log1p
from mse.numerics.jit import equation, routine
from mse.numerics.lanes import Lanes, any_lane, where


@equation
def rough_f(x: Lanes, m: Lanes) -> Lanes:
    """Return the approximate F at which catch / survivors is x. The divisor is about (exp(M) - 1) / M."""
    return log1p(x / (1.0 + m * (1 / 2 + m * (1 / 6 + m * (1 / 24 + m * (1 / 120))))))


@equation
def _halley_step(f: Lanes, odds: Lanes, x: Lanes, m: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Take one Halley step toward the root of F odds - x Z: the catch equation, for x = catch / survivors.

    Return the new F, the new odds, and a number that is positive until both are right to rounding error.
    """
    error, slope = f * odds - x * (f + m), odds + f * (odds + 1.0) - x
    step = error * slope / (slope * slope - error * (odds + 1.0) * (1.0 + 0.5 * f))
    return f - step, odds - (odds + 1.0) * step * (1.0 - 0.5 * step), abs(step) * (1.0 + f) - 2e-5 * f


@routine
def back_step(catch: Floats, survivors: Floats, m: Floats, f: Floats, odds: Floats, ages: int) -> None:
    """Fill in the F and the odds of dying that give `catch` and leave `survivors` > 0, for the first `ages`.

    On entry, `f` and `odds` hold the last solution or NaN. A cell that has hardly changed then needs no
    exponential. The processor runs several short loops faster than one long loop.
    """
    x, unsettled = row(ages), row(ages)
    far = again = False
    for a in range(ages):
        x[a] = catch[a] / survivors[a]
        near = abs(f[a] * odds[a] - x[a] * (f[a] + m[a])) <= 0.1 * f[a] * odds[a]
        f[a], odds[a], remaining = _halley_step(f[a], odds[a], x[a], m[a])
        unsettled[a] = where(survivors[a] != 0.0, where(near, remaining, np.inf), 0.0)
        far, again = far | (unsettled[a] == np.inf), again | (unsettled[a] > 0.0)
    if any_lane(far):
        for a in range(ages):
            f[a] = where(unsettled[a] == np.inf, rough_f(x[a], m[a]), f[a])
    for _ in range(50):
        if not any_lane(again):
            break
        again = False
        for a in range(ages):
            active = unsettled[a] > 0.0
            new_f, new_odds, remaining = _halley_step(f[a], odds_of_dying(f[a] + m[a]), x[a], m[a])
            f[a], odds[a] = where(active, new_f, f[a]), where(active, new_odds, odds[a])
            unsettled[a] = where(active, remaining, 0.0)
            again |= unsettled[a] > 0.0


@equation
def pope_step(catch: Lanes, survivors: Lanes, m: Lanes) -> tuple[Lanes, Lanes]:
    """Return F and the odds of dying by Pope's (1972) approximation: the catch is taken at mid-year."""
    half = exp(0.5 * m)
    share = catch / (survivors * half)
    return log1p(share), (half * half - 1.0) + share * half * half
