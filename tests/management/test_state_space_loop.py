"""SAM in the closed loop, and as its truth."""

from unittest.mock import patch

import numpy as np
import pytest
import state_space_stocks as stocks
from helpers import by_step, cell, edit, observed_stock
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse
from mse.assessment.state_space import search
from mse.assessment.state_space.method import Sam
from mse.numerics.draws import Draws
from mse.operating.realisations import Realisations

pytestmark = pytest.mark.slow
SAM = {"assessment.method": "sam", "diagnostics.retrospective_years": 0}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    stocks.write_stock(folder := tmp_path_factory.mktemp("stock"), seed=1, years=20, ages=5, ahead=True)
    return folder


def run(folder, procedure, years=6, replicates=8, jobs=1, **keys):
    keys = SAM | {"procedure": procedure} | {key.replace("__", "."): value for key, value in keys.items()}
    return mse.run(folder, years=years, replicates=replicates, jobs=jobs, overrides=keys)


@pytest.mark.parametrize("ahead", [[], ["Spring"]])
def test_each_years_refit_equals_a_fit_from_cold(folder, ahead):
    keys = {"years": 4, "observation__year_ahead": ahead}
    warm = run(folder, [{"rule": "f0.1"}], **keys)
    with patch.object(Sam, "refit", lambda self, data, *_: self.fit(data)):
        cold = run(folder, [{"rule": "f0.1"}], **keys)
    for column in "ssb_estimated", "tac":
        assert_allclose(by_step(warm, column), by_step(cold, column), rtol=1e-3)
    assert len(np.unique(by_step(warm, "ssb_estimated"))) == 4 * 8


def test_results_do_not_depend_on_the_jobs_or_the_batch(folder):
    rules = [{"rule": "f0.1"}, {"rule": "status-quo"}]
    one, two = (run(folder, rules, years=3, replicates=9, jobs=jobs).trajectories for jobs in (1, 2))
    assert_frame_equal(one, two, check_exact=True)
    few = run(folder, rules, years=3, replicates=2).trajectories
    assert_frame_equal(
        few, one[one["replicate"].isin(few["replicate"])].reset_index(drop=True), check_exact=True
    )


def test_a_closure_is_fitted_as_one_and_a_collapse_does_not_stop_the_loop(folder):
    closed = run(folder, [{"rule": "no-fishing"}])
    assert (by_step(closed, "fbar_estimated") == 0).all()
    assert np.median(by_step(closed, "ssb_estimated") / by_step(closed, "ssb")) == pytest.approx(1, abs=0.15)
    ruined = run(
        folder,
        [{"rule": "f0.1"}],
        years=10,
        management__min_tac=1e9,
        recruitment__model="hockey-stick",
        recruitment__b=1e5,
    )
    ssb, estimated = by_step(ruined, "ssb"), by_step(ruined, "ssb_estimated")
    assert (ssb[-1] < ssb[0] / 1000).all()
    assert (np.isnan(estimated[:-1]) == by_step(ruined, "assessment_failed")[1:]).all()
    assert np.nanmedian(np.abs(np.log(estimated / ssb))) < 0.5


def test_a_failed_refit_is_tried_from_cold_and_then_falls_back_and_is_counted(folder):
    usual = run(folder, [{"rule": "f0.1"}], years=3)
    polished = search.polished

    def only_at_first(model, problem, rough):
        return polished(model, problem, rough) if len(problem.known) == (len(model.history) + 1) * 5 else None

    with patch.object(search, "from_warm", lambda *_: None):
        retried = run(folder, [{"rule": "f0.1"}], years=3)
        with patch.object(search, "polished", only_at_first):
            failed = run(folder, [{"rule": "f0.1"}], years=3)
    assert_allclose(by_step(retried, "tac"), by_step(usual, "tac"), rtol=1e-3)
    assert by_step(failed, "assessment_failed").tolist() == [[False] * 8] + [[True] * 8] * 2
    assert (by_step(failed, "tac") > 0).all()


def test_exact_data_drive_the_variances_to_zero_and_give_the_true_stock():
    errors = {"catch_cv": 0.0, "cpue_cv": 0.01, "effort_cv": 0.0, "weight_cv": 0.0}
    keys = {"procedure": [{"rule": "status-quo"}], "case": [{"name": "a", "observation": errors}]}
    result = mse.run("pelletier-laurec", years=2, replicates=1, jobs=1, overrides=SAM | keys)
    estimated = by_step(result, "ssb_estimated")
    assert (np.isnan(estimated[:-1]) == by_step(result, "assessment_failed")[1:]).all()
    assert_allclose(
        estimated[np.isfinite(estimated)], by_step(result, "ssb")[np.isfinite(estimated)], rtol=0.1
    )


def test_as_the_truth_it_gives_its_stock_and_continues_its_indices_and_errors(folder, tmp_path):
    mse.assess(folder, overrides=SAM, out=tmp_path, report=False)
    powers = "$keyQpow\n -1  -1  -1  -1  -1\n"
    edit(tmp_path / "model.cfg", f"{powers} -1  -1", f"{powers}  0   0")
    keys = {
        "assessment.config": str(tmp_path / "model.cfg"),
        "assessment.fixed_parameters": {"logQpow_0": 0.2},
        "observation.keep_lags": False,
    }
    fit, model = mse.assess(folder, overrides=SAM | keys), cell("base", folder, **SAM, **keys).model
    assert_allclose(model.past.history.n[..., 0], fit.n.iloc[:-1])

    stock, observer = observed_stock(Realisations(model, Draws(1, range(4000)), years=1))
    stock.fish(np.full(4000, fit.summary["catch"].iloc[-2]))
    observer.record()
    (n, f, catch), data = stock.annual_state, observer.report()
    values = fit.parameters.set_index(["name", "index"])["value"]
    assert_allclose(np.log(data.catch[-1] / catch).std(axis=1), values["logSdLogObs", 0], rtol=0.05)
    spring = data.log_index[-1, (data.series.fleet == 0) & (data.series.age == 1)][0]
    errors = spring - np.log(values["logFpar", 1] * (n[1] * np.exp(-0.1 * (f[1] + stocks.M))) ** np.exp(0.2))
    assert errors.mean() == pytest.approx(0, abs=0.02)
    assert errors.std() == pytest.approx(values["logSdLogObs", 1], rel=0.05)


def test_the_first_assessment_has_the_real_survey_of_the_year_ahead_and_keeps_it(folder):
    model = cell("base", folder, **SAM).model
    tuning = model.past.stock.tuning
    stock, observer = observed_stock(Realisations(model, Draws(1, range(3)), years=2))
    assert_allclose(observer.report().log_index[-1], np.tile(tuning.ahead[:, None], 3))
    stock.fish(np.full(3, 100.0))
    observer.record()
    first, second = observer.report().log_index[-2:, tuning.series.fleet == 0]
    assert_allclose(first, np.tile(tuning.ahead[tuning.series.fleet == 0, None], 3))
    assert (second.std(axis=1) > 0).all()
