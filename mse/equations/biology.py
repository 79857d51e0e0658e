"""What a stock is like at each age, apart from its numbers and its F."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from mse.numerics.batch import Floats, Integers


@dataclass(frozen=True)
class Biology:
    """Arrays of one shape: by age, with the year in front and the replicate behind where they apply."""

    m: Floats
    catch_weight: Floats  # kg
    stock_weight: Floats  # kg
    maturity: Floats
    f_before_spawning: Floats  # share of the year's F
    m_before_spawning: Floats  # share of the year's M

    def map(self, change: Callable[[Floats], Floats]) -> Self:
        return type(self)(**{name: change(values) for name, values in vars(self).items()})

    def take(self, replicates: Integers) -> Self:
        return self.map(lambda values: values.take(replicates, axis=-1))

    def year(self, index: int) -> Self:
        return self.map(lambda values: values[index])
