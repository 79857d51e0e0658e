"""The compiled code on disk. A damaged file is made again, and processes take turns at the files."""

import hashlib
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache
from platformdirs import user_cache_path

from mse.writing import check_writable

_PATIENCE = 60  # seconds of waiting for another process, after which a kernel is compiled without the cache


def cache_root() -> Path:
    """Return the folder that holds the code of every version."""
    return Path(numba.config.CACHE_DIR or user_cache_path("fisheries-mse", appauthor=False))


@cache
def cache_folder() -> Path | None:
    """Return one folder for each version of the compiled source, or None if it cannot be written.

    Numba checks only a kernel's own file, so it would keep stale code when an equation elsewhere changes.
    """
    digest = hashlib.sha256()
    markers = b"mse.numerics.jit", b"mse.numerics.blocks", b"mse.numerics.lanes", b"llvmlite"
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if any(marker in source for marker in markers):
            digest.update(source)
    try:
        check_writable(folder := cache_root() / digest.hexdigest()[:16])
    except OSError:
        return None
    return folder


def keep_on_disk(dispatcher: Any) -> None:
    """Let a compiled function load and save its code, if there is a folder for that."""
    if folder := cache_folder():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            stored = _Cache(dispatcher.py_func)
        except RuntimeError:  # Numba finds nowhere to write
            return
        finally:
            numba.config.CACHE_DIR = usual
        if Path(stored.cache_path).is_relative_to(folder):  # its other places would hold stale code
            dispatcher._cache = stored


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored code, or None if there is none that can be read."""
        with suppress(OSError), self._lock():
            try:
                return super().load_overload(sig, target_context)
            except Exception:  # a damaged pickle may raise anything
                print(
                    f"The compiled code in {self.cache_path} is damaged, and is made again.", file=sys.stderr
                )
                self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store the code, or say why it cannot be stored."""
        try:
            with self._lock():
                super().save_overload(sig, data)
        except Exception as error:  # also if the index is damaged and could not be emptied
            print(f"The compiled code cannot be kept in {self.cache_path}: {error}.", file=sys.stderr)

    def _lock(self) -> FileLock:
        return FileLock(Path(self.cache_path, ".lock"), timeout=_PATIENCE)
