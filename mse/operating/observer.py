"""Observes the true stock with error."""

import numpy as np

from mse.assessment.protocol import Assessment
from mse.assessment.shortcut import Shortcut
from mse.data.indices import IndexModel
from mse.data.observations import Observations
from mse.numerics.distributions import autocorrelated
from mse.operating.population import TrueStock
from mse.operating.realisations import Realisations


class Observer:
    """Collects the data on a stock, a year at a time. A shortcut assessment also gets N and F."""

    def __init__(
        self, realisations: Realisations, stock: TrueStock, assessment: Assessment | None = None
    ) -> None:
        model, tuning = realisations.model, realisations.model.past.stock.tuning
        self.stock, self.years, self.indices = stock, stock.year, IndexModel(tuning.series)
        self.power = model.past.history.power
        self.ahead = np.flatnonzero(np.isin(tuning.series.fleet, model.errors.ahead))
        self.first_managed_year = stock.year
        self.real_log_index = np.empty((0, 1))  # [series with one, 1]: of the first managed year
        self.has_real_index = np.zeros(len(tuning.series.fleet), dtype=bool)
        if model.errors.real_ahead and tuning.ahead is not None:
            fleets = np.intersect1d(tuning.series.fleet[np.isfinite(tuning.ahead)], model.errors.ahead)
            self.has_real_index = np.isin(tuning.series.fleet, fleets)
            self.real_log_index = tuning.ahead[self.has_real_index, None]
        self.late = [
            (tuning.series.fleet == place, lag)
            for place, lag in enumerate(model.errors.lags)
            if lag and lag > 0
        ]
        self.residual_factor = tuning.residual_factor
        if self.residual_factor is not None:
            self.residual_factor = self.residual_factor[: self.years]
        catch, log_index, self.biology, self.recruit_errors = realisations.sampling
        self.catch, self.log_index = catch.copy(), log_index.copy()
        self.shortcut = assessment if isinstance(assessment, Shortcut) else None
        if self.shortcut:
            log_bias, log_sd, correlation = self.shortcut.error
            self.n_errors = np.exp(
                log_bias + log_sd * autocorrelated(realisations.shortcut_normals, correlation)
            )

    def record(self) -> None:
        """Add the year that has just been fished."""
        n, f, catch = self.stock.annual_state
        self.catch[self.years] *= catch
        self.log_index[self.years] += self.power * self.indices.log_stock(
            n, f, self.stock.biology, self.years
        )
        if self.years == self.first_managed_year:
            self.log_index[self.years, self.has_real_index] = self.real_log_index
        self.years += 1

    def report(self, unseen: int = 0) -> Observations:
        """Return the data without the last `unseen` years, and any observations of the next year.

        If that year is not yet fished, a fleet that reports ahead sees the stock under last year's F.
        """
        stock, years = self.stock, self.years - unseen
        next_numbers, log_index = stock.numbers[years], self.log_index[:years]
        if self.late:
            log_index = log_index.copy()
        for series, lag in self.late:
            log_index[-lag:, series] = np.nan
        if len(self.ahead):
            early, row = self.log_index[years], np.full_like(log_index[:1], np.nan)
            if not unseen:
                early = early + self.power * self.indices.log_stock(
                    next_numbers, stock.f[years - 1], stock.biology, years
                )
            row[0, self.ahead] = early[self.ahead]
            if years == self.first_managed_year:
                row[0, self.has_real_index] = self.real_log_index
            log_index = np.concatenate([log_index, row])
        biology, estimates = self.biology, None
        recruits = None if self.recruit_errors is None else next_numbers[0] * self.recruit_errors[years]
        if self.shortcut and self.shortcut.perfect:
            biology, recruits = stock.biology, next_numbers[0].copy()
            estimates = stock.numbers[:years], stock.f[:years]
        elif self.shortcut:  # opposite errors in N and F leave the catch almost unchanged
            error = self.n_errors[years - 1]
            estimates = stock.numbers[:years] * error, stock.f[:years] / error
        return Observations(
            catch=self.catch[:years],
            biology=biology.map(lambda values: values[:years]),
            series=self.indices.series,
            log_index=log_index,
            recruits=recruits,
            residual_factor=None if self.residual_factor is None else self.residual_factor[:years],
            estimates=estimates,
        )
