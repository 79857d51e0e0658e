"""From chunks of trajectories to each candidate's scores, with one chunk in memory at a time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.management.sweeps import NamedProcedure
from mse.notes import Note
from mse.operating.conditioning.drawn import start_notes
from mse.performance.config import WEIGHTED
from mse.performance.efficiency import Contrast, contrasts
from mse.performance.events import count_events
from mse.performance.scoring import Key, Scores, Summary
from mse.performance.statistics import Figures
from mse.storage.chunks import Columns, facts_of
from mse.workflows.design import Design
from mse.workflows.runner import Run, Runner


@dataclass
class ProcedureSummary:
    """One candidate in every case."""

    candidate: NamedProcedure
    scores: dict[str, dict[Key, Figures]] = field(default_factory=dict)  # by case
    # By case and baseline.
    differences: dict[tuple[str, str], dict[Key, Figures]] = field(default_factory=dict)
    contrasts: dict[str, list[Contrast]] = field(default_factory=dict)  # by case
    events: dict[str, list[list[int]]] = field(default_factory=dict)  # by case
    notes: list[Note] = field(default_factory=list)


def trials(design: Design, runs: list[Run], weighted: bool, baselines: list[str]) -> list[ProcedureSummary]:
    by_names = {(run.cell.truth.case, run.cell.candidate.name): run for run in runs}
    done = {run.cell.candidate.name: ProcedureSummary(run.cell.candidate) for run in runs}
    groups = {each.case: {each.case: 1.0} for each in design.truths}
    if weighted and len(groups) > 1:
        groups[WEIGHTED] = dict(zip(groups, design.weights, strict=True))
    period = design.scoring.main_period
    better = {x: design.scoring.criteria[x].better for x in design.scoring.pareto}
    judged = all((x, period) in design.scoring.pairs for x in better)

    for group, weights in groups.items():

        def scored(name: str, weights: dict[str, float] = weights) -> Scores:
            cases = [_summaries(design, by_names[case, name], done[name]) for case in weights]
            return design.scoring.score(cases, list(weights.values()))

        of_baselines, rivals = {name: scored(name) for name in baselines}, {}
        for name, trial in done.items():
            scores = of_baselines.get(name) or scored(name)
            trial.scores[group] = {key: found.figures for key, found in scores.items()}
            rivals[name] = {x: scores[x, period] for x in better if judged}
            for baseline, theirs in of_baselines.items():
                if baseline != name:
                    trial.differences[group, baseline] = {
                        key: x.less(theirs[key]).figures for key, x in scores.items()
                    }
        for name, contrast in contrasts(rivals, better) if judged else []:
            done[name].contrasts.setdefault(group, []).append(contrast)
    return list(done.values())


def remembered_trial(
    design: Design, runner: Runner, candidate: NamedProcedure, title: str
) -> ProcedureSummary:
    """Its scores are stored in place of its trajectories, under a name made from `title`."""
    prefix, chunks = f"work/{title.lower().replace(' ', '-')}", list[str]()

    def compute() -> list[Any]:
        runs = runner.run(design.cells([candidate]), prefix, title)
        chunks.extend(name for run in runs for name in run.chunks)
        (trial,) = trials(design, runs, True, [])
        return [
            {case: list(own.values()) for case, own in trial.scores.items()},
            trial.events,
            [x.parts for x in trial.notes],
        ]

    scores, events, notes = runner.store.remember(f"{prefix}.json", compute)
    runner.store.drop(chunks)
    figures = {
        case: dict(zip(design.scoring.pairs, map(Figures._make, own), strict=True))
        for case, own in scores.items()
    }
    return ProcedureSummary(candidate, figures, events=events, notes=[Note(*parts) for parts in notes])


def _summaries(design: Design, run: Run, trial: ProcedureSummary) -> list[Summary]:
    """On the way, the trial gets its events and notes."""
    truth, summaries, events, starts = run.cell.truth, [], [], []
    for table in run.tables():
        paths = Columns(table)
        summaries.append(design.scoring.summarise(paths, truth.scenario.criteria))
        events.append(count_events(paths))
        starts.append(facts_of(table.schema).starts)
    if truth.case not in trial.events:
        trial.events[truth.case] = np.sum(events, axis=0).tolist()
        trial.notes += run.notes + start_notes(
            truth.case, design.scenario.replicates, *np.sum(starts, axis=0).tolist()
        )
    return summaries
