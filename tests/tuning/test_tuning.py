"""`mse tune` on the closed loop, beside exhaustive grids from `mse run`."""

import numpy as np
import pandas as pd
import pytest
from helpers import exact
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.reporting.tuning_text import tuning_lines
from mse.tuning import search

pytestmark = pytest.mark.slow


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
    result = tune(criteria__blim=4e5, tune={"period": "short", "constraint": constraint, "confidence": 0.5})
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
    assert verdict in " ".join(tuning_lines(record, result.answer, result.tried))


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
    invoked = CliRunner().invoke(app, [*map(str, words), *(f"--set={key}" for key in keys)])
    assert "Nothing qualifies" in invoked.output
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
        ({"procedure": [{"rule": "fmax"}]}, "there are 0 settings to tune"),
    ],
)
def test_a_mistake_in_tuning_names_its_key(keys, message):
    with pytest.raises(mse.InputError, match=message):
        tune(**keys)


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
    explicit = depleted(
        tmp_path / "explicit",
        120_000,
        **{"criteria.periods": {"later": [2 + lag, 8]}},
        **{"tune.constraint": [{"criterion": "prob3", "max": 0.05, "period": "later"}]},
        **keys,
    )
    assert result.settings == explicit.settings
    assert 0 < result.settings["ftarget"] < 1
    assert set(result.answer.query("criterion == 'prob3'").period) == {period}
    page = (tmp_path / "default/report.html").read_text(encoding="utf-8")
    assert page.index("No rule can meet the limit on prob3 in the first years") < page.index("<details")


@pytest.mark.parametrize(("limit", "period"), [(0.2, "all"), (0.1, "years 2-8")])
def test_a_limit_on_prob1_moves_only_if_the_first_year_alone_breaks_it(tmp_path, limit, period):
    """The first of eight years is below Blim, which gives a Prob1 of 12.5%."""
    result = depleted(tmp_path, 120_000, **{"tune.constraint": [{"criterion": "prob1", "max": limit}]})
    assert set(result.answer.query("criterion == 'prob1'").period) == {period}
    assert result.settings is not None


def test_of_settings_that_miss_alike_the_safest_is_the_nearest(tmp_path):
    result = depleted(tmp_path, 1e7)
    assert result.settings is None
    assert set(result.answer.procedure) == {"fixed-f-0"}


def test_tuning_on_depleted_north_sea_cod(shared):
    result = mse.tune(shared / "faults/depleted-tuning/study.toml", jobs=1)
    assert any("The limit applies to years 2-20 instead" in note for note in result.notes)
    assert 0.2 < result.settings["ftarget"] < 0.45
    assert result.answer.query("stage == 'tuning'").met.all()


CHEAP = {"assessment.method": "perfect", "truth.method": "adapt", "truth.start": "best-fit", "management": {}}
SIZE = {"cases": ["base"], "replicates": 256, "jobs": 1}


def plan(command, rule, size=SIZE, **keys):
    overrides = CHEAP | {"procedure": [rule]} | {key.replace("__", "."): x for key, x in keys.items()}
    return command("ices-plan", overrides=overrides, **size)


@pytest.mark.parametrize(
    ("rule", "key", "ends", "fine", "blim", "binds"),
    [
        ("fixed-f", "ftarget", [0.0, 1.0], np.arange(0.1, 0.3, 0.005), 50_000, True),
        ("fixed-f", "ftarget", [0.1, 0.5], np.arange(0.1, 0.5, 0.01), 10_000, False),
        ("fixed-catch", "tac", [0, 100_000], np.arange(10_000, 20_000, 250), 0.0, False),  # a narrow peak
    ],
)
def test_tuning_gives_as_much_as_the_best_of_a_fine_grid(rule, key, ends, fine, blim, binds):
    result = plan(
        mse.tune,
        {"rule": rule, key: ends},
        criteria__blim=blim or 1e-300,
        tune__constraint=[{"criterion": "prob3", "max": 0.05 if blim else 1}],
    )
    grid = plan(mse.run, {"rule": rule, key: fine.round(3).tolist()}, criteria__blim=blim or 1e-300).criteria
    grid = grid.query("period == 'long'").pivot(index=key, columns="criterion", values=["value", "se"])
    catch, allowed = grid.value.mean_catch, grid.value.prob3 + 1.81 * grid.se.prob3 <= (0.05 if blim else 9)
    assert (catch.max() > catch[allowed].max()) == binds
    objective, risk = result.answer.query("stage == 'tuning'").itertuples()
    assert objective.value > catch[allowed].max() - objective.se
    assert risk.value + 1.81 * risk.se <= (0.05 if blim else 9)
    assert float(f"{result.settings[key]:.3g}") == result.settings[key]
    assert result.trials.replicates.sum() < 10 * 256

    low, high = result._findings.record["as_good"][key]
    assert low <= result.settings[key] <= high
    assert (catch[low:high] > objective.value - 1.5 * objective.se).all()
    assert (grid.value.prob3[low:high] <= (0.05 if blim else 1)).all()


