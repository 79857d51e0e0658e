from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, cell, write_cod
from numpy.testing import assert_allclose

import mse
from mse.assessment.vpa.fit import fit
from mse.assessment.vpa.uncertainty import of_survivors
from mse.equations.projection import next_year


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
def test_each_retrospective_fit_is_the_assessment_of_the_shorter_data(method):
    result = mse.assess(
        SYNTHETIC, overrides={"assessment.method": method, "diagnostics.retrospective_years": 3}
    )
    changes = []
    for year in 2019, 2018, 2017:
        fleets = [{"name": "Trawlers"}, {"name": "Winter survey", "years": [2005, year + 1]}]
        fleets += [{"name": "Autumn survey"}, {"name": "Egg survey", "total": "ssb"}]
        overrides = {"assessment.method": method, "data.years": [2001, year], "data.fleet": fleets}
        shorter = mse.assess(SYNTHETIC, overrides=overrides).summary[["recruits", "ssb", "fbar"]]
        assert_allclose(result.retrospective.query("last_year == @year")[shorter.columns], shorter, rtol=1e-6)
        changes.append(shorter.loc[year] / result.summary.loc[year, shorter.columns] - 1)
    assert_allclose(result.mohns_rho.rho, pd.DataFrame(changes).mean(), atol=1e-6)


def test_a_retrospective_fit_that_fails_is_reported():
    fleets = [{"name": "Winter survey", "years": [2014, 2020]}]
    result = mse.assess(SYNTHETIC, overrides={"data.fleet": fleets})
    assert any("retrospective fit that ends in 2015-2016 fails" in note for note in result.notes)
    assert set(result.mohns_rho.fits) == {3}
    assert result.retrospective.query("last_year == 2016").ssb.isna().all()


def test_residuals_are_observed_over_fitted(tmp_path):
    result = mse.assess(write_cod(tmp_path, noise=0.2), overrides={"assessment.method": "adapt"})
    errors = np.random.default_rng(1).normal(0, 0.2, (2, 10, 10))[0, :6, 0]  # in converged cohorts
    residuals = result.residuals.query("fleet == 'Trawl' and age == 1").log_residual.to_numpy()
    assert_allclose(np.diff(residuals[:6]), np.diff(errors), atol=0.01)
    assert_allclose(result.residuals.groupby(["fleet", "age"]).log_residual.mean(), 0, atol=1e-12)


def test_reference_points_lie_on_the_curve_where_they_should():
    result = mse.assess(SYNTHETIC, overrides={"diagnostics.spr_percent": [20, 37.5]})
    points, curve = result.reference_points, result.per_recruit
    assert_allclose(points.spr[["f20%spr", "f37.5%spr"]], [0.2, 0.375])
    assert_allclose(
        np.interp(points.fbar, curve.fbar, curve.ssb_per_recruit), points.ssb_per_recruit, rtol=1e-3
    )
    assert points.yield_per_recruit["fmax"] >= curve.yield_per_recruit.max()


def test_the_covariance_and_bias_of_the_survivors_match_a_monte_carlo():
    """Opposite errors in pairs cancel the first-order noise in the mean."""
    sd, size = 0.1, 3000
    fleets = [{"name": "survey", "share": 0.01, "ages": [1, 7], "timing": [0.3, 0.3]}]
    chosen = cell(stock__fleet=fleets, case=[{"name": "a"}], assessment__method="adapt")
    exact, settings = chosen.model.past.stock.observations(), chosen.procedure.assessment.settings
    errors = np.random.default_rng(1).normal(0, sd, (*exact.log_index.shape[:2], size))

    def survivors(errors):
        def spread(values):
            return np.repeat(values, errors.shape[-1], axis=-1)

        data = replace(
            exact,
            catch=spread(exact.catch),
            biology=exact.biology.map(spread),
            log_index=exact.log_index + errors,
        )
        result = fit(data, settings)
        return result, next_year(result.n[-1], result.f[-1], data.biology.m[-1], result.n[-1, 0], True)[1:]

    _, drawn = survivors(np.concatenate([errors, -errors], axis=-1))
    _, truth = survivors(0 * errors[..., :1])
    # Tiny errors give the formulas at the truth, which then scale with the variance.
    result, _ = survivors(1e-3 * errors[..., :1])
    covariance, bias, _ = (values[..., 0] for values in of_survivors(result.problem, result.solution))
    fitted = result.fitted_values()
    scale = sd**2 / ((fitted.residual**2).sum() / (fitted.weight.sum() - 8))

    assert_allclose(np.sqrt(scale * np.diag(covariance)), drawn.std(axis=1), rtol=0.05)
    spreads = np.sqrt(np.diag(covariance))
    assert_allclose(covariance / np.outer(spreads, spreads), np.corrcoef(drawn), atol=0.06)
    assert_allclose(scale * bias, drawn.mean(axis=1) - truth[:, 0], rtol=0.1)


def simulated(sd, size, **assessment):
    """Return fits to data with lognormal index errors, their survivors, and the true survivors."""
    fleets = [{"name": name, "share": 0.01, "timing": [0.3, 0.3]} for name in "ab"]
    chosen = cell(stock__fleet=fleets, case=[{"name": "a"}], assessment={"method": "adapt", **assessment})
    past, exact = chosen.model.past, chosen.model.past.stock.observations()
    errors = np.random.default_rng(1).normal(0, sd, (*exact.log_index.shape[:2], size))
    data = replace(
        exact,
        catch=np.repeat(exact.catch, 2 * size, axis=-1),
        biology=exact.biology.map(lambda values: np.repeat(values, 2 * size, axis=-1)),
        log_index=exact.log_index + np.concatenate([errors, -errors], axis=-1),
    )
    result = fit(data, chosen.procedure.assessment.settings)
    survivors = next_year(result.n[-1], result.f[-1], data.biology.m[-1], result.n[-1, 0], True)[1:]
    n, f = past.history.n[-1, :, 0], past.history.f[-1, :, 0]
    return result, survivors, next_year(n, f, past.biology.m, n[0], True)[1:]


@pytest.mark.parametrize(
    "weights",
    [{"taper_years": 9}, {"year_weights": dict.fromkeys(range(1979, 1984), 0.1), "fleet_weights": {"a": 5}}],
)
def test_standard_errors_allow_for_weights_that_are_not_precisions(weights):
    result, survivors, _ = simulated(0.1, 600, **weights)
    variances = np.diagonal(of_survivors(result.problem, result.solution).covariance).mean(axis=0)
    # The ratio is below 1 because q takes no degrees of freedom.
    assert_allclose(np.sqrt(variances) / survivors.std(axis=1), 0.92, atol=0.08)


def test_the_correction_removes_most_of_the_bias():
    (_, plain, truth), (_, corrected, _) = (simulated(0.3, 600, bias_correction=x) for x in (False, True))
    before, after = (values.mean(axis=1)[:8] / truth[:8] - 1 for values in (plain, corrected))
    assert before.min() > 0.01
    assert (np.abs(after) < 0.3 * before).all()


def test_an_age_whose_indices_are_all_overruled_gets_a_warning():
    overrides = {
        "assessment.tie": [{"ages": [1, 1], "to": 4, "ratio": 3}],
        "assessment.method": "laurec-shepherd",
    }
    assert any(
        "at age 1 in 2020, every index" in note for note in mse.assess(SYNTHETIC, overrides=overrides).notes
    )
