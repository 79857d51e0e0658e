"""The criteria and periods of one study, and its scores on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import SettingError, suggest
from mse.keys import span
from mse.notes import Note, info
from mse.performance.config import CriteriaKeys
from mse.performance.criteria import ALL, CRITERIA, Criterion, PeriodPaths, counted_changes, custom_criterion
from mse.performance.statistics import Statistic
from mse.plugins.loading import Plugins
from mse.trajectories import Trajectories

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
            changed = counted_changes(steps)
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

    def summarise(self, run: Trajectories, levels: CriteriaKeys) -> Summary:
        paths = {name: PeriodPaths(run, steps, levels) for name, steps in self.periods.items()}
        return {
            (name, period): self.criteria[name].by_replicate(paths[period]) for name, period in self.pairs
        }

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


def scoring(given: CriteriaKeys, years: int, plugins: Plugins, notes: list[Note]) -> Scoring:
    lacking = {"blim"} if given.blim is None else set()
    lacking |= {"rebuilt"} if given.blim is None and given.rebuilt_ssb is None else set()
    criteria = {name: each for name, each in CRITERIA.items() if not lacking.intersection(each.needs)}
    for name in given.custom:
        if name.lower() in CRITERIA:
            raise SettingError("criteria.custom", f"'{name}' is built in. Rename the function.")
        criteria[name.lower()] = custom_criterion(name.lower(), plugins.named(name, "criteria.custom"))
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
        if (needed := max(steps[-1], counted_changes(steps).stop - 1)) > years:
            notes.append(
                info(
                    "period-uncovered",
                    f"Some or all criteria of period {name} are left out: they need {needed} years.",
                )
            )
    return found
