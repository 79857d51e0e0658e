"""From a plan's runs to the tables of its results."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mse.management.estimators import Shortcut
from mse.storage.chunks import frame
from mse.storage.results import TRAJECTORIES, RunResult
from mse.study import truth_tables
from mse.study.criteria import ICES_RISK, Key
from mse.study.efficiency import efficient
from mse.study.events import EVENTS
from mse.study.plan import Cell, Plan
from mse.study.runner import Runner
from mse.study.schema import WEIGHTED
from mse.study.statistics import Figures
from mse.study.trials import Trial, trials
from mse.study.truths import Truth

STATISTIC = ["criterion", "period", *Figures._fields]


def run_tables(plan: Plan, runner: Runner) -> tuple[RunResult, list[str]]:
    """With the names of the chunks that hold its trajectories."""
    runs = runner.run(plan.cells(plan.candidates), f"{TRAJECTORIES}/part", "Simulating")
    baselines = list(dict.fromkeys(plan.scenario.criteria.baselines or [plan.candidates[0].name]))
    done = trials(plan, runs, bool(plan.scenario.case[0].weight), baselines)
    notes = plan.notes + [note for trial in done for note in trial.notes]
    notes += _fixed_risks(done)
    if WEIGHTED in done[0].scores:
        shares = ", ".join(
            f"{each.case} {weight:.0%}" for each, weight in zip(plan.truths, plan.weights, strict=True)
        )
        notes.append(f'The case "{WEIGHTED}" is all of them together: {shares}.')
    chunks = [name for run in runs for name in run.chunks]
    result = RunResult(
        criteria=criteria_table(plan, done),
        differences=_differences(done, baselines),
        events=events_table(done),
        contrasts=_contrasts(done, plan.scoring.main_period),
        history=_by_case(plan, partial(truth_tables.history, draws=runner.draws)),
        equilibrium=_by_case(plan, truth_tables.equilibrium_curve),
        reference_points=_by_case(plan, truth_tables.reference_points),
        shortcuts=_shortcuts([run.cell for run in runs]),
        notes=list(dict.fromkeys(notes)),
        _read=partial(frame, runner.store.table, chunks),
    )
    return result, chunks


def _fixed_risks(done: list[Trial]) -> list[str]:
    """A stock that starts below Blim has its worst year before any rule acts."""
    periods = [
        period
        for case, scores in done[0].scores.items()
        for (name, period), figures in scores.items()
        if name == "prob3" and figures.value > ICES_RISK and len(done) > 1
        if all(trial.scores[case][name, period].value == figures.value for trial in done)
    ]
    return [
        f"Warning: in period {period}, every procedure has the same Prob3, so it cannot tell them apart. If "
        "the stock starts below Blim, judge the risk in a later period: see criteria.periods."
        for period in dict.fromkeys(periods)
    ]


def columns(key: Key, figures: Figures) -> dict[str, Any]:
    return dict(zip(STATISTIC, (*key, *figures), strict=True))


def criteria_table(plan: Plan, done: list[Trial]) -> pd.DataFrame:
    rows = []
    for case in done[0].scores:
        marks = {
            period: _efficient(plan, [x.scores[case] for x in done], period)
            for period in plan.scoring.periods
        }
        for place, trial in enumerate(done):
            labels = {"case": case, "procedure": trial.candidate.name, **trial.candidate.labels}
            rows += [
                labels | columns(key, found) | {"pareto": marks[key[1]][place]}
                for key, found in trial.scores[case].items()
            ]
    table, last = pd.DataFrame(rows), [*STATISTIC, "pareto"]
    return table[[*table.columns.drop(last), *last]].astype({"pareto": "boolean"})


def events_table(done: list[Trial]) -> pd.DataFrame:
    rows = [
        (case, trial.candidate.name, event, *counts)
        for case in done[0].events
        for trial in done
        for event, counts in zip(EVENTS, trial.events[case], strict=True)
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "event", "replicate_years", "replicates"])


def _efficient(plan: Plan, scores: list[dict[Key, Figures]], period: str) -> list[bool | None]:
    names, criteria = plan.scoring.pareto, plan.scoring.criteria
    merit = np.array(
        [
            [criteria[x].better * own[x, period].value if (x, period) in own else np.nan for x in names]
            for own in scores
        ]
    )
    return efficient(merit)


def _differences(done: list[Trial], baselines: list[str]) -> pd.DataFrame:
    rows = [
        (case, trial.candidate.name, baseline, *key, *found)
        for baseline in baselines
        for case in done[0].scores
        for trial in done
        for key, found in trial.differences.get((case, baseline), {}).items()
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "baseline", *STATISTIC])


def _contrasts(done: list[Trial], period: str) -> pd.DataFrame:
    rows = [
        (case, trial.candidate.name, rival, relation, criterion, period, *figures)
        for case in done[0].scores
        for trial in done
        for rival, relation, criterion, figures in trial.contrasts.get(case, [])
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "rival", "relation", *STATISTIC])


def _by_case(plan: Plan, table: Callable[[Truth], pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(map(table, plan.truths), ignore_index=True)


def _shortcuts(cells: list[Cell]) -> pd.DataFrame:
    rows = [
        (cell.truth.case, cell.candidate.name, *own[:3])
        for cell in cells
        if isinstance(own := cell.procedure.assessment, Shortcut) and not own.perfect
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", *Shortcut._fields[:3]])
