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
REPLACED = f"{UNFINISHED}/replaced.json"  # that of the results before, while they are being replaced
CHUNK = re.compile(rf"{TRAJECTORIES}/part-[\d-]+\.parquet")


def prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: results cannot go here: {error.strerror}. Choose another --out."
        ) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    prepare(folder)
    try:
        held = FileLock(folder / LOCK, timeout=0).acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is using it. Wait for it, or choose another --out."
        ) from None
    with held:
        yield


def write_record(path: Path, record: dict[str, Any]) -> None:
    record = record | {"digest": record_digest(record)}
    write_whole(path, (json.dumps(record, indent=2, allow_nan=False) + "\n").encode())


def record_in(path: Path) -> dict[str, Any]:
    """Or nothing, if there is none of ours."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "fingerprint" in record else {}


def files_in(folder: Path) -> set[str]:
    """Wherever results may be."""
    paths = [*folder.glob("*"), *folder.glob("figures/*"), *folder.glob(f"{TRAJECTORIES}/*")]
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}
