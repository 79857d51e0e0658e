"""A stock in equilibrium with its recruitment. Arrays are [age, replicate]."""

from typing import NamedTuple

import numpy as np

from mse.equations.biology import Biology
from mse.equations.per_recruit import ssb_per_recruit, yield_per_recruit
from mse.equations.projection import spawners
from mse.equations.stock_recruit import Curve
from mse.numerics.batch import Floats
from mse.numerics.peaks import peak

MSY_SEARCH = np.geomspace(1e-4, 10.0, 300)[:, None]  # the F of the most exploited age


class Equilibrium(NamedTuple):
    """The catch and SSB that a constant F leads to."""

    multiplier: Floats  # of the selectivity
    catch: Floats  # tonnes
    ssb: Floats  # tonnes


def equilibrium(
    multiplier: Floats,
    selectivity: Floats,
    biology: Biology,
    plus_group: bool,
    curve: Curve,
    age_0: bool = False,
) -> Equilibrium:
    """Return the equilibrium at F = multiplier × selectivity. With `age_0`, the recruits do not spawn."""
    f = multiplier * selectivity
    ssb = ssb_per_recruit(f, biology, plus_group)
    recruits = curve.equilibrium(ssb - age_0 * spawners(np.ones(1), f, biology)[0])
    return Equilibrium(multiplier, recruits * yield_per_recruit(f, biology, plus_group), recruits * ssb)


def msy(
    selectivity: Floats, biology: Biology, plus_group: bool, curve: Curve, age_0: bool = False
) -> Equilibrium:
    """Return the equilibrium at the first peak of yield, or NaN if there is no peak."""

    def at(multiplier: Floats) -> Equilibrium:
        return equilibrium(multiplier, selectivity, biology, plus_group, curve, age_0)

    grid = MSY_SEARCH / selectivity.max(axis=0)
    best, at_end = peak(lambda multiplier: at(multiplier).catch, grid, first=True)
    return Equilibrium(*(np.where(at_end, np.nan, values) for values in at(best)))
