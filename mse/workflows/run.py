"""`mse run`: from a design's runs to the tables of its results."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mse.assessment.shortcut import Shortcut, ShortcutKeys
from mse.notes import Note, info, warning
from mse.performance.config import WEIGHTED
from mse.performance.criteria import ALL, ICES_RISK
from mse.performance.efficiency import efficient
from mse.performance.events import EVENTS
from mse.performance.scoring import Key
from mse.performance.statistics import Figures
from mse.storage.findings import Findings
from mse.storage.reading import TRAJECTORIES
from mse.workflows import truth_tables
from mse.workflows.design import Design, RunSetup
from mse.workflows.runner import Runner
from mse.workflows.summaries import ProcedureSummary, summarise

STATISTIC = ["criterion", "period", *Figures._fields]


def run_design(design: Design, runner: Runner) -> Findings:
    """Simulate every procedure in every case, and score them."""
    runs = runner.run(design.setups(design.procedures), f"{TRAJECTORIES}/part", "Simulating")
    baselines = list(dict.fromkeys(design.scenario.criteria.baselines or [design.procedures[0].name]))
    summaries = summarise(design, runs, bool(design.scenario.case[0].weight), baselines)
    notes = design.notes + [note for summary in summaries for note in summary.notes]
    notes += _fixed_risks(summaries)
    if WEIGHTED in summaries[0].scores:
        weights = zip(design.truths, design.weights, strict=True)
        shares = ", ".join(f"{truth.case} {weight:.0%}" for truth, weight in weights)
        notes.append(info("case-weights", f'The case "{WEIGHTED}" pools the cases: {shares}.'))
    chunks = [name for run in runs for name in run.chunks]
    tables = {
        "criteria": criteria_table(design, summaries),
        "differences": _differences(summaries, baselines),
        "contrasts": _contrasts(summaries, design.scoring.main_period),
        "events": events_table(summaries),
        "history": _stacked(truth_tables.history(truth, runner.draws) for truth in design.truths),
        "equilibrium": _stacked(map(truth_tables.equilibrium_curve, design.truths)),
        "reference_points": _stacked(map(truth_tables.reference_points, design.truths)),
        "shortcuts": _shortcuts([run.setup for run in runs]),
    }
    if summaries[0].risks:
        tables["risk_by_year"] = _risk_by_year(summaries, design.truths[0].model.past.stock.years.stop)
    if design.scenario.data:
        tables["index_residuals"] = _stacked(
            truth_tables.index_residuals(x, runner.draws, runner.years) for x in design.truths
        )
        tables["stock_recruit"] = _stacked(truth_tables.stock_recruit(x, runner.draws) for x in design.truths)
    record = design.record("run") | event_totals(tables["events"])
    return Findings(record, tables, notes, chunks, runner.store)


def event_totals(events: pd.DataFrame) -> dict[str, Any]:
    """Return the part of run.json that counts each event's replicate-years."""
    return {"events": events.groupby("event", sort=False)["replicate_years"].sum().to_dict()}


def _fixed_risks(summaries: list[ProcedureSummary]) -> list[Note]:
    """Warn if all procedures have the same high Prob3, as when the stock starts below Blim."""
    periods = [
        period
        for case, scores in summaries[0].scores.items()
        for (name, period), figures in scores.items()
        if name == "prob3" and figures.value > ICES_RISK and len(summaries) > 1
        if all(summary.scores[case][name, period].value == figures.value for summary in summaries)
    ]
    return [
        warning(
            "prob3-fixed",
            f"in period {period}, every procedure has the same Prob3, so Prob3 cannot rank them. If the "
            "stock starts below Blim, judge the risk in a later period. See criteria.periods.",
        )
        for period in dict.fromkeys([x for x in periods if x != ALL] or periods)
    ]


def columns(key: Key, figures: Figures) -> dict[str, Any]:
    """Return the columns that give one criterion in one period, with its Monte Carlo error."""
    return dict(zip(STATISTIC, (*key, *figures), strict=True))


def criteria_table(design: Design, summaries: list[ProcedureSummary]) -> pd.DataFrame:
    """Return criteria.csv, with a row for each case, procedure, criterion and period."""
    rows = []
    for case in summaries[0].scores:
        scores = [summary.scores[case] for summary in summaries]
        marks = {period: _efficient(design, scores, period) for period in design.scoring.periods}
        for place, summary in enumerate(summaries):
            labels = {"case": case, "procedure": summary.procedure.name, **summary.procedure.labels}
            rows += [
                labels | columns(key, figures) | {"pareto": marks[key[1]][place]}
                for key, figures in summary.scores[case].items()
            ]
    table, last = pd.DataFrame(rows), [*STATISTIC, "pareto"]
    return table[[*table.columns.drop(last), *last]].astype({"pareto": "boolean"})


def events_table(summaries: list[ProcedureSummary]) -> pd.DataFrame:
    """Return events.csv: the replicate-years and replicates with each event, by case and procedure."""
    rows = [
        (case, summary.procedure.name, event, *counts)
        for case in summaries[0].events
        for summary in summaries
        for event, counts in zip(EVENTS, summary.events[case], strict=True)
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "event", "replicate_years", "replicates"])


def _efficient(design: Design, scores: list[dict[Key, Figures]], period: str) -> list[bool | None]:
    """Return whether each procedure is on the Pareto front in a period."""
    names, criteria = design.scoring.pareto, design.scoring.criteria
    signed = [
        [criteria[x].better * figures[x, period].value if (x, period) in figures else np.nan for x in names]
        for figures in scores
    ]
    return efficient(np.array(signed))


def _differences(summaries: list[ProcedureSummary], baselines: list[str]) -> pd.DataFrame:
    rows = [
        (case, summary.procedure.name, baseline, *key, *figures)
        for baseline in baselines
        for case in summaries[0].scores
        for summary in summaries
        for key, figures in summary.differences.get((case, baseline), {}).items()
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "baseline", *STATISTIC])


def _contrasts(summaries: list[ProcedureSummary], period: str) -> pd.DataFrame:
    rows = [
        (case, summary.procedure.name, comparator, relation, criterion, period, *figures)
        for case in summaries[0].scores
        for summary in summaries
        for comparator, relation, criterion, figures in summary.contrasts.get(case, [])
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "rival", "relation", *STATISTIC])


def _risk_by_year(summaries: list[ProcedureSummary], first_year: int) -> pd.DataFrame:
    rows = [
        (case, summary.procedure.name, first_year + place, place + 1, *figures)
        for case in summaries[0].risks
        for summary in summaries
        for place, figures in enumerate(summary.risks[case])
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "year", "step", *Figures._fields])


def _stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)


def _shortcuts(setups: list[RunSetup]) -> pd.DataFrame:
    rows = [
        (setup.truth.case, setup.named.name, *shortcut.error)
        for setup in setups
        if isinstance(shortcut := setup.procedure.assessment, Shortcut) and not shortcut.perfect
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", *ShortcutKeys.model_fields])
