"""The true N and F, observed in place of an assessment: exactly, or with an error."""

from dataclasses import replace

import numpy as np

from mse.data.observations import Observations
from mse.management.estimators import Shortcut
from mse.numerics.distributions import autocorrelated
from mse.operating.draws import Draws
from mse.operating.truth import TrueStock


class Glimpse:
    """N is too high by the same factor as F is too low, which about keeps the catch, as a VPA does."""

    def __init__(self, shortcut: Shortcut, stock: TrueStock, draws: Draws) -> None:
        self.stock, self.perfect = stock, shortcut.perfect
        normal = autocorrelated(draws.normal("shortcut", len(stock.biology.m)), shortcut.autocorrelation)
        self.factors = np.exp(shortcut.log_bias + shortcut.log_sd * normal)

    def added_to(self, data: Observations) -> Observations:
        stock, years = self.stock, len(data.catch)
        factor = self.factors[years - 1]
        data = replace(
            data, estimates=(np.array(stock.numbers[:years]) * factor, np.array(stock.f[:years]) / factor)
        )
        if self.perfect:
            biology = stock.biology.map(lambda values: values[:years])
            return replace(data, biology=biology, recruits=stock.numbers[years][0].copy())
        return data
