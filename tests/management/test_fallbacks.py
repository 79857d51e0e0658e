"""Trouble in the loop is survived, flagged and counted."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import COD, EXACT_XSA, PAPER, cell, run, score
from numpy.testing import assert_allclose

import mse
from mse.assessment.vpa import method as vpa_method
from mse.loop import simulate
from mse.management import rules
from mse.numerics.draws import Draws
from mse.operating.realisations import Realisations
from mse.performance.events import EVENTS, count_events

pytestmark = pytest.mark.slow


def checked(result, replicates=5, years=12):
    """The trajectories, once they are seen to be whole and to agree with the counts."""
    paths = result.trajectories
    assert (paths.groupby(["case", "procedure"]).size() == replicates * years).all()
    amounts = paths[["tac", "catch", "ssb", "fbar", "recruits"]].to_numpy()
    assert (np.isfinite(amounts) & (amounts >= 0)).all()
    taken = paths[~paths.tac_not_taken]
    assert_allclose(taken.catch, taken.tac, rtol=1e-9)
    for event, count in result.events.groupby("event").replicate_years.sum().items():
        assert count == (paths.mu.isna() if event == "mu_undefined" else paths[event]).sum()
    return paths


def test_a_tac_that_cannot_be_taken():
    overrides = {"fishery.max_f": 0.52, "procedure": [{"rule": "status-quo"}]}
    first = checked(run(overrides=overrides, cases=["a"])).query("step == 1")
    assert first.tac_not_taken.all()
    assert (first.catch < first.tac).all()
    assert_allclose(first.mu, 0.5)


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
@pytest.mark.parametrize("mean", [0, 1e-3])
def test_a_stock_whose_recruitment_fails(method, mean):
    overrides = {
        "recruitment.mean": mean,
        "assessment.method": method,
        "procedure": [{"rule": ["status-quo", "fmax"]}],
    }
    result = run(overrides=overrides, years=50)
    assert checked(result, years=50).query("step == 50").collapsed.all()
    assert (result.criteria.query("criterion == 'collapse_share'").value == 1).all()


def test_a_stock_with_no_fmax_is_fished_at_f01():
    overrides = {"stock.weight": [1.0] * 10, "procedure": [{"rule": ["fmax", "f0.1"]}]}
    paths = checked(run(overrides=overrides, cases=["a"]))
    fmax, f01 = (paths[paths.procedure == name] for name in ("fmax", "f0.1"))
    assert fmax.no_fmax.all()
    assert not f01.no_fmax.any()
    assert_allclose(fmax.tac, f01.tac)
    assert np.isnan(mse.assess(PAPER, overrides=overrides).reference_points.fbar["fmax"])


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
def test_an_assessment_that_never_converges_leaves_the_catch_as_it_was(method):
    overrides = {"assessment.max_iterations": 1, "assessment.method": method, "procedure": [{"rule": "fmax"}]}
    paths = checked(run(overrides=overrides, cases=["a"], years=2), years=2)
    assert paths[["assessment_failed", "no_advice"]].all(axis=None)
    assert paths.ssb_estimated.isna().all()
    assert_allclose(paths.query("step == 1").tac, mse.assess(PAPER).summary.catch[1988])
    with pytest.raises(mse.InputError, match="did not converge"):
        mse.assess(PAPER, overrides=overrides)


def test_a_failed_assessment_is_replaced_by_the_last_one_carried_forward(monkeypatch):
    """With exact data that is the truth, so the advice must not change."""
    chosen = cell(procedure=[{"rule": "composite", "target": "fmax", "lambda": 0.5}])
    expected = simulate(Realisations(chosen.model, Draws(1, range(3)), 10), chosen.procedure)
    fit = vpa_method.fit

    def failing(data, *rest):
        log_index = data.log_index.copy()
        if len(log_index) in (12, 13, 14):
            log_index[-1, :, 1] = np.nan
        return fit(replace(data, log_index=log_index), *rest)

    monkeypatch.setattr(vpa_method, "fit", failing)
    result = simulate(Realisations(chosen.model, Draws(1, range(3)), 10), chosen.procedure)
    assert np.argwhere(result["assessment_failed"]).tolist() == [[2, 1], [3, 1], [4, 1]]
    assert not result["no_advice"].any()
    assert_allclose(result["tac"], expected["tac"], rtol=1e-6)


@pytest.mark.parametrize("closed", [range(3, 4), range(3, 8)])
@pytest.mark.parametrize("survey", [False, True])
@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
def test_a_closure_and_a_reopening(method, survey, closed):
    fleets = [{"name": "fleet", "share": 0.1, "timing": [0.5, 0.6] if survey else [0.0, 1.0]}]
    chosen = cell(
        assessment=EXACT_XSA if method == "xsa" else {"method": method},
        stock__fleet=fleets,
        case=[{"name": "a", "observation": {"recruitment": "observed"}}],
    )
    steps = iter(range(1, 26))

    def rule(stock):
        advice = rules.at_target(stock, "f0.1")
        return advice._replace(tac=0 * advice.tac) if next(steps) in closed else advice

    result = simulate(
        Realisations(chosen.model, Draws(1, range(2)), 25), replace(chosen.procedure, rule=rule)
    )
    shut = np.isin(np.arange(1, 26), closed)
    assert (result["catch"][shut] == 0).all()
    assert (result["catch"][~shut] > 0).all()
    assert not result["no_advice"].any()
    counts = dict(zip(EVENTS, count_events(result)[:, 0], strict=True))
    assert counts["zero_tac"] == counts["mu_undefined"] == 2 * len(closed)
    assert all(np.isfinite(found.value) for found in score(result).values())
    assert not result["assessment_failed"][-15:].any()
    if len(closed) == 1:  # a long closure ends cohorts at young ages, and their F can only be guessed
        assert_allclose(result["fbar"][-15:], result["fbar"][0, 0], rtol=1e-6)


OPTIONS = [
    {"method": "xsa", "plus_group": "catch"},
    {"method": "xsa", "plus_group": "projected", "power_age": 2, "taper_years": 10},
    {"method": "xsa", "plus_group": "none", "iterations": 30},
    {"method": "laurec-shepherd", "shrinkage": True, "window": 6, "oldest_f_mean": "n-weighted"},
    {"method": "adapt", "plus_group": "projected", "transform": "none", "bias_correction": True},
    {"method": "adapt", "weights": "inverse-variance", "f_bounds": [0.01, 2]},
    {
        "tie": [{"ages": [1, 2], "to": 4, "ratio": "separable"}],
        "separable": {"reference_age": 4, "terminal_f": 1},
    },
]


@pytest.mark.parametrize(("seed", "options"), list(enumerate([{}] * 20 + OPTIONS)))
def test_random_harsh_scenarios_stay_whole(seed, options):
    rng = np.random.default_rng(seed)
    overrides = {
        "stock.f": np.array(COD["stock"]["f"]) * rng.choice([0.02, 0.3, 1, 4]) * rng.uniform(0.5, 1.5, 10),
        "stock.m": rng.uniform(0.05, 1, 10),
        "stock.fleet": [{"name": "only", "share": 0.1, "timing": np.sort(rng.choice([0, 0.5, 1], 2))}],
        "recruitment.log_sd": rng.uniform(0, 2.5),
        "assessment.method": rng.choice(["laurec-shepherd", "adapt"]),
        "assessment.plus_group": rng.choice(["catch", "linked", "none"]),
        "observation": {key: rng.uniform(0, 1) for key in ("catch_cv", "weight_cv", "cpue_cv", "effort_cv")},
        "case": [{"name": "harsh"}],
        "procedure": [{"rule": ["status-quo", "fmax", "fifty-percent"]}],
    } | {f"assessment.{key}": value for key, value in options.items()}
    assert len(checked(run(overrides=overrides, seed=seed, years=20), years=20)) == 300
