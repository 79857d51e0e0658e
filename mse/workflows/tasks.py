"""The simulation of one chunk, in any process. No disk is needed."""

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
    """One batch of replicates of one procedure in one case. A call returns the chunk's name and data."""

    name: str
    truth: bytes  # pickled, so that it can be the key of a cache
    procedure: Procedure
    procedure_name: str
    draws: Draws
    years: int
    checksum_key: str | None  # None: give the chunk as a table, not as Parquet

    def __call__(self) -> tuple[str, pa.Table | bytes]:
        realisations, case, starts = _realisations(self.truth, self.draws, self.years)
        run, facts = simulate(realisations, self.procedure), Facts(case, self.procedure_name, starts)
        table = table_of(run, facts, self.draws.replicates, realisations.model.past.stock.years[-1])
        chunk = table if self.checksum_key is None else with_checksum(to_parquet(table), self.checksum_key)
        return self.name, chunk


@lru_cache(maxsize=2)
def _realisations(pickled: bytes, draws: Draws, years: int) -> tuple[Realisations, str, list[Any]]:
    """A batch's realisations, cached for the next procedure. Spare replicates fill the last vector."""
    truth, batch = pickle.loads(pickled), draws.replicates
    draws = replace(draws, replicates=range(batch.start, batch.start + whole_vectors(len(batch))))
    model, counts = truth.drawn(draws)
    return Realisations(model, draws, years), truth.case, counts[:, : len(batch)].sum(axis=1).tolist()
