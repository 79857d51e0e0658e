"""The results of one command, in memory or read from a folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from mse.data.formulas import unguarded
from mse.errors import InputError
from mse.management.limits import LIMITS
from mse.notes import Note, from_text
from mse.storage.folders import record_in
from mse.storage.reading import RECORD, TRAJECTORIES, read_record, read_table, table_digest, table_files
from mse.storage.stores import Files, Memory, Store

_INDEXES = {
    "n": "year",
    "f": "year",
    "summary": "year",
    "covariance": "age",
    "mohns_rho": "quantity",
    "reference_points": "point",
}


@dataclass(frozen=True)
class Findings:
    """The tables, notes and record of a result. Reports and the public result types are made from this."""

    record: dict[str, Any]  # as in run.json
    tables: dict[str, pd.DataFrame]
    notes: list[Note]
    chunks: Sequence[str] = ()  # the names of the trajectories' files in `store`
    store: Store = field(default_factory=Memory)

    def __post_init__(self) -> None:
        """Convert the record to the form that JSON gives back, and drop repeated notes."""
        object.__setattr__(self, "record", json.loads(json.dumps(self.record)))
        object.__setattr__(self, "notes", list(dict.fromkeys(self.notes)))

    @property
    def folder(self) -> Path | None:
        """The folder that still holds these results, if there is one."""
        store = self.store
        if isinstance(store, Files) and record_in(store.folder / RECORD).get("chunk_key") == store.key:
            return store.folder
        return None

    def table(self, name: str) -> pd.DataFrame:
        """Return a table as in its file, with any index as a column."""
        table = self.tables[name]
        return table.reset_index() if table.index.name else table

    def trajectories(self) -> pd.DataFrame:
        """Return all the chunks as one table."""
        joined: pd.DataFrame = pa.concat_tables(map(self.store.table, self.chunks)).to_pandas()
        return joined.assign(limit=joined["limit"].cat.set_categories(LIMITS))


def read_findings(folder: Path) -> Findings:
    """Read finished results, and check that the tables are unchanged. Trajectories are read later."""
    record, tables = read_record(folder), {}
    for name, file in table_files(record["command"], record["tables"]).items():
        path = folder / file
        if not path.is_file() or table_digest(file, path.read_bytes()) != record["tables"][file]:
            raise InputError(
                f"{path}: is missing, or has been changed. Restore it, or run its scenario again."
            )
        table = read_table(folder, name)
        if name == "options":
            table["remark"] = table["remark"].astype(object).fillna("").astype(str)
        tables[name] = _as_assessed(name, table) if record["command"] == "assess" else table
    if "note_codes" in record:
        notes = [
            Note(text, *codes) for text, codes in zip(record["notes"], record["note_codes"], strict=True)
        ]
    else:
        notes = [from_text(text) for text in record["notes"]]
    chunks = [name for name in record["files"] if name.startswith(f"{TRAJECTORIES}/")]
    store = Files(folder.absolute(), folder.absolute(), record["chunk_key"], reuse=True)
    return Findings(record, tables, notes, chunks, store)


def _as_assessed(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Restore what a CSV file loses: the index, ages as numbers, and empty text."""
    for column in (x for x in ("total", "remarks", "applies_to") if x in table):
        table[column] = table[column].astype(object).fillna("").astype(str).map(unguarded)
    if name in _INDEXES:
        table = table.set_index(_INDEXES[name]).rename(columns=lambda x: int(x) if x.isdigit() else x)
    return table
