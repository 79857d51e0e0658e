"""The criteria that procedures are scored on. docs/methods.md has their formulas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from mse.errors import SettingError, suggest
from mse.loop import Trajectories
from mse.management.custom import Plugin
from mse.numerics.batch import Floats
from mse.study import procedure_schema, statistics
from mse.study.fields import span
from mse.study.plugins import Plugins
from mse.study.statistics import Statistic, mean, mean_of_defined, median, root_mean_square, share

ALL = "all"
SHOWN_TO_PLUGINS = ("advice", "tac", "catch", "landings", "ssb", "fbar", "recruits")


def _changed(steps: range) -> range:
    """The steps whose change from the one before is counted. The paper's steps 1-5 take 2-6 (eq. 7 and 9)."""
    return range(2, 7) if steps == range(1, 6) else range(max(steps.start, 2), steps.stop)


class Paths(NamedTuple):
    """The trajectories of one or more cases, over one period."""

    runs: Sequence[Trajectories]
    weights: Floats
    steps: range
    levels: Sequence[procedure_schema.Criteria]

    def of(self, name: str, steps: range | None = None) -> Floats:
        """[year, case, replicate]."""
        steps = self.steps if steps is None else steps
        return np.stack([run[name][steps.start - 1 : steps.stop - 1] for run in self.runs], axis=1)

    @property
    def changed(self) -> range:
        return _changed(self.steps)

    def changes(self, name: str) -> Floats:
        return np.diff(self.of(name, range(self.changed.start - 1, self.changed.stop)), axis=0)

    @property
    def below_blim(self) -> Floats:
        return (self.of("ssb") < np.array([[each.blim] for each in self.levels])).astype(float)

    @property
    def unbuilt(self) -> Floats:
        """1 until SSB first reaches its rebuilt level."""
        levels = np.array([[x.blim if x.rebuilt_ssb is None else x.rebuilt_ssb] for x in self.levels])
        return np.logical_and.accumulate(self.of("ssb") < levels).astype(float)


def _mean_of(name: str) -> Callable[[Paths], Statistic]:
    return lambda x: mean(x.of(name).mean(axis=0), x.weights)


def _prob3(x: Paths) -> Statistic:
    return max((share(year, x.weights) for year in x.below_blim), key=lambda found: found.value)


def _catch_variation(x: Paths) -> Statistic:
    return statistics.ratio(
        np.abs(x.changes("catch")).sum(axis=0), x.of("catch", x.changed).sum(axis=0), x.weights
    )


def _kobe_green(x: Paths) -> Statistic:
    green = np.heaviside(x.of("ssb_over_bmsy") - 1, 1) * np.heaviside(1 - x.of("f_over_fmsy"), 1)
    return share(green.mean(axis=0), x.weights)


def _bias(name: str, x: Paths) -> Statistic:
    with np.errstate(all="ignore"):  # years without an estimate, or with a zero, are left out
        log, influence, _ = mean_of_defined(np.log(x.of(f"{name}_estimated") / x.of(name)), x.weights)
    return Statistic(float(np.expm1(log)), np.exp(log) * influence)


def _custom(plugin: Plugin, x: Paths) -> Statistic:
    when, columns = f"on steps {x.steps[0]}-{x.steps[-1]}", {name: x.of(name) for name in SHOWN_TO_PLUGINS}
    values = []
    for case in range(len(x.runs)):
        shown = SimpleNamespace(**{name: column[:, case] for name, column in columns.items()})
        values.append(plugin.call("criterion", when, shown.tac.shape[1:], shown, {}))
    if not np.isfinite(values).all():
        raise plugin.failure("criterion", when, "it returned a value that is not finite")
    return mean(np.array(values), x.weights)


class Criterion(NamedTuple):
    of: Callable[[Paths], Statistic]
    better: int  # 1 if more is better, -1 if less is, and 0 if neither
    needs: tuple[str, ...] = ()  # "changes", "blim", "rebuilt", or ALL for the whole run only


