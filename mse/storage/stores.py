"""Where a run keeps what it has done so far: in memory, or in files that outlast it."""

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
    tables: dict[str, pa.Table] = field(default_factory=dict)
    damaged: set[str] = field(default_factory=set)  # none ever is

    def checksum_key(self, name: str) -> str | None:
        """None: a chunk is wanted as a table, not as sealed Parquet."""
        return None

    def has(self, name: str) -> bool:
        return name in self.tables

    def put(self, name: str, chunk: pa.Table) -> None:
        self.tables[name] = chunk

    def table(self, name: str) -> pa.Table:
        return self.tables[name]

    def facts(self, name: str) -> Facts:
        return facts_of(self.tables[name].schema)

    def drop(self, names: Iterable[str]) -> None:
        for name in names:
            del self.tables[name]

    def remember(self, name: str, compute: Callable[[], Any]) -> Any:
        return compute()


@dataclass
class Files:
    """Names are paths. Files are written under `staging`, and end up under `folder` if they are results."""

    staging: Path
    folder: Path
    key: str
    reuse: bool  # whether those already in `folder` count as done
    damaged: set[str] = field(default_factory=set)

    def checksum_key(self, name: str) -> str:
        return f"{self.key} {name}"

    def has(self, name: str) -> bool:
        for root in [self.staging, self.folder][: 1 + self.reuse]:
            if (path := root / name).is_file():
                if intact(path.read_bytes(), self.checksum_key(name)):
                    return True
                self.damaged.add(name)
                if root == self.staging:
                    path.unlink()
        return False

    def put(self, name: str, data: bytes) -> None:
        write_whole(self.staging / name, data)

    def table(self, name: str) -> pa.Table:
        return from_parquet(self._read(name))

    def facts(self, name: str) -> Facts:
        """The case and procedure of a chunk among the finished results, without reading all of it."""
        try:
            return facts_of(pq.read_schema(self.folder / name))
        except (OSError, ValueError, TypeError, KeyError, pa.ArrowException):
            raise InputError(
                f"{self.folder / name}: is missing or damaged. Run its scenario again."
            ) from None

    def drop(self, names: Iterable[str]) -> None:
        for name in names:
            (self.staging / name).unlink()

    def remember(self, name: str, compute: Callable[[], Any]) -> Any:
        """What `compute` gave or gives, which must suit JSON."""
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
