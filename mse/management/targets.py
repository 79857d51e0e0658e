"""The named targets for F, which harvest rules and risk analysis share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.management.forecast import ForecastStock
from mse.numerics.batch import Floats


class Target(NamedTuple):
    """A level of F that can be computed from a forecast."""

    label: str
    multiplier: Callable[[ForecastStock], Floats]
    aim: str = ""  # the name of another target that this one moves toward


def _midpoint(stock: ForecastStock) -> Floats:
    return (stock.f01 + stock.last_year) / 2


TARGETS = {
    "status-quo": Target("status quo F", lambda stock: stock.status_quo),
    "fmax": Target("Fmax", lambda stock: np.where(stock.no_fmax, stock.f01, stock.fmax)),
    "f0.1": Target("F0.1", lambda stock: stock.f01),
    # Hoenig, Restrepo and Baird 1991
    "fifty-percent": Target(
        "the 50% rule's F", lambda stock: np.minimum(_midpoint(stock), 2 * stock.f01), "f0.1"
    ),
    # Restrepo, Powers, Turner and Hoenig 1991
    "midpoint": Target("the midpoint of the last F and F0.1", _midpoint, "f0.1"),
}
