"""A stock's natural mortality, weights and maturity at age."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.numerics.batch import Floats, Integers

FOREVER = 1e6  # years


@dataclass(frozen=True)
class Biology:
    """M, weights and maturity by age. Any year axis comes first, and any replicate axis comes last."""

    m: Floats
    catch_weight: Floats  # kg
    stock_weight: Floats  # kg
    maturity: Floats
    f_before_spawning: Floats  # share of the year's F
    m_before_spawning: Floats  # share of the year's M

    def map(self, change: Callable[[Floats], Floats]) -> Self:
        """Return the biology with `change` applied to every array."""
        return type(self)(*map(change, vars(self).values()))

    def take(self, replicates: Integers) -> Self:
        """Return the biology of some of the replicates."""
        return self.map(lambda values: values.take(replicates, axis=-1))

    def year(self, index: int) -> Self:
        """Return the biology of the year at that position."""
        return type(self)(*[values[index] for values in vars(self).values()])

    def of_landings(self, landed: Floats | float) -> Self:
        """Return the biology with catch weights that count only the share that is `landed`."""
        return type(self)(**vars(self) | {"catch_weight": self.catch_weight * landed})

    def over_the_year(self, rates: Floats) -> Floats:
        """Return mortality rates by age, times the years over which the year's catch is taken: here, 1."""
        return rates


class Exhausted(Biology):
    """A biology in which the plus group's whole remaining catch, N F / Z, is taken in one year.

    This is Pelletier and Laurec's eq. 2. The plus group has no survivors, so the stock ages as if it had no
    plus group.
    """

    def over_the_year(self, rates: Floats) -> Floats:
        """Return the rates, with the plus group's rate acting for ever."""
        return np.concatenate([rates[:-1], FOREVER * rates[-1:]])
