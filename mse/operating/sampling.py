"""The errors of observation, for the history and for every year to come.

A real stock's history is its real observations. An artificial one's is observed like any other year.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.equations.biology import Biology
from mse.numerics.batch import Floats, replicate
from mse.numerics.distributions import mean_log_factor
from mse.numerics.draws import Draws
from mse.operating.model import OperatingModel


class Sampling(NamedTuple):
    """The observed history. Future years of catch and log index hold only errors, until fished."""

    catch: Floats  # [year, age, replicate]
    log_index: Floats  # [year, series, replicate]
    biology: Biology  # as it is observed
    recruit_errors: Floats | None  # by how many years of data there are


def sampling(model: OperatingModel, truth: Biology, draws: Draws, years: int) -> Sampling:
    """Draw the observation errors for the history and for `years` managed years."""
    past, errors, stock = model.past, model.errors, model.past.stock
    size, ages, history = len(draws.replicates), len(stock.ages), len(stock.years)
    real_years = 0 if past.artificial else history
    drawn = history + years - real_years
    error = partial(draws.error_factors, distribution=errors.distribution)

    def after_real_years(values: Floats, neutral: float) -> Floats:
        return np.concatenate([np.full((real_years, *values.shape[1:]), neutral), values])

    def extended(before: Floats, future: Floats | float, rows: int = years) -> Floats:
        return replicate(np.concatenate([before, np.broadcast_to(future, (rows, before.shape[1]))]), size)

    catch = extended(stock.catch, np.array(errors.reported))
    if errors.catch_cv is None and past.catch_sd is not None:
        catch_errors = np.exp(past.catch_sd[:, None] * draws.normal("catch", drawn, ages))
    else:
        catch_errors = error("catch", errors.catch_cv or 0.0, drawn, ages)
    catch *= after_real_years(catch_errors, 1.0)
    creep = np.arange(1.0, years + 2)[:, None] * np.log1p(errors.creep)[stock.tuning.series.fleet]
    log_index = extended(stock.tuning.log_index, creep, years + 1)
    log_index[history:] += past.history.log_q
    log_index += after_real_years(_log_index_errors(model, draws, drawn + 1), 0.0)
    weight = after_real_years(error("weight", errors.weight_cv, drawn, ages), 1.0)
    biology = replace(
        truth,
        m=extended(stock.biology.m, past.biology.m),
        catch_weight=truth.catch_weight[:-1] * weight,
        stock_weight=truth.stock_weight[:-1] * weight,
    )
    recruit_errors = None
    if (cv := errors.recruitment_cv) is not None:
        recruit_errors = np.concatenate(
            [error("past recruit index", cv, history), error("recruit index", cv, years + 1)]
        )
    return Sampling(catch, log_index, biology, recruit_errors)


def _log_index_errors(model: OperatingModel, draws: Draws, years: int) -> Floats:
    """Return log errors, [year, series, replicate]: NaN for an ended fleet. Ages share effort errors.

    A real stock's log errors have a mean of 0, like the residuals that they continue: q is a geometric mean.
    """
    past, errors = model.past, model.errors
    tuning, ages = past.stock.tuning, len(past.stock.ages)
    series, first_year = tuning.series, past.stock.years.start if past.artificial else past.stock.years.stop

    def log_error(source: str, cv: float, columns: int) -> Floats:
        factors = draws.error_factors(source, cv, years, columns, distribution=errors.distribution)
        return np.log(factors) - (0.0 if past.artificial else mean_log_factor(errors.distribution, cv))

    result = np.full((years, len(series.age), len(draws.replicates)), np.nan)
    for place, schedule in enumerate(tuning.schedules):
        if schedule is None:
            continue
        in_fleet, source = series.fleet == place, f"cpue {place}"
        if errors.cpue_cv is None and past.residual_sd is not None:
            deviates = draws.normal(source, years, ages)[:, series.age[in_fleet]]
            at_age = past.residual_sd[in_fleet, None] * deviates
        else:
            at_age = log_error(source, errors.cpue_cv or 0.0, ages)[:, series.age[in_fleet]]
        made = schedule.made_in(np.arange(first_year, first_year + years))[:, None, None]
        effort = log_error(f"effort {place}", errors.effort_cv[place], 1)
        result[:, in_fleet] = np.where(made, at_age - effort, np.nan)
    return result
