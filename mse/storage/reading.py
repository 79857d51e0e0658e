"""The files of stored results, and how they are read."""

import hashlib
import json
from collections.abc import Container
from pathlib import Path
from typing import Any

import pandas as pd

from mse.data.formulas import unguarded
from mse.errors import InputError

FORMAT_VERSION = 1
RECORD = "run.json"
TRAJECTORIES = "trajectories"
UNFINISHED = "unfinished"
MODEL_FILE = "model.cfg"

_CSV = {
    "run": (
        "criteria",
        "differences",
        "contrasts",
        "events",
        "history",
        "equilibrium",
        "reference_points",
        "shortcuts",
    ),
    "tune": ("answer", "tried", "criteria", "events"),
    "assess": (
        *("n", "f", "survivors", "covariance", "summary", "fit", "catchability", "residuals", "separable"),
        *("retrospective", "mohns_rho", "reference_points", "per_recruit"),
    ),
    "refpts": ("reference_points", "equilibrium", "blim_candidates", "pairs", "curve_fits", "curves"),
    "risk": (
        *("risk_curves", "advice", "replicates", "events", "approaches"),
        *("bands_by_tac", "bands_by_year", "bands_by_age"),
    ),
}
_OPTIONAL = {
    "run": ("risk_by_year", "index_residuals", "stock_recruit"),
    "tune": ("trials", "surface"),
    "assess": ("parameters", "one_step_residuals", "comparison", "comparison_by_year"),
    "risk": ("options", "reference_points", "sequences", "analytic_band"),
}
_PARQUET = {"risk": ("by_tac", "by_year", "by_age")}
# From pandas 3.1 floats are read exactly by default, and the option gives a warning.
_EXACT_FLOATS: dict[str, Any] = (
    {} if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1) else {"float_precision": "round_trip"}
)
_NAMES = (
    "case",
    "procedure",
    "baseline",
    "rival",
    "family",
    "period",
    "fleet",
    "model",
    "index",
    "option",
    "sequence",
)


def table_files(command: str, present: Container[str] = ()) -> dict[str, str]:
    """Return the file name of each of a command's tables.

    An optional table is included if `present` has its name or its file's name.
    """
    optional = [x for x in _OPTIONAL.get(command, ()) if x in present or f"{x}.csv" in present]
    return {x: f"{x}.csv" for x in (*_CSV[command], *optional)} | {
        x: f"{x}.parquet" for x in _PARQUET.get(command, ())
    }


def table_digest(name: str, data: bytes) -> str:
    """Return a table's SHA-256. Line ends in CSV are ignored, because Git may change them."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n") if name.endswith(".csv") else data).hexdigest()


def record_digest(record: dict[str, Any]) -> str:
    """Return the SHA-256 of a record. Its own digest and the file's layout are ignored."""
    return digest({key: value for key, value in record.items() if key != "digest"})


def digest(value: Any) -> str:
    """Return the SHA-256 of a value written as JSON with sorted keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def read_record(folder: Path) -> dict[str, Any]:
    """Return the checked record of finished results, or raise an InputError."""
    path = folder / RECORD
    if not path.is_file():
        if (folder / UNFINISHED).is_dir():
            raise InputError(f"{folder}: the run here has not finished. Repeat its command to resume it.")
        raise InputError(f"{folder}: holds no results, because it has no {RECORD}.")
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged, or was not written by mse.") from None
    if newer:
        raise InputError(
            f"{path}: has format {record['format_version']}, and this version reads up to {FORMAT_VERSION}. "
            "Upgrade fisheries-mse."
        )
    if record.get("digest") != record_digest(record):
        raise InputError(f"{path}: has been changed. Restore it, or run its scenario again.")
    return record


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """Read a stored table. Names stay text, even those that look like numbers or NA."""
    if any(name in tables for tables in _PARQUET.values()):
        return pd.read_parquet(folder / f"{name}.parquet")
    names = [x for x in _NAMES if (name, x) != ("parameters", "index")]  # that index is a number, not a fleet
    dtypes: dict[str, Any] = dict.fromkeys(names, str) | {"pareto": "boolean"}
    path = folder / f"{name}.csv"
    table: pd.DataFrame = pd.read_csv(
        path, dtype=dtypes, keep_default_na=False, na_values=[""], **_EXACT_FLOATS
    )
    return table.assign(
        **{x: table[x].map(unguarded, na_action="ignore") for x in names if x in table and len(table)}
    )
