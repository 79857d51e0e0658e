"""Windows, Excel, shared drives and dying processes. What needs Windows itself is simulated."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import PAPER, ROOT, SYNTHETIC, contents, wait_for
from typer.testing import CliRunner

import mse
from mse import writing
from mse.cli import app
from mse.storage import folders
from mse.workflows import progress

QUICK = {"diagnostics.retrospective_years": 0}
COMMANDS = {
    "assess": lambda out, ages: mse.assess(
        SYNTHETIC, out=out, overrides=QUICK | ages, overwrite=True, report=False
    ),
    "run": lambda out, ages: mse.run(
        SYNTHETIC,
        out=out,
        overrides=QUICK | ages | {"procedure": [{"rule": "fmax"}]},
        years=2,
        replicates=2,
        jobs=1,
        overwrite=True,
        report=False,
    ),
    "convert": lambda out, ages: mse.convert(
        SYNTHETIC, out=out, overrides={"data.numbers_in": "fish"} if ages else {}, overwrite=True
    ),
}


@pytest.fixture
def hold(monkeypatch):
    """Holds a file open as Windows would, for some tries: it cannot be moved, replaced or removed."""
    held = {}
    monkeypatch.setattr(writing, "PAUSES", (0,) * len(writing.PAUSES))

    def guarded(real):
        def step(*paths, **options):
            for path in map(Path, paths):
                if held.get(path, 0) > 0:
                    held[path] -= 1
                    raise PermissionError(errno.EACCES, "Access is denied", str(path))
            return real(*paths, **options)

        return step

    for name in "replace", "rename", "unlink", "remove":
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return held


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("assess", "summary.csv"),
        ("run", "history.csv"),
        ("run", "run.json"),
        ("convert", "landings_numbers.csv"),
    ],
)
def test_a_file_open_in_excel_leaves_all_the_earlier_results(tmp_path, hold, command, name):
    write, folder, changed = COMMANDS[command], tmp_path / "out", {"data.ages": [1, 7]}
    write(tmp_path / "new", changed), write(folder, {})
    earlier, hold[folder / name] = contents(folder), 100
    with pytest.raises(PermissionError, match=f"{name} cannot be replaced. If it is open in Excel"):
        write(folder, changed)
    assert {x: data for x, data in contents(folder).items() if not x.startswith("unfinished/")} == earlier
    hold[folder / name] = 3  # a virus scanner
    write(folder, changed)
    assert contents(folder) == contents(tmp_path / "new")


def test_an_unwritable_folder_is_refused_after_one_try(tmp_path, monkeypatch):
    """On Windows, os.access calls such a folder writable, and tempfile then keeps trying."""
    tries = []

    def denied(path, *_):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "open", denied)
    monkeypatch.delattr(tempfile, "TemporaryFile")
    with pytest.raises(mse.InputError, match="results cannot go here: Access is denied"):
        folders.prepare(tmp_path)
    assert len(tries) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it uses POSIX's permissions")
def test_a_second_user_of_a_shared_folder(tmp_path, monkeypatch):
    tmp_path.chmod(0o777)
    COMMANDS["run"](tmp_path, {})
    assert (tmp_path / "trajectories").stat().st_mode & 0o777 == 0o777
    with folders.locked(tmp_path):
        assert (tmp_path / ".lock").stat().st_mode & 0o666 == 0o666

    real, lock = os.open, tmp_path / ".lock"

    def as_another_user(path, flags, *rest, **options):
        if Path(path) == lock and lock.exists() and flags & os.O_RDWR and not lock.stat().st_mode & 0o002:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, flags, *rest, **options)

    with folders.locked(tmp_path):
        lock.chmod(0o644)  # as an earlier release left it
        monkeypatch.setattr(os, "open", as_another_user)
        with pytest.raises(mse.InputError, match="another run is using it"):
            COMMANDS["run"](tmp_path, {})
    assert len(COMMANDS["run"](tmp_path, {}).criteria)


KERNEL = """
import numpy as np
from mse.equations.biology import Biology
from mse.equations.projection import effort_for
one = np.ones((2, 1))
print(effort_for(np.ones(1), one, one, Biology(*[one] * 6), 5.0)[0][0])
"""


def compiling(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.Popen([sys.executable, "-c", KERNEL], env=environment, stdout=-1, stderr=-1, text=True)


def test_the_compile_cache_is_shared_mended_or_done_without(tmp_path):
    (tmp_path / "file").touch()
    first, second, homeless = (
        x.communicate() for x in [*map(compiling, [tmp_path / "a"] * 2), compiling(tmp_path / "file/a")]
    )
    assert first[0] == second[0] == homeless[0] != ""
    assert "cannot be written. Set NUMBA_CACHE_DIR" in homeless[1]
    assert len(list(tmp_path.glob("a/**/*.nbc"))) == 1
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    (index,), (code,) = tmp_path.glob("a/**/*.nbi"), tmp_path.glob("b/**/*.nbc")
    index.write_bytes(b""), code.write_bytes(code.read_bytes()[:500])
    for said in "is damaged, and is made again", "":
        for answer, errors in (
            x.communicate() for x in [compiling(tmp_path / "a"), compiling(tmp_path / "b")]
        ):
            assert answer == first[0]
            assert said in errors if said else errors == ""


DYING = """
import os, time

