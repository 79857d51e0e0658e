"""Runs on a real Dask scheduler and two workers, on loopback. Each worker has a folder of its own."""

import json
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from helpers import PAPER, contents, wait_for

import mse
from mse import versions
from mse.workflows import runner

pytestmark = pytest.mark.slow

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

PLUGINS = """
import os, time

def gated(stock):
    open("waiting", "w").close()
    while not os.path.exists("open"):
        time.sleep(0.01)
    return stock.catch_at(0.2)

def cautious(stock):
    open(f"ran-in-{os.getpid()}", "w").close()
    return stock.catch_at(0.5 * stock.f01)

def lowest_ssb(paths):
    return paths.ssb.min(axis=0)

def broken(stock):
    return 1 / 0
"""
RULES = [{"rule": "fmax", "assessment": {"method": ["laurec-shepherd", "adapt"]}}]
GATED = [*RULES, {"rule": "custom", "function": "gated"}]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The tests share it, and the last two take it apart."""
    folders = [tmp_path_factory.mktemp(name) for name in ("scheduler", "first", "second")]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]

    def start(folder, *words):
        return subprocess.Popen([sys.executable, "-m", "dask", *words, *local], cwd=folder, **quiet)

    file = folders[0] / "scheduler.json"
    processes = [start(folders[0], "scheduler", "--port=0", f"--scheduler-file={file}")]
    try:
        for folder in folders[1:]:
            processes.append(
                start(folder, "worker", f"--scheduler-file={file}", "--nthreads=1", "--no-nanny")
            )
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, processes=processes, folders=folders)
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(autouse=True)
def _small_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "BATCH", 16)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGINS)
    (tmp_path / "open").touch()


def study(out, procedures, **options):
    overrides = {"procedure": procedures, "criteria.custom": ["lowest_ssb"]}
    defaults = {"replicates": 60, "years": 8, "cases": ["b", "c"], "report": False, "plugins": ["mine.py"]}
    return mse.run(PAPER, out=out, overrides=overrides, **defaults | options)


def once_waiting(folder, *actions):
    """Act when the worker there is in the middle of a chunk."""

    def watch():
        wait_for((folder / "waiting").exists)
        for action in actions:
            action()

    (folder / "waiting").unlink(missing_ok=True)
    threading.Thread(target=watch, daemon=True).start()


def test_results_and_plugins_are_as_on_one_machine(cluster, tmp_path):
    def notebook(stock):
        return stock.catch_at(stock.status_quo)

    procedures = [*RULES, *({"rule": "custom", "function": name} for name in ("cautious", "notebook"))]
    study("there", procedures, plugins=["mine.py", notebook], scheduler=cluster.address)
    assert not list(tmp_path.glob("ran-in-*"))
    left = {name for folder in cluster.folders[1:] for name in contents(folder)}
    assert set() < left <= {f"ran-in-{process.pid}" for process in cluster.processes[1:]}
    study("here", procedures, plugins=["mine.py", notebook], jobs=1)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


def test_a_plugins_own_module_is_sent_with_it(cluster, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("TONNES = 1000.0")
    (tmp_path / "other.py").write_text("import only_here\ndef steady(stock): return only_here.TONNES")
    monkeypatch.syspath_prepend(tmp_path)
    options = {"plugins": ["mine.py", "other.py"], "replicates": 8, "scheduler": cluster.address}
    assert set(study(None, [{"rule": "custom", "function": "steady"}], **options).trajectories.tac) == {1000}


def test_a_failing_plugin_and_another_version_are_named(cluster, monkeypatch):
    with pytest.raises(mse.InputError, match="the rule broken failed for 1989: ZeroDivisionError"):
        study(None, [{"rule": "custom", "function": "broken"}], scheduler=cluster.address)
    monkeypatch.setitem(versions.engine(), "numba", "0.1")
    with pytest.raises(mse.InputError, match=r"a worker has a different version \(numba .* against 0.1 here"):
        study(None, RULES, scheduler=cluster.address)


def test_a_worker_on_another_python_is_refused(cluster, monkeypatch):
    real = distributed.Client.get_versions

    def with_a_later_python(client):
        reports = real(client)
        next(iter(reports["workers"].values()))["host"]["python"] = "3.99.1.final.0"
        return reports

    monkeypatch.setattr(distributed.Client, "get_versions", with_a_later_python)
    with pytest.raises(mse.InputError, match=r"a worker has a different version \(Python 3.99 against"):
        study(None, RULES, scheduler=cluster.address)


def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    study("here", GATED, jobs=1)
    once_waiting(cluster.folders[1], cluster.processes[1].kill, (cluster.folders[2] / "open").touch)
    study("there", GATED, scheduler=cluster.address)
    assert cluster.processes[1].wait(10) != 0
    assert contents(tmp_path / "there") == contents(tmp_path / "here")

    study(None, [{"rule": "custom", "function": "cautious"}], replicates=8, scheduler=cluster.address)
    assert not list(tmp_path.glob("ran-in-*"))  # one worker is still a cluster


def test_a_lost_scheduler_ends_the_run_which_then_resumes(cluster, tmp_path):
    study("here", GATED, jobs=1)
    (cluster.folders[2] / "open").unlink(missing_ok=True)
    once_waiting(cluster.folders[2], cluster.processes[0].kill)
    with dask.config.set({"distributed.comm.timeouts.connect": "300ms"}):
        with pytest.raises(ConnectionError, match="was lost"):
            study("there", GATED, scheduler=cluster.address)
        with pytest.raises(mse.InputError, match="no Dask scheduler answers"):
            study("there", GATED, scheduler=cluster.address)
    study("there", GATED, jobs=1)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


def test_jobs_do_not_go_with_a_scheduler():
    with pytest.raises(mse.InputError, match="Keep one"):
        study(None, RULES, jobs=2, scheduler="unused")
