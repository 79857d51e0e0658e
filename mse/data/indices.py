"""The stock that each tuning series measures."""

import numpy as np

from mse.data.observations import FISHABLE, Series, per_fish
from mse.equations.biology import Biology
from mse.equations.catch import share_seen
from mse.numerics.batch import Floats, ratio, total


class IndexModel:
    """The stock that tuning series measure. An index is catchability times this stock."""

    def __init__(self, series: Series) -> None:
        timings = list(zip(series.start.tolist(), series.end.tolist(), strict=True))
        self.series, self.timings = series, list(dict.fromkeys(timings))
        # The position of each series' timing among the distinct timings.
        self.timing = np.array([self.timings.index(timing) for timing in timings], dtype=np.int64)
        self.totals = np.flatnonzero(series.total).tolist()

    def log_stock(self, n: Floats, f: Floats, biology: Biology, year: int) -> Floats:
        """Return the log stock in one year, [series, replicate], or NaN where there are no fish.

        A fleet that fishes all year is commercial, and has no index in a closure.
        """
        series, z, seen = self.series, f + biology.m[year], np.empty((len(self.timings), *n.shape))
        for place, (start, end) in enumerate(self.timings):
            seen[place] = n * share_seen(z, start, end)
            if end - start == 1:
                seen[place] *= f.max(axis=0) > 0
        log_stock: Floats = _log_if_any(seen)[self.timing, series.age]
        for s in self.totals:
            weight = per_fish(series.total[s], biology.stock_weight[year], biology.maturity[year])
            amounts = seen[self.timing[s]] * weight
            if series.total[s] == FISHABLE:
                amounts = ratio(f, total(f)) * n * share_seen(z, 0.5, 0.5) * biology.catch_weight[year]
            log_stock[s] = _log_if_any(total(amounts[series.ages(s)]))
        return log_stock


def _log_if_any(stock: Floats) -> Floats:
    return np.log(np.where(stock > 0, stock, np.nan))
