"""A tuning problem: from trial survivors to a VPA and its residuals."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mse.assessment import abundance, totals, vpa
from mse.assessment.abundance import Abundance
from mse.assessment.residuals import POWERS, Emphasis, Residuals, compare_logs, compare_powers
from mse.assessment.sensitivity import Sensitivity, differentiate
from mse.assessment.settings import Settings
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, Integers, Scratch


class Evaluation(NamedTuple):
    """It lives in the problem's `scratch`, until the next one."""

    cohorts: vpa.Cohorts
    by_root: Sensitivity
    stock: Abundance
    fitted: Residuals


class Solution(NamedTuple):
    log_survivors: Floats  # [cohort, replicate]
    converged: Flags  # [replicate]
    tuned: Flags  # the problem's, less any ages that the method gave up on
    weights: Floats  # [series, replicate]: those that the method ended with


class Explanation(NamedTuple):
    """How the indices bear on a fit. An index is q times the stock to a power."""

    log_q: Floats  # [series, replicate]
    power: Floats  # [series, replicate]
    log_fitted: Floats  # [series, year, replicate]: the log index that the fit predicts, or NaN
    residual: Floats  # [series, year, replicate]: in the method's own terms
    weight: Floats  # [series, year, replicate]: 0 where a value plays no part


@dataclass(frozen=True)
class Problem:
    """One tuning problem per replicate. Every array has the replicate last.

    The parameters are the log survivors of some cohorts, counted from the youngest in the last year.
    """

    catch: Floats
    m: Floats
    log_index: Floats
    stock_weight: Floats | None  # both are None unless totals or the year ahead need them
    maturity: Floats | None
    ratio: Floats  # [EARLIER or LAST, age, replicate]: of an age's F to the mean that it takes
    weights: Floats  # [series, replicate]
    tuned: Flags  # [cohort, replicate]: false where the survivors are not a parameter
    lower: Floats  # [cohort, replicate]: bounds on log survivors
    upper: Floats
    series: Series
    emphasis: Emphasis
    settings: Settings
    scratch: Scratch

    def take(self, replicates: Integers) -> Self:
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        taken: dict[str, Any] = {name: value.take(replicates, axis=-1) for name, value in arrays.items()}
        return replace(self, **taken)

    def cohorts(self, log_survivors: Floats) -> vpa.Cohorts:
        """The VPA. It lives in `scratch`, until the next call."""
        cohorts = vpa.Cohorts(*(self.scratch.array(name, *self.catch.shape) for name in vpa.Cohorts._fields))
        cohorts.f[:, 0] = np.nan  # the first age has none younger to take an F from
        terminal = np.exp(log_survivors) * self.tuned
        vpa.back_calculate(self.catch, self.m, terminal, self.ratio, self.settings.rules, cohorts)
        return cohorts

    def evaluate(self, log_survivors: Floats, composite: bool = True) -> Evaluation:
        """With derivatives, for parameters that are the last year's free ages.

        Totals and the year ahead are left out unless `composite`.
        """
        years, ages, size = shape = self.catch.shape
        rules, array = self.settings.rules, self.scratch.array
        cohorts = self.cohorts(log_survivors)

        spare = 0
        if composite and self.stock_weight is not None:
            spare = sum(map(len, totals.wanted(self.series, years, len(self.log_index)).values()))
        root = array("root", years + ages - 1 + spare, rules.free_ages, size)
        by_root = Sensitivity(array("d ln n", *shape), array("d f", *shape), root)
        differentiate(self.catch, self.m, self.ratio, rules, cohorts, by_root)

        stock = self.abundance(cohorts, by_root)
        if spare and self.stock_weight is not None and self.maturity is not None:
            inputs = self.catch, self.m, self.stock_weight, self.maturity, self.series, rules
            totals.fill(*inputs, self.settings.f_bounds[1], cohorts, by_root, stock)
        return Evaluation(cohorts, by_root, stock, self.compare(stock, POWERS[self.settings.transform]))

    def abundance(self, cohorts: vpa.Cohorts, by_root: Sensitivity | None) -> Abundance:
        shape = self.series.measure[-1] + 1, len(self.log_index)
        floats = (self.scratch.array(name, *shape, self.catch.shape[-1]) for name in ("ln stock", "slopes"))
        stock = Abundance(next(floats), next(floats), np.empty(shape, dtype=np.int64))
        abundance.at_age(self.series, self.m, cohorts, by_root, stock)
        return stock

    def compare(self, stock: Abundance, power: float = 0.0) -> Residuals:
        given = self.log_index, self.series.measure, stock.log, self.emphasis
        if power:
            return compare_powers(*given, power)
        rows, series, size = self.log_index.shape
        by_year = (self.scratch.array(name, series, rows, size) for name in ("residuals", "gains"))
        fitted = Residuals(*by_year, *np.zeros((4, series, size)))
        compare_logs(*given, fitted)
        return fitted

    def explain(self, stock: Abundance, fitted: Residuals, weight: Floats) -> Explanation:
        """For indices in proportion to the stock. `weight` is [series, year, replicate], or spreads to it."""
        seen, log_q = fitted.gain > 0, fitted.log_q
        log_fitted = np.where(seen, log_q[:, None] + stock.log[self.series.measure], np.nan)
        return Explanation(log_q, np.ones_like(log_q), log_fitted, fitted.value.copy(), weight * seen)
