"""The simulated years must carry on from the real ones: their indices, their TAC and their recruits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    SYNTHETIC,
    SYNTHETIC_FILES,
    by_step,
    cell,
    observed_stock,
    run,
    warnings_of,
    write_exact_stock,
)
from numpy.testing import assert_allclose
from scipy import stats

import mse
from mse.numerics.distributions import log_sd, mean_log_factor
from mse.numerics.draws import Draws
from mse.operating.realisations import Realisations

pytestmark = pytest.mark.slow

ERRORS = [
    {},
    {"cpue_cv": 0.5, "distribution": "lognormal"},
    {"cpue_cv": 0.4, "distribution": "normal"},
    {"cpue_cv": 0, "effort_cv": 0.4, "distribution": "normal"},
    {"effort_cv": 0.4, "distribution": "lognormal"},
]


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
@pytest.mark.parametrize("start", ["best-fit", "monte-carlo", "bootstrap"])
def test_simulated_indices_continue_the_historical_residuals_without_a_step(tmp_path, start, method):
    """A residual is worked out here, from each replicate's own true N, F and M."""
    write_exact_stock(tmp_path, [0.3, 1, 1, 1, 1, 1], np.linspace(0.4, 0.7, 20), noise=0.35)
    draws, keys = Draws(1, range(200)), {"truth__start": start, "assessment__method": method}
    drawn = cell("base", tmp_path, **keys).truth.drawn(draws)[0]
    for errors in ERRORS:
        model = replace(drawn, errors=cell("base", tmp_path, observation=errors, **keys).model.errors)
        realisations = Realisations(model, draws, 10)
        stock, observer = observed_stock(realisations)
        for _ in range(10):
            stock.fish(0.2 * (stock.n * stock.biology.catch_weight[stock.year]).sum(axis=0))
            observer.record()
        seen = np.log(stock.numbers[:30]) - 0.5 * (stock.f[:30] + stock.biology.m[:30])
        log_q = observer.report().log_index - seen[:, :5]
        past = log_q[: 19 if method == "laurec-shepherd" else 20].mean(axis=0)
        steps = log_q[20:].mean(axis=0) - past
        assert abs(steps.mean()) < 0.025, errors  # half the variance would be 0.06 or more
        assert steps.std() < 1.15 * log_q[20:].std(axis=0, ddof=1).mean() / np.sqrt(10) + 0.03, errors


def test_the_expected_log_of_an_error():
    cvs = np.array([0.0, 0.2, 0.6])
    assert_allclose(mean_log_factor("lognormal", cvs), -(log_sd(cvs) ** 2) / 2, atol=1e-12)
    for cv in cvs[1:]:
        expected = stats.truncnorm(-1 / cv, np.inf, 1, cv).expect(np.log)
        assert mean_log_factor("normal", cv) == pytest.approx(expected, abs=1e-4)


def test_the_managers_ssb_is_as_biased_from_any_start(shared):
    criteria = mse.run(shared / "faults/monte-carlo-start/study.toml", jobs=1).criteria
    bias = criteria.query("criterion == 'ssb_bias' and period == 'long'").set_index("case").value
    assert bias.max() - bias.min() < 0.03


@pytest.mark.parametrize("data_lag", [1, 2])
def test_the_first_tac_is_the_last_recorded_landings(data_lag):
    numbers, weights = (
        pd.read_csv(SYNTHETIC_FILES / f"csv/landings_{x}.csv", index_col="year")
        for x in ("numbers", "weights")
    )
    keys = {"fishery.discards": True, "management": {"management_lag": 1, "data_lag": data_lag}}
    result = run(SYNTHETIC, keys | {"procedure": [{"rule": "fmax"}]}, years=2)
    assert_allclose(by_step(result, "tac")[0], (numbers * weights).loc[2021 - data_lag].sum())


def test_the_first_tac_of_north_sea_plaice(shared):
    result = mse.run(shared / "faults/first-tac/study.toml", jobs=1)
    assert_allclose(by_step(result, "tac")[0], 71_230.046)


def test_a_forecast_from_the_recruits_of_long_ago_gets_a_warning_whose_remedy_works(shared):
    def outcome(management):
        procedure = {"rule": "fixed-f", "ftarget": 0.3, "management": management}
        result = run(
            shared / "faults/forecast-recruits/study.toml", {"procedure": [procedure]}, replicates=300
        )
        return np.median(by_step(result, "fbar")[1:4], axis=1), warnings_of(result)

    fbar, warnings = outcome({})
    assert fbar.min() > 0.35
    assert (
        "F will be above its target while this difference lasts. Set management.recruitment_years = 10"
        in warnings
    )
    fbar, warnings = outcome({"recruitment_years": 10})
    assert_allclose(fbar, 0.3, atol=0.015)
    assert "management.recruitment_years" not in warnings


@pytest.mark.parametrize("name", ["ices-plan", "new", SYNTHETIC_FILES / "csv"])
def test_what_init_writes_forecasts_recent_recruits(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert "\nrecruitment_years = 10" in mse.init(name).read_text()
