"""The value of one or two settings that maximises a criterion under constraints."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.data.spans import describe
from mse.errors import SettingError, suggest
from mse.storage.results import TuneResult
from mse.study import procedure_schema
from mse.study.criteria import ALL, CRITERIA, FRACTIONS
from mse.study.fields import span
from mse.study.grid_search import STEPS, Merit, Point, search
from mse.study.plan import Plan
from mse.study.procedures import Candidate, swept
from mse.study.run_tables import columns, criteria_table, events_table
from mse.study.runner import Runner
from mse.study.schema import WEIGHTED
from mse.study.trials import Trial, remembered_trial
from mse.study.validation import validate

_NUMBERS = ("lambda", "ftarget", "btrigger", "tac", "spr_percent", "cv")
_MANAGEMENT = ("max_increase", "max_decrease", "limits_above", "min_tac", "max_tac", "banking", "borrowing")


class Goal(NamedTuple):
    """The objective, which has no bounds, or a constraint."""

    case: str
    criterion: str
    period: str
    min: float = np.nan
    max: float = np.nan

    def value(self, trial: Trial) -> float:
        return trial.scores[self.case][self.criterion, self.period].value

    def excess(self, trial: Trial) -> float:
        """Relative to the bound. A criterion that is undefined meets none."""
        value, bound = self.value(trial), float(np.fmax(self.min, self.max))
        over = np.nanmax([self.min - value, value - self.max, 0.0]) / (abs(bound) if abs(bound) > 0 else 1.0)
        return np.inf if np.isnan(value) else float(over) * bool(over > 1e-12)


class Tuning:
    """Checks [tune] when it is made."""

    def __init__(self, plan: Plan) -> None:
        self.plan, given = plan, plan.scenario.tune
        self.place, self.procedure = _procedure(plan)
        self.ranges = _ranges(given.settings, self.procedure)
        self.later_periods: dict[str, list[int]] = {}  # those that constraints are moved to, by name
        self.lost_years: list[str] = []  # the warnings that say why
        if "constraint" not in given.model_fields_set and plan.scenario.criteria.blim is None:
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
            if goal.criterion in FRACTIONS and np.fmax(goal.min, goal.max) > 1:
                raise SettingError(
                    f"tune.constraint[{number}]", f"{goal.criterion} is a fraction. Write 0.05 for 5%."
                )
        if plan.scoring.criteria[given.maximise].better < 0:
            raise SettingError(
                "tune.maximise", f"less of {given.maximise} is better. Make it a constraint instead."
            )
        for corner in product(*((0, steps) for steps in STEPS[: len(self.ranges)])):
            plan.cells([self._candidate(corner)])

    @property
    def facts(self) -> dict[str, Any]:
        """What a report needs to know besides the tables."""
        return {"ranges": self.ranges, "later_periods": self.later_periods, "lost_years": self.lost_years}

    def run(self, runner: Runner) -> TuneResult:
        self._pass_over_lost_years(runner)
        done = dict[Point, Trial]()

        def merit(point: Point) -> Merit:
            title = f"Setting {len(done) + 1}"
            done[point] = remembered_trial(self.plan, runner, self._candidate(point), title)
            return self._merit(done[point])

        best = search(merit, len(self.ranges))
        qualifies = self._qualifies(done[best])
        stages = {"tuning" if qualifies else "nearest": done[best]}
        if qualifies:
            fresh = replace(runner, draws=replace(runner.draws, purpose="check: "))
            stages["check"] = remembered_trial(self.plan, fresh, done[best].candidate, "Checking")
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
        return TuneResult(
            settings=self._values(best) if qualifies else None,
            answer=pd.DataFrame([row for stage, trial in stages.items() for row in self._rows(stage, trial)]),
            tried=pd.DataFrame(tried),
            criteria=criteria_table(self.plan, [done[point] for point in sorted(done)]),
            events=events_table([done[best]]),
            notes=list(dict.fromkeys(self.plan.notes + done[best].notes + warnings)),
        )

    def _pass_over_lost_years(self, runner: Runner) -> None:
        """Where a limit on risk is broken before any rule acts on SSB, judge it from the year after."""
        plan, candidate = self.plan, self._candidate((0,) * len(self.ranges))
        fished_first = all(own.model.past.biology.f_before_spawning.any() for own in plan.truths)
        first = candidate.management.management_lag + (1 if fished_first else 2)
        spans = {
            place: steps
            for place, goal in enumerate(self.constraints)
            if "blim" in plan.scoring.criteria[goal.criterion].needs and np.isfinite(goal.max)
            if (steps := plan.scoring.periods[goal.period]).start < first < steps.stop
        }
        if not spans:
            return
        periods = {self.constraints[x].period: range(steps.start, first) for x, steps in spans.items()}
        criteria = {name: each for name, each in plan.scoring.criteria.items() if name in CRITERIA}
        scoring = replace(plan.scoring, criteria=criteria, periods={ALL: range(1, first)} | periods)
        early = remembered_trial(
            replace(plan, scoring=scoring), replace(runner, years=first), candidate, "First years"
        )
        for place, steps in spans.items():
            if (goal := self.constraints[place]).excess(early):
                later = f"years {describe(range(first, steps.stop))}"
                self.later_periods[later] = [first, steps[-1]]
                self.constraints[place] = goal._replace(period=later)
                self.lost_years.append(
                    f"Warning: no rule can meet the limit on {goal.criterion} in the first years: it is "
                    f"{goal.value(early):.0%} in year {describe(range(steps.start, first))}, before any rule "
                    f"acts on SSB. It is judged in {later} instead."
                )
        periods = {name: span(pair) for name, pair in self.later_periods.items()} | plan.scoring.periods
        self.plan = replace(plan, scoring=replace(plan.scoring, periods=periods))

    def _goal(self, table: str, key: str, criterion: str, period: str, case: str | None) -> Goal:
        scoring, cases = self.plan.scoring, [each.case for each in self.plan.truths]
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

    def _values(self, point: Point) -> dict[str, float]:
        shares = np.divide(point, STEPS[: len(point)])
        ranges = zip(self.ranges.items(), shares, strict=True)
        return {key: float(f"{low + share * (high - low):.10g}") for (key, (low, high)), share in ranges}

    def _candidate(self, point: Point) -> Candidate:
        keys, values = self.procedure.model_dump(by_alias=True), self._values(point)
        for key, value in values.items():
            table, _, name = key.rpartition(".")
            (keys[table] if table else keys)[name] = value
        try:
            found = list(
                swept(self.plan.scenario, validate(procedure_schema.Procedure, keys, self.place), self.place)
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
        words = [self.procedure.name or found[0].rule, *(f"{value:.10g}" for value in values.values())]
        return replace(found[0], name="-".join(words))

    def _merit(self, trial: Trial) -> Merit:
        """Of two settings that miss the constraints alike, or that tie, the one that leaves more SSB wins."""
        value, excess = self.objective.value(trial), sum(x.excess(trial) for x in self.constraints)
        if np.isnan(value):
            return -np.inf, -np.inf, -np.inf
        ssb = Goal(self.objective.case, "mean_ssb", ALL).value(trial)
        return -excess, ssb if excess else value, ssb

    def _qualifies(self, trial: Trial) -> bool:
        return self._merit(trial)[0] == 0

    def _rows(self, stage: str, trial: Trial) -> list[dict[str, Any]]:
        return [
            {"stage": stage, "procedure": trial.candidate.name, "case": goal.case}
            | columns(key := (goal.criterion, goal.period), trial.scores[goal.case][key])
            | {"min": goal.min, "max": goal.max, "met": goal.excess(trial) == 0}
            for goal in (self.objective, *self.constraints)
        ]

    def _on_edges(self, best: Point) -> list[str]:
        return [
            f"Warning: the best {key} is at an end of its range. A wider one in tune.settings may do better."
            for key, step, steps in zip(self.ranges, best, STEPS, strict=False)
            if step in (0, steps)
        ]


def _procedure(plan: Plan) -> tuple[str, procedure_schema.Procedure]:
    """By default, the first."""
    given, name = plan.scenario.procedure, plan.scenario.tune.procedure
    if "procedure" not in plan.scenario.model_fields_set:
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


def _ranges(given: dict[str, Any], procedure: procedure_schema.Procedure) -> dict[str, tuple[float, float]]:
    """By default, those that the procedure sweeps."""
    allowed = [
        *_NUMBERS,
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
