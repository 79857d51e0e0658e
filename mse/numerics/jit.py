"""Numba's settings, the cache on disk, and the notice that a compile has begun.

No fast-math flag is set, so vector and scalar instructions round alike and a replicate's result does not
depend on its place in a batch.
"""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy"}  # x / 0 is inf or NaN: checking for it would stop vectorisation


def _cache_folder() -> str:
    """One folder per version of the compiled source.

    Numba checks only a kernel's own file, so it would keep stale code when an equation elsewhere changes.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"mse.numerics.jit" in source:
            digest.update(source)
    root = Path(numba.config.CACHE_DIR or user_cache_path("fisheries-mse", appauthor=False))
    return str(root / digest.hexdigest()[:16])


_CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a loop over a batch on first use, and cache it on disk."""
    others = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _CACHE
    try:
        return cast(Function, numba.njit(cache=True, **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = others


def equation(function: Function) -> Function:
    """Let kernels inline a function of numbers. Called from Python, it is left as it is."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("mse."):
            self.said = True
            print("Compiling the inner loops. This happens once and takes under a minute.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """The start says it all."""


event.register("numba:compile", _CompileNotice())
