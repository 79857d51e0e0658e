"""The true stock seen with error."""

from dataclasses import replace
from functools import partial

import numpy as np

from mse.data.observations import Observations, per_fish
from mse.equations.catch import share_seen
from mse.numerics.batch import Floats, replicate, total
from mse.operating.conditions import conditions
from mse.operating.draws import Draws
from mse.operating.model import OperatingModel
from mse.operating.truth import Season


class Observer:
    """Keeps the data, which grow by a year at a time.

    A real stock's history is its real observations. An artificial one's is observed like any other year.
    """

    def __init__(self, model: OperatingModel, draws: Draws, years: int) -> None:
        past, errors, stock = model.past, model.errors, model.past.stock
        self.series, self.years = stock.tuning.series, len(stock.years)
        self.truth, self.f = conditions(model, draws, years + 1)[0], past.history.f[-1]
        self.ahead = np.isin(self.series.fleet, errors.ahead)
        factors = stock.tuning.residual_factor
        self.residual_factor = None if factors is None else factors[: self.years]
        size, ages = len(draws.replicates), len(stock.ages)
        real_years = 0 if past.artificial else self.years
        drawn = self.years + years - real_years
        error = partial(draws.error_factors, distribution=errors.distribution)

        def after_real_years(values: Floats, neutral: float) -> Floats:
            return np.concatenate([np.full((real_years, *values.shape[1:]), neutral), values])

        def extended(history: Floats, future: Floats | float, rows: int = years) -> Floats:
            return replicate(
                np.concatenate([history, np.broadcast_to(future, (rows, history.shape[1]))]), size
            )

        # Each array starts with its errors in place. A year's truth joins them when it is observed.
        self.catch = extended(stock.catch, np.array(errors.reported))
        self.catch *= after_real_years(error("catch", errors.catch_cv, drawn, ages), 1.0)
        creep = np.arange(1.0, years + 2)[:, None] * np.log1p(errors.creep)[self.series.fleet]
        self.log_index = extended(stock.tuning.log_index, creep, years + 1)
        self.log_index[self.years :] += past.history.log_q
        self.log_index += after_real_years(_log_index_errors(model, draws, drawn + 1), 0.0)
        weight = after_real_years(error("weight", errors.weight_cv, drawn, ages), 1.0)
        self.biology = replace(
            self.truth,
            m=extended(stock.biology.m, past.biology.m),
            catch_weight=self.truth.catch_weight[:-1] * weight,
            stock_weight=self.truth.stock_weight[:-1] * weight,
        )
        self.recruit_errors = None  # by how many years of data there are
        if (cv := errors.recruitment_cv) is not None:
            earlier = error("past recruit index", cv, self.years)
            self.recruit_errors = np.concatenate([earlier, error("recruit index", cv, years + 1)])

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
        if self.ahead.any():
            early = self.log_index[years] + (0.0 if hidden else self._log_stock(coming))
            log_index = np.concatenate([log_index, [np.where(self.ahead[:, None], early, np.nan)]])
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
        series, biology = self.series, self.truth.year(self.years)
        stock = np.empty((len(series.age), n.shape[-1]))
        for start, end in set(zip(series.start, series.end, strict=True)):
            seen = n * share_seen(self.f + biology.m, start, end)
            if end - start == 1:
                seen *= self.f.max(axis=0) > 0
            these = (series.start == start) & (series.end == end)
            stock[these] = seen[series.age[these]]
            for s in np.flatnonzero(these & (series.total > 0)).tolist():
                stock[s] = total(
                    (seen * per_fish(series.total[s], biology.stock_weight, biology.maturity))[series.ages(s)]
                )
        return np.log(np.where(stock > 0, stock, np.nan))


def _log_index_errors(model: OperatingModel, draws: Draws, years: int) -> Floats:
    """[year, series, replicate]. A fleet's effort error is common to its ages. An ended fleet gives NaN."""
    stock, errors, residual_sd = model.past.stock, model.errors, model.past.residual_sd
    series, ages = stock.tuning.series, len(stock.ages)
    error = partial(draws.error_factors, distribution=errors.distribution)
    result = np.full((years, len(series.age), len(draws.replicates)), np.nan)
    for place, ended in enumerate(stock.tuning.ended):
        if ended:
            continue
        these, source = series.fleet == place, f"cpue {place}"
        if errors.cpue_cv is None and residual_sd is not None:  # the median is kept, as q is a geometric mean
            at_age = residual_sd[these, None] * draws.normal(source, years, ages)[:, series.age[these]]
        else:
            at_age = np.log(error(source, errors.cpue_cv or 0.0, years, ages)[:, series.age[these]])
        result[:, these] = at_age - np.log(error(f"effort {place}", errors.effort_cv[place], years, 1))
    return result
