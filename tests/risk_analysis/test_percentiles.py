"""The correction of `mse risk` for bias, and its year effects."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import simulated_stocks
from helpers import ROOT, SYNTHETIC, warnings_of
from numpy.testing import assert_allclose
from scipy import stats
from scipy.stats import norm

import mse
from mse.numerics.draws import Draws
from mse.resampling.design import monte_carlo_design
from mse.resampling.perturbation import drawn_indices
from mse.risk_analysis.percentiles import Percentiles, standard_error
from mse.risk_analysis.reliability import MEASURED
from mse.scenario.source import load
from mse.workflows.single_assessment import assess_once

pytestmark = pytest.mark.slow

NORMAL = norm.ppf((np.arange(4000) + 0.5) / 4000)


def risk(source=SYNTHETIC, replicates=300, out=None, **keys):
    overrides = {"diagnostics.retrospective_years": 0, "risk": keys}
    return mse.risk(source, replicates=replicates, overrides=overrides, out=out)


def test_a_shift_on_any_scale_is_turned_back():
    """Log replicates that are 0.1 above the estimate stand for a truth that is 0.1 below it."""
    corrected, truth = (
        Percentiles.of(np.exp(0.1 + 0.3 * NORMAL), np.ones(1)),
        stats.lognorm(0.3, scale=np.exp(-0.1)),
    )
    assert_allclose(corrected.quantiles([0.05, 0.5, 0.95]), truth.ppf([0.05, 0.5, 0.95]), rtol=2e-3)
    assert_allclose(corrected.below(np.array([0.6, 1.0, 1.5])), truth.cdf([0.6, 1.0, 1.5]), atol=2e-3)
    assert corrected.mean() == pytest.approx(truth.mean(), rel=1e-3)


def test_the_monte_carlo_error_is_the_spread_of_repeated_samples():
    samples = np.random.default_rng(1).normal(0.3, 1, (3000, 500))
    for limit in -1.5, -0.3, 1.0:
        risks = Percentiles.of(samples, np.zeros((3000, 1))).below(limit)
        expected = standard_error(norm.cdf(np.array([limit + 0.3])), np.array(-0.3), 500)
        assert risks.std() == pytest.approx(expected[0], rel=0.08)


def test_the_advice_and_the_curves_follow_efrons_formula():
    keys = {"recruitment": "geometric-mean", "margins": [0.1], "biomass_threshold": 30_000}
    keys |= {"index": {"cv": 0.6}}  # for a bias that shows
    result, plain = risk(**keys), risk(percentiles="plain", **keys)
    assert result.replicates.equals(plain.replicates)
    catches, advice = result.replicates.target_catch, result.advice.set_index("basis")
    z0 = norm.ppf((catches < advice.tac["best estimate"]).mean())
    assert z0 < -0.05
    for percent in 5, 10, 25, 50:
        level, tac = norm.cdf(2 * z0 + norm.ppf(percent / 100)), advice.tac[f"risk of {percent}%"]
        assert (catches < tac).mean() <= level < (catches <= tac).mean()

    curves = result.risk_curves
    shares = np.array([(catches < tac).mean() for tac in curves.tac])
    assert_allclose(curves.p_f_above_target, norm.cdf(norm.ppf(shares) - 2 * z0))
    assert_allclose(curves.p_f_above_target + curves.p_f_below_status_quo, 1)
    assert all(curves[name].is_monotonic_increasing for name in curves.filter(regex="^p_(biomass|f_10|tac)"))

    resampled = catches.quantile(norm.cdf(2 * z0 + NORMAL), interpolation="lower").to_numpy()
    foregone = [np.maximum(resampled - tac, 0).mean() for tac in curves.tac]
    assert_allclose(curves.yield_foregone, foregone, atol=0.002 * catches.mean())


def test_each_band_has_its_own_correction():
    result = risk(recruitment="geometric-mean")
    estimates = mse.assess(SYNTHETIC).summary
    for quantity, year in ("ssb", 2020), ("fbar", 2020), ("recruits", 2005):
        values = result.by_year.set_index("year").loc[year, quantity]
        z0 = norm.ppf((values < estimates[quantity][year]).mean())
        band = result.bands_by_year.set_index(["quantity", "year"]).loc[quantity, year]
        expected = values.quantile(norm.cdf(2 * z0 + norm.ppf([0.05, 0.5, 0.95])))
        assert_allclose(band[["z0", "low", "median", "high"]].astype(float), [z0, *expected])


@pytest.mark.parametrize("recruitment", ["resample", "lognormal", "ricker"])
def test_the_skew_of_future_recruitment_is_not_taken_for_bias(recruitment):
    quiet = {"m": {"cv": 0}, "catch": {"cv": 0}, "index": {"cv": 0}, "recruitment": recruitment}
    result, plain = risk(replicates=61, **quiet), risk(replicates=61, percentiles="plain", **quiet)
    pd.testing.assert_frame_equal(result.bands_by_year, plain.bands_by_year)
    pd.testing.assert_frame_equal(result.advice, plain.advice)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"model": [{"name": "a"}, {"name": "b", "assessment": {"oldest_f_ratio": 0.6}}]}, "several models"),
        ({"max_residual_sd": 0.45}, "screened"),
        ({"m": {"cv": 0.3, "bounds": [0.9, 3]}}, "cut off on one side"),
    ],
)
def test_a_shift_that_is_meant_is_not_corrected(keys, reason):
    result = risk(replicates=40, **keys)
    assert result.advice.equals(risk(replicates=40, percentiles="plain", **keys).advice)
    assert any(reason in note for note in result.notes)
    assert "a stated risk of 10% was" in warnings_of(result)


def test_the_first_screen_gives_the_forecast_and_says_where_risks_are_too_low(tmp_path):
    result = mse.risk(SYNTHETIC, replicates=60, out=tmp_path, overrides={"assessment.method": "xsa"})
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    forecast = result.advice.set_index("basis").tac["best estimate"]
    lead = page.index(f"the forecast of the catch in 2021 is {forecast:,.0f}&nbsp;t")
    assert lead < page.index("a stated risk of 10% was") < page.index("<details") < page.index(">Option<")
    assert json.loads((tmp_path / "run.json").read_text())["z0"]["target_catch"] != 0
    assert "a stated risk" not in warnings_of(risk(replicates=60))


def test_the_quoted_figures_are_those_of_the_manual():
    manual = (ROOT / "docs/methods/risk.md").read_text(encoding="utf-8")
    for (method, assessment), measured in MEASURED.items():
        rows = re.findall(rf"\| {method.replace('-', ' ')}, {assessment} \|(.*)\|", manual, re.IGNORECASE)
        cells = [[int(cell.strip(" %")) for cell in row.split("|")] for row in rows]
        assert measured == (cells[0][3], cells[1][3], cells[0][5], cells[1][5])


def index_errors(folder, shared, **keys):
    """The changes to the first survey's log indices, [year, age, replicate], and the notes."""
    simulated_stocks.write_stock(folder, 1, shared)
    source, notes = load(folder, {"risk": keys, "assessment.method": "adapt"}), []
    assessed = assess_once(source.scenario, source.read_stock_data([]), source.plugins, [])
    scenario, data = source.scenario, assessed.data.take(np.zeros(1000, dtype=int))
    resampled = scenario.risk.method == "bootstrap"
    design = monte_carlo_design(
        assessed, scenario.risk, resampled, scenario.assessment, source.plugins, notes
    )
    drawn = drawn_indices(data, design.formulations[0], design.errors, Draws(1, range(1000)))
    first = data.series.fleet == 0
    return (drawn - data.log_index)[:, first], assessed.fit.log_residuals()[:, first, 0], notes


