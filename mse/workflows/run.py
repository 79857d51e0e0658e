"""`mse run`: from a design's runs to the tables of its results."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mse.assessment.shortcut import Shortcut, ShortcutKeys
from mse.notes import Note, info, warning
from mse.performance.config import WEIGHTED
from mse.performance.criteria import ICES_RISK
from mse.performance.efficiency import efficient
from mse.performance.events import EVENTS
from mse.performance.scoring import Key
from mse.performance.statistics import Figures
from mse.storage.findings import Findings
from mse.storage.reading import TRAJECTORIES
from mse.workflows import truth_tables
from mse.workflows.design import Design, RunSetup
from mse.workflows.runner import Runner
from mse.workflows.summaries import ProcedureSummary, trials
from mse.workflows.truths import Truth

STATISTIC = ["criterion", "period", *Figures._fields]


def run_design(design: Design, runner: Runner) -> Findings:
    """Simulate every procedure in every case, and score them."""
    runs = runner.run(design.cells(design.candidates), f"{TRAJECTORIES}/part", "Simulating")
    baselines = list(dict.fromkeys(design.scenario.criteria.baselines or [design.candidates[0].name]))
    done = trials(design, runs, bool(design.scenario.case[0].weight), baselines)
    notes = design.notes + [note for trial in done for note in trial.notes]
    notes += _fixed_risks(done)
    if WEIGHTED in done[0].scores:
        shares = ", ".join(
            f"{each.case} {weight:.0%}" for each, weight in zip(design.truths, design.weights, strict=True)
        )
        notes.append(info("case-weights", f'The case "{WEIGHTED}" is all of them together: {shares}.'))
    chunks = [name for run in runs for name in run.chunks]
    tables = {
        "criteria": criteria_table(design, done),
        "differences": _differences(done, baselines),
        "contrasts": _contrasts(done, design.scoring.main_period),
        "events": events_table(done),
        "history": _by_case(design, partial(truth_tables.history, draws=runner.draws)),
        "equilibrium": _by_case(design, truth_tables.equilibrium_curve),
        "reference_points": _by_case(design, truth_tables.reference_points),
        "shortcuts": _shortcuts([run.cell for run in runs]),
    }
    return Findings(
        design.record("run") | event_totals(tables["events"]), tables, notes, chunks, runner.store
    )


def event_totals(events: pd.DataFrame) -> dict[str, Any]:
    """The part of run.json that counts each event's replicate-years."""
    return {"events": events.groupby("event", sort=False)["replicate_years"].sum().to_dict()}


def _fixed_risks(done: list[ProcedureSummary]) -> list[Note]:
    """A stock that starts below Blim has its worst year before any rule acts."""
    periods = [
        period
        for case, scores in done[0].scores.items()
        for (name, period), figures in scores.items()
        if name == "prob3" and figures.value > ICES_RISK and len(done) > 1
        if all(trial.scores[case][name, period].value == figures.value for trial in done)
    ]
    return [
        warning(
            "prob3-fixed",
            f"in period {period}, every procedure has the same Prob3, so it cannot tell them apart. If "
            "the stock starts below Blim, judge the risk in a later period: see criteria.periods.",
        )
        for period in dict.fromkeys(periods)
    ]


def columns(key: Key, figures: Figures) -> dict[str, Any]:
    return dict(zip(STATISTIC, (*key, *figures), strict=True))


def criteria_table(design: Design, done: list[ProcedureSummary]) -> pd.DataFrame:
    rows = []
    for case in done[0].scores:
        marks = {
            period: _efficient(design, [x.scores[case] for x in done], period)
            for period in design.scoring.periods
        }
        for place, trial in enumerate(done):
            labels = {"case": case, "procedure": trial.candidate.name, **trial.candidate.labels}
            rows += [
                labels | columns(key, found) | {"pareto": marks[key[1]][place]}
                for key, found in trial.scores[case].items()
            ]
    table, last = pd.DataFrame(rows), [*STATISTIC, "pareto"]
    return table[[*table.columns.drop(last), *last]].astype({"pareto": "boolean"})


def events_table(done: list[ProcedureSummary]) -> pd.DataFrame:
    rows = [
        (case, trial.candidate.name, event, *counts)
        for case in done[0].events
        for trial in done
        for event, counts in zip(EVENTS, trial.events[case], strict=True)
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "event", "replicate_years", "replicates"])


def _efficient(design: Design, scores: list[dict[Key, Figures]], period: str) -> list[bool | None]:
    names, criteria = design.scoring.pareto, design.scoring.criteria
    merit = np.array(
        [
            [criteria[x].better * own[x, period].value if (x, period) in own else np.nan for x in names]
            for own in scores
        ]
    )
    return efficient(merit)


def _differences(done: list[ProcedureSummary], baselines: list[str]) -> pd.DataFrame:
    rows = [
        (case, trial.candidate.name, baseline, *key, *found)
        for baseline in baselines
        for case in done[0].scores
        for trial in done
        for key, found in trial.differences.get((case, baseline), {}).items()
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "baseline", *STATISTIC])


def _contrasts(done: list[ProcedureSummary], period: str) -> pd.DataFrame:
    rows = [
        (case, trial.candidate.name, rival, relation, criterion, period, *figures)
        for case in done[0].scores
        for trial in done
        for rival, relation, criterion, figures in trial.contrasts.get(case, [])
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "rival", "relation", *STATISTIC])


def _by_case(design: Design, table: Callable[[Truth], pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(map(table, design.truths), ignore_index=True)


def _shortcuts(cells: list[RunSetup]) -> pd.DataFrame:
    rows = [
        (cell.truth.case, cell.candidate.name, *own.error)
        for cell in cells
        if isinstance(own := cell.procedure.assessment, Shortcut) and not own.perfect
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", *ShortcutKeys.model_fields])
