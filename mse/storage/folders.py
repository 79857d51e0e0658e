"""An output folder's lock, its records and its files."""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.storage.checksums import write_whole
from mse.storage.reading import TRAJECTORIES, UNFINISHED, record_digest

LOCK = ".lock"
STARTED = f"{UNFINISHED}/started.json"  # the record of the run in progress
REPLACED = f"{UNFINISHED}/replaced.json"  # the record of the old results, during replacement
CHUNK = re.compile(rf"{TRAJECTORIES}/part-[\d-]+\.parquet")


def prepare(folder: Path) -> None:
    """Create the folder if needed, and check that files can be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: results cannot go here: {error.strerror}. Choose another --out."
        ) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder, so that no other run can use it at the same time."""
    prepare(folder)
    try:
        lock = FileLock(folder / LOCK, timeout=0).acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is using it. Wait for it, or choose another --out."
        ) from None
    with lock:
        yield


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


def files_in(folder: Path) -> set[str]:
    """Return the relative paths of the files in all the places where results are written."""
    paths = [*folder.glob("*"), *folder.glob("figures/*"), *folder.glob(f"{TRAJECTORIES}/*")]
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}
