"""`mse tune`: the value of one or two settings that maximises a criterion under constraints."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.errors import SettingError, suggest
from mse.keys import span
from mse.management.procedure_keys import TUNABLE, ProcedureKeys
from mse.management.sweeps import NamedProcedure, swept
from mse.notes import Note, warning
from mse.numerics.grid_search import STEPS, GridPoint, Score, search
from mse.performance.config import WEIGHTED
from mse.performance.criteria import ALL, CRITERIA
from mse.spans import describe
from mse.storage.findings import Findings
from mse.validation import validate
from mse.workflows.design import Design
from mse.workflows.run import columns, criteria_table, event_totals, events_table
from mse.workflows.runner import Runner
from mse.workflows.summaries import ProcedureSummary, stored_summary

_MANAGEMENT = ("max_increase", "max_decrease", "limits_above", "min_tac", "max_tac", "banking", "borrowing")


class Goal(NamedTuple):
    """The objective, which has no bounds, or a constraint."""

    case: str
    criterion: str
    period: str
    min: float = np.nan
    max: float = np.nan

    def value(self, summary: ProcedureSummary) -> float:
        """The criterion's value for one procedure."""
        return summary.scores[self.case][self.criterion, self.period].value

    def excess(self, summary: ProcedureSummary) -> float:
        """How far the bound is missed, relative to the bound. Infinite for an undefined criterion."""
        value, bound = self.value(summary), float(np.fmax(self.min, self.max))
        over = np.nanmax([self.min - value, value - self.max, 0.0]) / (abs(bound) if abs(bound) > 0 else 1.0)
        return np.inf if np.isnan(value) else float(over) if over > 1e-12 else 0.0


