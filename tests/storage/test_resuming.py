"""A run that is stopped, in any way and at any point, resumes to the same bytes."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import PAPER, contents, edit, run, wait_for, write_cod
from typer.testing import CliRunner

import mse
from mse import versions
from mse.cli import app
from mse.plugins.loading import Plugins
from mse.storage.reading import read_record
from mse.workflows import runner
from mse.workflows.tasks import Task

pytestmark = pytest.mark.slow

RULES = {"procedure": [{"rule": ["f0.1", "status-quo"]}]}


def study(out, source=PAPER, **options):
    defaults = {"replicates": 12, "years": 2, "report": False, "cases": ["c"] if source == PAPER else None}
    return run(source, options.pop("overrides", RULES), out=out, **defaults | options)


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(runner, "BATCH", 8)
    monkeypatch.setattr(runner, "STACK", 8)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # it is slow, and matters only in a power cut


@pytest.fixture
def made(monkeypatch):
    """The names of the chunks that are simulated. Setting `limit` gives Ctrl-C after that many."""

    class Made(list):
        limit = None

    names, call = Made(), Task.__call__

    def counted(task):
        if names.limit is not None and len(names) >= names.limit:
            names.clear()
            names.limit = None
            raise KeyboardInterrupt
        names.extend(order.name for order in task.orders)
        return call(task)

    monkeypatch.setattr(Task, "__call__", counted)
    return names


def stopped(made, after, start):
    made.clear()
    made.limit = after
    with pytest.raises(KeyboardInterrupt):
        start()


def test_only_what_is_missing_is_redone(tmp_path, made):
    whole = study(tmp_path / "whole")
    stopped(made, 3, lambda: study(tmp_path / "out"))
    assert {path.name for path in (tmp_path / "out").iterdir()} <= {"unfinished", ".lock"}
    with pytest.raises(mse.InputError, match="has not finished"):
        read_record(tmp_path / "out")
    resumed = study(tmp_path / "out")
    assert made == ["trajectories/part-2-09-12.parquet"]
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")
    for result in whole, study(None):
        pd.testing.assert_frame_equal(resumed.trajectories, result.trajectories, check_exact=True)
        pd.testing.assert_frame_equal(resumed.criteria, result.criteria, check_exact=True)


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_at_any_write_or_move(tmp_path, monkeypatch, made, step):
    """The folder holds other results, which stay whole for as long as their run.json is there."""
    study(tmp_path / "whole")
    study(tmp_path / "earlier", seed=2, replicates=20)
    earlier, real, left = contents(tmp_path / "earlier"), getattr(os, step), [0]

    def failing(*arguments):
        left[0] -= 1
        if left[0] == -1:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, step, failing)
    for allowed in range(100):
        folder, left[0] = shutil.copytree(tmp_path / "earlier", tmp_path / str(allowed)), allowed
        made.clear()
        try:
            study(folder, overwrite=True)
            break
        except OSError:
            now = contents(folder)
        assert "run.json" not in now or earlier.items() <= now.items()
        study(folder, overwrite=True)
        assert len(made) <= 4 + 1
        assert contents(folder) == contents(tmp_path / "whole")
    assert 10 < allowed < 99


@pytest.mark.parametrize("finished", [False, True])
def test_a_damaged_or_foreign_chunk_is_redone(tmp_path, made, finished):
    study(tmp_path / "whole", replicates=24)
    study(tmp_path / "other", replicates=24, seed=2)
    folder = tmp_path / "out"
    if finished:
        study(folder, replicates=24)
    else:
        stopped(made, 5, lambda: study(folder, replicates=24))
    cut, flipped, foreign, moved, kept = sorted(folder.rglob("part-*"))[:5]
    data = flipped.read_bytes()
    cut.write_bytes(cut.read_bytes()[:-100])
    flipped.write_bytes(data[:2000] + bytes([data[2000] ^ 1]) + data[2001:])
    shutil.copy(tmp_path / "other/trajectories" / foreign.name, foreign)
    shutil.copy(kept, moved)
    made.clear()
    study(folder, replicates=24)
    assert len(made) == 4 + (not finished)
    assert contents(folder) == contents(tmp_path / "whole")


def test_an_unfinished_run_takes_no_other_scenario_data_or_version(tmp_path, monkeypatch, made):
    index, folder = write_cod(tmp_path, noise=0.1), tmp_path / "out"
    stopped(made, 2, lambda: study(folder, index))
    before = contents(folder)
    with pytest.raises(mse.InputError, match="unfinished run of a different scenario"):
        study(folder, index, seed=2)
    with monkeypatch.context() as patch:
        patch.setitem(versions.engine(), "source", "another")
        with pytest.raises(mse.InputError, match=r"different version \(source \w+ against another here"):
            study(folder, index)
    edit(tmp_path / "nm.dat", "0.35", "0.36")
    with pytest.raises(mse.InputError, match=r"different input \(nm.dat\)"):
        study(folder, index)
    assert contents(folder) == before
    study(folder, index, overwrite=True)
    assert len(made) == 4


def test_finished_results_of_another_version_are_redone_whole(tmp_path, monkeypatch, made):
    study(tmp_path)
    monkeypatch.setitem(versions.engine(), "numpy", "0")
    study(tmp_path)
    assert len(made) == 8


def test_a_plugins_variables_are_part_of_its_run(tmp_path, made):
    settings = {"tac": 1000.0}

    def steady(stock):
        return settings["tac"]

    def start():
        overrides = {"procedure": [{"rule": "custom", "function": "steady"}]}
        return study(tmp_path, overrides=overrides, plugins=[steady])

    stopped(made, 1, start)
    settings["tac"] = 2000.0
    with pytest.raises(mse.InputError, match="plugins referred to other values"):
        start()
    settings["tac"] = 1000.0
    start()
    assert len(made) == 1
    settings["tac"] = 3000.0
    assert set(start().trajectories.tac) == {3000}


def test_files_of_the_same_name_are_told_apart(tmp_path):
    index = write_cod(tmp_path)
    for folder, name in ("catch", "cw.dat"), ("stock", "sw.dat"):
        (tmp_path / folder).mkdir()
        shutil.copy(tmp_path / name, tmp_path / folder / "weights.dat")
    overrides = RULES | {f"data.files.{x}_weights": f"{x}/weights.dat" for x in ("catch", "stock")}
    study(tmp_path / "out", index, overrides=overrides)
    assert {"catch/weights.dat", "stock/weights.dat"} < read_record(tmp_path / "out")["inputs"].keys()


HELPER = """
import functools

