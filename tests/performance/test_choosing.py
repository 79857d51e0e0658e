"""The ICES criteria, their intervals, weighted cases, the Pareto front and tuning."""

import numpy as np
import pandas as pd
import pytest
from helpers import exact, run, score
from numpy.testing import assert_allclose
from scipy.stats import binomtest
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.numerics.grid_search import search
from mse.performance import statistics
from mse.reporting.tuning_text import tuning_lines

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


@pytest.mark.parametrize("slope", [0.3, 0.7, 1.0, 2.5])
def test_the_search_follows_the_edge_of_a_constraint(slope):
    def merit(point):
        x, y = point[0] / 2, point[1] * 4
        return -max(x - slope * y - 10, 0), x - (y - 20) ** 2 / 60

    best = max(merit((x, y)) for x in range(129) for y in range(17))
    assert merit(search(merit, 2)) == pytest.approx(best, abs=0.5)  # one step of the first setting


def tune(**keys):
    overrides = {"procedure": [{"rule": "fixed-f", "ftarget": [0.1, 0.9]}], "assessment.method": "perfect"}
    overrides |= {key.replace("__", "."): value for key, value in keys.items()}
    return mse.tune("pelletier-laurec", overrides=overrides, cases=["a"], replicates=16, years=40, jobs=1)


def test_tuning_without_noise_or_constraints_finds_fmax():
    result = tune(
        recruitment__log_sd=0, criteria__periods={"end": [40, 40]}, tune={"period": "end", "constraint": []}
    )
    assert result.settings["ftarget"] == pytest.approx(
        mse.assess("pelletier-laurec").reference_points.fbar["fmax"], abs=0.8 / 128
    )


def test_tuning_stops_at_the_constraint_and_checks_on_other_replicates():
    constraint = [{"criterion": "prob1", "max": 0.1, "period": "long"}]
    result = tune(criteria__blim=4e5, tune={"period": "short", "constraint": constraint})
    best = result.settings["ftarget"]
    rules = {"rule": "fixed-f", "ftarget": [best, best + 0.8 / 128]}
    around = exact(rules, 20, 16, criteria__blim=4e5, assessment__method="perfect")
    within, beyond = around.criteria.query("criterion == 'prob1' and period == 'long'").value
    assert within <= 0.1 < beyond
    tuned, checked = result.answer.query("criterion == 'prob1'").value
    assert tuned == within != checked


@pytest.mark.parametrize(
    ("checked", "verdict"),
    [
        (0.04, "it meets every constraint"),
        (0.055, "though within Monte Carlo"),
        (0.09, "by more than Monte Carlo"),
    ],
)
def test_the_verdict_on_the_fresh_replicates(checked, verdict):
    result = tune(criteria__blim=1e4, tune__settings={"ftarget": [0.1, 0.3]})
    assert result.answer.met.all()
    result.answer.loc[3, ["value", "low", "high", "met"]] = (
        checked,
        checked - 0.01,
        checked + 0.01,
        checked <= 0.05,
    )
    record = {
        "ranges": ["ftarget"],
        "scenario": {"replicates": 16, "years": 50, "criteria": {"periods": {"long": [10, 20]}}},
    }
    assert verdict in " ".join(tuning_lines(record, result.answer, result.tried, result.criteria))


def test_tuning_says_when_nothing_qualifies(tmp_path):
    words = [
        "tune",
        "ices-plan",
        "--replicates",
        "8",
        "--years",
        "12",
        "--jobs",
        "1",
        "--case",
        "base",
        "--out",
        tmp_path,
    ]
    keys = ["criteria.blim=1e6", "assessment.method=perfect", "tune.period=all"]
    done = CliRunner().invoke(app, [*map(str, words), *(f"--set={key}" for key in keys)])
    assert "Nothing qualifies" in done.output
    assert "Nothing qualifies" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not pd.read_csv(tmp_path / "tried.csv").best.any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "needs criteria.blim"),
        ({"tune": {"constraint": [{"criterion": "kobe_green", "min": 60}]}}, "is a fraction"),
        ({"tune": {"maximise": "mean_cach", "constraint": []}}, "Did you mean 'mean_catch'"),
        ({"tune": {"period": "medium", "constraint": []}}, "Use one of: short, long, all"),
        ({"tune": {"settings": {"ftarget": [0.1, 0.5, 0.9]}}}, "not a range"),
        ({"tune": {"settings": {"ftarget": [0, 50]}, "constraint": []}}, "tune.settings.*at most 10"),
        ({"procedure": [{"rule": "fmax"}]}, "there are 0 to tune"),
    ],
)
def test_a_mistake_in_tuning_names_its_key(keys, message):
    with pytest.raises(mse.InputError, match=message):
        tune(**keys)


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


def depleted(tmp_path, blim, **keys):
    """The paper's cod has an SSB of 110,000 t in year 1."""
    overrides = {"procedure": [{"rule": "fixed-f", "ftarget": [0.0, 1.0]}], "assessment.method": "perfect"}
    overrides |= {"criteria.blim": blim, **keys}
    return mse.tune(
        "pelletier-laurec", overrides=overrides, cases=["a"], replicates=16, years=8, jobs=1, out=tmp_path
    )


@pytest.mark.parametrize(("lag", "period"), [(0, "years 2-8"), (1, "years 3-8")])
def test_a_stock_that_starts_below_blim_is_judged_from_the_first_year_that_a_rule_affects(
    tmp_path, lag, period
):
    keys = {"management.management_lag": lag, "management.initial_tac": 150_000}
    result = depleted(tmp_path / "default", 120_000, **keys)
    told = depleted(
        tmp_path / "told",
        120_000,
        **{"criteria.periods": {"later": [2 + lag, 8]}},
        **{"tune.constraint": [{"criterion": "prob3", "max": 0.05, "period": "later"}]},
        **keys,
    )
    assert result.settings == told.settings
    assert 0 < result.settings["ftarget"] < 1
    assert set(result.answer.query("criterion == 'prob3'").period) == {period}
    page = (tmp_path / "default/report.html").read_text(encoding="utf-8")
    assert page.index("no rule can meet the limit on prob3 in the first years") < page.index("<table")


def test_of_settings_that_miss_alike_the_safest_is_the_nearest(tmp_path):
    result = depleted(tmp_path, 1e7)
    assert result.settings is None
    assert set(result.answer.procedure) == {"fixed-f-0"}


def test_tuning_on_depleted_north_sea_cod(shared):
    result = mse.tune(shared / "faults/depleted-tuning/study.toml", jobs=1)
    assert any("It is judged in years 2-20 instead" in note for note in result.notes)
    assert 0.2 < result.settings["ftarget"] < 0.45
    assert result.answer.query("stage == 'tuning'").met.all()


def test_a_run_says_when_prob3_cannot_tell_procedures_apart():
    keys = {"procedure": [{"rule": ["fmax", "status-quo"]}], "criteria.blim": 120_000}
    notes = " ".join(mse.run("pelletier-laurec", overrides=keys, cases=["a"], replicates=4, years=20).notes)
    assert "in period short, every procedure has the same Prob3" in notes
    assert "in period long" not in notes
