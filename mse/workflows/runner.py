"""Runs a plan's cells in chunks, and makes only those that its store lacks."""

import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple, Self

import pyarrow as pa

from mse.assessment.shortcut import Shortcut
from mse.notes import Note, info
from mse.numerics.batch import BATCH
from mse.numerics.draws import Draws
from mse.parallel.workers import Workers
from mse.plugins.loading import Plugins
from mse.storage.chunks import Columns
from mse.storage.stores import Store
from mse.workflows import calibration
from mse.workflows.design import Design, RunSetup
from mse.workflows.progress import with_progress
from mse.workflows.tasks import Task


class Run(NamedTuple):
    """A cell that has been simulated."""

    cell: RunSetup
    chunks: list[str]
    store: Store
    notes: list[Note]

    def tables(self) -> Iterator[pa.Table]:
        return map(self.store.table, self.chunks)


@dataclass
class Runner:
    """Every cell that one runner is given meets the same draws and starting states."""

    draws: Draws
    years: int
    store: Store
    workers: Workers
    plugins: Plugins
    progress: bool
    compiled: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, design: Design, store: Store, workers: Workers, progress: bool) -> Self:
        given = design.scenario
        return cls(
            Draws(given.seed, range(given.replicates)), given.years, store, workers, design.plugins, progress
        )

    def run(self, cells: list[RunSetup], prefix: str, title: str) -> list[Run]:
        """Each case's cells must be together. Their chunks' names start with `prefix`, and sort in order."""
        replicates, calibrated = self.draws.replicates, self._calibrated(cells, prefix)
        batches = [each.replicates for each in self.draws.batches(BATCH)]
        runs = []
        for number, (cell, notes) in enumerate(calibrated, start=1):
            own, digits = f"{prefix}-{number:0{len(str(len(cells)))}}", len(str(len(replicates)))
            names = [f"{own}-{batch.start + 1:0{digits}}-{batch.stop:0{digits}}.parquet" for batch in batches]
            runs.append(Run(cell, names, self.store, notes))

        tasks = []
        for _, group in groupby(runs, lambda run: run.cell.truth.case):
            of_case = list(group)
            for place, batch in enumerate(batches):
                tasks += [
                    self._task(x.cell, x.chunks[place], batch)
                    for x in of_case
                    if not self.store.has(x.chunks[place])
                ]
        if self.workers.forks(len(tasks)):
            self._compile([run.cell for run in runs])
        self._do(tasks, len(runs) * len(batches), title)
        return runs

    def _task(self, cell: RunSetup, name: str, batch: range) -> Task:
        draws, checksum_key = replace(self.draws, replicates=batch), self.store.checksum_key(name)
        return Task(
            name, cell.truth.pickled, cell.procedure, cell.candidate.name, draws, self.years, checksum_key
        )

    def _do(self, tasks: list[Task], chunks: int, title: str) -> None:
        finished, damaged = chunks - len(tasks), sum(task.name in self.store.damaged for task in tasks)
        if self.progress and (finished or damaged):
            redone = f" Redoing {damaged:,} that did not match." if damaged else ""
            print(f"Resuming: {finished:,} of {chunks:,} chunks are done.{redone}", file=sys.stderr)
        with closing(self.workers.map(tasks)) as made:
            for name, chunk in with_progress(made, title, chunks, finished) if self.progress else made:
                self.store.put(name, chunk)

    def _compile(self, cells: list[RunSetup]) -> None:
        """Here and once, so that the workers find the kernels on disk."""
        for cell in cells:
            each, shortcut = cell.candidate, isinstance(cell.procedure.assessment, Shortcut)
            kind = repr((shortcut or each.assessment, each.rule.rule, cell.truth.scenario.truth.start))
            if kind not in self.compiled:
                self.compiled.add(kind)
                task = self._task(cell, "", range(1))
                replace(task, years=1 + cell.procedure.management.management_lag, checksum_key=None)()

    def _calibrated(self, cells: list[RunSetup], prefix: str) -> list[tuple[RunSetup, list[Note]]]:
        """With notes. The full runs have draws and a size of their own, so no other setting changes them."""
        found: list[tuple[RunSetup, list[Note]]] = [(cell, []) for cell in cells]
        if places := [place for place, cell in enumerate(cells) if calibration.uncalibrated(cell)]:
            draws = Draws(self.draws.seed, range(calibration.REPLICATES), "calibration: ")
            pilot = replace(self, draws=draws, years=calibration.YEARS)
            full = [calibration.in_full(cells[x], self.plugins) for x in places]
            runs = pilot.run(full, f"work/calibration-{prefix.rpartition('/')[2]}", "Calibrating")
            for place, run in zip(places, runs, strict=True):
                text = (
                    f"Shortcuts without a log_sd are calibrated on {calibration.REPLICATES} replicates of "
                    f"{calibration.YEARS} years with {run.cell.procedure.assessment.name}, for each case "
                    "and procedure."
                )
                found[place] = (
                    calibration.calibrated(cells[place], map(Columns, run.tables())),
                    [info("shortcut-calibrated", text)],
                )
        return found
