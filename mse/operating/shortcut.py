"""The true N and F, observed in place of an assessment: exactly, or with an error."""

from dataclasses import replace

import numpy as np

from mse.data.observations import Observations
from mse.management.estimators import Shortcut
from mse.numerics.distributions import autocorrelated
from mse.operating.truth import TrueStock
from mse.operating.world import World


class Glimpse:
    """N is too high by the same factor as F is too low, which about keeps the catch, as a VPA does."""

    def __init__(self, shortcut: Shortcut, stock: TrueStock, world: World) -> None:
        self.stock, self.perfect = stock, shortcut.perfect
        normal = autocorrelated(world.shortcut_normals, shortcut.autocorrelation)
        self.factors = np.exp(shortcut.log_bias + shortcut.log_sd * normal)

    def added_to(self, data: Observations) -> Observations:
        stock, years = self.stock, len(data.catch)
        n, f, factor = stock.numbers[:years], stock.f[:years], self.factors[years - 1]
        if self.perfect:
            biology = stock.biology.map(lambda values: values[:years])
            return replace(data, estimates=(n, f), biology=biology, recruits=stock.numbers[years, 0].copy())
        return replace(data, estimates=(n * factor, f / factor))
