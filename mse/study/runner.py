"""Runs a plan's cells in batches, on as many processes as asked."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.progress import track

from mse.assessment.settings import Settings
from mse.loop import Trajectories, simulate
from mse.management.estimators import Shortcut
from mse.numerics.batch import whole_vectors
from mse.operating.draws import Draws
from mse.operating.model import OperatingModel
from mse.study import calibration
from mse.study.plan import Cell
from mse.study.truths import Truth

BATCH = 256  # replicates; results do not depend on it


@dataclass
class Runner:
    """Every cell that one runner is given meets the same draws and starting states."""

    draws: Draws
    years: int
    jobs: int | None
    progress: bool
    notes: list[str]
    models: dict[str, list[OperatingModel]] = field(default_factory=dict)  # by case, one for each batch
    compiled: set[str] = field(default_factory=set)

    def runs(self, cells: list[Cell], title: str = "Simulating") -> Iterator[tuple[Cell, Trajectories]]:
        cells, batches = self._calibrated(cells), self._batches
        tasks = [
            delayed(simulate)(model, cell.procedure, draws, self.years)
            for cell in cells
            for model, draws in zip(self._models(cell.truth), batches, strict=True)
        ]
        processes = min(self.jobs or cpu_count(), len(tasks))
        for cell in cells if processes > 1 else []:
            if (
                kind := _kind(cell)
            ) not in self.compiled:  # here, so that the workers find the kernels on disk
                self.compiled.add(kind)
                years = 1 + cell.procedure.timing.management_lag
                simulate(self._models(cell.truth)[-1], cell.procedure, batches[-1], years)

        finished = Parallel(n_jobs=processes, return_as="generator", max_nbytes=None)(tasks)
        console = Console(stderr=True)
        watched = self.progress and (console.is_terminal or console.is_jupyter)
        shown = iter(
            track(
                finished,
                title,
                len(tasks),
                console=console,
                transient=True,
                disable=not watched,
            )
        )
        for cell in cells:
            parts = list(islice(shown, len(batches)))
            joined = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
            yield cell, {name: values[:, : len(self.draws.replicates)] for name, values in joined.items()}
        next(shown, None)  # lets the bar and the workers finish

    @property
    def _batches(self) -> list[Draws]:
        replicates = range(
            whole_vectors(len(self.draws.replicates))
        )  # the few extra save time, and are not kept
        return [
            Draws(self.draws.seed, replicates[start : start + BATCH], self.draws.purpose)
            for start in replicates[::BATCH]
        ]

    def _models(self, truth: Truth) -> list[OperatingModel]:
        if truth.case not in self.models:
            drawn, size = [truth.drawn(draws) for draws in self._batches], len(self.draws.replicates)
            self.models[truth.case] = models = [model for model, _ in drawn]
            counts = [again for _, again in drawn if again is not None]
            if counts and (again := np.concatenate(counts)[:size].sum()):
                self.notes.append(
                    f"{'Warning: in' if again > size / 20 else 'In'} case {truth.case}, {again:,} of "
                    f"{again + size:,} "
                    "starting fits failed or had an F on a bound, and were drawn again. Those kept "
                    "are the better behaved."
                )
            if counts and (
                ends := np.concatenate(
                    [
                        np.broadcast_to(x.recruitment.on_bound, len(n))
                        for x, n in zip(models, counts, strict=True)
                    ]
                )[:size].sum()
            ):
                self.notes.append(
                    f"Warning: in case {truth.case}, b of the stock-recruit curve is on a bound in "
                    f"{ends:,} of {size:,} replicates."
                )
        return self.models[truth.case]

    def _calibrated(self, cells: list[Cell]) -> list[Cell]:
        """The full runs have draws and a size of their own, so no other setting changes them."""
        places = [place for place, cell in enumerate(cells) if calibration.uncalibrated(cell)]
        if not places:
            return cells
        draws = Draws(self.draws.seed, range(calibration.REPLICATES), "calibration: ")
        pilot = Runner(draws, calibration.YEARS, self.jobs, self.progress, [])
        cells, runs = (
            list(cells),
            list(pilot.runs([calibration.in_full(cells[x]) for x in places], "Calibrating")),
        )
        for place, (full, run) in zip(places, runs, strict=True):
            cells[place] = calibration.calibrated(cells[place], run)
            assert isinstance(full.procedure.assessment, Settings)
            self.notes.append(
                f"Shortcuts without a log_sd are calibrated on {calibration.REPLICATES} replicates of "
                f"{calibration.YEARS} years with {full.procedure.assessment.method}, for each case "
                "and procedure."
            )
        return cells


def _kind(cell: Cell) -> str:
    """Cells of one kind use the same kernels."""
    each, shortcut = cell.candidate, isinstance(cell.procedure.assessment, Shortcut)
    return repr((shortcut or each.assessment, each.rule, each.values.get("target")))
