"""From a plan's runs to the tables of its results."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.loop import Trajectories
from mse.management.estimators import Shortcut
from mse.management.limits import LIMITS
from mse.study.criteria import Scores
from mse.study.events import count_events
from mse.study.plan import Cell, Plan
from mse.study.procedures import Candidate
from mse.study.results import RunResult
from mse.study.runner import Runner
from mse.study.schema import WEIGHTED
from mse.study.statistics import Statistic

STATISTIC = ["criterion", "period", "value", "se", "low", "high"]
_FIRST_COLUMNS = [
    "advice",
    "tac",
    "limit",
    "quota",
    "banked",
    "catch",
    "landings",
    "ssb",
    "fbar",
    "recruits",
    "mu",
]


class Trial(NamedTuple):
    """One candidate in every case."""

    candidate: Candidate
    runs: list[tuple[Cell, Trajectories]]
    scores: dict[str, Scores]  # by case


def trials(
    plan: Plan, runner: Runner, chosen: list[Candidate], weighted: bool, title: str = "Simulating"
) -> Iterator[Trial]:
    runs, levels = runner.runs(plan.cells_of(chosen), title), [each.scenario.criteria for each in plan.truths]
    for candidate in chosen:
        own = list(islice(runs, len(plan.truths)))
        scores = {
            cell.truth.case: plan.scoring.score([run], [1.0], [cell.truth.scenario.criteria])
            for cell, run in own
        }
        if weighted and len(own) > 1:
            scores[WEIGHTED] = plan.scoring.score([run for _, run in own], plan.weights, levels)
        yield Trial(candidate, own, scores)
    next(runs, None)


def run_tables(plan: Plan, runner: Runner) -> RunResult:
    done = list(trials(plan, runner, plan.candidates, weighted=bool(plan.scenario.case[0].weight)))
    runs = [trial.runs[place] for place in range(len(plan.truths)) for trial in done]
    if WEIGHTED in done[0].scores:
        shares = ", ".join(
            f"{each.case} {weight:.0%}" for each, weight in zip(plan.truths, plan.weights, strict=True)
        )
        runner.notes.append(f'The case "{WEIGHTED}" is all of them together: {shares}.')
    return RunResult(
        criteria=criteria_table(plan, done),
        differences=_differences(plan, done),
        trajectories=pd.concat([_long_form(cell, run) for cell, run in runs], ignore_index=True),
        events=events_table(runs),
        reference_points=_reference_points(plan),
        shortcuts=_shortcuts([cell for cell, _ in runs]),
        notes=list(dict.fromkeys(plan.notes + runner.notes)),
    )


def columns(key: tuple[str, str], statistic: Statistic) -> dict[str, Any]:
    return dict(zip(STATISTIC, (*key, statistic.value, statistic.se, *statistic.interval), strict=True))


def criteria_table(plan: Plan, done: list[Trial]) -> pd.DataFrame:
    rows = []
    for case in done[0].scores:
        efficient = {
            period: _efficient(plan, [x.scores[case] for x in done], period)
            for period in plan.scoring.periods
        }
        for place, (candidate, _, scores) in enumerate(done):
            labels = {"case": case, "procedure": candidate.name, **candidate.labels}
            rows += [
                labels | columns(key, found) | {"pareto": efficient[key[1]][place]}
                for key, found in scores[case].items()
            ]
    table, last = pd.DataFrame(rows), [*STATISTIC, "pareto"]
    return table[[*table.columns.drop(last), *last]].astype({"pareto": "boolean"})


def events_table(runs: list[tuple[Cell, Trajectories]]) -> pd.DataFrame:
    rows = [(cell.truth.case, cell.candidate.name, *row) for cell, run in runs for row in count_events(run)]
    return pd.DataFrame(rows, columns=["case", "procedure", "event", "replicate_years", "replicates"])


def _efficient(plan: Plan, scores: list[Scores], period: str) -> list[bool | None]:
    """Whether no other is as good on all the Pareto criteria, and better on one. None if one is undefined."""
    names, criteria = plan.scoring.pareto, plan.scoring.criteria
    merit = np.array(
        [
            [criteria[x].better * own[x, period].value if (x, period) in own else np.nan for x in names]
            for own in scores
        ]
    )
    return [
        None if np.isnan(own).any() else not ((merit >= own).all(axis=1) & (merit > own).any(axis=1)).any()
        for own in merit
    ]


def _differences(plan: Plan, done: list[Trial]) -> pd.DataFrame:
    by_name = {trial.candidate.name: trial.scores for trial in done}
    rows = [
        {"case": case, "procedure": name, "baseline": baseline}
        | columns(key, found.less(by_name[baseline][case][key]))
        for baseline in dict.fromkeys(plan.scenario.criteria.baselines or [done[0].candidate.name])
        for case in done[0].scores
        for name, scores in by_name.items()
        if name != baseline
        for key, found in scores[case].items()
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", "baseline", *STATISTIC])


def _reference_points(plan: Plan) -> pd.DataFrame:
    rows = []
    for each in plan.truths:
        shift, last = each.model.recruitment.shift, each.model.past.stock.years[-1]
        for step, points in zip([1, shift.step] if shift else [1], each.model.msy, strict=True):
            rows.append(
                {"case": each.case, "from_year": last + step}
                | {x: value.item() for x, value in points._asdict().items()}
            )
    return pd.DataFrame(rows).drop_duplicates(["case", "from_year"], keep="last", ignore_index=True)


def _shortcuts(cells: list[Cell]) -> pd.DataFrame:
    rows = [
        (cell.truth.case, cell.candidate.name, *own[:3])
        for cell in cells
        if isinstance(own := cell.procedure.assessment, Shortcut) and not own.perfect
    ]
    return pd.DataFrame(rows, columns=["case", "procedure", *Shortcut._fields[:3]])


def _long_form(cell: Cell, run: Trajectories) -> pd.DataFrame:
    years, replicates = run["tac"].shape
    step = np.tile(np.arange(1, years + 1), replicates)
    names = sorted(dict.fromkeys([*_FIRST_COLUMNS, *run]), key=lambda name: run[name].dtype == bool)
    return pd.DataFrame(
        {
            "case": cell.truth.case,
            "procedure": cell.candidate.name,
            "replicate": np.repeat(np.arange(1, replicates + 1), years),
            "year": cell.model.past.stock.years[-1] + step,
            "step": step,
            **{name: run[name].T.ravel() for name in names},
            "limit": pd.Categorical.from_codes(run["limit"].T.ravel(), pd.Index(LIMITS)),
        }
    )
