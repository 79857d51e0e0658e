"""Observation errors for the history and for the managed years.

A real stock's history keeps its real observations. An artificial stock's history is observed with error.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mse.equations.biology import Biology
from mse.numerics.batch import Floats, Integers, mean, replicate
from mse.numerics.distributions import factors, log_sd, mean_log_factor
from mse.numerics.draws import Draws
from mse.operating.future_biology import mean_biology
from mse.operating.model import CATCH, FleetErrors, ObservationErrors, OperatingModel
from mse.resampling.year_effects import shared_variance, with_year_effect, year_effects


class Sampling(NamedTuple):
    """The observed history. In managed years, catch and log index hold only errors until they are fished."""

    catch: Floats  # [year, age, replicate]
    log_index: Floats  # [year, series, replicate]
    biology: Biology  # as it is observed
    recruit_errors: Floats | None  # [number of years of data, replicate]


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
    catch *= after_real_years(_catch_errors(model, draws, drawn), 1.0)
    creep = np.arange(1.0, years + 2)[:, None] * np.log1p(np.array(errors.creep))[stock.tuning.series.fleet]
    log_index = extended(stock.tuning.log_index, creep, years + 1)
    log_index[history:] += past.history.log_q
    log_index += after_real_years(log_index_errors(model, draws, drawn + 1), 0.0)
    weight = after_real_years(error("weight", errors.weight_cv, drawn, ages), 1.0)
    biology = replace(
        truth,
        m=extended(stock.biology.m, past.biology.m),
        catch_weight=truth.catch_weight[:-1] * weight,
        stock_weight=truth.stock_weight[:-1] * weight,
    )
    if errors.mean_biology:
        means = {
            name: np.concatenate([getattr(biology, name)[:history], np.broadcast_to(x, (years, ages, size))])
            for name, x in vars(_assumed_mean_biology(model)).items()
        }
        biology = replace(biology, **means)
    recruit_errors = None
    if (cv := errors.recruitment_cv) is not None:
        recruit_errors = np.concatenate(
            [error("past recruit index", cv, history), error("recruit index", cv, years + 1)]
        )
    return Sampling(catch, log_index, biology, recruit_errors)


def _assumed_mean_biology(model: OperatingModel) -> Biology:
    """Return the mean future biology of the whole catch, with the assumed M, [age, replicate or 1]."""
    past, resampling = model.past, model.resampling
    _, biology = mean_biology(past, resampling, model.fbar, model.fishery._replace(landed=np.ones((1, 1))))
    m = mean(past.stock.biology.m[resampling.years]) if "m" in resampling.names else past.biology.m
    return replace(biology, m=m[:, None])


def _catch_errors(model: OperatingModel, draws: Draws, years: int) -> Floats:
    """Return factors on the catch at age, [year, age, replicate]."""
    errors, sizes, ages = model.errors, model.past.sizes, np.arange(len(model.past.stock.ages))
    fleet_errors = errors.by_fleet.get(CATCH, FleetErrors())
    sd = sizes.catch_sd if fleet_errors.log_sd is None and errors.catch_cv is None else fleet_errors.log_sd
    fitted = sizes.catch_correlation if errors.correlation == "fitted" else None
    if sd is None and not errors.catch_cv:
        return np.ones((years, len(ages), len(draws.replicates)))
    uniform = _uniform(draws, "catch", (years, len(ages)), ages, fleet_errors, fitted, None)
    cv = errors.catch_cv or 0.0
    if sd is not None:
        return np.exp(_lognormal(uniform, sd, errors))
    centre = np.exp(mean_log_factor(errors.distribution, cv)) if errors.centre == "median" else 1.0
    return factors(uniform, errors.distribution, cv) / centre


def effort_cvs(model: OperatingModel) -> tuple[float, ...]:
    """Return each fleet's CV of effort. A fitted CV is that of the error which all ages share in a year."""
    errors, past, tuning = model.errors, model.past, model.past.stock.tuning
    if errors.effort_cv is not None:
        return errors.effort_cv
    assert past.residuals is not None
    at_age = float(log_sd(errors.cpue_cv or 0.0)) ** 2
    variances = [
        shared_variance(past.residuals[:, tuning.series.fleet == x], at_age)
        for x in range(len(tuning.fleets))
    ]
    return tuple(np.sqrt(np.expm1(variances)).tolist())


