"""The cache of compiled code on disk. A damaged file is replaced, and a lock keeps processes apart."""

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

_LOCK_TIMEOUT = 60  # seconds to wait for another process. The kernel is then compiled without the cache


def cache_root() -> Path:
    """Return the folder that holds the code of every version."""
    return Path(numba.config.CACHE_DIR or user_cache_path("fisheries-mse", appauthor=False))


@cache
def cache_folder() -> Path | None:
    """Return the cache folder for this version of the compiled source, or None if it cannot be written.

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
    """Let a compiled function load and save its code, if the cache folder can be written."""
    if folder := cache_folder():
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            disk_cache = _Cache(dispatcher.py_func)
        except RuntimeError:  # Numba found no folder that it can write
            return
        finally:
            numba.config.CACHE_DIR = previous
        if Path(disk_cache.cache_path).is_relative_to(folder):  # Numba's other folders could be stale
            dispatcher._cache = disk_cache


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
        """Store the code, or print why it cannot be stored."""
        try:
            with self._lock():
                super().save_overload(sig, data)
        except Exception as error:  # also if the index is damaged and could not be emptied
            print(f"The compiled code cannot be saved in {self.cache_path}: {error}.", file=sys.stderr)

    def _lock(self) -> FileLock:
        return FileLock(Path(self.cache_path, ".lock"), timeout=_LOCK_TIMEOUT)
