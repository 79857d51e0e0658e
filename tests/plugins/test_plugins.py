"""A user's own rule, assessment and criterion."""

import re
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import PAPER, ROOT, SYNTHETIC, exact, run, true_cod, write_cod
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mse
from mse.cli import app

MINE = {"rule": "custom", "function": "mine"}


@pytest.mark.slow
def test_the_manuals_example_runs_from_a_file_on_two_processes(tmp_path, monkeypatch):
    manual = (ROOT / "docs/how-to/plugins.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    mse.init("synthetic-stock")
    for name, kind in ("mine.py", "python"), ("study.toml", "toml"):
        Path(name).write_text(re.search(f"```{kind}\n(.*?)```", manual, re.DOTALL)[1])
    words = ["run", "study.toml", "--replicates", "4", "--no-report"]
    assert "--plugin FILE" in CliRunner().invoke(app, words).output
    done = CliRunner().invoke(app, [*words, "--plugin", "mine.py", "--jobs", "2"])
    assert done.exit_code == 0, done.output
    alone = mse.run("study.toml", replicates=4, plugins=["mine.py"], jobs=1)
    pd.testing.assert_frame_equal(pd.read_parquet("results/study/trajectories"), alone.trajectories)
    lowest = alone.trajectories.groupby(["procedure", "replicate"]).catch.min().groupby("procedure").mean()
    assert_allclose(alone.criteria.query("criterion == 'lowest_catch' and period == 'all'").value, lowest)


@pytest.mark.slow
def test_a_function_that_cannot_be_imported_matches_the_built_in_rule_on_two_processes():
    def mine(stock, f):  # local, as one in a notebook is
        return stock.catch_at(f * np.minimum(stock.ssb / 3e5, 1))

    rules = [MINE | {"parameters": {"f": 0.4}}, {"rule": "hockey-stick", "ftarget": 0.4, "btrigger": 3e5}]
    result = mse.run(
        PAPER, overrides={"procedure": rules}, cases=["c"], replicates=3, years=5, plugins=[mine], jobs=2
    )
    assert_allclose(*np.split(result.trajectories.tac.to_numpy(), 2))


def test_an_assessment_sees_the_data_and_its_failures_are_counted():
    n, f, catch = true_cod()

    def mine(data):
        assert data.years[0] == 1979
        assert_allclose(data.catch[:10, :, 0], catch)
        assert_allclose(data.index("Fleet 1")[:10, :9, 0], 0.1 * catch[:, :9])
        known = np.array([n, f])[..., None] * np.ones(data.catch.shape[-1])
        return known if len(data.years) == 10 else np.full((2, *data.catch.shape), np.nan)

    result = exact({"rule": "f0.1"}, 4, 2, [mine], assessment={"method": "custom", "function": "mine"})
    assert_allclose(result.trajectories.tac, exact({"rule": "f0.1"}, 4, 2).trajectories.tac, rtol=1e-6)
    assert result.events.set_index("event").replicate_years["assessment_failed"] == 6


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: 1 / 0, r"ZeroDivisionError: division by zero \(test_plugins.py, line \d+\)"),
        (lambda: None, "it returned None"),
        (lambda: [1, 2], r"it returned the shape \(2,\)"),
        (lambda: -5, "it returned a TAC of -5"),
    ],
)
def test_a_failing_rule_is_named_with_the_year_and_the_cause(answer, message):
    def mine(stock):
        return answer() if stock.year == 1991 else 1e5

    with pytest.raises(mse.InputError, match=f"the rule mine failed for 1991: {message}"):
        exact(MINE, plugins=[mine])


def test_a_failing_assessment_criterion_or_file_is_named(tmp_path):
    def mine(_):
        raise KeyError("oops")

    with pytest.raises(mse.InputError, match="assessment mine failed on the data to 1988: KeyError"):
        exact({"rule": "fmax"}, plugins=[mine], assessment={"method": "custom", "function": "mine"})
    with pytest.raises(mse.InputError, match="criterion mine failed on steps 1-5: KeyError"):
        exact({"rule": "fmax"}, plugins=[mine], criteria__custom="mine")
    (tmp_path / "bad.py").write_text("x = 1\nimport no_such_module\n")
    with pytest.raises(mse.InputError, match=r"bad.py, line 2: the plugin failed to load"):
        exact(MINE, plugins=[tmp_path / "bad.py"])


