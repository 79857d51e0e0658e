"""Management strategy evaluation for fisheries. The names in `__all__` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse.errors import InputError

if TYPE_CHECKING:
    from mse.api import assess, check, convert, figures, init, report, risk, run, tune

__all__ = ["InputError", "assess", "check", "convert", "figures", "init", "report", "risk", "run", "tune"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `mse --help` does not wait for Numba and pandas."""
    if name in __all__:
        return getattr(import_module("mse.api"), name)
    raise AttributeError(f"module 'mse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
