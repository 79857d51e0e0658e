"""The interface of every assessment. A method must give N and F. Everything else has a default."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.data.indices import IndexModel
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.notes import Note
from mse.numerics.batch import Flags, Floats, ratio, total
from mse.numerics.draws import Draws


class Catchabilities(NamedTuple):
    """The parameters of lognormal indices: index = q × stock^power. Each array is [series, replicate]."""

    log_q: Floats
    residual_sd: Floats
    power: Floats | float = 1.0


class FittedValues(NamedTuple):
    """The fit to the indices. An index is q times the stock to a power."""

    log_q: Floats  # [series, replicate]
    power: Floats  # [series, replicate]
    log_fitted: Floats  # [series, year, replicate]: the log index that the fit predicts, or NaN
    residual: Floats  # [series, year, replicate]: as the method defines it
    weight: Floats  # [series, year, replicate]: 0 where a value is not used


class IndexUse(NamedTuple):
    """The indices that a fit uses."""

    log_index: Floats  # [year, series, replicate]: the years that the method can use
    series: Flags  # [series, replicate]
    years: Flags  # [year]
    q_years: Flags  # [year]: the years that catchability is estimated from


class SurvivorErrors(NamedTuple):
    """Errors in the numbers on the next 1 January, without the youngest age. NaN where undetermined."""

    covariance: Floats  # [age, age, replicate]
    bias: Floats  # [age, replicate]: the expected estimate minus the truth


class JointDraws(NamedTuple):
    """Draws from a fit's own distribution."""

    estimates: "Estimates"
    next_numbers: Floats  # [age, replicate]: as estimated, or else the survivors with process error


class ErrorSizes(NamedTuple):
    """A fit's estimates of its errors on the log scale, other than the indices' standard deviations."""

    catch_sd: Floats | None = None  # [age, replicate]
    survival_sd: Floats | None = None  # [age, replicate]: 0 for the recruits
    catch_correlation: Floats | None = None  # [age, replicate]: with the previous age
    index_correlation: Floats | None = None  # [series, replicate]: with the fleet's previous series


class Details(NamedTuple):
    """What a method adds to the tables that every fit has."""

    summary: Mapping[str, Floats] = {}  # columns, by year
    fit: Mapping[str, float] = {}  # columns of the table's one row
    tables: Mapping[str, pd.DataFrame] = {}


