"""A user's own rule. The public attributes of RuleStock are promised to users: see docs/how-to/plugins.md."""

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
    """What a user's rule is shown: the perceived stock, with every F as an Fbar. Arrays are [replicate]."""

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
        """The forecast landings at that Fbar, in tonnes."""
        return at_fbar(self._stock, fbar).tac


class Custom(Rule):
    """The TAC that the user's function returns. NaN is counted as no advice."""

    names = ("custom",)
    function: Name = Field(examples=["my_rule"])
    """The name of your function."""
    parameters: dict[str, float] = Field(default_factory=dict)

    def advisor(self, stock: Stock, management: ManagementKeys, plugins: Plugins) -> Advisor:
        """The plugin of that name, with its parameters."""
        return partial(_advice_of, plugins.named(self.function, "function"), self.parameters)


def _advice_of(plugin: Plugin, parameters: dict[str, float], stock: PerceivedStock) -> Advice:
    when = f"for {stock.year}"
    tac = plugin.call("rule", when, stock.last_tac.shape, RuleStock(stock), parameters)
    if (bad := (tac < 0) | np.isinf(tac)).any():
        raise plugin.failure("rule", when, f"it returned a TAC of {tac[bad][0]:g}. Return 0 or more")
    return in_tonnes(stock, tac)