class RuleTuning:
    """The search for a procedure's best settings. The constructor checks the keys of [tune]."""

    def __init__(self, design: Design) -> None:
        self.design, keys = design, design.scenario.tune
        self.place, self.procedure = _tuned_procedure(design)
        self.ranges = _ranges(keys.settings, self.procedure)
        self.later_periods: dict[str, list[int]] = {}  # by name: the periods that constraints are moved to
        self.lost_years: list[Note] = []  # a warning for each constraint that is moved
        if "constraint" not in keys.model_fields_set and design.scenario.criteria.blim is None:
            raise SettingError(
                "tune.constraint",
                "the default, Prob3 at most 5%, needs criteria.blim. Give that, or other constraints.",
            )
        self.objective = self._goal("tune", "maximise", keys.maximise, keys.period, None)
        self.constraints = [
            self._goal(
                f"tune.constraint[{number}]", "criterion", x.criterion, x.period or keys.period, x.case
            )._replace(min=np.nan if x.min is None else x.min, max=np.nan if x.max is None else x.max)
            for number, x in enumerate(keys.constraint, start=1)
        ]
        for number, goal in enumerate(self.constraints, start=1):
            if design.scoring.criteria[goal.criterion].is_fraction and np.fmax(goal.min, goal.max) > 1:
                raise SettingError(
                    f"tune.constraint[{number}]", f"{goal.criterion} is a fraction. Write 0.05 for 5%."
                )
        if design.scoring.criteria[keys.maximise].better < 0:
            raise SettingError(
                "tune.maximise", f"less of {keys.maximise} is better. Make it a constraint instead."
            )
        for corner in product(*((0, steps) for steps in STEPS[: len(self.ranges)])):
            design.setups([self._procedure_at(corner)])

    def run(self, runner: Runner) -> Findings:
        """Search, and check the best setting on fresh replicates."""
        record = self.design.record("tune")
        self._skip_lost_years(runner)
        summaries = dict[GridPoint, ProcedureSummary]()

        def score(point: GridPoint) -> Score:
            title = f"Setting {len(summaries) + 1}"
            summaries[point] = stored_summary(self.design, runner, self._procedure_at(point), title)
            return self._score(summaries[point])

        best = search(score, len(self.ranges))
        qualifies = self._qualifies(summaries[best])
        stages = {"tuning" if qualifies else "nearest": summaries[best]}
        if qualifies:
            fresh = replace(runner, draws=replace(runner.draws, purpose="check: "))
            stages["check"] = stored_summary(self.design, fresh, summaries[best].procedure, "Checking")
        tried = [
            {"procedure": summary.procedure.name, **self._values(point)}
            | {"objective": self.objective.value(summary), "qualifies": self._qualifies(summary)}
            | {"best": qualifies and point == best}
            for point, summary in sorted(summaries.items())
        ]
        warnings = self.lost_years + (self._on_edges(best) if qualifies else [])
        answer = [row for stage, summary in stages.items() for row in self._rows(stage, summary)]
        tables = {
            "answer": pd.DataFrame(answer),
            "tried": pd.DataFrame(tried),
            "criteria": criteria_table(self.design, [summaries[point] for point in sorted(summaries)]),
            "events": events_table([summaries[best]]),
        }
        facts = {"ranges": self.ranges, "later_periods": self.later_periods, "lost_years": self.lost_years}
        notes = self.design.notes + summaries[best].notes + warnings
        return Findings(record | event_totals(tables["events"]) | facts, tables, notes)

    def _skip_lost_years(self, runner: Runner) -> None:
        """Where a limit on risk is broken before any rule acts on SSB, judge it from the year after."""
        design, procedure = self.design, self._procedure_at((0,) * len(self.ranges))
        fished_first = all(truth.model.past.biology.f_before_spawning.any() for truth in design.truths)
        first = procedure.management.management_lag + (1 if fished_first else 2)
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
        early = stored_summary(
            replace(design, scoring=scoring), replace(runner, years=first), procedure, "First years"
        )
        for place, steps in spans.items():
            if (goal := self.constraints[place]).excess(early):
                later = f"years {describe(range(first, steps.stop))}"
                self.later_periods[later] = [first, steps[-1]]
                self.constraints[place] = goal._replace(period=later)
                text = (
                    f"no rule can meet the limit on {goal.criterion} in the first years: it is "
                    f"{goal.value(early):.0%} in year {describe(range(steps.start, first))}, before any "
                    f"rule acts on SSB. It is judged in {later} instead."
                )
                self.lost_years.append(warning("first-years-lost", text))
        periods = {name: span(pair) for name, pair in self.later_periods.items()} | design.scoring.periods
        self.design = replace(design, scoring=replace(design.scoring, periods=periods))

    def _goal(self, table: str, key: str, criterion: str, period: str, case: str | None) -> Goal:
        scoring, cases = self.design.scoring, [truth.case for truth in self.design.truths]
        if len(cases) > 1:
            cases.append(WEIGHTED)
        scoring.check(criterion, f"{table}.{key}")
        if (criterion, period) not in scoring.pairs:
            periods = ", ".join(years for name, years in scoring.pairs if name == criterion) or "none"
            raise SettingError(
                f"{table}.period", f"this run has no {criterion} for '{period}'. Use one of: {periods}."
            )
        if case and case not in cases:
            raise SettingError(f"{table}.case", f"no case '{case}' is run. {suggest(case, cases)}")
        return Goal(case or cases[-1], criterion, period)

    def _values(self, point: GridPoint) -> dict[str, float]:
        shares = np.divide(point, STEPS[: len(point)])
        ranges = zip(self.ranges.items(), shares, strict=True)
        return {key: float(f"{low + share * (high - low):.10g}") for (key, (low, high)), share in ranges}

    def _procedure_at(self, point: GridPoint) -> NamedProcedure:
        keys, values = self.procedure.model_dump(by_alias=True), self._values(point)
        for key, value in values.items():
            table, _, name = key.rpartition(".")
            (keys[table] if table else keys)[name] = value
        scenario = self.design.scenario
        try:
            checked = validate(ProcedureKeys, keys, self.place)
            first, *others = swept(checked, self.place, scenario.assessment, scenario.management)
        except SettingError as error:
            key = error.key.removeprefix(f"{self.place}.")
            raise SettingError("tune.settings", f"{key}: {error.problem}") from None
        if others:
            raise SettingError(
                self.place,
                f"it sweeps a setting that is not tuned, as in {first.name} and {others[0].name}. "
                "Give that one value.",
            )
        words = [self.procedure.name or first.rule.rule, *(f"{value:.10g}" for value in values.values())]
        return replace(first, name="-".join(words))

    def _score(self, summary: ProcedureSummary) -> Score:
        """A point's rank: first by constraints missed, then by the objective. Ties go to higher SSB."""
        value, excess = self.objective.value(summary), sum(x.excess(summary) for x in self.constraints)
        if np.isnan(value):
            return -np.inf, -np.inf, -np.inf
        ssb = Goal(self.objective.case, "mean_ssb", ALL).value(summary)
        return -excess, ssb if excess else value, ssb

    def _qualifies(self, summary: ProcedureSummary) -> bool:
        return self._score(summary)[0] == 0

    def _rows(self, stage: str, summary: ProcedureSummary) -> list[dict[str, Any]]:
        return [
            {"stage": stage, "procedure": summary.procedure.name, "case": goal.case}
            | columns(key := (goal.criterion, goal.period), summary.scores[goal.case][key])
            | {"min": goal.min, "max": goal.max, "met": goal.excess(summary) == 0}
            for goal in (self.objective, *self.constraints)
        ]

    def _on_edges(self, best: GridPoint) -> list[Note]:
        advice = "A wider one in tune.settings may do better."
        return [
            warning("best-on-edge", f"the best {key} is at an end of its range. {advice}")
            for key, step, steps in zip(self.ranges, best, STEPS, strict=False)
            if step in (0, steps)
        ]


