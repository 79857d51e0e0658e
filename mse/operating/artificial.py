"""The past of an artificial stock, from vectors at age."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.data.stock import Stock
from mse.data.tables import Fleet
from mse.data.tuning import arrange
from mse.equations.biology import Biology, Exhausted
from mse.equations.catch import share_seen
from mse.equations.projection import catch_numbers, next_year
from mse.numerics.batch import Floats
from mse.operating.model import History, Past


class ArtificialFleet(NamedTuple):
    name: str
    share: float  # of the F at each age
    ages: range
    timing: tuple[float, float]


def artificial_past(
    years: range,
    ages: range,
    plus_group: bool,
    biology: Biology,
    f: Floats,
    numbers: Floats,
    recruits: Floats,
    fleets: list[ArtificialFleet],
    m_factor: float,
) -> Past:
    """Fish the first year's `numbers` at a constant `f`, at which every fleet's effort is 1.

    The true M is `m_factor` times that of `biology`.
    """
    m, accumulates = m_factor * biology.m, plus_group and not isinstance(biology, Exhausted)
    rows = [numbers]
    for recruited in recruits[1:]:
        rows.append(next_year(rows[-1], f, m, np.array(recruited), accumulates))
    n = np.array(rows)

    def every_year(values: Floats) -> Floats:
        return np.tile(values, (len(years), 1))

    indices = []
    for fleet in fleets:
        index = fleet.share * f * n * share_seen(f + m, *fleet.timing)
        index = np.where(np.isin(ages, fleet.ages) & (index > 0), index, np.nan)
        indices.append(Fleet(fleet.name, years, ages, fleet.timing, index, np.ones_like(index)))
    tuning = arrange(indices, years, ages)
    q = np.array([fleet.share for fleet in fleets])[tuning.series.fleet] * f[tuning.series.age]
    stock = Stock(
        years, ages, plus_group, catch_numbers(n, f, replace(biology, m=m)), biology.map(every_year), tuning
    )
    history = History(*(values[..., None] for values in (n, every_year(f), every_year(m), f, np.log(q))))
    return Past(stock, history, biology, residual_sd=None)