def between_ages(values):
    return np.corrcoef(values)[np.triu_indices(len(values), 1)].mean()


@pytest.mark.parametrize("method", ["monte-carlo", "bootstrap"])
def test_year_effects_are_drawn_as_the_residuals_have_them(tmp_path, method):
    errors, residuals, notes = index_errors(tmp_path, 0.5, method=method)
    assert between_ages(residuals.T) > 0.3
    assert between_ages(errors[5]) == pytest.approx(between_ages(residuals.T), abs=0.04)
    assert_allclose(errors[5].std(axis=-1), residuals.std(axis=0, ddof=1), rtol=0.08)
    assert any("by whole years" in note for note in notes)
    for shared, keys in (0.0, {}), (0.5, {"year_effects": False}):
        errors, _, notes = index_errors(tmp_path, shared, method=method, **keys)
        assert between_ages(errors[5]) == pytest.approx(0, abs=0.03)
        assert not any("by whole years" in note for note in notes)


def test_a_year_with_a_larger_cv_does_not_seem_to_have_fewer_fish(tmp_path):
    errors, *_ = index_errors(tmp_path, 0.0, index={"cv": 0.1, "where": [{"years": [2019, 2020], "cv": 0.8}]})
    assert errors[-2:].mean() - errors[:-2].mean() == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("bias", [0.0, 0.1])
def test_error_on_top_of_skewed_recruitment_is_corrected_only_by_its_bias(bias):
    """Unbiased error alone lifts the median of this sum from 1 to about 1.27."""
    rng = np.random.default_rng(1)
    recruits, error = rng.lognormal(0, 1, 100_000), rng.normal(0, 1, 100_000)
    (median,) = Percentiles.of(recruits + error + bias, recruits).quantiles([0.5])
    assert median == pytest.approx(np.median(recruits + error - bias), abs=0.02)