@dataclass(frozen=True)
class Estimates:
    """A fit to a batch of data sets. N and F are NaN in a replicate that has not converged."""

    data: Observations
    n: Floats  # [year, age, replicate], thousands on 1 January
    f: Floats  # [year, age, replicate]
    converged: Flags  # [replicate]

    @property
    def on_bound(self) -> Flags:
        """Whether any estimate reached a bound, [replicate]."""
        return np.zeros_like(self.converged)

    @property
    def f_on_bound(self) -> Flags:
        """Whether the last year's F is held on a bound, [age, replicate]. The oldest ages may be absent."""
        return np.zeros((0, len(self.converged)), dtype=bool)

    @property
    def parameters(self) -> int | None:
        """The number of parameters in a batch of one, if known."""
        return None

    @property
    def all_years(self) -> tuple[Floats, Floats]:
        """N and F, with the year after the last catch if the method estimates that too."""
        return self.n, self.f

    @property
    def next_numbers(self) -> Floats:
        """The numbers on the next 1 January, [age, replicate]. NaN where they are left to the forecast."""
        return np.full(self.n.shape[1:], np.nan)

    @property
    def error_sizes(self) -> ErrorSizes:
        """The errors in the catch and in survival. By default, the method takes both as exact."""
        return ErrorSizes()

    @property
    def index_use(self) -> IndexUse:
        """The indices that the fit uses: by default, every index in the years of the catch."""
        log_index, years = self.data.log_index[: len(self.n)], np.ones(len(self.n), dtype=bool)
        return IndexUse(log_index, np.ones(log_index.shape[1:], dtype=bool), years, years)

    def catchabilities(self, log_index: Floats | None = None) -> Catchabilities:
        """Return the catchabilities of the fitted indices, or of another `log_index`, [year, series, 1]."""
        log_index = self.data.log_index if log_index is None else log_index
        log_ratios = log_index[: len(self.n)] - self._log_stock()
        values = np.isfinite(log_ratios).sum(axis=0).astype(float)
        log_q = ratio(total(np.nan_to_num(log_ratios)), values)
        squares = total(np.square(np.nan_to_num(log_ratios - log_q)))
        return Catchabilities(log_q, np.sqrt(squares / np.maximum(values - 1, 1)))

    def fitted_values(self) -> FittedValues:
        """Return the fit to the indices: by default, the geometric mean catchability times the stock."""
        log_q = self.catchabilities().log_q
        log_fitted = (log_q + self._log_stock()).swapaxes(0, 1)
        residual = self.index_use.log_index.swapaxes(0, 1) - log_fitted
        return FittedValues(log_q, np.ones_like(log_q), log_fitted, residual, np.ones_like(residual))

    def log_residuals(self) -> Floats:
        """Return ln(index / fitted index), [year, series, replicate], with NaN in years without weight."""
        use = self.index_use
        residuals = use.log_index - self.fitted_values().log_fitted.swapaxes(0, 1)
        return np.where(use.years[:, None, None], residuals, np.nan)

    def survivor_errors(self) -> SurvivorErrors | None:
        """Return the method's estimate of the survivors' errors, if any. Any fit can also be resampled."""
        return None

    def recruit_errors(self) -> Floats | None:
        """Return the standard errors of log recruits in a batch of one, [year], if the method has any."""
        return None

    def joint_draws(self, draws: Draws) -> JointDraws | None:
        """Return draws from the estimated distribution of a batch of one, if the method has one."""
        return None

    def separable_selectivity(self) -> Floats:
        """Return the selectivity, [age, replicate], at the ages where the method takes it as constant."""
        return np.empty((0, len(self.converged)))

    def _log_stock(self) -> Floats:
        model = IndexModel(self.data.series)
        return np.array([model.log_stock(n, self.f[y], self.data.biology, y) for y, n in enumerate(self.n)])


class Assessment(ABC):
    """An assessment method, set up for one stock."""

    name: str
    uses_year_ahead = False  # whether an index in the year after the last catch is used
    fits_logs = True  # whether indices are compared on the log scale
    corrects_bias = False
    shrinks = False  # whether estimates are shrunk toward those of earlier years
    correlated_fleets: tuple[int, ...] = ()  # the fleets whose errors may be correlated between ages

    @abstractmethod
    def fit(self, data: Observations, start: Floats | None = None) -> Estimates:
        """Return the estimates for a batch. `start`, [age, replicate], is a guess of the last year's N."""

    def refit(self, data: Observations, earlier: Estimates, start: Floats | None = None) -> Estimates:
        """Return the estimates for data similar to those of `earlier`: the same batch, or a batch of one."""
        return self.fit(data, start)

    def peeled(self, estimates: Estimates, years: int) -> Estimates:
        """Return the fit of a batch of one without its last `years` of data, for the retrospective."""
        return self.fit(estimates.data.until(len(estimates.n) - years))

    def failure(self, stock: Stock, estimates: Estimates) -> str:
        """Return a message that says why a batch of one did not converge, and what may help."""
        return f"{self.name} gives no finite N and F."

    def fit_notes(self, stock: Stock, estimates: Estimates) -> list[Note]:
        """Return the method's diagnostic notes on a batch of one that has converged."""
        return []

    def details(self, stock: Stock, estimates: Estimates, fbar: slice) -> Details:
        """Return the method's own results for a batch of one that has converged."""
        return Details()

    def model_file(self, fbar: range) -> str | None:
        """Return the text of a model.cfg that describes the method's model, if it has one."""
        return None