CRITERIA = {
    "cumulative_yield": Criterion(lambda x: mean(x.of("landings").sum(axis=0), x.weights), 1),
    "yield_variability": Criterion(
        lambda x: root_mean_square(x.changes("landings"), x.weights), -1, ("changes",)
    ),
    "effort_variability": Criterion(
        lambda x: root_mean_square(x.of("mu", x.changed) - 1, x.weights), -1, ("changes",)
    ),
    "mean_catch": Criterion(_mean_of("catch"), 1),
    "median_catch": Criterion(lambda x: median(x.of("catch").mean(axis=0), x.weights), 1),
    "mean_landings": Criterion(_mean_of("landings"), 1),
    "catch_variation": Criterion(_catch_variation, -1, ("changes",)),
    "mean_ssb": Criterion(_mean_of("ssb"), 1),
    "prob1": Criterion(lambda x: share(x.below_blim.mean(axis=0), x.weights), -1, ("blim",)),
    "prob2": Criterion(lambda x: share(x.below_blim.max(axis=0), x.weights), -1, ("blim",)),
    "prob3": Criterion(_prob3, -1, ("blim",)),
    "closure_share": Criterion(lambda x: share(x.of("zero_tac").mean(axis=0), x.weights), -1),
    "kobe_green": Criterion(_kobe_green, 1),
    "ssb_bias": Criterion(partial(_bias, "ssb"), 0),
    "fbar_bias": Criterion(partial(_bias, "fbar"), 0),
    "years_to_rebuild": Criterion(lambda x: mean(x.unbuilt.sum(axis=0), x.weights), -1, ("rebuilt", ALL)),
    "rebuilt_share": Criterion(lambda x: share(1 - x.unbuilt[-1], x.weights), 1, ("rebuilt", ALL)),
    "collapse_share": Criterion(lambda x: share(x.of("collapsed").max(axis=0), x.weights), -1, (ALL,)),
}

FRACTIONS = (
    "prob1",
    "prob2",
    "prob3",
    "closure_share",
    "kobe_green",
    "rebuilt_share",
    "collapse_share",
    "catch_variation",
)

Scores = dict[tuple[str, str], Statistic]  # by criterion and period


@dataclass(frozen=True)
class Scoring:
    criteria: dict[str, Criterion]
    periods: dict[str, range]
    pareto: list[str]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """A criterion is left out of a period that the run does not cover."""
        found, last = [], self.periods[ALL][-1]
        for period, steps in self.periods.items():
            changed = _changed(steps)
            for name, (_, _, needs) in self.criteria.items():
                needed = changed if "changes" in needs else steps
                if needed and needed[-1] <= last and (period == ALL or ALL not in needs):
                    found.append((name, period))
        return found

    def score(
        self,
        runs: Sequence[Trajectories],
        weights: Sequence[float],
        levels: Sequence[procedure_schema.Criteria],
    ) -> Scores:
        paths = {name: Paths(runs, np.array(weights), steps, levels) for name, steps in self.periods.items()}
        return {(name, period): self.criteria[name].of(paths[period]) for name, period in self.pairs}

    def check(self, name: str, key: str) -> None:
        if name in CRITERIA and name not in self.criteria:
            raise SettingError(key, f"{name} needs a limit on SSB. Give it as criteria.blim.")
        if name not in self.criteria:
            raise SettingError(key, f"there is no criterion '{name}'. {suggest(name, self.criteria)}")


def scoring(given: procedure_schema.Criteria, years: int, plugins: Plugins, notes: list[str]) -> Scoring:
    lacking = {"blim"} if given.blim is None else set()
    lacking |= {"rebuilt"} if given.blim is None and given.rebuilt_ssb is None else set()
    criteria = {name: each for name, each in CRITERIA.items() if not lacking.intersection(each.needs)}
    for name in given.custom:
        if name.lower() in CRITERIA:
            raise SettingError("criteria.custom", f"'{name}' is built in. Rename the function.")
        criteria[name.lower()] = Criterion(partial(_custom, plugins.named(name, "criteria.custom")), 0)
    periods = {name: span(pair) for name, pair in given.periods.items()} | {ALL: range(1, years + 1)}
    default = ["mean_landings", "yield_variability" if given.blim is None else "prob3"]
    found = Scoring(criteria, periods, given.pareto or default)
    for name in found.pareto:
        found.check(name, "criteria.pareto")
        if not criteria[name].better:
            raise SettingError(
                "criteria.pareto", f"neither more nor less of {name} is known to be better. Remove it."
            )
    for name, steps in list(periods.items())[:-1]:
        if (needed := max(steps[-1], _changed(steps).stop - 1)) > years:
            notes.append(f"Some or all criteria of period {name} are left out: they need {needed} years.")
    return found