PARENT = os.getpid()

def own(data):
    if os.getpid() != PARENT:
        open(f"worker-{os.getpid()}", "w").close()
        if os.path.exists("die"):
            os._exit(1)
        time.sleep(120)
    return data.catch * 10, data.catch * 0 + 0.3
"""


@pytest.mark.parametrize("dies", ["a worker", "the parent"])
def test_risk_and_its_workers_end_together(tmp_path, dies):
    (tmp_path / "mine.py").write_text(DYING)
    if dies == "a worker":
        (tmp_path / "die").touch()
    words = [
        "risk",
        SYNTHETIC,
        "--replicates=600",
        "--jobs=2",
        "--plugin=mine.py",
        "--set=assessment={method='custom', function='own'}",
    ]
    process = subprocess.Popen([sys.executable, "-m", "mse", *words], cwd=tmp_path, stderr=-1, text=True)
    wait_for(lambda: list(tmp_path.glob("worker-*")) or process.poll() is not None)
    if dies == "the parent":
        process.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    said = process.communicate(timeout=100)[1]  # it ends when the last worker does
    assert "Traceback" not in said
    assert ("a worker process died" in said) == (dies == "a worker")
    workers = [int(x.name.partition("-")[2]) for x in tmp_path.glob("worker-*")]
    assert workers
    wait_for(lambda: not any(x.pid in workers and x.status() != "zombie" for x in psutil.process_iter()))


def test_a_code_page_that_lacks_a_character_gets_it_spelled_out():
    code = (
        "from mse.cli import _plain_errors\nwith _plain_errors(): print('\\u2264 5.0, \\u03bb, "
        "Gda\\u0144sk, \\u9c48, \\xf8')"
    )
    process = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert process.stdout.decode("cp1252").strip() == "<= 5.0, lambda, Gdansk, \\u9c48, ø"


def test_csv_files_with_other_letters_have_the_mark_that_excel_needs(tmp_path):
    keys = {"procedure": [{"name": "Færøy", "rule": "fmax"}]}
    result = mse.run(
        PAPER, out=tmp_path, overrides=keys, cases="a", years=2, replicates=2, jobs=1, report=False
    )
    assert (tmp_path / "criteria.csv").read_bytes().startswith(b"\xef\xbb\xbfcase,")
    assert (tmp_path / "history.csv").read_bytes().startswith(b"case,")
    assert pd.read_csv(tmp_path / "criteria.csv")[["case", "procedure"]].iloc[0].tolist() == ["a", "Færøy"]
    assert mse.load(tmp_path).events.equals(result.events)


def test_procedures_are_counted_first_and_a_run_says_its_size_and_its_time(tmp_path, monkeypatch):
    ten = [x / 100 for x in range(1, 11)]
    limits = dict.fromkeys(["max_increase", "max_decrease", "banking", "borrowing"], ten)
    sweep = {"rule": "hockey-stick", "ftarget": ten, "btrigger": [*ten, 1.0], "management": limits}
    with pytest.raises(mse.InputError, match=r"procedure\[1\].* to 1,100,000, and the limit is 10,000"):
        mse.run(PAPER, overrides={"procedure": [sweep]})
    monkeypatch.setattr(progress, "LARGE", 0), monkeypatch.setattr(progress, "FIRST_ESTIMATE", 0)
    words = [
        "run",
        PAPER,
        "--case=a",
        "--years=2",
        "--replicates=3",
        "--jobs=1",
        "--no-report",
        f"--out={tmp_path}",
    ]
    said = CliRunner().invoke(app, words).output
    assert "23 procedures, 1 case, 3 replicates, 2 years: 138 replicate-years" in said
    assert "Simulating: 11 of 23 chunks, about " in said  # a sweep's chunks are finished together


def test_packages_whose_internals_are_used_are_bounded_above():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {x.partition(">")[0] for x in needs if "<" in x} == {"joblib", "llvmlite", "numba"}
