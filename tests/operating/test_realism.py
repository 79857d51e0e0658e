"""Given N and F, process error, the structure of observation errors, and the options of recruitment."""

import numpy as np
import pandas as pd
import pytest
import state_space_stocks as stocks
from helpers import SYNTHETIC, cell, edit, observed_stock
from numpy.testing import assert_allclose

import mse
from mse.numerics.draws import Draws
from mse.operating.realisations import Realisations
from mse.operating.sampling import log_index_errors

MANY = Draws(1, range(4000))
PERFECT = {"assessment.method": "perfect", "procedure": [{"rule": "status-quo"}]}


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """A folder with TAF's tables of the true N and F, and that truth. Spring's survey runs a year ahead."""
    truth = stocks.write_stock(folder := tmp_path_factory.mktemp("stock"), seed=1, years=60, ahead=True)
    years = pd.Index(stocks.FIRST_YEAR + np.arange(61), name="Year")
    pd.DataFrame(truth.n, years, range(1, 7)).to_csv(folder / "natage.csv")
    pd.DataFrame(truth.f, years, range(1, 7))[:-1].to_csv(folder / "fatage.csv")
    return folder, truth


def model_of(folder, **keys):
    return cell("base", folder, truth__method="given", **PERFECT, **keys).model


def synthetic(**keys):
    return cell("base", SYNTHETIC, case=[{"name": "base"}], **PERFECT, **keys).model


def test_given_tables_are_the_history_and_their_misfits_are_its_errors(given):
    folder, truth = given
    model = model_of(folder)
    assert_allclose(model.past.ssb[:, 0], truth.ssb[:-1])
    assert_allclose(np.exp(model.past.history.log_q), stocks.Q, rtol=0.15)
    assert model.past.sizes.catch_sd.mean() == pytest.approx(stocks.SD_CATCH, rel=0.1)
    assert model.survival_sd[1:].mean() == pytest.approx(stocks.SD_SURVIVAL, rel=0.1)
    stock, _ = observed_stock(Realisations(model, MANY, 1))
    assert_allclose(stock.n[1:, 0], truth.n[-1, 1:])
    stock.fish(np.zeros(4000))
    errors = np.log(stock.n[2] / (truth.n[-1, 1] * np.exp(-stocks.M)))
    assert [errors.mean(), errors.std()] == pytest.approx([0, model.survival_sd[2, 0]], abs=0.008)


def test_given_tables_by_replicate_in_a_younger_plus_group_and_in_wrong_units(given):
    folder, truth = given
    frames = mse.convert(folder, overrides={"truth.method": "given"}).tables
    n = frames["stock_numbers"][:-1]
    frames["stock_numbers"] = pd.concat({1: n, 2: 2 * n, 3: 4 * n}, names=["iter"]).reset_index()
    keys = PERFECT | {"truth.method": "given", "truth.survival_sd": 0, "data.ages": [1, 5]}
    result = mse.run(frames, replicates=4, years=1, jobs=1, overrides=keys)
    assert_allclose(result.trajectories["ssb"] / result.trajectories["ssb"][0], [1, 2, 4, 1])
    assert "-0.7" in next(x for x in result.notes if x.code == "truth-given" and x.level == "warning")
    pooled = model_of(folder, data__ages=[1, 5]).past.history
    assert_allclose(
        (pooled.n * np.exp(-pooled.f))[:, -1, 0], (truth.n * np.exp(-truth.f))[:-1, 4:].sum(axis=1)
    )
    with pytest.raises(mse.InputError, match=r"no file holds the stock numbers"):
        mse.run(SYNTHETIC, overrides={"truth.method": "given"})


@pytest.mark.parametrize(("centre", "mean"), [("median", 0.0), ("mean", -0.125)])
def test_a_fleets_errors_have_their_sizes_correlations_and_centre(given, centre, mean):
    fleets = [{"name": "spring", "log_sd": 0.5, "correlation": 0.6}, {"name": "Autumn", "year_effect": 0.3}]
    catch = {"name": "catch", "log_sd": [0.5, 0.4, 0.3, 0.2, 0.1, 0.0]}
    model = model_of(given[0], observation={"fleet": [*fleets, catch], "centre": centre})
    errors, fleet = log_index_errors(model, MANY, 1)[0], model.past.stock.tuning.series.fleet
    assert_allclose(errors[fleet == 0].mean(axis=1), mean, atol=0.03)
    assert_allclose(np.cov(errors[fleet == 0])[0], 0.25 * 0.6 ** np.arange(5), atol=0.02)
    assert_allclose(np.corrcoef(errors[fleet == 1])[0, 1:], 0.3, atol=0.05)
    factors = np.log(Realisations(model, MANY, 1).sampling.catch[-1])
    assert_allclose(factors.std(axis=1), catch["log_sd"], rtol=0.04)
    assert factors[0].mean() == pytest.approx(mean, abs=0.03)


