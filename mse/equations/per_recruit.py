"""Thompson and Bell's equilibrium per recruit, and the reference points on its yield curve.

Arrays are [age, replicate]. Reference points are multipliers of the selectivity that is passed in.
"""

import numpy as np

from mse.equations.biology import Biology
from mse.equations.catch import share_caught, share_caught_slope, survival
from mse.equations.projection import projected_catch, spawning_biomass
from mse.numerics.batch import Floats, Integers, ratio
from mse.numerics.elementary import finite
from mse.numerics.jit import kernel, routine
from mse.numerics.lanes import Lanes, any_lane, where, zero

FMAX_SEARCH_LIMIT = 20.0  # times F0.1. A curve that is still rising there has no Fmax
SPR_SEARCH_LIMIT = 20.0  # the F of the most exploited age


def numbers_per_recruit(f: Floats, m: Floats, plus_group: bool) -> Floats:
    """Return the equilibrium numbers at age on 1 January, per recruit."""
    alive = survival(f + m)
    n = np.cumprod(np.concatenate([np.ones_like(alive[:1]), alive[:-1]]), axis=0)
    if plus_group:
        n[-1] /= 1.0 - alive[-1]
    return n


def yield_per_recruit(f: Floats, biology: Biology, plus_group: bool) -> Floats:
    """Return the equilibrium yield per recruit, in kg."""
    return projected_catch(numbers_per_recruit(f, biology.m, plus_group), f, biology)


def ssb_per_recruit(f: Floats, biology: Biology, plus_group: bool) -> Floats:
    """Return the equilibrium SSB per recruit, in kg."""
    return spawning_biomass(numbers_per_recruit(f, biology.m, plus_group), f, biology)


def spawning_potential(f: Floats, biology: Biology, plus_group: bool) -> Floats:
    """Return SPR: the SSB per recruit, as a share of its unfished value."""
    return ratio(ssb_per_recruit(f, biology, plus_group), ssb_per_recruit(0.0 * f, biology, plus_group))


def f01(selectivity: Floats, biology: Biology, plus_group: bool) -> Floats:
    """Return the first multiplier at which the slope of yield per recruit is a tenth of that at F = 0."""
    start = 0.03 / selectivity.max(axis=0)
    return _multiplier_at_slope(0.1, start, 1.5, 1e9, selectivity, biology, plus_group)


def fmax(selectivity: Floats, biology: Biology, plus_group: bool, f01_multiplier: Floats) -> Floats:
    """Return the multiplier at the first peak of yield per recruit, or NaN if there is no peak.

    The curve can dip and rise again, so the search goes up from F0.1 in small steps.
    """
    return _multiplier_at_slope(
        0.0, f01_multiplier, 1.04, FMAX_SEARCH_LIMIT, selectivity, biology, plus_group
    )


def f_at_spr(share: float, selectivity: Floats, biology: Biology, plus_group: bool) -> Floats:
    """Return the multiplier at which SPR is `share`, or NaN if no F brings SPR so low."""
    from scipy.optimize.elementwise import find_root  # slow to import, and the loop does not need it

    def excess(multiplier: Floats, replicates: Integers) -> Floats:
        f = multiplier * selectivity[:, replicates]
        return spawning_potential(f, biology.take(replicates), plus_group) - share

    bracket = 0.0, SPR_SEARCH_LIMIT / selectivity.max(axis=0)
    root = find_root(excess, bracket, args=(np.arange(selectivity.shape[-1]),))
    return np.where(root.success, root.x, np.nan)


def _multiplier_at_slope(
    share: float,
    start: Floats,
    growth: float,
    limit: float,
    selectivity: Floats,
    biology: Biology,
    plus_group: bool,
) -> Floats:
    """Return the first multiplier, up to `limit` × `start`, where the slope is `share` of the slope at 0."""
    multiplier = start.copy()
    curve = biology.over_the_year(selectivity), biology.over_the_year(biology.m), biology.catch_weight
    _search_slope(multiplier, share, growth, limit, *curve, plus_group)
    return multiplier


@routine
def _yield_slope(
    multiplier: Lanes, selectivity: Floats, m: Floats, weight: Floats, plus_group: bool
) -> Lanes:
    """Return the derivative of yield per recruit with respect to the multiplier."""
    n, log_n_slope, slope = zero() + 1.0, zero(), zero()
    for a in range(len(selectivity)):
        f = multiplier * selectivity[a]
        alive = survival(f + m[a])
        caught, caught_slope = share_caught(f, m[a]), share_caught_slope(f, m[a])
        if plus_group and a == len(selectivity) - 1:
            n /= 1.0 - alive
            log_n_slope -= selectivity[a] * alive / (1.0 - alive)
        slope += weight[a] * n * (caught_slope * selectivity[a] + caught * log_n_slope)
        n *= alive
        log_n_slope -= selectivity[a]
    return slope


@kernel
def _search_slope(
    multiplier: Floats,
    share: float,
    growth: float,
    limit: float,
    selectivity: Floats,
    m: Floats,
    weight: Floats,
    plus_group: bool,
) -> None:
    """Replace the starting `multiplier` with the root, or with NaN if there is none.

    The multiplier grows by the factor `growth` until the root is bracketed. The Illinois form of false
    position then finds the root.
    """
    new, highest, multiplier[()] = multiplier[()], limit * multiplier[()], np.nan
    slope_at_zero = _yield_slope(zero(), selectivity, m, weight, plus_group)
    old, old_excess = zero(), (1.0 - share) * slope_at_zero
    far, far_excess, active, bracketing = old, old_excess, finite(new), finite(new)
    for _ in range(1000):
        excess = _yield_slope(new, selectivity, m, weight, plus_group) - share * slope_at_zero
        active &= (old_excess != 0.0) & (new <= highest) & finite(excess)
        crossed = bracketing | (excess * old_excess < 0.0)
        far, far_excess = where(crossed, old, far), where(crossed, old_excess, far_excess / 2.0)
        bracketing &= excess > 0.0
        old, old_excess = new, excess
        new = where(bracketing, new * growth, new - excess * (new - far) / (excess - far_excess))
        converged = active & (abs(new - old) <= 1e-13 * new)
        multiplier[()] = where(converged, new, multiplier[()])
        active &= ~converged
        if not any_lane(active):
            break
