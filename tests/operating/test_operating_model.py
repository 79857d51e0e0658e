import numpy as np
import pytest
import reference_loop
from helpers import COD, PAPER, cell, edit, observed_stock, run, write_cod
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import mse
from mse.numerics.draws import Draws
from mse.operating.population import TrueStock
from mse.operating.realisations import Realisations


def one_observed_year(model, replicates=4000):
    draws = Draws(1, range(replicates))
    stock, observer = observed_stock(Realisations(model, draws, 1))
    stock.fish(np.full(replicates, 100_000.0))
    observer.record()
    return stock, observer.report()


@pytest.mark.parametrize("plus_group", ["catch", "none"])
@pytest.mark.parametrize("rule", ["status-quo", "fmax", "f0.1"])
def test_a_long_run_without_noise_reaches_the_equilibrium_per_recruit(rule, plus_group):
    overrides = {"procedure": [{"rule": rule}], "recruitment.log_sd": 0, "assessment.plus_group": plus_group}
    end = run(overrides=overrides, cases=["a"], replicates=1, years=70).trajectories.iloc[-1]
    point = mse.assess(PAPER, overrides=overrides).reference_points.loc[rule]
    expected = [point.fbar, 433_000 * point.yield_per_recruit, 433_000 * point.ssb_per_recruit]
    assert_allclose([end.fbar, end.catch, end.ssb], expected, rtol=1e-6)


def test_recruitment_keeps_its_arithmetic_mean():
    recruits = (
        433_000 * cell().model.recruitment.drawn(Draws(1, range(500)).uniform("recruitment", 201)).factors
    )
    assert recruits.mean() == pytest.approx(433_000, rel=0.006)  # three standard errors
    assert np.log(recruits).std() == pytest.approx(0.55, rel=0.007)


def test_errors_are_normal_and_kept_positive_by_truncation():
    factors = Draws(1, range(100)).error_factors("any", 0.8, 200).ravel()
    assert factors.min() > 0
    assert stats.kstest(factors, stats.truncnorm(-1 / 0.8, np.inf, 1, 0.8).cdf).pvalue > 0.01


@pytest.mark.slow
def test_case_b_has_the_papers_errors_and_they_are_independent():
    model = cell("b").model
    stock, data = one_observed_year(model)
    relative = [
        data.catch[-1, 2] / stock.annual_state.catch[2],
        data.catch[0, 2] / model.past.stock.catch[0, 2],
        data.biology.catch_weight[-1, 2] / COD["stock"]["weight"][2],
        data.recruits / stock.n[0],
    ]
    assert_allclose(np.mean(relative, axis=1), 1, atol=0.02)
    assert_allclose(np.std(relative, axis=1), [0.1, 0.1, 0.1, 0.3], rtol=0.05)
    assert_allclose(np.corrcoef(relative), np.eye(4), atol=0.06)


def test_a_real_stocks_history_is_its_own_and_its_future_has_the_fits_residual_variances(tmp_path):
    index = write_cod(tmp_path, noise=0.3)
    model = cell("base", index, observation__catch_cv=0.2).model
    stock, data = one_observed_year(model)
    assert_array_equal(data.catch[:10, :, 7], model.past.stock.catch)
    assert_array_equal(data.log_index[:10, :, 7], model.past.stock.tuning.log_index)

    fitted = mse.assess(index).catchability.query("fleet == 'Trawl'")
    mean_numbers = (stock.annual_state.catch / stock.annual_state.f)[:9]
    log_q = data.log_index[-1, data.series.fleet == 0] - np.log(mean_numbers)
    assert_allclose(log_q.mean(axis=1), np.log(fitted.q), atol=0.03)
    assert_allclose(log_q.std(axis=1), fitted.residual_sd, rtol=0.05)


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt"])
def test_conditioning_on_exact_files_gives_the_artificial_stocks_future(tmp_path, method):
    overrides = {
        "assessment.method": method,
        "recruitment": COD["recruitment"],
        "procedure": [{"rule": ["fmax", "fifty-percent"]}],
        "case": [{"name": "exact"}],
    }
    real = run(write_cod(tmp_path), {**overrides, "data.fbar": [2, 4]})
    assert_frame_equal(real.trajectories, run(PAPER, overrides).trajectories, rtol=1e-6)


def test_conditioning_takes_recruitment_and_the_pattern_from_the_fit(tmp_path):
    index = write_cod(tmp_path, noise=0.2)
    model, fitted = cell("base", index).model, mse.assess(index)
    assert model.recruitment.curve.a == pytest.approx(fitted.n[1].mean())
    assert model.recruitment.log_sd == pytest.approx(np.log(fitted.n[1]).std())
    assert_allclose(model.past.history.selectivity[:, 0], fitted.f.tail(3).mean())
    survivors = reference_loop.advance(fitted.n.to_numpy()[-1], fitted.f.to_numpy()[-1], COD["stock"]["m"], 0)
    assert_allclose(TrueStock(Realisations(model, Draws(1, range(1)), 1)).n[1:, 0], survivors[1:])


def test_a_fleet_that_has_ended_is_not_simulated(tmp_path):
    index = write_cod(tmp_path)
    edit(tmp_path / "fleets.dat", "Autumn survey\n1979 1988", "Autumn survey\n1979 1986")
    _, data = one_observed_year(cell("base", index).model, 1)
    assert_array_equal(np.isnan(data.log_index[-1, :, 0]), data.series.fleet == 1)


def test_a_fit_held_at_a_bound_is_not_taken_for_the_truth(tmp_path):
    index = write_cod(tmp_path)
    lines = (tmp_path / "fleets.dat").read_text().splitlines()
    lines[-1] = "1 " + " ".join(["0.001", *lines[-1].split()[2:]])
    (tmp_path / "fleets.dat").write_text("\n".join(lines))
    overrides = {"data.fleet": [{"name": "Autumn survey", "timing": [0, 0]}]}
    assert any(
        "no finite optimum. F at age 1 in 1988" in note
        for note in mse.assess(index, overrides=overrides).notes
    )
    with pytest.raises(mse.InputError, match="cannot be taken as the truth"):
        run(index, overrides)
