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
from mse.workflows.summaries import ProcedureSummary, remembered_trial

_MANAGEMENT = ("max_increase", "max_decrease", "limits_above", "min_tac", "max_tac", "banking", "borrowing")


class Goal(NamedTuple):
    """The objective, which has no bounds, or a constraint."""

    case: str
    criterion: str
    period: str
    min: float = np.nan
    max: float = np.nan

    def value(self, trial: ProcedureSummary) -> float:
        return trial.scores[self.case][self.criterion, self.period].value

    def excess(self, trial: ProcedureSummary) -> float:
        """Relative to the bound. A criterion that is undefined meets none."""
        value, bound = self.value(trial), float(np.fmax(self.min, self.max))
        over = np.nanmax([self.min - value, value - self.max, 0.0]) / (abs(bound) if abs(bound) > 0 else 1.0)
        return np.inf if np.isnan(value) else float(over) * bool(over > 1e-12)


class RuleTuning:
    """Checks [tune] when it is made."""

    def __init__(self, design: Design) -> None:
        self.design, given = design, design.scenario.tune
        self.place, self.procedure = _procedure(design)
        self.ranges = _ranges(given.settings, self.procedure)
        self.later_periods: dict[str, list[int]] = {}  # those that constraints are moved to, by name
        self.lost_years: list[Note] = []  # the warnings that say why
        if "constraint" not in given.model_fields_set and design.scenario.criteria.blim is None:
            raise SettingError(
                "tune.constraint",
                "the default, Prob3 at most 5%, needs criteria.blim. Give that, or other constraints.",
            )
        self.objective = self._goal("tune", "maximise", given.maximise, given.period, None)
        self.constraints = [
            self._goal(
                f"tune.constraint[{number}]", "criterion", x.criterion, x.period or given.period, x.case
            )._replace(min=np.nan if x.min is None else x.min, max=np.nan if x.max is None else x.max)
            for number, x in enumerate(given.constraint, start=1)
        ]
        for number, goal in enumerate(self.constraints, start=1):
            if design.scoring.criteria[goal.criterion].is_fraction and np.fmax(goal.min, goal.max) > 1:
                raise SettingError(
                    f"tune.constraint[{number}]", f"{goal.criterion} is a fraction. Write 0.05 for 5%."
                )
        if design.scoring.criteria[given.maximise].better < 0:
            raise SettingError(
                "tune.maximise", f"less of {given.maximise} is better. Make it a constraint instead."
            )
        for corner in product(*((0, steps) for steps in STEPS[: len(self.ranges)])):
            design.cells([self._candidate(corner)])

    def run(self, runner: Runner) -> Findings:
        """Search, and check the best setting on fresh replicates."""
        record = self.design.record("tune")
        self._pass_over_lost_years(runner)
        done = dict[GridPoint, ProcedureSummary]()

        def merit(point: GridPoint) -> Score:
            title = f"Setting {len(done) + 1}"
            done[point] = remembered_trial(self.design, runner, self._candidate(point), title)
            return self._merit(done[point])

        best = search(merit, len(self.ranges))
        qualifies = self._qualifies(done[best])
        stages = {"tuning" if qualifies else "nearest": done[best]}
        if qualifies:
            fresh = replace(runner, draws=replace(runner.draws, purpose="check: "))
            stages["check"] = remembered_trial(self.design, fresh, done[best].candidate, "Checking")
        tried = [
            {
                "procedure": trial.candidate.name,
                **self._values(point),
                "objective": self.objective.value(trial),
            }
            | {"qualifies": self._qualifies(trial), "best": qualifies and point == best}
            for point, trial in sorted(done.items())
        ]
        warnings = self.lost_years + (self._on_edges(best) if qualifies else [])
        tables = {
            "answer": pd.DataFrame(
                [row for stage, trial in stages.items() for row in self._rows(stage, trial)]
            ),
            "tried": pd.DataFrame(tried),
            "criteria": criteria_table(self.design, [done[point] for point in sorted(done)]),
            "events": events_table([done[best]]),
        }
        facts = {"ranges": self.ranges, "later_periods": self.later_periods, "lost_years": self.lost_years}
        return Findings(
            record | event_totals(tables["events"]) | facts,
            tables,
            self.design.notes + done[best].notes + warnings,
        )

    def _pass_over_lost_years(self, runner: Runner) -> None:
        """Where a limit on risk is broken before any rule acts on SSB, judge it from the year after."""
        design, candidate = self.design, self._candidate((0,) * len(self.ranges))
        fished_first = all(own.model.past.biology.f_before_spawning.any() for own in design.truths)
        first = candidate.management.management_lag + (1 if fished_first else 2)
        spans = {
            place: steps
            for place, goal in enumerate(self.constraints)
            if "blim" in design.scoring.criteria[goal.criterion].needs and np.isfinite(goal.max)
            if (steps := design.scoring.periods[goal.period]).start < first < steps.stop
        }
        if not spans:
            return
        periods = {self.constraints[x].period: range(steps.start, first) for x, steps in spans.items()}
        criteria = {name: each for name, each in design.scoring.criteria.items() if name in CRITERIA}
        scoring = replace(design.scoring, criteria=criteria, periods={ALL: range(1, first)} | periods)
        early = remembered_trial(
            replace(design, scoring=scoring), replace(runner, years=first), candidate, "First years"
        )
        for place, steps in spans.items():
            if (goal := self.constraints[place]).excess(early):
                later = f"years {describe(range(first, steps.stop))}"
                self.later_periods[later] = [first, steps[-1]]
                self.constraints[place] = goal._replace(period=later)
                self.lost_years.append(
                    warning(
                        "first-years-lost",
                        f"no rule can meet the limit on {goal.criterion} in the first years: it is "
                        f"{goal.value(early):.0%} in year {describe(range(steps.start, first))}, before any rule "
                        f"acts on SSB. It is judged in {later} instead.",
                    )
                )
        periods = {name: span(pair) for name, pair in self.later_periods.items()} | design.scoring.periods
        self.design = replace(design, scoring=replace(design.scoring, periods=periods))

    def _goal(self, table: str, key: str, criterion: str, period: str, case: str | None) -> Goal:
        scoring, cases = self.design.scoring, [each.case for each in self.design.truths]
        cases += [WEIGHTED] * (len(cases) > 1)
        scoring.check(criterion, f"{table}.{key}")
        if (criterion, period) not in scoring.pairs:
            periods = ", ".join(own for name, own in scoring.pairs if name == criterion) or "none"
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

    def _candidate(self, point: GridPoint) -> NamedProcedure:
        keys, values = self.procedure.model_dump(by_alias=True), self._values(point)
        for key, value in values.items():
            table, _, name = key.rpartition(".")
            (keys[table] if table else keys)[name] = value
        try:
            found = list(
                swept(
                    validate(ProcedureKeys, keys, self.place),
                    self.place,
                    self.design.scenario.assessment,
                    self.design.scenario.management,
                )
            )
        except SettingError as error:
            raise SettingError(
                "tune.settings", f"{error.key.removeprefix(f'{self.place}.')}: {error.problem}"
            ) from None
        if len(found) > 1:
            raise SettingError(
                self.place,
                f"it sweeps a setting that is not tuned, as in {found[0].name} and {found[1].name}. "
                "Give that one value.",
            )
        words = [self.procedure.name or found[0].rule.rule, *(f"{value:.10g}" for value in values.values())]
        return replace(found[0], name="-".join(words))

    def _merit(self, trial: ProcedureSummary) -> Score:
        """Of two settings that miss the constraints alike, or that tie, the one that leaves more SSB wins."""
        value, excess = self.objective.value(trial), sum(x.excess(trial) for x in self.constraints)
        if np.isnan(value):
            return -np.inf, -np.inf, -np.inf
        ssb = Goal(self.objective.case, "mean_ssb", ALL).value(trial)
        return -excess, ssb if excess else value, ssb

    def _qualifies(self, trial: ProcedureSummary) -> bool:
        return self._merit(trial)[0] == 0

    def _rows(self, stage: str, trial: ProcedureSummary) -> list[dict[str, Any]]:
        return [
            {"stage": stage, "procedure": trial.candidate.name, "case": goal.case}
            | columns(key := (goal.criterion, goal.period), trial.scores[goal.case][key])
            | {"min": goal.min, "max": goal.max, "met": goal.excess(trial) == 0}
            for goal in (self.objective, *self.constraints)
        ]

    def _on_edges(self, best: GridPoint) -> list[Note]:
        return [
            warning(
                "best-on-edge",
                f"the best {key} is at an end of its range. A wider one in tune.settings may do better.",
            )
            for key, step, steps in zip(self.ranges, best, STEPS, strict=False)
            if step in (0, steps)
        ]


