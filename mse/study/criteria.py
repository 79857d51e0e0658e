"""The criteria that procedures are scored on. docs/methods.md has their formulas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import SettingError, suggest
from mse.loop import Trajectories
from mse.management.custom import Plugin
from mse.numerics import batch
from mse.numerics.batch import Flags, Floats, total
from mse.study import procedure_schema
from mse.study.fields import span
from mse.study.plugins import Plugins
from mse.study.statistics import (
    Statistic,
    largest_share,
    mean,
    median,
    ratio,
    relative_error,
    root_of_ratio,
    share,
)

ALL = "all"
ICES_RISK = 0.05  # the most that ICES allows, in any year, of an SSB below Blim
SHOWN_TO_PLUGINS = ("advice", "tac", "catch", "landings", "ssb", "fbar", "recruits")


def _changed(steps: range) -> range:
    """The steps whose change from the one before is counted. The paper's steps 1-5 take 2-6 (eq. 7 and 9)."""
    return range(2, 7) if steps == range(1, 6) else range(max(steps.start, 2), steps.stop)


class Paths(NamedTuple):
    """The trajectories of some replicates, over one period."""

    run: Trajectories
    steps: range
    levels: procedure_schema.Criteria

    def of(self, name: str, steps: range | None = None) -> Floats:
        """[year, replicate]."""
        steps = self.steps if steps is None else steps
        return self.run[name][steps.start - 1 : steps.stop - 1]

    @property
    def changed(self) -> range:
        return _changed(self.steps)

    def changes(self, name: str) -> Floats:
        return np.diff(self.of(name, range(self.changed.start - 1, self.changed.stop)), axis=0)

    @property
    def below_blim(self) -> Flags:
        assert self.levels.blim is not None
        return self.of("ssb") < self.levels.blim

    @property
    def unbuilt(self) -> Flags:
        """Until SSB first reaches its rebuilt level."""
        level = self.levels.blim if self.levels.rebuilt_ssb is None else self.levels.rebuilt_ssb
        assert level is not None
        return np.logical_and.accumulate(self.of("ssb") < level)


def _mean_of(name: str) -> Callable[[Paths], Floats]:
    return lambda x: batch.mean(x.of(name))


def _defined(values: Floats) -> Floats:
    """The sum of each replicate's finite values, and their number."""
    defined = np.isfinite(values)
    return np.array([total(np.where(defined, values, 0.0)), defined.sum(axis=0)])


def _catch_changes(x: Paths) -> Floats:
    return np.array([total(np.abs(x.changes("catch"))), total(x.of("catch", x.changed))])


def _kobe_green(x: Paths) -> Floats:
    return batch.mean(np.heaviside(x.of("ssb_over_bmsy") - 1, 1) * np.heaviside(1 - x.of("f_over_fmsy"), 1))


def _log_errors(name: str, x: Paths) -> Floats:
    with np.errstate(all="ignore"):  # years without an estimate, or with a zero, are left out
        return _defined(np.log(x.of(f"{name}_estimated") / x.of(name)))


def _custom(plugin: Plugin, x: Paths) -> Floats:
    when = f"on steps {x.steps[0]}-{x.steps[-1]}"
    shown = SimpleNamespace(**{name: x.of(name).copy() for name in SHOWN_TO_PLUGINS})
    values = plugin.call("criterion", when, shown.tac.shape[1:], shown, {})
    if not np.isfinite(values).all():
        raise plugin.failure("criterion", when, "it returned a value that is not finite")
    return values


class Criterion(NamedTuple):
    """In two stages, so that the trajectories need never be in memory together."""

    each: Callable[[Paths], NDArray[Any]]  # a number or a few for each replicate
    pooled: Callable[
        [Floats, Floats], Statistic
    ]  # from those, [..., case, replicate], and the cases' weights
    better: int  # 1 if more is better, -1 if less is, and 0 if neither
    needs: tuple[str, ...] = ()  # "changes", "blim", "rebuilt", or ALL for the whole run only


CRITERIA = {
    "cumulative_yield": Criterion(lambda x: total(x.of("landings")), mean, 1),
    "yield_variability": Criterion(
        lambda x: _defined(x.changes("landings") ** 2), root_of_ratio, -1, ("changes",)
    ),
    "effort_variability": Criterion(
        lambda x: _defined((x.of("mu", x.changed) - 1) ** 2), root_of_ratio, -1, ("changes",)
    ),
    "mean_catch": Criterion(_mean_of("catch"), mean, 1),
    "median_catch": Criterion(_mean_of("catch"), median, 1),
    "mean_landings": Criterion(_mean_of("landings"), mean, 1),
    "catch_variation": Criterion(_catch_changes, ratio, -1, ("changes",)),
    "mean_ssb": Criterion(_mean_of("ssb"), mean, 1),
    "prob1": Criterion(lambda x: x.below_blim.mean(axis=0), share, -1, ("blim",)),
    "prob2": Criterion(lambda x: x.below_blim.max(axis=0), share, -1, ("blim",)),
    "prob3": Criterion(lambda x: x.below_blim, largest_share, -1, ("blim",)),
    "closure_share": Criterion(lambda x: x.of("zero_tac").mean(axis=0), share, -1),
    "kobe_green": Criterion(_kobe_green, share, 1),
    "ssb_bias": Criterion(partial(_log_errors, "ssb"), relative_error, 0),
    "fbar_bias": Criterion(partial(_log_errors, "fbar"), relative_error, 0),
    "years_to_rebuild": Criterion(lambda x: x.unbuilt.sum(axis=0), mean, -1, ("rebuilt", ALL)),
    "rebuilt_share": Criterion(lambda x: ~x.unbuilt[-1], share, 1, ("rebuilt", ALL)),
    "collapse_share": Criterion(lambda x: x.of("collapsed").max(axis=0), share, -1, (ALL,)),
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

Key = tuple[str, str]  # a criterion and a period
Summary = dict[Key, NDArray[Any]]
Scores = dict[Key, Statistic]


@dataclass(frozen=True)
class Scoring:
    criteria: dict[str, Criterion]
    periods: dict[str, range]
    pareto: list[str]

    @cached_property
    def pairs(self) -> list[Key]:
        """A criterion is left out of a period that the run does not cover."""
        found, last = [], self.periods[ALL][-1]
        for period, steps in self.periods.items():
            changed = _changed(steps)
            for name, (*_, needs) in self.criteria.items():
                needed = changed if "changes" in needs else steps
                if needed and needed[-1] <= last and (period == ALL or ALL not in needs):
                    found.append((name, period))
        return found

    @property
    def main_period(self) -> str:
        """The last that is named and has all the Pareto criteria, or else the whole run."""
        named = [x for x in self.periods if x != ALL and all((name, x) in self.pairs for name in self.pareto)]
        return named[-1] if named else ALL

    def summarise(self, run: Trajectories, levels: procedure_schema.Criteria) -> Summary:
        paths = {name: Paths(run, steps, levels) for name, steps in self.periods.items()}
        return {(name, period): self.criteria[name].each(paths[period]) for name, period in self.pairs}

    def score(self, cases: Sequence[Sequence[Summary]], weights: Sequence[float]) -> Scores:
        """From the summaries of each case's chunks."""
        scores = {}
        for key in self.pairs:
            joined = [np.concatenate([chunk[key] for chunk in chunks], axis=-1) for chunks in cases]
            scores[key] = self.criteria[key[0]].pooled(np.stack(joined, axis=-2), np.array(weights))
        return scores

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
        criteria[name.lower()] = Criterion(partial(_custom, plugins.named(name, "criteria.custom")), mean, 0)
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
