"""Checksums that show that a file is complete and belongs to a particular run.

Each file holds the SHA-256 of a key and of all the file's other bytes.
"""

import hashlib
import os
from pathlib import Path

from mse.writing import in_use, make_inner_folder, move

_MARK = b"mse-sha256:"
BLANK = _MARK.decode() + "0" * 64
PARTIAL = ".partial"


def with_checksum(data: bytes, key: str) -> bytes:
    """Return `data` with its checksum filled in. `data` must hold BLANK or an earlier checksum."""
    before, mark, rest = data.rpartition(_MARK)
    after, digest = rest[64:], hashlib.sha256(key.encode())
    for part in before, mark, after:
        digest.update(part)
    return b"".join([before, mark, digest.hexdigest().encode(), after])


def intact(data: bytes, key: str) -> bool:
    """Return whether `data` holds the right checksum for `key`."""
    return _MARK in data and with_checksum(data, key) == data


def write_whole(path: Path, data: bytes) -> None:
    """Write a file atomically: `path` is either unchanged or holds all of `data`."""
    partial = path.with_name(f".{path.name}{PARTIAL}")
    try:
        make_inner_folder(path.parent)
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
    except PermissionError as error:
        raise in_use(path) from error
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)
