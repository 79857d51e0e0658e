"""A chunk of trajectories, as a table and as Parquet: some replicates of one procedure in one case."""

import json
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mse.management.limits import LIMITS
from mse.storage.checksums import BLANK
from mse.trajectories import Trajectories

_LABELS = ["case", "procedure", "replicate", "year", "step"]
_FIRST = ["advice", "tac", "limit", "quota", "banked", "catch", "landings", "ssb", "fbar", "recruits", "mu"]


class Facts(NamedTuple):
    """A chunk's metadata."""

    case: str
    procedure: str
    starts: list[int]  # the counts that `start_notes` reports


def table_of(run: Trajectories, facts: Facts, replicates: range, last_year: int) -> pa.Table:
    """Return the trajectories of `replicates` (from 0) as a table. The history ends in `last_year`."""
    years, size = len(run["tac"]), len(replicates)
    step = np.tile(np.arange(1, years + 1), size)
    names = [pa.repeat(name, len(step)) for name in (facts.case, facts.procedure)]
    labels = [*names, np.repeat(np.add(replicates, 1), years), last_year + step, step]
    columns: dict[str, Any] = dict(zip(_LABELS, labels, strict=True))
    for name in sorted(dict.fromkeys([*_FIRST, *run]), key=lambda name: run[name].dtype == bool):
        values = run[name][:, :size].T.ravel()
        columns[name] = pa.array(values, mask=np.isnan(values) if values.dtype == float else None)
    columns["limit"] = pa.DictionaryArray.from_arrays(columns["limit"].cast(pa.int8()), LIMITS)
    return pa.table(columns, metadata={"mse": json.dumps(facts._asdict())})


def facts_of(schema: pa.Schema) -> Facts:
    """Return the metadata in a chunk's schema."""
    return Facts(**json.loads(schema.metadata[b"mse"]))


class Columns(dict[str, NDArray[Any]]):
    """A table's columns as trajectories, [year, replicate], each copied on first use."""

    def __init__(self, table: pa.Table) -> None:
        self.table, self.years = table, table["step"][-1].as_py()

    def __missing__(self, name: str) -> NDArray[Any]:
        self[name] = self.table[name].to_numpy().reshape(-1, self.years).T.copy()
        return self[name]


def to_parquet(table: pa.Table) -> bytes:
    """Return a chunk as Parquet, with a blank checksum."""
    metadata = {key: value for key, value in table.schema.metadata.items() if key != b"seal"}
    limit = table["limit"].cast(pa.dictionary(pa.int8(), pa.string()))  # old PyArrow widens the indices
    table = table.set_column(table.column_names.index("limit"), "limit", limit)
    table, sink = table.replace_schema_metadata(metadata), pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink, table.schema, use_dictionary=[*_LABELS, "limit"], write_statistics=_LABELS
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"seal": BLANK})
    return bytes(sink.getvalue())


def from_parquet(data: bytes) -> pa.Table:
    """Return the table in Parquet bytes."""
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
