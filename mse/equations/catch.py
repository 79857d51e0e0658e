"""One cohort through one year: Baranov's catch equation, forwards and backwards. M must be positive."""

from mse.numerics.batch import Floats, Number
from mse.numerics.elementary import exp, expm1, log1p
from mse.numerics.jit import equation

MAX_M = 5  # up to here, back_step is right to 1e-10


@equation
def survival(z: Number) -> Number:
    """Share of the fish that live through a mortality of z."""
    return exp(-z)


@equation
def mean_survival(z: Number) -> Number:
    """Mean share alive while a mortality of z > 0 acts: (1 - exp(-z)) / z."""
    return -expm1(-z) / z


@equation
def log_mean_survival_slope(z: Number) -> Number:
    """d ln mean_survival / dz."""
    return (survival(z) / mean_survival(z) - 1.0) / z


@equation
def share_caught(f: Number, m: Number) -> Number:
    """Baranov's equation: the catch over the numbers on 1 January, F / Z (1 - exp(-Z))."""
    return f * mean_survival(f + m)


@equation
def share_caught_slope(f: Number, m: Number) -> Number:
    """d share_caught / dF."""
    return mean_survival(f + m) * (1.0 + f * log_mean_survival_slope(f + m))


@equation
def survivors_from_catch(catch: Number, f: Number, m: Number) -> Number:
    """Numbers left at the end of a year in which F > 0 took `catch`."""
    return catch / share_caught(f, m) * survival(f + m)


@equation
def f_per_log_survivors(f: float, m: float) -> float:
    """dF / d ln(survivors), with the catch held fixed. Negative, or 0 where F is 0."""
    return -f / (1.0 + f * (1.0 + log_mean_survival_slope(f + m)))


@equation
def share_seen(z: Number, start: float, end: float) -> Number:
    """Mean share of the numbers on 1 January that is alive between two times of the year (0 to 1)."""
    if end == start:
        return survival(start * z)
    during = mean_survival((end - start) * z)
    return survival(start * z) * during if start > 0.0 else during


@equation
def log_share_seen_slope(z: Number, start: float, end: float) -> Number | float:
    """d ln share_seen / dz."""
    return (end - start) * log_mean_survival_slope((end - start) * z) - start if end > start else -start


@equation
def _halley_step(f: float, x: float, m: float) -> float:
    """Improve a root of Z - ln(1 + x Z / F), which is the catch equation for x = catch / survivors."""
    z = f + m
    error = z - log1p(x * z / f)
    t = x * m / (f + x * z)
    slope = f + t
    return f - f * error * slope / (slope * slope + 0.5 * error * t * (2.0 - t))


@equation
def rough_f(x: float, m: float) -> float:
    """About the F at which catch / survivors is x. Exact as F tends to 0."""
    return log1p(x * m / expm1(m))


@equation
def back_step(catch: Floats, survivors: Floats, m: Floats, f: Floats, n: Floats) -> None:
    """Fill in the F, and the numbers on 1 January, that give each `catch` and leave its `survivors` > 0.

    Two of Halley's steps reach rounding error, so a batch needs no convergence test. Several short loops
    overlap better in the processor than one long one.
    """
    for r in range(len(f)):
        f[r] = rough_f(catch[r] / survivors[r], m[r])
    for _ in range(2):
        for r in range(len(f)):
            f[r] = _halley_step(f[r], catch[r] / survivors[r], m[r])
    for r in range(len(f)):
        x = catch[r] / survivors[r]
        f[r] = f[r] if x > 0.0 else x
        n[r] = survivors[r] * exp(f[r] + m[r])


@equation
def pope_step(catch: Floats, survivors: Floats, m: Floats, f: Floats, n: Floats) -> None:
    """`back_step` by Pope's (1972) approximation, in which the whole catch is taken at mid-year."""
    for r in range(len(f)):
        half = exp(0.5 * m[r])
        n[r] = (survivors[r] * half + catch[r]) * half
        f[r] = log1p(catch[r] / (survivors[r] * half))
