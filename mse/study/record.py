"""What a result was made from: the start of its run.json."""

import json
from importlib.metadata import version
from typing import Any

from mse.storage.results import FORMAT_VERSION, digest
from mse.study.plugins import Plugins
from mse.study.schema import Scenario
from mse.versions import engine

_OTHERS = ("pandas", "pyarrow", "simpy")  # recorded, though they change no number


def identity(
    command: str, scenario: Scenario, cases: list[str], inputs: dict[str, str], plugins: Plugins | None = None
) -> dict[str, Any]:
    """Results answer the same question if their fingerprints agree, and can be joined if their keys do."""
    resolved = scenario.model_dump(by_alias=True, exclude_none=True)
    asked = {"command": command, "scenario": resolved, "cases": cases, "inputs": inputs}
    return {
        "format_version": FORMAT_VERSION,
        "fingerprint": digest(asked),
        "chunk_key": digest([json.dumps(asked), engine(), plugins.state.digest if plugins else None]),
        "seed": scenario.seed,
        **asked,
        "versions": engine() | {package: version(package) for package in _OTHERS},
    }
