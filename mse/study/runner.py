"""Runs a plan's cells in batches, on as many processes as asked."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.progress import track

from mse.loop import Trajectories, simulate
from mse.numerics.batch import whole_vectors
from mse.operating.draws import Draws
from mse.study.criteria import count_events, score
from mse.study.plan import Cell, Plan

BATCH = 256  # replicates; results do not depend on it

_FIRST_COLUMNS = ["tac", "catch", "ssb", "fbar", "recruits", "mu"]


def run_plan(plan: Plan, jobs: int | None, progress: bool) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The criteria, the trajectories and the counts of events."""
    criteria, trajectories, events = [], [], []
    for cell, run in _runs(plan, jobs, progress):
        each = cell.candidate
        lambda_ = np.nan if each.lambda_ is None else each.lambda_
        criteria += [
            (cell.case, each.name, each.family, each.rule_name, each.target, lambda_, *row)
            for row in score(run)
        ]
        events += [(cell.case, each.name, *row) for row in count_events(run)]
        trajectories.append(_long_form(cell, run))
    labels = ["case", "procedure", "family", "rule", "target", "lambda"]
    return (
        pd.DataFrame(criteria, columns=[*labels, "criterion", "period", "value", "se"]),
        pd.concat(trajectories, ignore_index=True),
        pd.DataFrame(events, columns=["case", "procedure", "event", "replicate_years", "replicates"]),
    )


def _runs(plan: Plan, jobs: int | None, progress: bool) -> Iterator[tuple[Cell, Trajectories]]:
    scenario = plan.scenario
    replicates = range(whole_vectors(scenario.replicates))  # the few extra save time, and are not kept
    batches = [Draws(scenario.seed, replicates[start : start + BATCH]) for start in replicates[::BATCH]]

    # Compile here, once, so that the workers find the kernels on disk.
    for cell in {
        (repr(cell.candidate.assessment), cell.candidate.target): cell for cell in plan.cells
    }.values():
        simulate(cell.model, cell.procedure, Draws(scenario.seed, range(1)), years=1)

    tasks = [
        delayed(simulate)(cell.model, cell.procedure, draws, scenario.years)
        for cell in plan.cells
        for draws in batches
    ]
    finished = Parallel(n_jobs=min(jobs or cpu_count(), len(tasks)), return_as="generator", max_nbytes=None)(
        tasks
    )
    shown = iter(
        track(finished, "Simulating", len(tasks), console=Console(stderr=True), disable=not progress)
    )
    for cell in plan.cells:
        parts = list(islice(shown, len(batches)))
        joined = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
        yield cell, {name: values[:, : scenario.replicates] for name, values in joined.items()}
    next(shown, None)  # lets the bar and the workers finish


def _long_form(cell: Cell, run: Trajectories) -> pd.DataFrame:
    years, replicates = run["tac"].shape
    step = np.tile(np.arange(1, years + 1), replicates)
    names = sorted(dict.fromkeys([*_FIRST_COLUMNS, *run]), key=lambda name: run[name].dtype == bool)
    return pd.DataFrame(
        {
            "case": cell.case,
            "procedure": cell.candidate.name,
            "replicate": np.repeat(np.arange(1, replicates + 1), years),
            "year": cell.model.past.stock.years[-1] + step,
            "step": step,
            **{name: run[name].T.ravel() for name in names},
        }
    )