def test_a_limit_that_no_setting_of_a_fine_grid_meets_is_not_met():
    rule, keys = (
        {"rule": "fixed-f", "ftarget": np.arange(0.3, 0.61, 0.03).tolist()},
        {"criteria__blim": 45_000},
    )
    risks = plan(mse.run, rule, **keys).criteria.query("period == 'long' and criterion == 'prob3'").value
    result = plan(mse.tune, rule, **keys)
    assert result.settings is None
    assert result.answer.value[1] == pytest.approx(risks.min())


def test_the_answer_is_that_of_a_run_whatever_the_workers(tmp_path):
    rule = {"rule": "hockey-stick", "ftarget": [0.1, 0.5], "btrigger": [20_000, 80_000]}
    size = SIZE | {"replicates": 136}
    result = plan(mse.tune, rule, size, criteria__blim=45_000)
    shared = plan(mse.tune, rule, size | {"jobs": 2, "out": tmp_path}, criteria__blim=45_000)
    for table in "answer", "trials", "surface":
        assert_frame_equal(getattr(shared, table), getattr(result, table), check_exact=True)
        assert_frame_equal(getattr(mse.load(tmp_path), table), getattr(result, table), check_exact=True)
    alone = plan(mse.run, rule | result.settings, size, criteria__blim=45_000).criteria
    chosen = result.criteria[result.criteria.procedure == result.answer.procedure[0]]
    assert chosen.value.tolist() == pytest.approx(alone.value.tolist(), rel=0, abs=0, nan_ok=True)
    assert "You lose less than one standard error" in (tmp_path / "report.html").read_text(encoding="utf-8")
    (choice,) = [line for line in result.plot("search").axes[0].lines if line.get_label() == "the choice"]
    assert choice.get_xydata().tolist() == [list(result.settings.values())]


def test_a_limit_that_leaves_no_room_for_error_is_met_without_a_margin():
    rule, keys = {"rule": "fixed-f", "ftarget": [0.3, 0.5]}, {"criteria__blim": 45_000}
    least = (
        plan(mse.run, rule, **keys).criteria.query("period == 'long' and criterion == 'prob3'").value.min()
    )
    result = plan(mse.tune, rule, tune__constraint=[{"criterion": "prob3", "max": least + 0.005}], **keys)
    assert result.answer.query("stage == 'tuning'").met.all()
    assert "no-margin" in {note.code for note in result.notes}


def test_a_search_that_stops_early_gives_a_warning(monkeypatch):
    monkeypatch.setattr(search, "FULL_RUNS", 0)
    result = tune(recruitment__log_sd=0, tune__constraint=[])

    assert "search-unsettled" in {note.code for note in result.notes}
    assert result.tried.query("best").qualifies.all()


def test_four_settings_are_tuned_and_five_refused():
    rule = {"rule": "hockey-stick", "ftarget": 0.2, "btrigger": 30_000}
    limits = {"management.max_increase": [0.05, 0.5], "management.max_decrease": [0.05, 0.5]}
    settings, size = (
        {"ftarget": [0.1, 0.5], "btrigger": [20_000, 80_000]} | limits,
        SIZE | {"replicates": 8, "years": 4},
    )
    keys = {"tune__period": "all", "tune__constraint": [{"criterion": "catch_variation", "max": 0.15}]}
    result = plan(mse.tune, rule, size, tune__settings=settings, **keys)
    assert list(result.settings) == list(settings)
    assert result.surface["management.max_increase"].unique() == pytest.approx(
        [result.settings["management.max_increase"]]
    )
    assert result.plot().axes[0].get_ylabel() == "Btrigger (t)"
    with pytest.raises(mse.InputError, match="there are 5 settings to tune"):
        plan(mse.tune, rule, size, tune__settings=settings | {"management.banking": [0, 0.1]}, **keys)


def test_a_run_draws_each_sweep_of_two_settings():
    rule = {"rule": "hockey-stick", "ftarget": [0.15, 0.25, 0.6], "btrigger": [20_000, 40_000]}
    result = plan(mse.run, rule, SIZE | {"replicates": 40}, criteria__blim=30_000)
    long = result.criteria.query("period == 'long'").pivot(
        index=["btrigger", "ftarget"], columns="criterion", values="value"
    )
    axes = result.plot("grid-1-hockey-stick").axes[0]
    assert axes.collections[0].get_array().ravel().tolist() == pytest.approx(
        (long.mean_landings / 1000).tolist()
    )
    assert 0 < (long.prob3 > 0.05).sum() < 6
    best = long.mean_landings.where(long.prob3 <= 0.05).argmax()
    assert axes.lines[0].get_xydata().astype(int).tolist() == [[best % 3, best // 3]]
    with pytest.raises(mse.InputError, match="no figure"):
        plan(mse.run, rule | {"btrigger": 20_000}, SIZE | {"replicates": 2}).plot("grid-1-hockey-stick")