def plain():
    return 0.5

class Rule:
    def share(self):
        return plain()

cached, held = functools.cache(plain), {"first": functools.partial(plain)}
"""


@pytest.mark.parametrize(
    "plugin",
    [
        "import helper\ndef rule(stock): return helper.plain()",
        "from helper import Rule\nmine = Rule()\ndef rule(stock): return mine.share()",
        "from helper import cached\ndef rule(stock): return cached()",
        "from helper import held\ndef rule(stock): return held['first']()",
        "def rule(stock):\n    import helper\n    return helper.plain()",
    ],
)
def test_a_change_in_a_plugins_helper_is_seen(tmp_path, monkeypatch, plugin):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine.py").write_text(plugin)

    def digest(text):
        (tmp_path / "helper.py").write_text(text)
        try:
            return Plugins(tmp_path / "mine.py").state.digest
        finally:
            del sys.modules["helper"]

    assert digest(HELPER) == digest(HELPER) != digest(HELPER.replace("0.5", "0.6"))


def test_a_sweep_resumes_in_other_stacks(tmp_path, made, monkeypatch):
    sweep = {"procedure": [{"rule": "fixed-f", "ftarget": [0.1, 0.2, 0.3, 0.4, 0.5]}]}
    study(tmp_path / "whole", overrides=sweep)
    stopped(made, 2, lambda: study(tmp_path / "out", overrides=sweep))
    monkeypatch.setattr(runner, "STACK", 100)
    study(tmp_path / "out", overrides=sweep)
    assert len(made) == 8
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_tuning_resumes_within_its_search(tmp_path, made):
    shortcut = {"method": "shortcut"}  # its calibration is kept too
    overrides = {
        "procedure": [{"rule": "fixed-f", "ftarget": [0.1, 0.6], "assessment": shortcut}],
        "criteria.blim": 1e5,
    }

    def start(name):
        options = {"replicates": 12, "years": 4, "jobs": 1, "cases": ["c"], "report": False}
        mse.tune(PAPER, out=tmp_path / name, overrides=overrides, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner.calibration, "REPLICATES", 8)
        patch.setattr(runner.calibration, "YEARS", 4)
        start("whole")
        needed = len(made)
        stopped(made, 20, lambda: start("out"))
        start("out")
    assert len(made) == needed - 20
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_files_that_would_be_read_with_the_chunks_or_lost_are_refused(tmp_path):
    study(tmp_path)
    shutil.copy(next(tmp_path.rglob("part-*")), tmp_path / "trajectories/copy.parquet")
    with pytest.raises(mse.InputError, match=r"copy\.parquet: is not from this run"):
        study(tmp_path, overwrite=True)
    (tmp_path / "unfinished").mkdir()
    (tmp_path / "unfinished/draft.txt").write_text("mine")
    with pytest.raises(mse.InputError, match="was not made by mse"):
        study(tmp_path, overwrite=True)
    assert (tmp_path / "unfinished/draft.txt").read_text() == "mine"


def test_trajectories_that_were_replaced_are_not_passed_off_as_the_first_runs(tmp_path):
    first = study(tmp_path)
    study(tmp_path, seed=2, overwrite=True)
    with pytest.raises(mse.InputError, match="removed, replaced or damaged"):
        first.trajectories  # noqa: B018


def test_results_of_a_later_format_are_neither_read_nor_replaced(tmp_path):
    study(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps(read_record(tmp_path) | {"format_version": 99}))
    with pytest.raises(mse.InputError, match="has format 99"):
        read_record(tmp_path)
    with pytest.raises(mse.InputError, match="later version"):
        study(tmp_path)


GATED = """
import pathlib, time

