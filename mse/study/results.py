"""Results as DataFrames, and the folder that stores them."""

import hashlib
import json
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from mse.errors import InputError
from mse.study.schema import Scenario

FORMAT_VERSION = 1
RECORD = "run.json"
TRAJECTORIES = "trajectories/part-0.parquet"

_PACKAGES = ("fisheries-mse", "numpy", "scipy", "numba", "pandas", "pyarrow", "simpy")
_TABLES = ("criteria", "events", "n", "f", "survivors", "summary", "catchability", "reference_points")
_OURS = (
    RECORD,
    *(f"{name}.csv" for name in _TABLES),
    TRAJECTORIES,
    "report.html",
    "figures/trade-off-*.png",
    "figures/trajectories-*.png",
    "figures/stock-summary.png",
)


@dataclass(frozen=True)
class RunResult:
    """What `run` returns. docs/results.md describes the columns."""

    criteria: pd.DataFrame
    trajectories: pd.DataFrame
    events: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True)
class AssessResult:
    """What `assess` returns. docs/results.md describes the columns."""

    n: pd.DataFrame
    f: pd.DataFrame
    survivors: pd.DataFrame
    summary: pd.DataFrame
    catchability: pd.DataFrame
    reference_points: pd.DataFrame
    notes: list[str]


def identity(command: str, scenario: Scenario, cases: list[str], inputs: dict[str, str]) -> dict[str, Any]:
    """The start of run.json. Two sets of results are from the same scenario if their fingerprints agree."""
    resolved = scenario.model_dump(by_alias=True, exclude_none=True)
    asked = {"command": command, "scenario": resolved, "cases": cases, "inputs": inputs}
    return {
        "format_version": FORMAT_VERSION,
        "fingerprint": hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest(),
        "seed": scenario.seed,
        **asked,
        "versions": {package: version(package) for package in _PACKAGES},
    }


def claim(folder: Path, record: dict[str, Any], overwrite: bool) -> None:
    """Make sure that results can go in `folder`, and will not replace those of another scenario."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: results cannot go here: {error.strerror}. Choose another --out."
        ) from None
    if overwrite or not _stored(folder):
        return
    try:
        same = read_record(folder)["fingerprint"] == record["fingerprint"]
    except (OSError, ValueError, KeyError, TypeError):
        same = False
    if not same:
        raise InputError(
            f"{folder}: holds results from a different scenario, data or command. Choose another --out, or "
            "replace them with --overwrite (out= and overwrite=True in Python)."
        )


def save(folder: Path, record: dict[str, Any], result: RunResult | AssessResult) -> None:
    """Earlier results stay until the new ones are whole. Other files in the folder are left alone."""
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as name:
        staged = Path(name)
        for table, frame in vars(result).items():
            if table in _TABLES:
                frame.to_csv(staged / f"{table}.csv", index=frame.index.name is not None, lineterminator="\n")
        if isinstance(result, RunResult):
            (staged / TRAJECTORIES).parent.mkdir()
            result.trajectories.to_parquet(staged / TRAJECTORIES, index=False)
        text = json.dumps({**record, "notes": result.notes}, indent=2, allow_nan=False)
        (staged / RECORD).write_text(text + "\n", encoding="utf-8")

        for old in _stored(folder):  # run.json goes first and comes back last: it vouches for the rest
            old.unlink()
        for new in reversed(_stored(staged)):
            target = folder / new.relative_to(staged)
            target.parent.mkdir(exist_ok=True)
            new.replace(target)


def read_record(folder: Path) -> dict[str, Any]:
    record: dict[str, Any] = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    return record


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """Names stay text, even those that look like numbers or like NA."""
    text = dict.fromkeys(("case", "procedure", "family", "fleet"), str)
    return pd.read_csv(folder / f"{name}.csv", dtype=text, keep_default_na=False, na_values=[""])


def _stored(folder: Path) -> list[Path]:
    return [path for pattern in _OURS for path in folder.glob(pattern)]
