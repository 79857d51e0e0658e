"""The making of one chunk, wherever it runs. It needs no disk."""

import pickle
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import pyarrow as pa

from mse.loop import simulate
from mse.management.procedure import Procedure
from mse.numerics.batch import whole_vectors
from mse.numerics.draws import Draws
from mse.operating.realisations import Realisations
from mse.storage.checksums import with_checksum
from mse.storage.chunks import Facts, table_of, to_parquet


@dataclass(frozen=True)
class Task:
    name: str
    truth: bytes  # pickled, so that it can be the key of a cache
    procedure: Procedure
    procedure_name: str
    draws: Draws
    years: int
    checksum_key: str | None  # None: give the chunk as a table, not as Parquet

    def __call__(self) -> tuple[str, pa.Table | bytes]:
        realisations, case, starts = _world(self.truth, self.draws, self.years)
        run, facts = simulate(realisations, self.procedure), Facts(case, self.procedure_name, starts)
        table = table_of(run, facts, self.draws.replicates, realisations.model.past.stock.years[-1])
        return self.name, table if self.checksum_key is None else with_checksum(
            to_parquet(table), self.checksum_key
        )


@lru_cache(maxsize=2)
def _world(pickled: bytes, draws: Draws, years: int) -> tuple[Realisations, str, list[Any]]:
    """Tasks come in an order that lets procedures share it. Spare replicates fill its last vector."""
    truth, wanted = pickle.loads(pickled), draws.replicates
    draws = replace(draws, replicates=range(wanted.start, wanted.start + whole_vectors(len(wanted))))
    model, counts = truth.drawn(draws)
    return Realisations(model, draws, years), truth.case, counts[:, : len(wanted)].sum(axis=1).tolist()
