"""`mse tune`: the values of up to four settings that maximise a criterion under constraints."""

import math
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from mse.keys import span
from mse.notes import Note, warning
from mse.numerics.batch import whole_vectors
from mse.performance.criteria import ALL, CRITERIA
from mse.spans import describe
from mse.storage.findings import Findings
from mse.tuning.goals import Goal, goals_of, margin
from mse.tuning.search import FULL_RUNS, Choice, Search, Trial
from mse.tuning.space import Point, Space
from mse.workflows.design import Design
from mse.workflows.run import columns, criteria_table, event_totals, events_table
from mse.workflows.runner import Runner
from mse.workflows.summaries import ProcedureSummary, stored_summaries
from mse.workflows.tuned_procedure import TunedProcedure

SURFACE_POINTS = 41  # values of each of the first two settings, in surface.csv


class RuleTuning:
    """The search for a procedure's best settings. The constructor checks the keys of [tune]."""

    def __init__(self, design: Design) -> None:
        self.design, self.procedure = design, TunedProcedure(design.scenario)
        self.space, cases = Space(self.procedure.ranges.values()), [x.case for x in design.truths]
        self.objective, self.constraints = goals_of(design.scenario.tune, design.scoring, cases)
        self.ssb = Goal(self.objective.case, "mean_ssb", ALL)
        self.later_periods: dict[str, list[int]] = {}  # by name: the periods that constraints are moved to
        self.lost_years: list[Note] = []  # a warning for each constraint that is moved
        self.summaries: dict[tuple[Point, int], ProcedureSummary] = {}  # by point and replicates
        self.rounds = count(1)
        # Building the procedures at the corners shows any invalid range before the search starts.
        design.setups([self.procedure.at(corner) for corner in self.space.points(self.space.grid(2))])

    def run(self, runner: Runner) -> Findings:
        """Search, and check the best setting on fresh replicates."""
        record, size = self.design.record("tune"), self.design.scenario.replicates
        self._skip_lost_years(_resized(runner, size))
        search = Search(
            self.space, size, lambda points, replicates: self._trials(points, _resized(runner, replicates))
        )
        choice = search.run()
        best = self.summaries[choice.point, size]
        stages = {"tuning" if choice.allowed else "nearest": best}
        if choice.allowed:
            fresh = _resized(replace(runner, draws=replace(runner.draws, purpose="check: ")), size)
            (stages["check"],) = stored_summaries(self.design, fresh, [best.procedure], "Checking")
        trials = pd.DataFrame([self._trial_row(*key) for key in self.summaries])
        trials["best"] = [choice.allowed and key == (choice.point, size) for key in self.summaries]
        tried = trials[trials["replicates"] == size].drop(columns="replicates")
        in_full = [self.summaries[key] for key in sorted(self.summaries) if key[1] == size]
        tables = {
            "answer": pd.DataFrame([row for stage, x in stages.items() for row in self._rows(stage, x)]),
            "tried": tried.sort_values(list(self.procedure.ranges), ignore_index=True),
            "criteria": criteria_table(self.design, in_full),
            "events": events_table([best]),
            "trials": trials,
            "surface": self._surface(search, choice.point),
        }
        as_good = (
            dict(zip(self.procedure.ranges, search.as_good(choice), strict=True)) if choice.allowed else {}
        )
        facts = {
            "ranges": self.procedure.ranges,
            "later_periods": self.later_periods,
            "lost_years": self.lost_years,
            "as_good": as_good,
            "margin": margin(self.design.scenario.tune) if choice.cautious and self.constraints else 0.0,
        }
        notes = self.design.notes + best.notes + self.lost_years + self._warnings(choice, as_good)
        return Findings(record | event_totals(tables["events"]) | facts, tables, notes)

    def _trials(self, points: list[Point], runner: Runner) -> list[Trial]:
        """Run some settings. On fewer than all the replicates, only the goals are scored."""
        design, size = self.design, len(runner.draws.replicates)
        if size < design.scenario.replicates:
            names = [goal.criterion for goal in (self.objective, self.ssb, *self.constraints)]
            criteria = {name: design.scoring.criteria[name] for name in names}
            design = replace(design, scoring=replace(design.scoring, criteria=criteria))
        procedures = [self.procedure.at(point) for point in points]
        summaries = stored_summaries(design, runner, procedures, f"Round {next(self.rounds)}")
        self.summaries |= {(point, size): x for point, x in zip(points, summaries, strict=True)}
        se_factor = math.sqrt(size / design.scenario.replicates)  # gives the SE on all the replicates

        def excesses(summary: ProcedureSummary, errors: float) -> list[float]:
            figures = [(goal, goal.figures(summary.scores)) for goal in self.constraints]
            return [goal.excess(x.value, se_factor * x.se, errors) for goal, x in figures]

        trials = []
        for summary in summaries:
            objective, ssb = (goal.figures(summary.scores) for goal in (self.objective, self.ssb))
            trials.append(
                Trial(
                    objective.value,
                    ssb.value,
                    excesses(summary, 0.0),
                    excesses(summary, margin(design.scenario.tune)),
                    float(np.nan_to_num(objective.se)),
                )
            )
        return trials

    def _skip_lost_years(self, runner: Runner) -> None:
        """If a limit on risk is broken before any rule can affect SSB, apply it only after those years."""
        design, procedure = self.design, self.procedure.at(tuple(self.space.low.tolist()))
        fished_first = all(truth.model.past.biology.f_before_spawning.any() for truth in design.truths)
        first = procedure.management.management_lag + (1 if fished_first else 2)  # the first year affected
        spans = {
            place: steps
            for place, goal in enumerate(self.constraints)
            if "blim" in design.scoring.criteria[goal.criterion].needs and np.isfinite(goal.max)
            if (steps := design.scoring.periods[goal.period]).start < first < steps.stop
        }
        if not spans:
            return
        periods = {self.constraints[x].period: range(steps.start, first) for x, steps in spans.items()}
        criteria = {name: x for name, x in design.scoring.criteria.items() if name in CRITERIA}
        scoring = replace(design.scoring, criteria=criteria, periods={ALL: range(1, first)} | periods)
        (early,) = stored_summaries(
            replace(design, scoring=scoring), replace(runner, years=first), [procedure], "First years"
        )
        for place, steps in spans.items():
            goal = self.constraints[place]
            share = (first - steps.start) / len(steps) if goal.criterion == "prob1" else 1  # Prob1 is a mean
            if goal.excess(share * goal.figures(early.scores).value, 0) > 0:
                later = f"years {describe(range(first, steps.stop))}"
                self.later_periods[later] = [first, steps[-1]]
                self.constraints[place] = goal._replace(period=later)
                text = (
                    f"no rule can meet the limit on {goal.criterion} in the first years. The risk is "
                    f"{goal.figures(early.scores).value:.0%} in year {describe(range(steps.start, first))}, "
                    f"before any rule can affect SSB. The limit applies to {later} instead."
                )
                self.lost_years.append(warning("first-years-lost", text))
        periods = {name: span(pair) for name, pair in self.later_periods.items()} | design.scoring.periods
        self.design = replace(design, scoring=replace(design.scoring, periods=periods))

    def _trial_row(self, point: Point, replicates: int) -> dict[str, Any]:
        summary = self.summaries[point, replicates]
        return {
            "procedure": summary.procedure.name,
            "replicates": replicates,
            **self.procedure.settings(point),
            "objective": self.objective.figures(summary.scores).value,
            "qualifies": all(goal.met(summary.scores) for goal in (self.objective, *self.constraints)),
        }

    def _rows(self, stage: str, summary: ProcedureSummary) -> list[dict[str, Any]]:
        return [
            {"stage": stage, "procedure": summary.procedure.name, "case": goal.case}
            | columns((goal.criterion, goal.period), goal.figures(summary.scores))
            | {"min": goal.min, "max": goal.max, "met": goal.met(summary.scores)}
            for goal in (self.objective, *self.constraints)
        ]

    def _surface(self, search: Search, point: Point) -> pd.DataFrame:
        """Return the fitted surface over the first two settings, with any others fixed as at `point`."""
        shown = Space(list(self.procedure.ranges.values())[:2]).grid(SURFACE_POINTS)
        places = np.repeat(self.space.places([point]), len(shown), axis=0)
        places[:, : shown.shape[1]] = shown
        response, settings = search.surface(places), self.space.values(places)
        table = pd.DataFrame(settings, columns=list(self.procedure.ranges))
        return table.assign(objective=response.objective, excess=response.worst(cautious=False))

    def _warnings(self, choice: Choice, as_good: dict[str, tuple[float, float]]) -> list[Note]:
        notes = []
        if not choice.settled:
            text = (
                f"the search did not converge in {FULL_RUNS} runs on all the replicates, so other settings "
                "may do better. Narrow tune.settings around the answer."
            )
            notes.append(warning("search-unsettled", text))
        if not choice.allowed:
            return notes
        if not choice.cautious:
            text = (
                "no setting meets the constraints with a safety margin for Monte Carlo error, so the answer "
                "has no margin. Use more replicates, or wider ranges in tune.settings."
            )
            notes.append(warning("no-margin", text))
        advice = "A wider range in tune.settings may give a better result."
        return notes + [
            warning("best-on-edge", f"the best {key} is at an end of its range. {advice}")
            for (key, ends), value in zip(self.procedure.ranges.items(), choice.point, strict=True)
            if value in ends and as_good[key] != ends
        ]


def _resized(runner: Runner, replicates: int) -> Runner:
    """Return a runner for the first replicates, in batches that are small enough to share among workers."""
    batch = min(runner.batch, max(whole_vectors(math.ceil(replicates / runner.workers.count)), 64))
    return replace(runner, draws=replace(runner.draws, replicates=range(replicates)), batch=batch)
