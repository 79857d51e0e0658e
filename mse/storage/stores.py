"""The stores that hold a run's finished work, in memory or in files."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mse.errors import InputError
from mse.storage.checksums import BLANK, intact, with_checksum, write_whole
from mse.storage.chunks import Facts, facts_of, from_parquet


@dataclass
class Memory:
    """A store that keeps chunks in memory."""

    tables: dict[str, pa.Table] = field(default_factory=dict)
    damaged: set[str] = field(default_factory=set)  # always empty

    def checksum_key(self, name: str) -> str | None:
        """Return None, because chunks in memory need no checksum."""
        return None

    def has(self, name: str) -> bool:
        """Return whether the chunk is stored."""
        return name in self.tables

    def put(self, name: str, chunk: pa.Table) -> None:
        """Store a chunk."""
        self.tables[name] = chunk

    def table(self, name: str) -> pa.Table:
        """Return a stored chunk."""
        return self.tables[name]

    def facts(self, name: str) -> Facts:
        """Return a stored chunk's metadata."""
        return facts_of(self.tables[name].schema)

    def drop(self, names: Iterable[str]) -> None:
        """Remove stored chunks."""
        for name in names:
            del self.tables[name]

    def remember(self, name: str, compute: Callable[[], Any]) -> Any:
        """Return `compute()`. Nothing is kept, because a run in memory cannot resume."""
        return compute()


@dataclass
class Files:
    """A store of files, named by relative path. They go to `staging`, and results move to `folder`."""

    staging: Path
    folder: Path
    key: str
    reuse: bool  # whether files already in `folder` may be used
    damaged: set[str] = field(default_factory=set)

    def checksum_key(self, name: str) -> str:
        """Return the key that ties a file's checksum to this run and this name."""
        return f"{self.key} {name}"

    def has(self, name: str) -> bool:
        """Return whether an intact file is stored. A damaged file is noted, and deleted if staged."""
        for root in [self.staging, self.folder] if self.reuse else [self.staging]:
            if (path := root / name).is_file():
                if intact(path.read_bytes(), self.checksum_key(name)):
                    return True
                self.damaged.add(name)
                if root == self.staging:
                    path.unlink()
        return False

    def put(self, name: str, data: bytes) -> None:
        """Write a file under `staging`."""
        write_whole(self.staging / name, data)

    def table(self, name: str) -> pa.Table:
        """Read a chunk, after verifying its checksum."""
        return from_parquet(self._read(name))

    def facts(self, name: str) -> Facts:
        """Return the metadata of a chunk among the finished results, without reading its data."""
        try:
            return facts_of(pq.read_schema(self.folder / name))
        except (OSError, ValueError, TypeError, KeyError, pa.ArrowException):
            raise InputError(
                f"{self.folder / name}: is missing or damaged. Run its scenario again."
            ) from None

    def drop(self, names: Iterable[str]) -> None:
        """Delete files under `staging`."""
        for name in names:
            (self.staging / name).unlink()

    def remember(self, name: str, compute: Callable[[], Any]) -> Any:
        """Return the stored result of `compute`, or compute and store it. The result must be valid JSON."""
        if not self.has(name):
            self.put(name, with_checksum(json.dumps([compute(), BLANK]).encode(), self.checksum_key(name)))
        return json.loads(self._read(name))[0]

    def _read(self, name: str) -> bytes:
        for path in self.staging / name, self.folder / name:
            if path.is_file() and intact(data := path.read_bytes(), self.checksum_key(name)):
                return data
        raise InputError(
            f"{self.folder / name}: has been removed, replaced or damaged. Run its scenario again."
        )


Store = Memory | Files
