"""The errors that `mse risk` draws, against SciPy's distributions and their known moments."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SYNTHETIC
from numpy.testing import assert_allclose
from scipy import stats

from mse.numerics.distributions import factors
from mse.numerics.draws import Draws
from mse.resampling.design import monte_carlo_design
from mse.resampling.perturbation import drawn_indices, perturbed
from mse.scenario.source import load
from mse.workflows.single_assessment import assess_once

DRAWS = Draws(1, range(3000))
SD = np.sqrt(np.log(1.09))


def drawn(**risk):
    source = load(SYNTHETIC, {"risk": risk})
    assessed = assess_once(source.scenario, source.read_stock_data([]), source.plugins, [])
    keys, resampled = source.scenario, risk.get("method") == "bootstrap"
    design = monte_carlo_design(assessed, keys.risk, resampled, keys.assessment, source.plugins, [])
    errors = design.errors
    data = perturbed(assessed.data, errors, DRAWS)
    return assessed, replace(data, log_index=drawn_indices(data, design.formulations[0], errors, DRAWS))


@pytest.mark.parametrize("bounds", [(0, np.inf), (0.7, 1.4)])
@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("uniform", stats.uniform(1 - 0.3 * np.sqrt(3), 0.6 * np.sqrt(3))),
        ("normal", stats.norm(1, 0.3)),
        ("lognormal", stats.lognorm(SD, scale=np.exp(-(SD**2) / 2))),
    ],
)
def test_each_distribution_has_mean_one_and_its_cv_and_is_truncated(name, law, bounds):
    assert (law.mean(), law.std()) == pytest.approx((1, 0.3))
    uniform, (low, high) = np.linspace(0.001, 0.999, 50), law.cdf(bounds)
    assert_allclose(factors(uniform, name, 0.3, bounds), law.ppf(low + (high - low) * uniform))


def test_cvs_by_age_year_and_fleet_reach_their_own_values():
    catch = {"cv": [0.1] * 4 + [0.2] * 4, "where": [{"years": [2005, 2006], "ages": [2, 3], "cv": [0, 0.4]}]}
    assessed, data = drawn(
        catch=catch, index={"where": [{"fleet": "Winter survey", "years": [2021, 2021], "cv": 0.05}]}
    )
    expected = np.tile(catch["cv"], (20, 1))
    expected[4:6, 1:3] = [0, 0.4]
    relative = data.catch / assessed.data.catch
    assert_allclose(relative.std(axis=-1), expected, rtol=0.07, atol=1e-12)
    assert_allclose(relative.mean(axis=-1), 1, atol=0.03)

    sd = (data.log_index - assessed.data.log_index).std(axis=-1)
    assert_allclose(sd[10], assessed.fit.catchabilities().residual_sd[:, 0], rtol=0.06)
    assert_allclose(sd[-1, data.series.fleet == 1], 0.05, rtol=0.06)


def test_a_total_takes_the_mean_cv_of_its_ages():
    index = {"cv": [0.4] * 2 + [0.0] * 6, "where": [{"ages": [1, 1], "cv": 2}], "distribution": "normal"}
    assessed, data = drawn(index=index)
    assert np.exp(data.log_index - assessed.data.log_index)[0, data.series.total > 0].std() == pytest.approx(
        0.1, rel=0.05
    )


@pytest.mark.parametrize("by_age", [False, True])
def test_m_is_drawn_once_for_all_years(by_age):
    assessed, data = drawn(m={"cv": 0.2, "by_age": by_age})
    relative = data.biology.m / assessed.data.biology.m
    assert_allclose(relative, np.broadcast_to(relative[0], relative.shape))
    assert np.corrcoef(relative[0, :2])[0, 1] == pytest.approx(0 if by_age else 1, abs=0.06)


@pytest.mark.parametrize("sample", [{"sample_size": 200}, {"sample_share": 1e-5}])
def test_a_lognormal_total_with_multinomial_ages(sample):
    assessed, data = drawn(catch={"cv": 0.1, **sample})
    reported, totals = assessed.data.catch[3, :, 0], data.catch[3].sum(axis=0)
    size, p = sample.get("sample_size") or round(0.01 * reported.sum()), reported / reported.sum()
    assert totals.mean() == pytest.approx(reported.sum(), rel=0.01)
    assert totals.std() == pytest.approx(0.1 * reported.sum(), rel=0.05)
    counts = size * data.catch[3] / totals
    assert_allclose(counts, counts.round(), atol=1e-9)
    assert_allclose(counts.mean(axis=1), size * p, rtol=0.03)
    assert_allclose(np.cov(counts), stats.multinomial(size, p).cov(), atol=0.015 * size)


def test_the_bootstrap_draws_each_series_own_residuals():
    assessed, data = drawn(method="bootstrap")
    assert (data.catch == assessed.data.catch).all()
    fitted = assessed.fit.fitted_values()
    residuals = data.log_index.swapaxes(0, 1) - fitted.log_fitted
    for original, resampled in zip(
        np.where(fitted.weight > 0, fitted.residual, np.nan), residuals, strict=True
    ):
        original = original[np.isfinite(original)]
        assert set(resampled[np.isfinite(resampled)].round(9)) == set(
            (original * np.sqrt(len(original) / (len(original) - 1))).round(9)
        )
