"""Pelletier and Laurec's findings, on the bundled scenario at its own seed and size."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from helpers import PAPER
from numpy.testing import assert_allclose

import mse


@cache
def run_paper(method, tac_weights="observed"):
    overrides = {"assessment.method": method, "fishery.tac_weights": tac_weights}
    cases = None if tac_weights == "observed" else ["b", "c"]  # those that are looked at
    return mse.run(PAPER, years=20, jobs=1, cases=cases, overrides=overrides)


@pytest.fixture(params=["laurec-shepherd", "adapt"])
def study(request):
    return run_paper(request.param)


def along_lambda(study, case, target, criterion, period):
    rows = study.criteria.query(
        "rule == 'composite' and case == @case and target == @target and criterion == @criterion"
    )
    return rows[rows.period == period].set_index("lambda").value


def paths(study, case, lambda_, column):
    """[step, replicate], for the composite rule toward Fmax."""
    rows = study.trajectories
    rows = rows[(rows.case == case) & (rows.procedure == f"composite-fmax-{lambda_}")]
    return rows.pivot(index="step", columns="replicate", values=column)


def test_the_scenario_is_the_papers(study):
    assert study.criteria.groupby("case").procedure.nunique().to_dict() == {"a": 23, "b": 23, "c": 23}
    assert len(study.trajectories) == 3 * 23 * 100 * 20
    assert not study.trajectories.assessment_failed.any()


def test_f_is_about_four_times_fmax():
    assert round(1 / mse.assess(PAPER).reference_points.multiplier["fmax"]) == 4


def test_status_quo_holds_effort_constant_with_exact_data(study):
    assert_allclose(paths(study, "a", 1, "mu"), 1, rtol=1e-6)


def test_fmax_is_reached_after_three_years_with_exact_data(study):
    ratio = paths(study, "a", 0, "target_ratio")
    assert (ratio.loc[:3] < 0.6).all(axis=None)
    assert_allclose(ratio.loc[4:], 1, rtol=1e-6)


def test_the_composite_rule_is_close_to_fmax_after_twenty_years(study):
    assert paths(study, "a", 0.6, "target_ratio").loc[20].mean() == pytest.approx(0.975, abs=0.01)


@pytest.mark.parametrize("period", ["short", "long"])
def test_error_hardly_changes_mean_yield(study, period):
    for target in "fmax", "f0.1":
        exact = along_lambda(study, "a", target, "cumulative_yield", period)
        for case in "bc":
            assert_allclose(along_lambda(study, case, target, "cumulative_yield", period), exact, rtol=0.05)


@pytest.mark.parametrize("criterion", ["yield_variability", "effort_variability"])
@pytest.mark.parametrize(
    ("method", "tac_weights"),
    [("laurec-shepherd", "observed"), ("laurec-shepherd", "true"), ("adapt", "true")],
)
def test_with_error_a_composite_rule_is_steadier_than_both_pure_rules(method, tac_weights, criterion):
    study = run_paper(method, tac_weights)
    for case in "bc":
        for period in "short", "long":
            for target in "fmax", "f0.1":
                assert 0 < along_lambda(study, case, target, criterion, period).idxmin() < 1


def test_with_the_papers_method_the_steadiest_lambda_toward_fmax_is_from_04_to_07():
    study = run_paper("laurec-shepherd")
    for criterion in "yield_variability", "effort_variability":
        for case, period in product("bc", ["short", "long"]):
            assert 0.4 <= along_lambda(study, case, "fmax", criterion, period).idxmin() <= 0.7


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt"])
def test_with_high_error_status_quo_gives_less_stable_effort_than_fmax(method):
    """At the observed weights, Laurec-Shepherd's two are level in the short term."""
    for tac_weights, period in ("observed", "long"), ("true", "short"), ("true", "long"):
        variability = along_lambda(run_paper(method, tac_weights), "c", "fmax", "effort_variability", period)
        assert variability[1.0] > variability[0.0]


def test_with_high_error_only_status_quo_runs_away(study):
    start = np.mean([0.93, 1.04, 0.84])
    assert (paths(study, "c", 1, "fbar").max() > 3 * start).sum() >= 5
    for lambda_ in 0, 0.6:
        assert paths(study, "c", lambda_, "fbar").max(axis=None) < 2 * start
        assert not paths(study, "c", lambda_, "collapsed").any(axis=None)


def test_under_status_quo_the_error_in_the_observed_weights_cancels():
    case = {"name": "weights", "observation": {"weight_cv": 0.2, "recruitment": "observed"}}
    keys = {"case": [case], "procedure": [{"rule": "status-quo"}]}
    observed, true = (
        mse.run(PAPER, replicates=5, years=5, jobs=1, overrides=keys | changes).trajectories
        for changes in ({}, {"fishery.tac_weights": "true"})
    )
    assert_allclose(observed.mu, 1, rtol=1e-6)
    assert_allclose(observed.landings, observed.tac)
    assert true.mu.std() > 0.05
