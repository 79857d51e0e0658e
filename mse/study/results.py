"""Results as DataFrames, and the folder that stores them."""

import hashlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from mse.errors import InputError
from mse.study.schema import Scenario

FORMAT_VERSION = 1
RECORD = "run.json"
OVERWRITE_ADVICE = (
    "Choose another --out, or replace them with --overwrite (out= and overwrite=True in Python)."
)
TRAJECTORIES = "trajectories/part-0.parquet"

_PACKAGES = ("fisheries-mse", "numpy", "scipy", "numba", "pandas", "pyarrow", "simpy")
_TABLES = {
    "run": ("criteria", "differences", "events", "reference_points", "shortcuts"),
    "tune": ("answer", "tried", "criteria", "events"),
    "assess": (
        *("n", "f", "survivors", "covariance", "summary", "fit", "catchability", "residuals", "separable"),
        *("retrospective", "mohns_rho", "reference_points", "per_recruit"),
    ),
    "risk": (
        "risk_curves",
        "advice",
        "replicates",
        "events",
        "approaches",
        "bands_by_tac",
        "bands_by_year",
        "bands_by_age",
    ),
}
_PARQUET = {
    "run": {"trajectories": TRAJECTORIES},
    "tune": {},
    "assess": {},
    "risk": {name: f"{name}.parquet" for name in ("by_tac", "by_year", "by_age")},
}


@dataclass(frozen=True)
class RunResult:
    """What `run` returns. docs/results.md describes the columns."""

    criteria: pd.DataFrame
    differences: pd.DataFrame
    trajectories: pd.DataFrame
    events: pd.DataFrame
    reference_points: pd.DataFrame
    shortcuts: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True)
class TuneResult:
    """What `tune` returns. docs/results.md describes the columns."""

    settings: dict[str, float] | None  # None if nothing qualifies
    answer: pd.DataFrame
    tried: pd.DataFrame
    criteria: pd.DataFrame
    events: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True)
class AssessResult:
    """What `assess` returns. docs/results.md describes the columns."""

    n: pd.DataFrame
    f: pd.DataFrame
    survivors: pd.DataFrame
    covariance: pd.DataFrame
    summary: pd.DataFrame
    fit: pd.DataFrame
    catchability: pd.DataFrame
    residuals: pd.DataFrame
    separable: pd.DataFrame
    retrospective: pd.DataFrame
    mohns_rho: pd.DataFrame
    reference_points: pd.DataFrame
    per_recruit: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True)
class RiskResult:
    """What `risk` returns. docs/results.md describes the columns."""

    risk_curves: pd.DataFrame
    advice: pd.DataFrame
    replicates: pd.DataFrame
    events: pd.DataFrame
    approaches: pd.DataFrame
    bands_by_tac: pd.DataFrame
    bands_by_year: pd.DataFrame
    bands_by_age: pd.DataFrame
    by_tac: pd.DataFrame
    by_year: pd.DataFrame
    by_age: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True)
class CheckResult:
    """What `check` returns. docs/results.md describes the columns."""

    files: pd.DataFrame
    fleets: pd.DataFrame
    sum_of_products: pd.DataFrame
    notes: list[str]
    errors: list[str]


@dataclass(frozen=True)
class ConvertResult:
    """What `convert` returns: each CSV file's table, by its name."""

    tables: dict[str, pd.DataFrame]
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


def prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: results cannot go here: {error.strerror}. Choose another --out."
        ) from None


def claim(folder: Path, record: dict[str, Any], overwrite: bool) -> None:
    """Make sure that results can go in `folder`, and will not replace those of another scenario."""
    prepare(folder)
    if overwrite:
        return
    earlier = _earlier(folder)
    if earlier.get("fingerprint") == record["fingerprint"]:
        return
    if earlier:
        raise InputError(
            f"{folder}: holds results from a different scenario, data or command. {OVERWRITE_ADVICE}"
        )
    ours = [
        RECORD,
        "report.html",
        "figures",
        *(Path(file).parts[0] for file in _PARQUET[record["command"]].values()),
        *(f"{x}.csv" for x in _TABLES[record["command"]]),
    ]
    if taken := [name for name in ours if (folder / name).exists()]:
        raise InputError(
            f"{folder}: holds files that the results could replace: {', '.join(taken)}. {OVERWRITE_ADVICE}"
        )


def save(
    folder: Path,
    record: dict[str, Any],
    result: RunResult | TuneResult | AssessResult | RiskResult,
    draw: Callable[[Path], None] | None,
) -> None:
    """Write the results aside, let `draw` add its report, and only then replace the earlier ones."""
    record = {**record, "notes": result.notes}
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as name:
        staged = Path(name)
        for table in _TABLES[record["command"]]:
            frame = getattr(result, table)
            frame.to_csv(staged / f"{table}.csv", index=frame.index.name is not None, lineterminator="\n")
        for table, file in _PARQUET[record["command"]].items():
            (staged / file).parent.mkdir(exist_ok=True)
            getattr(result, table).to_parquet(staged / file, index=False)
        _write_record(staged, record)
        try:
            if draw:
                draw(staged)
        finally:  # the results are worth keeping without their report
            files = sorted(_files(staged) - {RECORD})
            _write_record(staged, {**record, "files": files})
            _publish(staged, folder, files)


def _publish(staged: Path, folder: Path, files: list[str]) -> None:
    """Remove only what the earlier run.json lists. A run.json is never there without its files."""
    listed = _earlier(folder).get("files", [])
    for name in [RECORD, *(name for name in _files(folder) if name in listed)]:
        (folder / name).unlink(missing_ok=True)
    for name in [*files, RECORD]:
        (folder / name).parent.mkdir(exist_ok=True)
        (staged / name).replace(folder / name)


def _write_record(folder: Path, record: dict[str, Any]) -> None:
    (folder / RECORD).write_text(json.dumps(record, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def read_record(folder: Path) -> dict[str, Any]:
    record: dict[str, Any] = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    return record


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """Names stay text, even those that look like numbers or like NA."""
    text = dict.fromkeys(("case", "procedure", "baseline", "family", "period", "fleet", "model"), str)
    return pd.read_csv(folder / f"{name}.csv", dtype=text, keep_default_na=False, na_values=[""])


def _earlier(folder: Path) -> dict[str, Any]:
    """The folder's run.json, or nothing if it has none of ours."""
    try:
        record = read_record(folder)
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "fingerprint" in record else {}


def _files(folder: Path) -> set[str]:
    paths = [*folder.glob("*"), *folder.glob("figures/*"), *folder.glob("trajectories/*")]
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}