def log_index_errors(model: OperatingModel, draws: Draws, years: int) -> Floats:
    """Return log errors, [year, series, replicate]: NaN in years without an index.

    A fleet's ages share its effort error. By default a real stock's log errors have a mean of 0, like the
    residuals of its fit, because q is a geometric mean.
    """
    past, errors = model.past, model.errors
    tuning, ages = past.stock.tuning, len(past.stock.ages)
    series, first_year = tuning.series, past.stock.years.start if past.artificial else past.stock.years.stop
    about_the_mean = errors.centre == "mean" or (errors.centre is None and past.artificial)
    cvs, correlations = effort_cvs(model), past.sizes.index_correlation
    # A fitted error in effort replaces the fitted correlation.
    is_fitted = errors.correlation == "fitted" and errors.effort_cv is not None
    estimated = is_fitted and correlations is None
    shared = year_effects(past.residuals, series.fleet) if estimated and past.residuals is not None else {}

    def log_error(uniform: Floats, cv: float) -> Floats:
        logs = np.log(factors(uniform, errors.distribution, cv)) if cv else np.zeros_like(uniform)
        return logs - (0.0 if about_the_mean else mean_log_factor(errors.distribution, cv))

    result = np.full((years, len(series.age), len(draws.replicates)), np.nan)
    for place, schedule in enumerate(tuning.schedules):
        if schedule is None or errors.lags[place] is None:
            continue
        in_fleet, fleet_errors = series.fleet == place, errors.by_fleet.get(place, FleetErrors())
        fitted = correlations[in_fleet] if is_fitted and correlations is not None else None
        uniform = _uniform(
            draws,
            f"cpue {place}",
            (years, ages),
            series.age[in_fleet],
            fleet_errors,
            fitted,
            shared.get(place),
        )
        if fleet_errors.log_sd is not None:
            at_age = _lognormal(uniform, fleet_errors.log_sd, errors)
        elif errors.cpue_cv is None and past.residual_sd is not None:
            sd = past.residual_sd[in_fleet]
            if errors.effort_cv is None:
                sd = np.sqrt(np.maximum(sd * sd - log_sd(cvs[place]) ** 2, 0.0))
            at_age = _lognormal(uniform, sd, errors)
        else:
            at_age = log_error(uniform, errors.cpue_cv or 0.0)
        has_index = schedule.made_in(np.arange(first_year, first_year + years))[:, None, None]
        effort: Floats | float = 0.0
        if cvs[place]:
            uniform = draws.uniform(f"effort {place}", years, 1)
            effort = (
                log_error(uniform, cvs[place])
                if errors.effort_cv
                else -_lognormal(uniform, log_sd(cvs[place]), errors)
            )
        result[:, in_fleet] = np.where(has_index, at_age - effort, np.nan)
    return result


def _uniform(
    draws: Draws,
    source: str,
    shape: tuple[int, int],
    ages: Integers,
    fleet_errors: FleetErrors,
    correlation: Floats | None,
    year_effect: float | None,
) -> Floats:
    """Return a fleet's uniform draws, [year, age, replicate], which may be correlated between ages.

    A correlation or year effect in `fleet_errors` replaces both of the fitted values.
    """
    uniform = draws.uniform(source, *shape)[:, ages]
    if fleet_errors.correlation is not None or fleet_errors.year_effect is not None:
        correlation, year_effect = (
            np.full((len(ages), 1), fleet_errors.correlation or 0.0),
            fleet_errors.year_effect,
        )
    if correlation is not None and correlation.any():
        normal = ndtri(uniform)
        for age in range(1, len(ages)):
            normal[:, age] = (
                correlation[age] * normal[:, age - 1] + np.sqrt(1 - correlation[age] ** 2) * normal[:, age]
            )
        uniform = ndtr(normal)
    if year_effect:
        return with_year_effect(uniform, draws.uniform(f"{source} year effect", shape[0], 1), year_effect)
    return uniform


def _lognormal(uniform: Floats, sd: Floats, errors: ObservationErrors) -> Floats:
    """Return log errors, whose factors have a median of 1, or a mean of 1 if `centre` is "mean"."""
    return np.asarray(sd * ndtri(uniform) - (sd**2 / 2 if errors.centre == "mean" else 0.0))
