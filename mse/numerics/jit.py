"""The decorators that compile functions with Numba, and the notice that compiling has begun.

A kernel is written for one replicate and called on a batch. lanes.py and blocks.py say what it may do.
"""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from mse.numerics.blocks import SHARED, blocks
from mse.numerics.cache import cache_folder, cache_root, keep_on_disk
from mse.numerics.lanes import LANES

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "_nrt": False}  # x / 0 is inf or NaN, and nothing is reference-counted
_FUSED = {"contract"}  # a product and a sum may be one instruction


def equation(function: Function) -> Function:
    """Let kernels inline a short function. Python can still call the function unchanged."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def routine(function: Function) -> Function:
    """Let kernels call a longer function. Python cannot call it."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Insert a function into its caller, to save compile time. It may call routines, but not make a `row`."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


def plain(function: Function) -> Function:
    """Compile a function of ordinary numbers and arrays on first use, and cache it. It cannot allocate."""
    return cast(Function, _cached(function, function, fastmath=_FUSED))


def plain_routine(function: Function) -> Function:
    """Let `plain` functions call a longer function."""
    return cast(Function, register_jitable(fastmath=_FUSED, **OPTIONS)(function))


def plain_equation(function: Function) -> Function:
    """Let `plain` functions inline a function."""
    return cast(Function, register_jitable(forceinline=True, fastmath=_FUSED, **OPTIONS)(function))


def _cached(body: Callable[..., Any], source: Callable[..., Any], **options: Any) -> Any:
    compiled = numba.njit(nogil=True, **OPTIONS, **options)(body)
    # The cache would not detect a change to code outside this package.
    if source.__module__.startswith("mse.") and hasattr(compiled, "py_func"):
        keep_on_disk(compiled)
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function on first use, cache it, and run it for every replicate.

    The function is `inlined`, and writes its results into its arguments. The first array sets the number of
    replicates. Each other array has that many, or one that all share, or is work space that is LANES wide.
    """
    compiled = _cached(_over_blocks(function), function)

    @wraps(function)
    def run(*arguments: Any) -> None:
        first = arguments[0]
        while isinstance(first, tuple):
            first = first[0]
        size, copies = first.shape[-1], list[tuple[Any, Any]]()
        compiled(size, _laid_out(arguments, size, copies))
        for original, copy in copies:
            if not np.array_equal(original, written := copy[..., : original.shape[-1]], equal_nan=True):
                original[...] = written

    return cast(Function, run)


def _over_blocks(function: Callable[..., Any]) -> Any:
    """Return a loop over the blocks. It is built from text, as Numba cannot inline a call with *arguments."""
    arguments = ", ".join(f"block[{place}]" for place in range(function.__code__.co_argcount))
    source = f"""def loop(size, arguments):
    for first in range(0, size, {LANES}):
        block = blocks(arguments, first)
        body({arguments})"""
    names: dict[str, Any] = {"__name__": __name__, "blocks": blocks, "body": inlined(function)}
    exec(compile(source, __file__, "exec"), names)
    names["loop"].__qualname__ = f"{function.__module__}.{function.__name__}"  # names its files in the cache
    return names["loop"]


def _laid_out(values: tuple[Any, ...], size: int, copies: list[tuple[Any, Any]]) -> tuple[Any, ...]:
    """Make each array contiguous and a whole number of vectors wide. The last replicate fills any gap."""
    laid_out, before = list(values), len(copies)
    for place, value in enumerate(values):
        if isinstance(value, np.ndarray):
            if value.dtype.kind == "i":
                continue
            width = value.shape[-1]
            assert width in (size, LANES, 1)
            if width % LANES or not value.flags.carray:
                laid_out[place] = value.take(range(width + -width % LANES), axis=-1, mode="clip")
                copies.append((value, laid_out[place]))
        elif isinstance(value, tuple) and type(value) not in SHARED:
            laid_out[place] = _laid_out(value, size, copies)
    return values if len(copies) == before else tuple.__new__(type(values), laid_out)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    printed = False

    def on_start(self, started: Any) -> None:
        if not self.printed and started.data["dispatcher"].py_func.__module__.startswith("mse."):
            self.printed = True
            text = "Each part is compiled only once, usually in under a minute."
            if not cache_folder():
                text = (
                    f"This happens every time, because {cache_root()} cannot be written. Set NUMBA_CACHE_DIR "
                    "to a writable folder."
                )
            print(f"Compiling code that this command needs. {text}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Print nothing when a compile ends."""


event.register("numba:compile", _CompileNotice())