def _procedure(design: Design) -> tuple[str, ProcedureKeys]:
    """By default, the first."""
    given, name = design.scenario.procedure, design.scenario.tune.procedure
    if "procedure" not in design.scenario.model_fields_set:
        raise SettingError(
            "procedure", 'there is none to tune. Add one, such as rule = "fixed-f" with ftarget = [0.1, 0.6].'
        )
    names = [each.name or each.rule[0] for each in given]
    if name and name not in names:
        raise SettingError("tune.procedure", f"there is none named '{name}'. {suggest(name, names)}")
    place = names.index(name) if name else 0
    return f"procedure[{place + 1}]", given[place]


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """With dotted keys."""
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    own = {key: value for key, value in table.items() if key not in inner}
    return own | {f"{key}.{name}": value for key, values in inner.items() for name, value in values.items()}


def _ranges(given: dict[str, Any], procedure: ProcedureKeys) -> dict[str, tuple[float, float]]:
    """By default, those that the procedure sweeps."""
    allowed = [
        *TUNABLE,
        *(f"management.{x}" for x in _MANAGEMENT),
        *(f"parameters.{x}" for x in procedure.parameters),
    ]
    ranges = _flat(given)
    if not ranges:
        own = _flat(procedure.model_dump(by_alias=True))
        ranges = {x: [min(own[x]), max(own[x])] for x in allowed if _numbers(own.get(x)) and len(own[x]) > 1}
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
        if not (_numbers(pair) and len(pair) == 2 and pair[0] < pair[1]):
            raise SettingError(
                f"tune.settings.{key}", f"{pair!r:.60} is not a range. Write [lowest, highest]."
            )
    return {key: (low, high) for key, (low, high) in ranges.items()}


def _numbers(value: Any) -> bool:
    return isinstance(value, list) and all(type(x) in (int, float) for x in value)
