"""The true stock seen with error."""

from dataclasses import replace

import numpy as np

from mse.data.observations import Observations
from mse.equations.biology import Biology
from mse.equations.catch import share_seen
from mse.numerics.batch import Floats, replicate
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
        size, ages = len(draws.replicates), len(stock.ages)
        real_years = 0 if past.artificial else self.years
        drawn = self.years + years - real_years

        def after_real_years(values: Floats, neutral: float) -> Floats:
            return np.concatenate([np.full((real_years, *values.shape[1:]), neutral), values])

        def extended(history: Floats, future: Floats | float) -> Floats:
            return replicate(
                np.concatenate([history, np.broadcast_to(future, (years, history.shape[1]))]), size
            )

        # Each array starts with its errors in place. A year's truth joins them when it is observed.
        self.catch = extended(stock.catch, 1.0)
        self.catch *= after_real_years(draws.error_factors("catch", errors.catch_cv, drawn, ages), 1.0)
        self.log_index = extended(stock.tuning.log_index, past.log_q)
        self.log_index += after_real_years(_log_index_errors(model, draws, drawn), 0.0)
        biology = Biology(
            **{
                name: extended(vars(stock.biology)[name], future)
                for name, future in vars(past.biology).items()
            }
        )
        weight = after_real_years(draws.error_factors("weight", errors.weight_cv, drawn, ages), 1.0)
        self.biology = replace(
            biology, catch_weight=biology.catch_weight * weight, stock_weight=biology.stock_weight * weight
        )
        cv = errors.recruitment_cv
        self.recruit_errors = (
            None if cv is None else iter(draws.error_factors("recruit index", cv, years + 1))
        )

    def record(self, season: Season) -> None:
        """Add a year. A fleet that fishes all year is commercial, and has no index in a closure."""
        series, y = self.series, self.years
        self.catch[y] *= season.catch
        z = season.f + self.biology.m[y]
        for start, end in set(zip(series.start, series.end, strict=True)):
            seen = season.n * share_seen(z, start, end)
            if end - start == 1:
                seen[:, season.f.max(axis=0) == 0] = 0.0
            these = (series.start == start) & (series.end == end)
            self.log_index[y, these] += np.log(np.where(seen > 0, seen, np.nan))[series.age[these]]
        self.years += 1

    def report(self, recruits: Floats) -> Observations:
        """The data so far, and the coming year's `recruits` if they are observed. Call it once a year."""
        return Observations(
            catch=self.catch[: self.years],
            biology=self.biology.map(lambda values: values[: self.years]),
            series=self.series,
            log_index=self.log_index[: self.years],
            recruits=None if self.recruit_errors is None else recruits * next(self.recruit_errors),
        )


def _log_index_errors(model: OperatingModel, draws: Draws, years: int) -> Floats:
    """[year, series, replicate]. A fleet's effort error is common to its ages. An ended fleet gives NaN."""
    stock, errors, residual_sd = model.past.stock, model.errors, model.past.residual_sd
    series, ages = stock.tuning.series, len(stock.ages)
    result = np.full((years, len(series.age), len(draws.replicates)), np.nan)
    for place, ended in enumerate(stock.tuning.ended):
        if ended:
            continue
        these, source = series.fleet == place, f"cpue {place}"
        if errors.cpue_cv is None and residual_sd is not None:  # the median is kept, as q is a geometric mean
            at_age = residual_sd[these, None] * draws.normal(source, years, ages)[:, series.age[these]]
        else:
            at_age = np.log(
                draws.error_factors(source, errors.cpue_cv or 0.0, years, ages)[:, series.age[these]]
            )
        result[:, these] = at_age - np.log(
            draws.error_factors(f"effort {place}", errors.effort_cv[place], years, 1)
        )
    return result
