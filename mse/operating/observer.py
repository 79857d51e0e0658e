"""The true stock seen with error."""

import numpy as np

from mse.data.observations import Observations, per_fish
from mse.equations.catch import share_seen
from mse.numerics.batch import Floats, total
from mse.operating.truth import Season
from mse.operating.world import World


class Observer:
    """Keeps the data, which grow by a year at a time."""

    def __init__(self, world: World) -> None:
        past, tuning = world.model.past, world.model.past.stock.tuning
        self.series, self.years = tuning.series, len(past.stock.years)
        self.truth, self.f = world.conditions[0], past.history.f[-1]
        self.ahead = np.flatnonzero(np.isin(self.series.fleet, world.model.errors.ahead))
        self.residual_factor = (
            None if tuning.residual_factor is None else tuning.residual_factor[: self.years]
        )
        catch, log_index, self.biology, self.recruit_errors = world.sampling
        self.catch, self.log_index = catch.copy(), log_index.copy()
        timings = list(zip(self.series.start.tolist(), self.series.end.tolist(), strict=True))
        self.timings = list(dict.fromkeys(timings))
        self.timing = np.array([self.timings.index(each) for each in timings])  # of each series
        self.totals = np.flatnonzero(self.series.total).tolist()

    def record(self, season: Season) -> None:
        """Add a year."""
        self.catch[self.years] *= season.catch
        self.f = season.f
        self.log_index[self.years] += self._log_stock(season.n)
        self.years += 1

    def report(self, coming: Floats, hidden: int = 0) -> Observations:
        """The data but for the last `hidden` years, and what is observed of the `coming` year's numbers.

        If that year is not yet fished, a fleet that reports ahead sees the stock under last year's F.
        """
        years = self.years - hidden
        log_index = self.log_index[:years]
        if len(self.ahead):
            early, row = (
                self.log_index[years] + (0.0 if hidden else self._log_stock(coming)),
                np.full_like(log_index[:1], np.nan),
            )
            row[0, self.ahead] = early[self.ahead]
            log_index = np.concatenate([log_index, row])
        return Observations(
            catch=self.catch[:years],
            biology=self.biology.map(lambda values: values[:years]),
            series=self.series,
            log_index=log_index,
            recruits=None if self.recruit_errors is None else coming[0] * self.recruit_errors[years],
            residual_factor=None if self.residual_factor is None else self.residual_factor[:years],
        )

    def _log_stock(self, n: Floats) -> Floats:
        """[series, replicate]. A fleet that fishes all year is commercial, and has no index in a closure."""
        series, truth, year = self.series, self.truth, self.years
        z, seen = self.f + truth.m[year], np.empty((len(self.timings), *n.shape))
        for place, (start, end) in enumerate(self.timings):
            seen[place] = n * share_seen(z, start, end)
            if end - start == 1:
                seen[place] *= self.f.max(axis=0) > 0
        log_stock: Floats = _log_if_any(seen)[self.timing, series.age]
        for s in self.totals:
            each = per_fish(series.total[s], truth.stock_weight[year], truth.maturity[year])
            log_stock[s] = _log_if_any(total((seen[self.timing[s]] * each)[series.ages(s)]))
        return log_stock


def _log_if_any(stock: Floats) -> Floats:
    return np.log(np.where(stock > 0, stock, np.nan))
