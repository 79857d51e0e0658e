"""What a result was made from: the start of its run.json."""

import json
from importlib.metadata import version
from typing import Any

from mse.plugins.loading import Plugins
from mse.reference_points.config import RefptsKeys
from mse.scenario.config import Scenario
from mse.storage.reading import FORMAT_VERSION, digest
from mse.versions import engine

_OTHERS = ("pandas", "pyarrow", "simpy")  # recorded, though they change no number
_LATER_KEYS = {  # keys that some results of format 1 lack
    "management": ["reference_years", "scale_f", "biology_years"],
    "fishery": ["tac_weights"],
    "observation": ["fleet"],
    "risk": ["percentiles", "year_effects", "tac_changes", "f_sequences"],
}


def identity(
    command: str, scenario: Scenario, cases: list[str], inputs: dict[str, str], plugins: Plugins
) -> dict[str, Any]:
    """Return the start of run.json. `fingerprint` identifies the study, `chunk_key` its reusable chunks."""
    resolved = scenario.model_dump(by_alias=True, exclude_none=True)
    request = {"command": command, "scenario": resolved, "cases": cases, "inputs": inputs | plugins.hashes}
    return {
        "format_version": FORMAT_VERSION,
        "fingerprint": digest(request | {"scenario": _without_later_defaults(scenario)}),
        "chunk_key": digest([json.dumps(request), engine(), plugins.state.digest]),
        "seed": scenario.seed,
        **request,
        "versions": engine() | {package: version(package) for package in _OTHERS},
    }


def _without_later_defaults(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario without later keys that have their defaults, so that old fingerprints match."""
    resolved = scenario.model_dump(by_alias=True, exclude_none=True)
    if scenario.refpts == RefptsKeys():
        del resolved["refpts"]
    for table, keys in _LATER_KEYS.items():
        fields = type(getattr(scenario, table)).model_fields
        resolved[table] = {
            key: value
            for key, value in resolved[table].items()
            if key not in keys or value != fields[key].default
        }
    return resolved
