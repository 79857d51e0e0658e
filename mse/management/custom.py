"""A user's own rule or assessment: what it is shown, and the checks on what it returns.

The public attributes of Stock and Data are promised to users: see docs/plugins.md.
"""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.data.observations import Observations
from mse.errors import InputError
from mse.management.briefing import Briefing, Remit
from mse.management.rules import Advice, fixed_catch, fixed_f
from mse.numerics.batch import Floats

ROUNDING = 1e-9  # an N or F no further below 0 than this is 0
_WANTED = {
    "rule": "a TAC for each replicate",
    "assessment": "n, f: two arrays shaped like data.catch",
    "criterion": "a number for each replicate, as in paths.catch.mean(axis=0)",
}


class Plugin(NamedTuple):
    name: str
    function: Callable[..., Any]

    def call(
        self, kind: str, when: str, shape: tuple[int, ...], shown: Any, parameters: dict[str, float]
    ) -> Floats:
        """Its answer must have that shape, though a rule may give one number for all replicates."""
        try:
            answer = self.function(shown, **parameters)
        except Exception as error:
            file = getattr(getattr(self.function, "__code__", None), "co_filename", None)
            own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
            place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
            raise self.failure(kind, when, f"{type(error).__name__}: {error}{place}") from error
        try:
            values = None if answer is None else np.array(answer, dtype=float)
        except (TypeError, ValueError):
            values = None
        if values is None or (values.shape != shape and (values.ndim or kind != "rule")):
            given = f"{answer!r:.40}" if values is None else f"the shape {values.shape}"
            raise self.failure(kind, when, f"it returned {given}. Return {_WANTED[kind]}")
        return np.broadcast_to(values, shape).copy()

    def failure(self, kind: str, when: str, cause: str) -> InputError:
        return InputError(f"the {kind} {self.name} failed {when}: {cause}.")


class Data:
    """Copies of the observations. Arrays are [year, age, replicate]."""

    def __init__(self, data: Observations, remit: Remit) -> None:
        self._data, self._fleets = data, remit.fleets
        self.years = range(remit.history.start, remit.history.start + len(data.catch))
        self.ages = remit.ages
        self.catch, self.m = data.catch.copy(), data.biology.m.copy()
        self.catch_weight, self.stock_weight = (
            data.biology.catch_weight.copy(),
            data.biology.stock_weight.copy(),
        )
        self.maturity = data.biology.maturity.copy()

    def index(self, fleet: str) -> Floats:
        """NaN where the fleet has no value. A total over ages stands at the first of them."""
        names, series = [name.lower() for name in self._fleets], self._data.series
        if fleet.lower() not in names:
            raise LookupError(f"there is no fleet '{fleet}'. Use one of: {', '.join(self._fleets)}")
        own, index = series.fleet == names.index(fleet.lower()), np.full_like(self.catch, np.nan)
        index[:, series.age[own]] = np.exp(self._data.log_index[: len(index), own])
        return index


class Stock:
    """A briefing, with every F as an Fbar. Arrays are [replicate]."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self.year, self.ssb, self.last_tac = briefing.year, briefing.ssb, briefing.last_tac.copy()
        self.status_quo = briefing.status_quo * briefing.reference_fbar

    @property
    def f01(self) -> Floats:
        return self._briefing.f01 * self._briefing.reference_fbar

    @property
    def fmax(self) -> Floats:
        return self._briefing.fmax * self._briefing.reference_fbar

    @property
    def data(self) -> Data:
        return Data(self._briefing.data, self._briefing.remit)

    def catch_at(self, fbar: Floats | float) -> Floats:
        return fixed_f(self._briefing, fbar).tac


@dataclass(frozen=True)
class CustomRule:
    plugin: Plugin
    parameters: dict[str, float]

    def __call__(self, stock: Briefing) -> Advice:
        """NaN is no advice, which is counted."""
        when = f"for {stock.year}"
        tac = self.plugin.call("rule", when, stock.last_tac.shape, Stock(stock), self.parameters)
        if (bad := (tac < 0) | np.isinf(tac)).any():
            raise self.plugin.failure("rule", when, f"it returned a TAC of {tac[bad][0]:g}. Return 0 or more")
        return fixed_catch(stock, tac)


@dataclass(frozen=True)
class CustomAssessment:
    plugin: Plugin

    def __call__(self, data: Observations, remit: Remit) -> tuple[Floats, Floats]:
        """N and F. A replicate with a NaN has failed, which is counted."""
        shown = Data(data, remit)
        when = f"on the data to {shown.years[-1]}"
        values = self.plugin.call("assessment", when, (2, *data.catch.shape), shown, {})
        for name, own in zip("NF", values, strict=True):
            if (own < -ROUNDING).any():
                raise self.plugin.failure("assessment", when, f"it returned an {name} of {np.nanmin(own):g}")
        n, f = np.maximum(values, 0.0)
        return n, f
