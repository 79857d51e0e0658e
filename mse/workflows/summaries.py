"""From chunks of trajectories to each procedure's scores, with one chunk in memory at a time."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse.management.sweeps import NamedProcedure
from mse.notes import Note
from mse.operating.conditioning.drawn import start_notes
from mse.performance.config import WEIGHTED
from mse.performance.criteria import ALL
from mse.performance.efficiency import Contrast, contrasts
from mse.performance.events import count_events
from mse.performance.scoring import Key, Scores, Summary
from mse.performance.statistics import Figures, share
from mse.storage.chunks import Columns, facts_of
from mse.workflows.design import Design
from mse.workflows.runner import Run, Runner


@dataclass
class ProcedureSummary:
    """The scores, events and notes of one procedure in every case."""

    procedure: NamedProcedure
    scores: dict[str, dict[Key, Figures]] = field(default_factory=dict)  # by case
    # Differences are by case and baseline.
    differences: dict[tuple[str, str], dict[Key, Figures]] = field(default_factory=dict)
    contrasts: dict[str, list[Contrast]] = field(default_factory=dict)  # by case
    events: dict[str, list[list[int]]] = field(default_factory=dict)  # by case
    notes: list[Note] = field(default_factory=list)
    risks: dict[str, list[Figures]] = field(default_factory=dict)  # by case: each year's P(SSB < Blim)


def summarise(
    design: Design, runs: list[Run], weighted: bool, baselines: list[str]
) -> list[ProcedureSummary]:
    """Score each procedure in each case, and compare it with the baselines and the other procedures."""
    run_of = {(run.setup.truth.case, run.setup.named.name): run for run in runs}
    summaries = {run.setup.named.name: ProcedureSummary(run.setup.named) for run in runs}
    groups = {truth.case: {truth.case: 1.0} for truth in design.truths}
    if weighted and len(groups) > 1:
        groups[WEIGHTED] = dict(zip(groups, design.weights, strict=True))
    period = design.scoring.main_period
    better = {x: design.scoring.criteria[x].better for x in design.scoring.pareto}
    has_front = bool(better) and all((x, period) in design.scoring.pairs for x in better)

    for group, weights in groups.items():

        def scored(name: str, weights: dict[str, float] = weights, group: str = group) -> Scores:
            cases = [_chunk_summaries(design, run_of[case, name], summaries[name]) for case in weights]
            if ("prob3", ALL) in design.scoring.pairs:
                below = np.stack([np.hstack([x["prob3", ALL] for x in chunks]) for chunks in cases], axis=1)
                summaries[name].risks[group] = [
                    share(x, np.array([*weights.values()])).figures for x in below
                ]
            return design.scoring.score(cases, list(weights.values()))

        baseline_scores, pareto_scores = {name: scored(name) for name in baselines}, {}
        for name, summary in summaries.items():
            scores = baseline_scores.get(name) or scored(name)
            summary.scores[group] = {key: score.figures for key, score in scores.items()}
            pareto_scores[name] = {x: scores[x, period] for x in better if has_front}
            for baseline, comparator in baseline_scores.items():
                if baseline != name:
                    summary.differences[group, baseline] = {
                        key: x.less(comparator[key]).figures for key, x in scores.items()
                    }
        for name, contrast in contrasts(pareto_scores, better) if has_front else []:
            summaries[name].contrasts.setdefault(group, []).append(contrast)
    return list(summaries.values())


def stored_summaries(
    design: Design, runner: Runner, procedures: list[NamedProcedure], title: str
) -> list[ProcedureSummary]:
    """Run and score some procedures. Only the scores are stored, under a name made from `title`."""
    prefix, chunks = f"work/{title.lower().replace(' ', '-')}", list[str]()

    def compute() -> list[Any]:
        runs = runner.run(design.setups(procedures), prefix, title)
        chunks.extend(name for run in runs for name in run.chunks)
        without_front = replace(design, scoring=replace(design.scoring, pareto=[]))
        return [_as_json(summary) for summary in summarise(without_front, runs, weighted=True, baselines=[])]

    stored, summaries = runner.store.remember(f"{prefix}.json", compute), []
    runner.store.drop(chunks)
    for procedure, (scores, events, notes) in zip(procedures, stored, strict=True):
        figures = {
            case: dict(zip(design.scoring.pairs, map(Figures._make, values), strict=True))
            for case, values in scores.items()
        }
        summaries.append(ProcedureSummary(procedure, figures, events=events, notes=[Note(*x) for x in notes]))
    return summaries


def _as_json(summary: ProcedureSummary) -> list[Any]:
    scores = {case: list(figures.values()) for case, figures in summary.scores.items()}
    return [scores, summary.events, [note.parts for note in summary.notes]]


def _chunk_summaries(design: Design, run: Run, summary: ProcedureSummary) -> list[Summary]:
    """Summarise each chunk of a run, and add the run's events and notes to `summary`."""
    truth, chunks, events, starts = run.setup.truth, [], [], []
    for table in run.tables():
        paths = Columns(table)
        chunks.append(design.scoring.summarise(paths, truth.scenario.criteria))
        events.append(count_events(paths))
        starts.append(facts_of(table.schema).starts)
    if truth.case not in summary.events:
        summary.events[truth.case] = np.sum(events, axis=0).tolist()
        summary.notes += run.notes + start_notes(
            truth.case, design.scenario.replicates, *np.sum(starts, axis=0).tolist()
        )
    return chunks
