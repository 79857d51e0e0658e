"""Runs a plan's cells in chunks, and makes only those that its store lacks."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple, Self

import pyarrow as pa
from rich.console import Console
from rich.progress import track

from mse.assessment.settings import Settings
from mse.management.estimators import Shortcut
from mse.numerics.batch import BATCH
from mse.operating.draws import Draws
from mse.parallel.workers import Workers
from mse.storage.chunks import Columns
from mse.storage.stores import Store
from mse.study import calibration
from mse.study.plan import Cell, Plan
from mse.study.tasks import Task


class Run(NamedTuple):
    """A cell that has been simulated."""

    cell: Cell
    chunks: list[str]
    store: Store
    notes: list[str]

    def tables(self) -> Iterator[pa.Table]:
        return map(self.store.table, self.chunks)


@dataclass
class Runner:
    """Every cell that one runner is given meets the same draws and starting states."""

    draws: Draws
    years: int
    store: Store
    workers: Workers
    progress: bool
    compiled: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, plan: Plan, store: Store, workers: Workers, progress: bool) -> Self:
        given = plan.scenario
        return cls(Draws(given.seed, range(given.replicates)), given.years, store, workers, progress)

    def run(self, cells: list[Cell], prefix: str, title: str) -> list[Run]:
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

    def _task(self, cell: Cell, name: str, batch: range) -> Task:
        draws, seal = replace(self.draws, replicates=batch), self.store.seal_for(name)
        return Task(name, cell.truth.pickled, cell.procedure, cell.candidate.name, draws, self.years, seal)

    def _do(self, tasks: list[Task], chunks: int, title: str) -> None:
        console, damaged = Console(stderr=True), sum(task.name in self.store.damaged for task in tasks)
        if self.progress and (len(tasks) < chunks or damaged):
            console.print(
                f"Resuming: {chunks - len(tasks):,} of {chunks:,} chunks are done."
                + f" Redoing {damaged:,} that did not match." * bool(damaged),
                highlight=False,
            )
        watched = self.progress and (console.is_terminal or console.is_jupyter)
        with closing(self.workers.map(tasks)) as finished:
            for name, chunk in track(
                finished,
                title,
                chunks,
                chunks - len(tasks),
                console=console,
                transient=True,
                disable=not watched,
            ):
                self.store.put(name, chunk)

    def _compile(self, cells: list[Cell]) -> None:
        """Here and once, so that the workers find the kernels on disk."""
        for cell in cells:
            each, shortcut = cell.candidate, isinstance(cell.procedure.assessment, Shortcut)
            kind = repr((shortcut or each.assessment, each.rule, cell.truth.scenario.truth.start))
            if kind not in self.compiled:
                self.compiled.add(kind)
                task = self._task(cell, "", range(1))
                replace(task, years=1 + cell.procedure.timing.management_lag, seal=None)()

    def _calibrated(self, cells: list[Cell], prefix: str) -> list[tuple[Cell, list[str]]]:
        """With notes. The full runs have draws and a size of their own, so no other setting changes them."""
        found: list[tuple[Cell, list[str]]] = [(cell, []) for cell in cells]
        if places := [place for place, cell in enumerate(cells) if calibration.uncalibrated(cell)]:
            draws = Draws(self.draws.seed, range(calibration.REPLICATES), "calibration: ")
            pilot = replace(self, draws=draws, years=calibration.YEARS)
            full = [calibration.in_full(cells[x]) for x in places]
            runs = pilot.run(full, f"work/calibration-{prefix.rpartition('/')[2]}", "Calibrating")
            for place, run in zip(places, runs, strict=True):
                assert isinstance(run.cell.procedure.assessment, Settings)
                note = (
                    f"Shortcuts without a log_sd are calibrated on {calibration.REPLICATES} replicates of "
                    f"{calibration.YEARS} years with {run.cell.procedure.assessment.method}, for each case "
                    "and procedure."
                )
                found[place] = calibration.calibrated(cells[place], map(Columns, run.tables())), [note]
        return found