def _tuned_procedure(design: Design) -> tuple[str, ProcedureKeys]:
    """The scenario key and the settings of the procedure to tune, which is the first by default."""
    procedures, name = design.scenario.procedure, design.scenario.tune.procedure
    if "procedure" not in design.scenario.model_fields_set:
        raise SettingError(
            "procedure", 'there is none to tune. Add one, such as rule = "fixed-f" with ftarget = [0.1, 0.6].'
        )
    names = [keys.name or keys.rule[0] for keys in procedures]
    if name and name not in names:
        raise SettingError("tune.procedure", f"there is none named '{name}'. {suggest(name, names)}")
    place = names.index(name) if name else 0
    return f"procedure[{place + 1}]", procedures[place]


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """The table with one level of nested keys written as dotted keys."""
    nested = {key: value for key, value in table.items() if isinstance(value, dict)}
    outer = {key: value for key, value in table.items() if key not in nested}
    dotted = {f"{key}.{name}": value for key, values in nested.items() for name, value in values.items()}
    return outer | dotted


def _ranges(settings: dict[str, Any], procedure: ProcedureKeys) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each tuned setting. By default, from the procedure's sweeps."""
    allowed = [
        *TUNABLE,
        *(f"management.{x}" for x in _MANAGEMENT),
        *(f"parameters.{x}" for x in procedure.parameters),
    ]
    ranges = _flat(settings)
    if not ranges:
        keys = _flat(procedure.model_dump(by_alias=True))
        sweeps = {key: keys[key] for key in allowed if _is_numbers(keys.get(key))}
        ranges = {key: [min(values), max(values)] for key, values in sweeps.items() if len(values) > 1}
    if not 1 <= len(ranges) <= len(STEPS):
        raise SettingError(
            "tune.settings",
            f"there are {len(ranges)} to tune. Give one or two, as in settings.ftarget = [0.1, 0.6].",
        )
    for key, pair in ranges.items():
        if key not in allowed:
            raise SettingError(
                f"tune.settings.{key}", f"it cannot be tuned. Use one of: {', '.join(allowed)}."
            )
        if not (_is_numbers(pair) and len(pair) == 2 and pair[0] < pair[1]):
            raise SettingError(
                f"tune.settings.{key}", f"{pair!r:.60} is not a range. Write [lowest, highest]."
            )
    return {key: (low, high) for key, (low, high) in ranges.items()}


def _is_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(type(x) in (int, float) for x in value)
