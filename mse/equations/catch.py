"""One cohort through one year: Baranov's catch equation. M must be positive."""

from mse.numerics.batch import Number
from mse.numerics.elementary import exp, expm1
from mse.numerics.jit import equation
from mse.numerics.lanes import Lanes

MAX_M = 5  # back_step is tested up to here


@equation
def survival(z: Number) -> Number:
    """Return the share of the fish that survive a total mortality of z."""
    return exp(-z)


@equation
def odds_of_dying(z: Number) -> Number:
    """Return the deaths per survivor, exp(z) - 1. A VPA stores these odds to avoid most exponentials."""
    return expm1(z)


@equation
def mean_survival(z: Number) -> Number:
    """Return the mean share alive while a mortality of z > 0 acts: (1 - exp(-z)) / z."""
    return -expm1(-z) / z


@equation
def log_mean_survival_slope(z: Number) -> Number:
    """Return the derivative of ln `mean_survival` with respect to z."""
    return (survival(z) / mean_survival(z) - 1.0) / z


@equation
def share_caught(f: Number, m: Number) -> Number:
    """Return the catch as a share of the numbers on 1 January, by Baranov: F / Z (1 - exp(-Z))."""
    return f * mean_survival(f + m)


@equation
def share_caught_slope(f: Number, m: Number) -> Number:
    """Return the derivative of `share_caught` with respect to F."""
    return mean_survival(f + m) * (1.0 + f * log_mean_survival_slope(f + m))


@equation
def survivors_from_catch(catch: Number, f: Number, m: Number) -> Number:
    """Return the numbers left at the end of a year in which F > 0 took `catch`."""
    return catch / share_caught(f, m) * survival(f + m)


@equation
def f_per_log_survivors(f: Lanes, m: Lanes, odds: Lanes) -> Lanes:
    """Return dF / d ln(survivors) for a fixed catch. It is negative, or 0 where F is 0."""
    z_odds = (f + m) * odds
    return -f * z_odds / (z_odds + f * (z_odds + f + m - odds))


@equation
def share_seen(z: Number, start: float, end: float) -> Number:
    """Return the mean share of 1 January's numbers that is alive between two times of the year (0 to 1)."""
    if end == start:
        return survival(start * z)
    during = mean_survival((end - start) * z)
    return survival(start * z) * during if start > 0.0 else during


@equation
def log_share_seen_slope(z: Number, start: float, end: float) -> Number | float:
    """Return the derivative of ln `share_seen` with respect to z."""
    return (end - start) * log_mean_survival_slope((end - start) * z) - start if end > start else -start


@equation
def seen_all_year(z: Lanes, odds: Lanes) -> tuple[Lanes, Lanes]:
    """Return `share_seen` and `log_share_seen_slope` for the whole year, from the odds of dying."""
    inverse = 1.0 / (z * odds * (1.0 + odds))
    return odds * odds * inverse, (z - odds) * (1.0 + odds) * inverse
