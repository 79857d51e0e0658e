"""The simulation of some chunks, in any process. No disk is needed."""

import pickle
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa

from mse.loop import simulate
from mse.management.procedure import Procedure
from mse.management.stacking import stacked
from mse.numerics.batch import whole_vectors
from mse.numerics.draws import Draws
from mse.operating.model import OperatingModel
from mse.operating.realisations import Realisations
from mse.storage.checksums import with_checksum
from mse.storage.chunks import Facts, table_of, to_parquet


class Order(NamedTuple):
    """A chunk to make."""

    name: str
    procedure: Procedure
    procedure_name: str
    checksum_key: str | None  # if None, the chunk is returned as a table, and not as Parquet


@dataclass(frozen=True)
class Task:
    """One batch of replicates in one case, under procedures that can be stacked."""

    truth: bytes  # pickled, so that it can be the key of a cache
    draws: Draws
    years: int
    orders: list[Order]

    def __call__(self) -> list[tuple[str, pa.Table | bytes]]:
        """Return each chunk's name and data."""
        realisations, case, starts = _realisations(self.truth, self.draws, self.years)
        size, last_year = realisations.columns, realisations.model.past.stock.years[-1]
        procedure = stacked([order.procedure for order in self.orders], size)
        run, chunks = simulate(realisations.repeated(len(self.orders)), procedure), []
        for place, (name, _, procedure_name, key) in enumerate(self.orders):
            paths = {column: values[:, place * size :] for column, values in run.items()}
            table = table_of(paths, Facts(case, procedure_name, starts), self.draws.replicates, last_year)
            chunks.append((name, table if key is None else with_checksum(to_parquet(table), key)))
        return chunks


@lru_cache(maxsize=2)
def _realisations(pickled: bytes, draws: Draws, years: int) -> tuple[Realisations, str, list[Any]]:
    """Return a batch's realisations, its case and its counts of starts, cached for the next procedure."""
    model, case, starts = _model(pickled, draws)
    return Realisations(model, _padded(draws), years), case, starts


@lru_cache(maxsize=8)
def _model(pickled: bytes, draws: Draws) -> tuple[OperatingModel, str, list[Any]]:
    """Return a batch's model, case and counts of starts. Models are small, so more are cached for tuning."""
    truth = pickle.loads(pickled)
    model, counts = truth.drawn(_padded(draws))
    return model, truth.case, counts[:, : len(draws.replicates)].sum(axis=1).tolist()


def _padded(draws: Draws) -> Draws:
    """Return the draws with spare replicates that fill the last vector."""
    first, size = draws.replicates.start, whole_vectors(len(draws.replicates))
    return replace(draws, replicates=range(first, first + size))
