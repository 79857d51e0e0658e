"""The commands as a user types them: what they write, what they keep, and what they refuse."""

import json
import os
import re
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
from helpers import PAPER, SYNTHETIC_FILES, contents, edit, run, write_cod
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mse
from mse.cli import app

SMALL = ["--replicates", "3", "--years", "6", "--jobs", "1", "--case", "c"]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words, status=0):
    result = CliRunner().invoke(app, [str(word) for word in words])
    assert result.exit_code == status, result.output
    return result.output


def test_init_then_run_writes_every_file(tmp_path):
    command("init", "mine")
    words = ["run", "mine.toml", "--replicates", 4, "--years", 20, "--jobs", 1, "--no-report"]
    assert "Fmax, λ = 0" in command(*words)
    folder = tmp_path / "results/mine"
    tables = "criteria differences contrasts events history equilibrium reference_points shortcuts"
    written = {name for name in contents(folder) if not name.startswith("trajectories/")}
    assert written == {".lock", "run.json", *(f"{name}.csv" for name in tables.split())}
    returned = mse.run("mine.toml", replicates=4, years=20, jobs=1)
    pd.testing.assert_frame_equal(pd.read_parquet(folder / "trajectories"), returned.trajectories)
    pd.testing.assert_frame_equal(
        pd.read_csv(folder / "criteria.csv", dtype={"pareto": "boolean"}), returned.criteria
    )
    record = json.loads((folder / "run.json").read_text())
    assert (record["format_version"], record["seed"], record["scenario"]["replicates"]) == (1, 1, 4)
    assert record["events"]["assessment_failed"] == 0
    assert "numba" in record["versions"]


def test_assess_writes_tables_by_year_and_age(tmp_path):
    index = write_cod(tmp_path)
    assert "fmax" in command(
        "assess", index, "--out", "out", "--set", "assessment.method=adapt", "--no-report", "--verbose"
    )
    n = pd.read_csv("out/n.csv")
    assert list(n.columns) == ["year", *map(str, range(1, 11))]
    assert_allclose(n.set_index("year"), mse.assess(index).n, rtol=1e-6)
    assert "cn.dat" in json.loads((tmp_path / "out/run.json").read_text())["inputs"]


def test_init_never_overwrites(tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    assert "File exists" in command("init", status=2)
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_results_of_another_scenario_are_replaced_only_on_request(tmp_path):
    words, folder = ["run", PAPER, *SMALL, "--no-report", "--out", "out"], tmp_path / "out"
    command(*words)
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    command(*words)
    for change in ["--seed", 2], ["--case", "a"], ["--set", "fishery.max_f=2"]:
        assert "--overwrite" in command(*words, *change, status=2)
    command("assess", PAPER, "--out", "out", status=2)
    assert contents(folder) == before

    command("assess", PAPER, "--out", "out", "--overwrite", "--no-report")
    assert {"notes.txt", "n.csv"} <= set(contents(folder))
    assert not {"criteria.csv", "trajectories/part-1-1-3.parquet"} & set(contents(folder))


def test_changed_data_or_a_lost_record_count_as_another_scenario(tmp_path):
    words = ["assess", write_cod(tmp_path), "--out", "out", "--no-report"]
    command(*words)
    edit(tmp_path / "nm.dat", "0.35", "0.36")
    assert "--overwrite" in command(*words, status=2)
    command(*words, "--overwrite")
    (tmp_path / "out/run.json").unlink()
    assert "--overwrite" in command(*words, status=2)


def test_a_failed_write_keeps_the_earlier_results(tmp_path, monkeypatch):
    words = ["run", PAPER, *SMALL, "--no-report", "--out", "out"]
    command(*words)
    before = contents(tmp_path / "out")

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in command(*words, "--seed", 2, "--overwrite", status=1)
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere.toml"], "no such file"),
        ([PAPER, "--case", "d"], "none named 'd'"),
        ([PAPER, "--set", "seed"], "write KEY=VALUE"),
        ([PAPER, "--set", "assessment.metod=adapt"], "Did you mean 'method'"),
        ([PAPER, "--replicates", "0"], "replicates (as overridden): 0 is not allowed"),
        ([PAPER, "--seed", "2", "--set", "seed=3"], "Keep one"),
        ([PAPER, "--jobs", "0"], "jobs: 0 is not allowed"),
        ([PAPER, "--out", f"{os.devnull}/out"], "results cannot go here"),
    ],
)
def test_a_bad_option(words, message):
    assert message in command("run", *words, status=2)


