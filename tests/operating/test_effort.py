"""Errors in effort that are fitted to a fleet's history, and the catch rates that effort gives."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SYNTHETIC, by_step, cell, run
from numpy.testing import assert_allclose

import mse
from mse.numerics.draws import Draws
from mse.operating.sampling import effort_cvs, log_index_errors
from mse.resampling.year_effects import shared_variance


def test_the_shared_variance_of_simulated_residuals():
    rng = np.random.default_rng(1)
    residuals = rng.normal(0, 0.3, (4000, 1)) + rng.normal(0, 0.4, (4000, 5))
    residuals[rng.random(residuals.shape) < 0.2] = np.nan
    assert shared_variance(residuals, 0.0) == pytest.approx(0.09, abs=0.008)
    assert shared_variance(residuals[:, :1], 0.16) == pytest.approx(0.09, abs=0.02)


def test_fitted_effort_errors_take_their_share_of_each_series_variance():
    model = cell("base", SYNTHETIC, observation__effort_cv="fitted").model
    fleets, survey = model.past.stock.tuning.series.fleet, 1
    residuals = model.past.residuals + np.random.default_rng(1).normal(0, 0.3, (len(model.past.residuals), 1))
    model = replace(model, past=replace(model.past, residuals=residuals))
    errors, shared = (
        log_index_errors(model, Draws(1, range(2000)), 10),
        np.log1p(effort_cvs(model)[survey] ** 2),
    )
    own = errors[:, fleets == survey].swapaxes(0, 1).reshape((fleets == survey).sum(), -1)
    assert shared > 0.005
    assert np.cov(own)[0, 1] == pytest.approx(shared, abs=0.002)
    assert_allclose(
        own.var(axis=1), np.maximum(model.past.residual_sd[fleets == survey, 0] ** 2, shared), rtol=0.05
    )
    with pytest.raises(mse.InputError, match=r"effort_cv.*artificial stock"):
        run(overrides={"case": [{"name": "a", "observation": {"effort_cv": "fitted"}}]})


def test_catch_rates_are_landings_over_fbar():
    result = run(overrides={"criteria.catch_rates": True, "procedure": [{"rule": "fmax"}]}, cases="c")
    rates, values = (
        by_step(result, "landings") / by_step(result, "fbar"),
        result.criteria.query("period == 'all'"),
    )
    expected = rates.mean(), np.sqrt(np.mean((rates[1:] / rates[:-1] - 1) ** 2))
    assert_allclose(
        values.set_index("criterion")["value"][["mean_catch_rate", "catch_rate_variability"]], expected
    )
