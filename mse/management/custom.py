"""A user's own rule. RuleStock's attributes are public, and docs/how-to/plugins.md describes them."""

from functools import partial

import numpy as np
from pydantic import Field

from mse.assessment.custom import AssessmentData
from mse.data.stock import Stock
from mse.equations.projection import mean_f
from mse.keys import Name
from mse.management.config import ManagementKeys
from mse.management.perceived import PerceivedStock
from mse.management.rules import Advice, Advisor, Rule, at_fbar, in_tonnes
from mse.numerics.batch import Floats
from mse.plugins.calls import Plugin
from mse.plugins.loading import Plugins


class RuleStock:
    """The perceived stock as a user's rule receives it. Every F is an Fbar, and arrays are [replicate]."""

    def __init__(self, stock: PerceivedStock) -> None:
        self._stock, self._reference_fbar = stock, mean_f(stock.selectivity, stock.fbar_ages)
        self.year, self.ssb, self.last_tac = stock.year, stock.ssb, stock.last_tac.copy()
        self.status_quo = stock.status_quo * self._reference_fbar

    @property
    def f01(self) -> Floats:
        """F0.1, as Fbar."""
        return self._stock.f01 * self._reference_fbar

    @property
    def fmax(self) -> Floats:
        """Fmax, as Fbar. NaN where yield per recruit has no peak."""
        return self._stock.fmax * self._reference_fbar

    @property
    def data(self) -> AssessmentData:
        """Copies of the observations so far."""
        history, ages, fleets, *_ = self._stock.specification
        return AssessmentData(self._stock.data, history.start, ages, fleets)

    def catch_at(self, fbar: Floats | float) -> Floats:
        """Return the forecast landings at an Fbar, in tonnes."""
        return at_fbar(self._stock, fbar).tac


class Custom(Rule):
    """The TAC that your function returns. NaN means no advice."""

    names = ("custom",)
    function: Name = Field(examples=["my_rule"])
    """Your function's name."""
    parameters: dict[str, float] = Field(default_factory=dict)

    def advisor(self, stock: Stock, management: ManagementKeys, plugins: Plugins) -> Advisor:
        """Return a function that calls the named plugin with its parameters."""
        return partial(_advice_of, plugins.named(self.function, "function"), self.parameters)


def _advice_of(plugin: Plugin, parameters: dict[str, float], stock: PerceivedStock) -> Advice:
    when = f"for {stock.year}"
    tac = plugin.call("rule", when, stock.last_tac.shape, RuleStock(stock), parameters)
    if (bad := (tac < 0) | np.isinf(tac)).any():
        raise plugin.failure("rule", when, f"it returned a TAC of {tac[bad][0]:g}. Return 0 or more")
    return in_tonnes(stock, tac)
