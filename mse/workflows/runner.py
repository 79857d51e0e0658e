"""Simulates a design's runs in chunks, and skips the chunks that are already stored."""

import math
import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import NamedTuple, Self

import pyarrow as pa

from mse.assessment.shortcut import Shortcut
from mse.management.stacking import stack_key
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
from mse.workflows.tasks import Order, Task

STACK = 640  # the most replicates, of several procedures, in one task


class Run(NamedTuple):
    """One procedure in one case, with the names of its simulated chunks."""

    setup: RunSetup
    chunks: list[str]
    store: Store
    notes: list[Note]

    def tables(self) -> Iterator[pa.Table]:
        """Read the table of each chunk, one at a time."""
        return map(self.store.table, self.chunks)


@dataclass
class Runner:
    """Simulates runs, all with the same random draws and initial conditions."""

    draws: Draws
    years: int
    store: Store
    workers: Workers
    plugins: Plugins
    progress: bool
    compiled: set[str] = field(default_factory=set)  # the kinds of setup whose kernels are compiled
    batch: int = BATCH  # replicates in a chunk

    @classmethod
    def of(cls, design: Design, store: Store, workers: Workers, progress: bool) -> Self:
        """Return the runner for a design's seed, replicates and years."""
        draws = Draws(design.scenario.seed, range(design.scenario.replicates))
        return cls(draws, design.scenario.years, store, workers, design.plugins, progress, batch=BATCH)

    def run(self, setups: list[RunSetup], prefix: str, title: str) -> list[Run]:
        """Simulate setups that are grouped by case. Chunk names start with `prefix`, and sort in order."""
        replicates, calibrated = self.draws.replicates, self._calibrated(setups, prefix)
        batches = [batch.replicates for batch in self.draws.batches(self.batch)]
        runs = []
        for number, (setup, notes) in enumerate(calibrated, start=1):
            stem, digits = f"{prefix}-{number:0{len(str(len(setups)))}}", len(str(len(replicates)))
            names = [f"{stem}-{x.start + 1:0{digits}}-{x.stop:0{digits}}.parquet" for x in batches]
            runs.append(Run(setup, names, self.store, notes))

        columns, workers = len(runs) * len(replicates), self.workers.count
        tasks, widest = [], min(STACK, columns // (2 * workers)) if workers > 1 else STACK
        cases = [list(group) for _, group in groupby(runs, lambda run: run.setup.truth.case)]
        for place, batch in enumerate(batches):  # in this order, cases can share a batch's starts
            for case_runs in cases:
                missing = [run for run in case_runs if not self.store.has(run.chunks[place])]
                tasks += [self._task(stack, place, batch) for stack in _stacks(missing, widest // len(batch))]
        if self.workers.forks(len(tasks)):
            self._compile([run.setup for run in runs])
        self._make_chunks(tasks, len(runs) * len(batches), title)
        return runs

    def _task(self, stack: list[Run], place: int, batch: range) -> Task:
        orders = []
        for run in stack:
            name, setup = run.chunks[place], run.setup
            orders.append(Order(name, setup.procedure, setup.named.name, self.store.checksum_key(name)))
        return Task(stack[0].setup.truth.pickled, replace(self.draws, replicates=batch), self.years, orders)

    def _make_chunks(self, tasks: list[Task], chunks: int, title: str) -> None:
        names = [order.name for task in tasks for order in task.orders]
        finished, damaged = chunks - len(names), sum(name in self.store.damaged for name in names)
        if self.progress and (finished or damaged):
            redone = f" Redoing {damaged:,} that did not match." if damaged else ""
            print(f"Resuming: {finished:,} of {chunks:,} chunks are done.{redone}", file=sys.stderr)
        with closing(self.workers.map(tasks)) as results:
            shown = with_progress(results, title, chunks, finished, self.workers.count)
            for name, chunk in chain.from_iterable(shown if self.progress else results):
                self.store.put(name, chunk)

    def _compile(self, setups: list[RunSetup]) -> None:
        """Compile the kernels once in this process, so that the workers load them from disk."""
        for setup in setups:
            named, shortcut = setup.named, isinstance(setup.procedure.assessment, Shortcut)
            kind = repr((shortcut or named.assessment, named.rule.rule, setup.truth.scenario.truth.start))
            if kind not in self.compiled:
                self.compiled.add(kind)
                draws, years = replace(self.draws, replicates=range(1)), 1 + named.management.management_lag
                Task(setup.truth.pickled, draws, years, [Order("", setup.procedure, named.name, None)])()

    def _calibrated(self, setups: list[RunSetup], prefix: str) -> list[tuple[RunSetup, list[Note]]]:
        """Return each setup with any shortcut calibrated, and notes. Calibration has its own draws."""
        with_notes: list[tuple[RunSetup, list[Note]]] = [(setup, []) for setup in setups]
        if places := [place for place, setup in enumerate(setups) if calibration.uncalibrated(setup)]:
            draws = Draws(self.draws.seed, range(calibration.REPLICATES), "calibration: ")
            pilot = replace(self, draws=draws, years=calibration.YEARS)
            full = [calibration.in_full(setups[x], self.plugins) for x in places]
            runs = pilot.run(full, f"work/calibration-{prefix.rpartition('/')[2]}", "Calibrating")
            for place, run in zip(places, runs, strict=True):
                text = (
                    f"Shortcuts without a log_sd are calibrated on {calibration.REPLICATES} replicates of "
                    f"{calibration.YEARS} years with {run.setup.procedure.assessment.name}, for each case "
                    "and procedure."
                )
                calibrated = calibration.calibrated(setups[place], map(Columns, run.tables()))
                with_notes[place] = calibrated, [info("shortcut-calibrated", text)]
        return with_notes


def _stacks(runs: list[Run], most: int) -> Iterator[list[Run]]:
    """Yield groups of runs that can share a task. A group has at most `most` runs, but at least one."""
    alike: dict[str, list[Run]] = {}
    for run in runs:
        alike.setdefault(stack_key(run.setup.named, run.setup.procedure), []).append(run)
    for group in alike.values():
        size = math.ceil(len(group) / math.ceil(len(group) / max(most, 1)))
        yield from (group[start : start + size] for start in range(0, len(group), size))
