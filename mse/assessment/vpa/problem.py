"""A tuning problem: from trial survivors to a VPA and its residuals."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mse.assessment.protocol import FittedValues
from mse.assessment.vpa import back_calculation, totals
from mse.assessment.vpa.abundance import Abundance
from mse.assessment.vpa.residuals import POWERS, Residuals, Sums, YearWeights
from mse.assessment.vpa.sensitivity import Sensitivity
from mse.assessment.vpa.settings import Settings
from mse.assessment.vpa.workspace import Workspace, compare, evaluate, load, load_catches, reconstruct
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, Integers, work_space
from mse.numerics.jit import kernel


class Evaluation(NamedTuple):
    """The residuals of a VPA, at one set of survivors."""

    log_stock: Floats  # [series, year, replicate]: the stock that each series follows
    residuals: Residuals
    sums: Sums


class Solution(NamedTuple):
    """The result of tuning a batch."""

    log_survivors: Floats  # [cohort, replicate]
    converged: Flags  # [replicate]
    tuned: Flags  # as in the problem, without any ages that the method could not tune
    weights: Floats  # [series, replicate]: the final weights


@dataclass(frozen=True)
class Problem:
    """One tuning problem per replicate. Every array has the replicate last.

    The parameters are the log survivors of some cohorts, counted from the youngest in the last year.
    """

    catch: Floats
    m: Floats
    log_index: Floats
    stock_weight: Floats
    maturity: Floats
    ratio: Floats  # [EARLIER or LAST, age, replicate]: an age's F over the mean F that it follows
    weights: Floats  # [series, replicate]
    tuned: Flags  # [cohort, replicate]: false where the survivors are not a parameter
    lower: Floats  # [cohort, replicate]: bounds on log survivors
    upper: Floats
    series: Series
    year_weights: YearWeights
    settings: Settings

    def take(self, replicates: Integers) -> Self:
        """Return the problem for some of the replicates."""
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        taken: dict[str, Any] = {name: value.take(replicates, axis=-1) for name, value in arrays.items()}
        return replace(self, **taken)

    def workspace(self) -> Workspace:
        """Return the problem as kernels need it, with new work space."""
        (years, ages, _), (rows, series, _), settings = self.catch.shape, self.log_index.shape, self.settings
        free, measures = settings.rules.free_ages, (self.series.measure[-1] + 1, rows)
        roots = years + ages - 1 + totals.count(self.series, years, rows)
        shapes = *[(years, ages)] * 8, (series, rows), (roots, free), *[(free, ages), measures] * 2
        *by_age, log_index, root, dn, log, df, slope, current = work_space(*shapes, self.tuned.shape[:1])
        catch, m, n, f, odds, survivors, d_log_n, d_f = by_age
        return Workspace(
            inputs=(self.catch, self.m, self.log_index),
            stock_weight=self.stock_weight,
            maturity=self.maturity,
            ratio=self.ratio,
            weights=self.weights,
            tuned=self.tuned,
            lower=self.lower,
            upper=self.upper,
            series=self.series,
            year_weights=self.year_weights,
            rules=settings.rules,
            power=POWERS[settings.transform],
            max_f=float(settings.f_bounds[1]),
            max_iterations=settings.max_iterations,
            catch=catch,
            m=m,
            log_index=log_index,
            current=current,
            cohorts=back_calculation.Cohorts(n, f, odds, survivors),
            by_root=Sensitivity(d_log_n, d_f, root),
            by_parameter=(dn, df),
            stock=Abundance(log, slope, np.empty(measures, dtype=np.int64)),
        )

    def cohorts(self, log_survivors: Floats) -> tuple[Floats, Floats]:
        """Return the VPA's N (thousands) and F, [year, age, replicate]."""
        n, f = np.empty(self.catch.shape), np.empty(self.catch.shape)
        _cohorts(self.workspace(), log_survivors, n, f)
        return n, f

    def evaluate(self, log_survivors: Floats, logs: bool = False) -> Evaluation:
        """Return the VPA's residuals. `logs` compares the indices as logs, whatever the settings."""
        rows, series, size = self.log_index.shape
        space, by_year = self.workspace(), np.empty((3, series, rows, size))
        out = by_year[0], Residuals(*by_year[1:]), Sums(*np.empty((4, series, size)))
        _evaluate(space._replace(power=0.0) if logs else space, log_survivors, *out)
        return Evaluation(*out)


def proportional_fit(evaluation: Evaluation, weight: Floats) -> FittedValues:
    """Return the fit of indices in proportion to the stock. `weight` broadcasts to the residuals' shape."""
    seen, log_q = evaluation.residuals.gain > 0, evaluation.sums.log_q
    log_fitted = np.where(seen, log_q[:, None] + evaluation.log_stock, np.nan)
    return FittedValues(log_q, np.ones_like(log_q), log_fitted, evaluation.residuals.value, weight * seen)


@kernel
def _cohorts(space: Workspace, log_survivors: Floats, n: Floats, f: Floats) -> None:
    load_catches(space)
    reconstruct(space, log_survivors)
    for y in range(len(n)):
        for a in range(n.shape[1]):
            n[y, a], f[y, a] = space.cohorts.n[y, a], space.cohorts.f[y, a]


@kernel
def _evaluate(space: Workspace, log_survivors: Floats, log_stock: Floats, out: Residuals, sums: Sums) -> None:
    load(space)
    evaluate(space, log_survivors, True)
    totals.fill(space)
    for s in range(len(log_stock)):
        series_sums = compare(space, s, Residuals(out.value[s], out.gain[s]))
        sums.counted[s], sums.counted_squares[s], sums.log_q[s], sums.squares[s] = series_sums
        for y in range(log_stock.shape[1]):
            log_stock[s, y] = space.stock.log[space.series.measure[s], y]
