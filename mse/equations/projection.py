"""A whole stock through one year. Arrays are [age, replicate]."""

import numpy as np

from mse.equations.biology import Biology
from mse.equations.catch import share_caught, share_caught_slope, survival
from mse.numerics.batch import Flags, Floats, mean, total
from mse.numerics.jit import equation, kernel, routine
from mse.numerics.lanes import Lanes, any_lane, where, zero

REFERENCE_YEARS = 3


def mean_f(f: Floats, ages: slice) -> Floats:
    """Return Fbar: the unweighted mean of F over `ages`."""
    return mean(f[ages])


def catch_numbers(n: Floats, f: Floats, biology: Biology) -> Floats:
    """Return the catch at age in thousands, by Baranov's equation."""
    return n * share_caught(biology.over_the_year(f), biology.over_the_year(biology.m))


def catch_tonnes(catch: Floats, biology: Biology) -> Floats:
    """Return the total weight in tonnes of a catch at age in thousands."""
    return total(catch * biology.catch_weight)


def projected_catch(n: Floats, f: Floats, biology: Biology) -> Floats:
    """Return the total catch in tonnes that F takes from N."""
    return catch_tonnes(catch_numbers(n, f, biology), biology)


def spawners(n: Floats, f: Floats, biology: Biology) -> Floats:
    """Return the tonnes of mature fish that are alive at spawning time, at each age."""
    alive = n * survival(f * biology.f_before_spawning + biology.m * biology.m_before_spawning)
    return alive * biology.stock_weight * biology.maturity


def spawning_biomass(n: Floats, f: Floats, biology: Biology) -> Floats:
    """Return the SSB at spawning time, in tonnes."""
    return total(spawners(n, f, biology))


def next_year(n: Floats, f: Floats, m: Floats, recruits: Floats, plus_group: bool) -> Floats:
    """Return the numbers on the next 1 January. The last age keeps its survivors only if a plus group."""
    survivors = n * survival(f + m)
    older = np.concatenate([recruits[None], survivors[:-1]])
    if plus_group:
        older[-1] += survivors[-1]
    return older


def with_exhausted_plus_group(n: Floats, f: Floats, m: Floats) -> Floats:
    """Return a VPA's numbers, [year, age, replicate], with the plus group rescaled for `Exhausted`."""
    return np.concatenate([n[:, :-1], n[:, -1:] * (1.0 - survival(f[:, -1:] + m[:, -1:]))], axis=1)


def effort_for(
    tonnes: Floats, n: Floats, selectivity: Floats, biology: Biology, max_f: float
) -> tuple[Floats, Flags]:
    """Return the multiplier of `selectivity` that catches `tonnes` (Pelletier and Laurec, eq. 2 and 3).

    No age's F may exceed `max_f`. The second result flags the replicates in which that limit cuts the catch.
    """
    multiplier = max_f / selectivity.max(axis=0) + np.zeros_like(tonnes)
    short = np.empty(len(tonnes), dtype=bool)
    rates, m = biology.over_the_year(selectivity), biology.over_the_year(biology.m)
    _effort_for(tonnes, n * biology.catch_weight, rates, m, multiplier, short)
    return multiplier, short


@kernel
def _effort_for(
    tonnes: Floats, biomass: Floats, selectivity: Floats, m: Floats, effort: Floats, short: Flags
) -> None:
    """Replace the upper limit in `effort` with the multiplier, and flag in `short` where the limit binds."""
    effort[()], short[()] = effort_within(tonnes[()], biomass, selectivity, m, effort[()])


@routine
def effort_within(
    target: Lanes, stock: Floats, selectivity: Floats, m: Floats, ceiling: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the multiplier that catches `target`, and whether `ceiling` keeps the catch below `target`."""
    # Newton's method from zero. Catch is concave in effort, so the steps cannot pass the root.
    short = _catch_and_slope(ceiling, stock, selectivity, m)[0] < target
    multiplier, active = where(short, ceiling, 0.0), ~short & (target != 0.0)
    while any_lane(active):
        caught, slope = _catch_and_slope(multiplier, stock, selectivity, m)
        step = where(active, (target - caught) / slope, 0.0)
        multiplier += step
        active &= step > 1e-14 * multiplier
    return multiplier, short


@equation
def _catch_and_slope(multiplier: Lanes, stock: Floats, selectivity: Floats, m: Floats) -> tuple[Lanes, Lanes]:
    """Return the catch, and its derivative with respect to the multiplier."""
    caught = slope = zero()
    for a in range(len(stock)):
        f = multiplier * selectivity[a]
        caught += stock[a] * share_caught(f, m[a])
        slope += stock[a] * share_caught_slope(f, m[a]) * selectivity[a]
    return caught, slope


def reference_f(f: Floats) -> Floats:
    """Return the mean F at age over the last REFERENCE_YEARS of `f`, which is [year, age, replicate]."""
    return mean(f[-REFERENCE_YEARS:])
