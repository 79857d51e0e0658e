"""Management strategy evaluation for fisheries. The names in `__all__` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.notes import MseWarning, Note

if TYPE_CHECKING:
    from mse.api import assess, check, convert, figures, init, load, refpts, report, risk, run, tune
    from mse.assessment.custom import AssessmentData
    from mse.management.custom import RuleStock
    from mse.performance.criteria import CriterionPaths
    from mse.results import (
        AssessResult,
        CheckResult,
        ConvertResult,
        RefptsResult,
        RiskResult,
        RunResult,
        TuneResult,
    )

    __version__: str

__all__ = [
    "AssessResult", "AssessmentData", "CheckResult", "ConvertResult", "CriterionPaths", "InputError",
    "MseWarning", "Note", "RefptsResult", "RiskResult", "RuleStock", "RunResult", "TuneResult", "__version__",
    "assess", "check", "convert", "figures", "init", "load", "refpts", "report", "risk", "run", "tune",
]  # fmt: skip
_SHOWN_TO_PLUGINS = {
    "AssessmentData": "assessment.custom",
    "RuleStock": "management.custom",
    "CriterionPaths": "performance.criteria",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `mse --help` does not wait for Numba and pandas."""
    if name == "__version__":
        return import_module("importlib.metadata").version("fisheries-mse")
    if name in __all__:
        return getattr(import_module(f"mse.{_SHOWN_TO_PLUGINS.get(name, 'api')}"), name)
    raise AttributeError(f"module 'mse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