def test_a_scenario_cannot_load_code():
    with pytest.raises(mse.InputError, match="no plugin gives a function"):
        exact({"rule": "custom", "function": "os.getcwd"})


def test_a_criterion_must_give_a_value_for_each_replicate():
    def mine(paths):
        return paths.catch.mean()

    with pytest.raises(mse.InputError, match="a number for each replicate"):
        exact({"rule": "fmax"}, plugins=[mine], criteria__custom="mine")


def test_one_that_cannot_be_sent_to_other_processes_is_refused():
    lock = threading.Lock()

    def guarded(stock):
        with lock:
            return 1000.0

    with pytest.raises(mse.InputError, match=r"cannot be sent .* Use --jobs 1"):
        run(overrides={"procedure": [{"rule": "custom", "function": "guarded"}]}, plugins=[guarded], jobs=2)


def cohort_analysis(data):
    """Pope's VPA, untuned, as in the manual."""
    f = np.full(data.catch.shape, 0.6)
    n = data.catch * (f + data.m) / f / (1 - np.exp(-f - data.m))
    for year in reversed(range(len(data.years) - 1)):
        left, m = n[year + 1, 1:-1], data.m[year, :-2]
        n[year, :-2] = left * np.exp(m) + data.catch[year, :-2] * np.exp(m / 2)
        f[year, :-2] = np.log(n[year, :-2] / left) - m
    return n, f


def test_an_assessment_that_knows_the_truth_gives_the_tables_of_an_exact_vpa(tmp_path):
    n, f, _ = true_cod()

    def mine(data):
        return np.array([n, f])[:, : len(data.years), :, None] * np.ones(data.catch.shape[-1])

    index, quiet = write_cod(tmp_path), {name: {"cv": 0} for name in ("m", "catch", "index")}
    own, vpa = (mse.assess(index, overrides={"assessment.method": x}) for x in (mine, "adapt"))
    for table in "n", "f", "summary", "reference_points":
        pd.testing.assert_frame_equal(getattr(own, table), getattr(vpa, table), rtol=1e-5)
    assert_allclose(own.catchability.q, vpa.catchability.q, rtol=1e-5)
    own, vpa = (
        mse.risk(index, replicates=5, overrides={"assessment.method": x, "risk": quiet})
        for x in (mine, "adapt")
    )
    assert_allclose(own.replicates.target_catch, vpa.replicates.target_catch, rtol=1e-5)


@pytest.mark.slow
def test_an_assessment_is_refitted_by_risk_reported_on_and_conditioned_on(tmp_path):
    keys = {"assessment.method": cohort_analysis}
    assessed = mse.assess(SYNTHETIC, overrides=keys, out=tmp_path / "assess")
    assert "own assessment" in (tmp_path / "assess/report.html").read_text(encoding="utf-8")
    risk = mse.risk(SYNTHETIC, replicates=200, overrides=keys, out=tmp_path / "risk")
    assert "risks-unmeasured" in [note.code for note in risk.notes]
    ssb = risk.by_year.query("year == 2020").ssb
    assert 0 < ssb.std() < 0.3 * ssb.mean()
    assert ssb.median() == pytest.approx(assessed.summary.ssb[2020], rel=0.05)
    history = run(SYNTHETIC, keys | {"truth.method": "custom"}, years=2).history
    assert_allclose(history.query("quantity == 'ssb'")["median"], assessed.summary.ssb)


def test_the_delta_method_needs_a_covariance_that_a_function_does_not_give():
    with pytest.raises(mse.InputError, match="only ADAPT gives"):
        mse.risk(SYNTHETIC, overrides={"assessment.method": cohort_analysis, "risk.method": "survivors"})