def test_only_the_first_compile_says_so(tmp_path):
    script = "import numpy as n, mse.numerics.linear as b; b.solve_linear(n.ones((1, 1, 1)), n.ones((1, 1)))"
    options = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True, "text": True}
    first, second = (
        subprocess.run([sys.executable, "-c", script], check=True, **options).stderr for _ in range(2)
    )
    assert first.startswith("Compiling")
    assert not second


def test_a_users_own_files_survive_any_run(tmp_path):
    words = ["assess", PAPER, "--out", "out"]
    command(*words)
    mine = ["criteria.csv", "figures/retrospective-annotated.png", "figures/residuals-2.png"]
    for name in mine:
        (tmp_path / "out" / name).write_text("mine")
    command(*words, "--no-report", "--seed", 2, "--overwrite")
    after = contents(tmp_path / "out")
    assert [after[name] for name in mine] == [b"mine"] * 3
    assert "figures/retrospective.png" not in after


def test_a_home_folder_in_out_is_expanded(tmp_path, monkeypatch):
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    mse.assess(PAPER, out="~/out", report=False)
    assert (tmp_path / "home/out/n.csv").exists()


def test_long_names_never_split_a_number(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    settings = [
        "--set",
        f"case=[{{name='{'long ' * 9}'}}]",
        "--set",
        f"procedure=[{{rule='fmax', name='{'x' * 50}'}}]",
    ]
    shown = command("run", PAPER, "--replicates", 3, "--years", 20, "--jobs", 1, "--no-report", *settings)
    assert re.search(r"x.* +\d{3} +\d+\.\d +0\.0\n", shown)


def test_a_report_of_the_users_own_is_not_replaced(tmp_path):
    words = ["assess", PAPER, "--out", "out"]
    command(*words, "--no-report")
    (tmp_path / "out/report.html").write_text("mine")
    assert "report.html" in command(*words, status=2)
    assert "report.html" in command("report", "out", status=2)
    assert (tmp_path / "out/report.html").read_text() == "mine"


def test_init_on_a_stocks_files_writes_a_scenario_for_that_stock(tmp_path):
    (tmp_path / "cod").mkdir()
    index = write_cod(tmp_path / "cod", noise=0.2)
    before = contents(tmp_path / "cod")
    command("init", "cod/index.txt")
    assert contents(tmp_path / "cod") == before
    assert mse.assess("cod.toml").n.equals(mse.assess(index, overrides={"assessment.method": "sam"}).n)
    text = (tmp_path / "cod.toml").read_text()
    uncommented = re.sub(r"^# (?=\[\[|\]|    |(?!years|ages)\w+ = )", "", text, flags=re.MULTILINE)
    (tmp_path / "cod.toml").write_text(uncommented)
    assert "Autumn survey" in uncommented
    assert set(run("cod.toml", years=2).criteria.rule) == {"hockey-stick"}
    (tmp_path / "empty").mkdir()
    assert "has no Lowestoft or CSV files" in command("init", "empty", status=2)


def test_init_separates_discards_only_if_the_stock_has_them(tmp_path):
    write_cod(tmp_path, noise=0.2)
    for stock, expected in (SYNTHETIC_FILES / "csv", {"discards": True}), (tmp_path / "index.txt", None):
        assert tomllib.loads(mse.init(stock).read_text(encoding="utf-8")).get("fishery") == expected


def test_a_late_shift_and_a_lag_that_risk_ignores_are_warned_of():
    late = run(
        overrides={"recruitment": {"shift_year": 1998, "shift_factor": 0.5}, "procedure": [{"rule": "fmax"}]},
        cases="a",
    )
    assert any("shifts only in year 10 of 12" in note for note in late.notes)
    lagged = mse.risk(PAPER, replicates=8, overrides={"management.data_lag": 2})
    assert any("See risk.interim" in note for note in lagged.notes)


def test_a_truth_with_a_retrospective_pattern_is_warned_of(shared):
    overrides = {"assessment.method": "adapt", "procedure": [{"rule": "fmax"}]}
    notes = run(shared / "lowestoft/hake_southern_2007", overrides, years=1).notes
    assert any("Mohn's rho" in note and "reported_share" in note for note in notes)