def test_each_survey_keeps_its_lag_unless_that_is_turned_off(given, tmp_path):
    folder = tmp_path
    for path in given[0].glob("*.*"):
        (folder / path.name).write_bytes(path.read_bytes())
    edit(folder / "survey.dat", "Autumn\n1991 2050", "Autumn\n1991 2049")

    def last_years(**keys):
        stock, observer = observed_stock(Realisations(model_of(folder, **keys), Draws(1, range(8)), 3))
        for _ in range(3):
            stock.fish(np.full(8, 1000.0))
            observer.record()
        data = observer.report()
        seen = np.isfinite(data.log_index[..., 0])
        return [1991 + np.flatnonzero(seen[:, data.series.fleet == x].any(axis=1))[-1] for x in (0, 1)]

    assert last_years() == [2054, 2052]
    assert last_years(observation__keep_lags=False) == [2053, 2049]
    assert last_years(observation__fleet=[{"name": "Spring", "lag": 2}, {"name": "Autumn", "lag": 0}]) == [
        2051,
        2053,
    ]


@pytest.mark.parametrize("deviations", ["lognormal", "resample", "smoothed"])
def test_recruits_keep_the_past_mean_or_uncorrected_its_geometric_mean(deviations):
    for corrected, average in (True, np.mean), (False, lambda x: np.exp(np.log(x).mean())):
        model = synthetic(recruitment={"deviations": deviations, "bias_correction": corrected})
        recruits, past = Realisations(model, MANY, 9).recruits, model.past.history.n[:, 0, 0]
        drawn = recruits.curve.a * recruits.factors
        assert average(drawn) == pytest.approx(average(past), rel=0.01)
    logs = np.log(past)
    width = (
        0.9 * min(logs.std(ddof=1), np.subtract(*np.quantile(logs, [0.75, 0.25])) / 1.34) * len(past) ** -0.2
    )
    variance = {"lognormal": logs.var(ddof=1), "resample": logs.var(), "smoothed": logs.var() + width**2}
    assert np.log(drawn).var() == pytest.approx(variance[deviations], rel=0.03)


def test_recruitment_can_continue_from_its_last_residual():
    model = synthetic(
        recruitment={"autocorrelation": 0.8, "from_last_residual": True, "bias_correction": False}
    )
    logs, factors = (
        np.log(model.past.history.n[:, 0, 0]),
        np.log(Realisations(model, MANY, 2).recruits.factors),
    )
    assert_allclose(factors.mean(axis=1), (logs[-1] - logs.mean()) * 0.8 ** np.arange(1, 4), atol=0.02)
    assert factors[0].std() == pytest.approx(0.6 * logs.std(ddof=1), rel=0.04)


@pytest.mark.parametrize("apart", [False, True])
def test_the_fishery_is_resampled_with_the_biology_or_apart_and_managers_may_see_only_the_mean(given, apart):
    frames = mse.convert(given[0], overrides={"truth.method": "given"}).tables
    frames["stock_weights"] = frames["stock_weights"].mul(np.arange(1, 62), axis=0)
    frames["landed_fraction"] = (0 * frames["catch_numbers"]).add(np.arange(1, 61) / 100, axis=0)
    keys = {"truth__resample": ["weights", "landing_ratios"], "truth__resample_fishery_separately": apart}
    model = model_of(frames, fishery__discards=True, observation__biology="mean", **keys)
    drawn = Realisations(model, MANY, 1)
    biology, _, landed = drawn.future_biology
    assert np.unique(landed.round(9)).tolist() == (np.arange(51, 61) / 100).tolist()
    assert np.corrcoef(biology.stock_weight[60, 0], landed[0, 0])[0, 1] == pytest.approx(1 - apart, abs=0.05)
    assert_allclose(drawn.sampling.biology.stock_weight[60, :, 7], 55.5 * given[1].weight)


@pytest.mark.slow
def test_joint_starts_have_the_spread_and_the_correlations_of_the_fit(given):
    keys = {"assessment.method": "sam", "assessment.correlated_fleets": "Spring", "data.years": [2021, 2050]}
    keys |= {"diagnostics.retrospective_years": 0}
    fit, truth = (
        mse.assess(given[0], overrides=keys),
        cell("base", given[0], truth__start="joint", **keys).truth,
    )
    model, parameters = truth.drawn(Draws(1, range(1000)))[0], fit.parameters.set_index(["name", "index"])
    ssb = fit.summary.loc[2050]
    assert np.log(model.past.ssb[-1]).std() == pytest.approx(
        np.log(ssb["ssb_high"] / ssb["ssb"]) / 2, rel=0.1
    )
    assert model.past.history.log_q[0].std() == pytest.approx(parameters["se"]["logFpar", 0], rel=0.1)
    assert np.log(model.survival_sd[1]).std() == pytest.approx(parameters["se"]["logSdLogN", 1], rel=0.15)
    assert np.corrcoef(model.past.history.log_q[2], model.past.ssb[-1])[0, 1] < -0.1
    series, correlation = model.past.stock.tuning.series, truth.model.past.sizes.index_correlation[:, 0]
    expected = 0.5 ** parameters["value"]["transfIRARdist", 0] * ((series.fleet == 0) & (series.age > 0))
    assert_allclose(correlation, expected)
    assert_allclose(truth.drawn(Draws(1, range(8, 16)))[0].past.ssb, model.past.ssb[:, 8:16], rtol=0, atol=0)


def test_errors_in_weights_that_mean_biology_replaces_are_warned_of():
    keys = {"observation": {"biology": "mean", "weight_cv": 0.1}, "truth.resample": ["weights"]}
    result = mse.run("synthetic-stock", overrides=keys, replicates=1, years=1, jobs=1)
    assert any(x.code == "no-effect" and "observation.weight_cv" in x for x in result.notes)
