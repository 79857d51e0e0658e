"""The ICES criteria, their intervals, weighted cases and the Pareto front."""

import numpy as np
import pandas as pd
import pytest
from helpers import exact, run, score
from numpy.testing import assert_allclose
from scipy.stats import binomtest

import mse
from mse.performance import statistics

pytestmark = pytest.mark.slow

CASES = [
    {"name": "usual", "weight": 3},
    {"name": "poor", "weight": 1, "recruitment": {"mean": 2e5}, "criteria": {"blim": 1e5}},
]
CRITERIA = {"blim": 2e5, "periods": {"early": [1, 4], "late": [5, 12]}}


@pytest.fixture(scope="module")
def study():
    rules = [{"rule": "fixed-f", "ftarget": [0.3, 0.7, 0.9]}, {"rule": "no-fishing"}]
    return exact(rules, 12, 60, case=CASES, criteria=CRITERIA, observation__cpue_cv=0.3)


def values(result, column="value"):
    return result.criteria.set_index(["case", "procedure", "period", "criterion"])[column].sort_index()


def test_each_criterion_matches_its_formula(study):
    own = study.trajectories.query("case == 'usual' and procedure == 'fixed-f-0.7'")
    own = own.assign(low=own.ssb < 2e5, change=own.groupby("replicate").catch.diff().abs())
    late, found = own.query("step >= 5"), values(study)["usual", "fixed-f-0.7"]
    expected = {
        "prob1": late.low.mean(),
        "prob2": late.groupby("replicate").low.any().mean(),
        "prob3": late.groupby("step").low.mean().max(),
        "mean_catch": late.catch.mean(),
        "median_catch": late.groupby("replicate").catch.mean().median(),
        "mean_ssb": late.ssb.mean(),
        "catch_variation": late.change.sum() / late.catch.sum(),
        "ssb_bias": np.exp(np.log(late.ssb_estimated / late.ssb).mean()) - 1,
        "fbar_bias": np.exp(np.log(late.fbar_estimated / late.fbar).mean()) - 1,
    }
    assert 0 < expected["prob1"] < expected["prob3"] < expected["prob2"] < 1
    assert_allclose(found["late"][list(expected)], list(expected.values()))
    first = own[~own.low].groupby("replicate").step.min().reindex(range(1, 61))
    assert_allclose(
        found["all"][["years_to_rebuild", "rebuilt_share"]],
        [first.fillna(13).mean() - 1, first.notna().mean()],
    )

    closed, bmsy = (
        study.trajectories.query("case == 'usual' and procedure == 'no-fishing'"),
        study.reference_points.bmsy[0],
    )
    found = values(study)["usual", "no-fishing", "all"]
    assert_allclose(found[["closure_share", "kobe_green"]], [1, (closed.ssb >= bmsy).mean()])
    assert values(study)["usual", "fixed-f-0.7", "all", "kobe_green"] == 0


def test_prob1_is_at_most_prob3_and_that_at_most_prob2(study):
    risks = values(study).unstack()
    assert (risks.prob1 <= risks.prob3 + 1e-12).all()
    assert (risks.prob3 <= risks.prob2 + 1e-12).all()


def test_weighted_cases_are_pooled_before_the_worst_year_or_the_median_is_taken(study):
    own = study.trajectories.query("procedure == 'fixed-f-0.7' and step >= 5")
    own = own.assign(low=own.ssb < own.case.map({"usual": 2e5, "poor": 1e5}))
    pool = pd.concat([own, *[own.query("case == 'usual'").assign(case=x) for x in "12"]])
    found = values(study)["weighted", "fixed-f-0.7", "late"]
    assert found["prob3"] == pytest.approx(pool.groupby("step").low.mean().max())
    assert found["median_catch"] == pytest.approx(pool.groupby(["case", "replicate"]).catch.mean().median())
    each = pool.groupby("replicate").catch.mean()  # the cases share their draws
    assert values(study, "se")["weighted", "fixed-f-0.7", "late", "mean_catch"] == pytest.approx(each.sem())


def test_differences_are_paired_by_replicate(study):
    catch = study.trajectories.query("case == 'usual'").groupby(["procedure", "replicate"]).catch.mean()
    paired = catch["fixed-f-0.7"] - catch["fixed-f-0.3"]
    row = study.differences.query("case == 'usual' and period == 'all' and criterion == 'mean_catch'").iloc[0]
    assert (row.procedure, row.baseline) == ("fixed-f-0.7", "fixed-f-0.3")
    assert_allclose(
        [row.value, row.se, row.high - row.value],
        [paired.mean(), paired.sem(), 2.001 * paired.sem()],
        rtol=1e-4,
    )


def test_the_pareto_front_is_what_nothing_beats(study):
    table, marked = values(study).unstack(), values(study, "pareto").unstack().prob3
    assert 0 < marked.mean() < 1
    for (case, procedure, period), own in table.iterrows():
        others = table.xs((case, period), level=("case", "period"))
        as_good = others[(others.mean_landings >= own.mean_landings) & (others.prob3 <= own.prob3)]
        assert marked[case, procedure, period] == (len(as_good) == 1)


@pytest.mark.parametrize("hits", [0, 30, 1000])
def test_a_shares_interval_is_wilsons(hits):
    found = statistics.share((np.arange(1000) < hits)[None] * 1.0, np.ones(1)).figures[2:]
    assert_allclose(found, binomtest(hits, 1000).proportion_ci(method="wilson"), atol=1e-4)


def test_standard_errors_match_the_spread_of_repeated_studies():
    rng, names = (
        np.random.default_rng(1),
        ["median_catch", "catch_variation", "prob1", "prob2", "prob3", "years_to_rebuild"],
    )

    def one():
        level = (
            np.exp(rng.normal(0, 0.3, 200) + rng.normal(0, 0.3, (8, 200))) * np.linspace(0.6, 2, 8)[:, None]
        )
        paths = dict.fromkeys(("landings", "catch", "ssb"), level)
        return score(paths, only=names, blim=0.7, periods={})

    studies = [one() for _ in range(600)]
    for key in studies[0]:
        assert np.mean([x[key].se for x in studies]) == pytest.approx(
            np.std([x[key].value for x in studies]), rel=0.1
        )


def test_the_bundled_plan_runs_from_a_copy_with_its_figures(tmp_path):
    copy = mse.init(tmp_path / "ices-plan")
    mse.init(tmp_path / "synthetic-stock")  # which shares its data
    result = run(
        copy,
        replicates=4,
        years=6,
        out=tmp_path,
        report=False,
        overrides={"procedure": [{"rule": "hockey-stick", "ftarget": [0.2, 0.4], "btrigger": 3e4}]},
    )
    assert result.criteria.case.unique().tolist()[-1] == "weighted"
    assert len(mse.figures(tmp_path)["pareto"]().axes) == 4
    assert (result.history.query("quantity == 'ssb'").eval("high > low")).all()
    assert set(result.criteria.ftarget) == {0.2, 0.4}


def test_a_run_says_when_prob3_cannot_tell_procedures_apart():
    keys = {"procedure": [{"rule": ["fmax", "status-quo"]}], "criteria.blim": 120_000}
    notes = " ".join(mse.run("pelletier-laurec", overrides=keys, cases=["a"], replicates=4, years=20).notes)
    assert "in period short, every procedure has the same Prob3" in notes
    assert "in period long" not in notes
