"""A run's trajectories, cut down to what its figures need."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.numerics.batch import Floats
from mse.storage.chunks import Columns
from mse.storage.findings import Findings
from mse.storage.reading import TRAJECTORIES

SINGLES = 30  # how many of the first replicates keep their single paths
_SPREAD = ("catch", "ssb", "fbar", "tac", "target_ratio", "ssb_over_bmsy", "f_over_fmsy")
_SINGLE_COLUMNS = (*_SPREAD, "ssb_estimated", "fbar_estimated", "year", "recruits")


class Paths(NamedTuple):
    """The bands and single replicates of one procedure in one case."""

    years: Floats
    bands: dict[str, Floats]  # [percentile 5, 50 or 95; year], over all replicates that have a value
    singles: dict[str, Floats]  # [year, replicate]


class PathReader:
    """Reads the paths of each case and procedure once."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self._paths: dict[tuple[str, str], Paths] = {}

    def paths(self, case: str, procedure: str) -> Paths:
        """Return the bands and first replicates of one procedure in one case."""
        if (case, procedure) not in self._paths:
            self._paths[case, procedure] = self._read(self._chunks[case, procedure])
        return self._paths[case, procedure]

    @cached_property
    def _chunks(self) -> dict[tuple[str, str], list[str]]:
        chunks = defaultdict(list)
        for name in self.findings.chunks:
            chunks[self.findings.store.facts(name)[:2]].append(name)
        return chunks

    def _read(self, chunks: list[str]) -> Paths:
        """Read the paths from chunks. Single precision is enough for a figure, and halves the memory."""
        store, scenario = self.findings.store, self.findings.record["scenario"]
        values, start = np.empty((len(_SPREAD), scenario["years"], scenario["replicates"]), np.float32), 0
        for name in chunks:
            run = Columns(store.table(name))
            if not start:
                first = {x: run[x][:, :SINGLES] for x in _SINGLE_COLUMNS}
            stop = start + run["tac"].shape[1]
            with np.errstate(over="ignore"):
                values[..., start:stop], start = [run[x] for x in _SPREAD], stop
        if start != scenario["replicates"]:
            raise InputError(f"{TRAJECTORIES}: some replicates are missing. Run the scenario again.")
        return Paths(first["year"][:, 0], dict(zip(_SPREAD, map(_band, values), strict=True)), first)


def _band(values: Floats) -> Floats:
    """Return the 5th, 50th and 95th percentiles of each year. NumPy's nanquantile is much slower."""
    ordered, last = np.sort(values, axis=1), np.maximum(np.isfinite(values).sum(axis=1) - 1, 0)
    places, years = np.outer([0.05, 0.5, 0.95], last), np.arange(len(values))
    below, above = (ordered[years, rounded(places).astype(int)] for rounded in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.asarray(below + (above - below) * (places % 1))
