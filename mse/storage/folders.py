"""An output folder's lock, its records and its files."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.storage.checksums import write_whole
from mse.storage.reading import RECORD, TRAJECTORIES, UNFINISHED, record_digest
from mse.writing import check_writable

LOCK, _FOR_ALL = ".lock", 0o666
STARTED = f"{UNFINISHED}/started.json"  # the record of the run in progress
REPLACED = f"{UNFINISHED}/replaced.json"  # the record of the old results, during replacement
CHUNK = re.compile(rf"{TRAJECTORIES}/part-[\d-]+\.parquet")


def prepare(folder: Path) -> None:
    """Create the folder if needed, and check that files can be written there."""
    try:
        check_writable(folder)
    except OSError as error:
        raise InputError(
            f"{folder}: results cannot go here: {error.strerror}. Choose another --out."
        ) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder, so that no other run can use it at the same time."""
    prepare(folder)
    try:
        try:
            lock = FileLock(folder / LOCK, timeout=0, mode=_FOR_ALL).acquire()
        except PermissionError:
            _remove_if_free(folder / LOCK)
            lock = FileLock(folder / LOCK, timeout=0, mode=_FOR_ALL).acquire()
    except (Timeout, BlockingIOError):
        raise InputError(
            f"{folder}: another run is using it. Wait for that run to end, or choose another --out."
        ) from None
    except PermissionError:
        raise InputError(
            f"{folder / LOCK}: belongs to another user. If no run is using the folder, have this file "
            "deleted, or choose another --out."
        ) from None
    with lock:
        yield


def _remove_if_free(path: Path) -> None:
    """Remove a lock that only its owner may write. Raise a BlockingIOError if a run holds it."""
    if sys.platform == "win32":  # Windows refuses to remove an open file
        path.unlink()
    else:
        import fcntl

        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.unlink()


def write_record(path: Path, record: dict[str, Any]) -> None:
    """Write a run's record as JSON, with its digest."""
    record = record | {"digest": record_digest(record)}
    write_whole(path, (json.dumps(record, indent=2, allow_nan=False) + "\n").encode())


def record_in(path: Path) -> dict[str, Any]:
    """Return the record in a file, or {} if the file is missing or was not written by mse."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "fingerprint" in record else {}


def earlier_record(folder: Path) -> dict[str, Any]:
    """Return the record of the folder's finished results, even during their replacement, or else {}."""
    return record_in(folder / RECORD) or record_in(folder / REPLACED)


def files_in(folder: Path) -> set[str]:
    """Return the relative paths of the files in all the places where results are written."""
    paths = [*folder.glob("*"), *folder.glob("figures/*"), *folder.glob(f"{TRAJECTORIES}/*")]
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}
