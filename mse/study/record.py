"""What a result was made from: the start of its run.json."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mse.study.plugins import Plugins
from mse.study.results import FORMAT_VERSION
from mse.study.schema import Scenario

_NUMERICAL = ("fisheries-mse", "numpy", "scipy", "numba")  # any of these could change a number
_OTHERS = ("pandas", "pyarrow", "simpy")


@cache
def engine() -> dict[str, str]:
    """The versions that results depend on. Installs from git share a number, so the source has a digest."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {package: version(package) for package in _NUMERICAL} | {"source": digest.hexdigest()[:16]}


def mismatch(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """How two engines differ, in words. Empty if they do not."""
    return ", ".join(
        f"{x} {theirs.get(x)} against {own} here" for x, own in ours.items() if theirs.get(x) != own
    )


def identity(
    command: str, scenario: Scenario, cases: list[str], inputs: dict[str, str], plugins: Plugins | None = None
) -> dict[str, Any]:
    """Results answer the same question if their fingerprints agree, and can be joined if their keys do."""
    resolved = scenario.model_dump(by_alias=True, exclude_none=True)
    asked = {"command": command, "scenario": resolved, "cases": cases, "inputs": inputs}
    return {
        "format_version": FORMAT_VERSION,
        "fingerprint": _digest(asked),
        "chunk_key": _digest([json.dumps(asked), engine(), plugins.state.digest if plugins else None]),
        "seed": scenario.seed,
        **asked,
        "versions": engine() | {package: version(package) for package in _OTHERS},
    }


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