def gated(stock, gate):
    while not pathlib.Path(f"gate-{gate:g}").exists():
        time.sleep(0.01)
    return stock.catch_at(0.1 * gate)
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
def test_ctrl_c_and_kill_9_in_a_real_process(tmp_path, monkeypatch):
    """Each procedure waits for a file, so the run cannot end before it is stopped."""
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(GATED)
    gates = "[{rule='custom', function='gated', parameters.gate=[1, 2, 3]}]"
    folder, words = Path("out"), ["run", PAPER, "--replicates=8", "--years=3", "--case=c", "--no-report"]
    words += ["--plugin=mine.py", f"--set=procedure={gates}", "--set=assessment.method=perfect"]

    def finished():
        return {path: path.stat().st_mtime_ns for path in folder.glob("unfinished/*/part-*")}

    for gate, stop in enumerate([signal.SIGINT, signal.SIGKILL], start=1):
        before, command = finished(), [sys.executable, "-m", "mse", *words, "--out=out", "--jobs=2"]
        Path(f"gate-{gate}").touch()
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
        wait_for(lambda gate=gate: len(finished()) == gate)
        assert "another run is using it" in CliRunner().invoke(app, [*words, "--out=out"]).output
        assert len(psutil.Process(process.pid).children()) >= 2
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        said = process.communicate(timeout=120)[1]  # it ends when the last worker does
        assert "Traceback" not in said
        assert ("The same command resumes" if stop == signal.SIGINT else "Resuming") in said
        assert process.returncode == (130 if stop == signal.SIGINT else -9)
        assert before.items() <= finished().items()
        assert not (folder / "run.json").exists()
    Path("gate-3").touch()
    for name in "out", "whole":
        assert CliRunner().invoke(app, [*words, f"--out={name}", "--jobs=1"]).exit_code == 0
    assert contents(folder) == contents(Path("whole"))
