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
from mse.performance.criteria import (
    ALL,
    CRITERIA,
    OPTIONAL,
    Criterion,
    PeriodPaths,
    counted_changes,
    custom_criterion,
)
from mse.performance.statistics import Statistic
from mse.plugins.loading import Plugins
from mse.trajectories import Trajectories

Key = tuple[str, str]  # a criterion and a period
Summary = dict[Key, NDArray[Any]]
Scores = dict[Key, Statistic]


@dataclass(frozen=True)
class Scoring:
    """A study's criteria, its periods in steps, and the criteria of its Pareto front."""

    criteria: dict[str, Criterion]
    periods: dict[str, range]
    pareto: list[str]

    @cached_property
    def pairs(self) -> list[Key]:
        """The criteria and periods to score, without any that need more years than the run has."""
        pairs, last = [], self.periods[ALL][-1]
        for period, steps in self.periods.items():
            changed = counted_changes(steps)
            for name, (*_, needs) in self.criteria.items():
                needed = changed if "changes" in needs else steps
                if needed and needed[-1] <= last and (period == ALL or ALL not in needs):
                    pairs.append((name, period))
        return pairs

    @property
    def main_period(self) -> str:
        """The last named period that has all the Pareto criteria, or else the whole run."""
        named = [x for x in self.periods if x != ALL and all((name, x) in self.pairs for name in self.pareto)]
        return named[-1] if named else ALL

    def summarise(self, run: Trajectories, levels: CriteriaKeys) -> Summary:
        """Return one chunk's values by replicate, for each criterion and period."""
        paths = {name: PeriodPaths(run, steps, levels) for name, steps in self.periods.items()}
        return {
            (name, period): self.criteria[name].by_replicate(paths[period]) for name, period in self.pairs
        }

    def score(self, cases: Sequence[Sequence[Summary]], weights: Sequence[float]) -> Scores:
        """Return the scores from the summaries of each case's chunks, pooled with the cases' weights."""
        scores = {}
        for key in self.pairs:
            joined = [np.concatenate([chunk[key] for chunk in chunks], axis=-1) for chunks in cases]
            scores[key] = self.criteria[key[0]].pooled(np.stack(joined, axis=-2), np.array(weights))
        return scores

    def check(self, name: str, key: str) -> None:
        """Raise a SettingError for `key` unless `name` is one of the study's criteria."""
        for flag in OPTIONAL:
            if name in CRITERIA and name not in self.criteria and flag in CRITERIA[name].needs:
                raise SettingError(key, f"{name} needs criteria.{flag} = true.")
        if name in CRITERIA and name not in self.criteria:
            raise SettingError(key, f"{name} needs a limit on SSB. Give it as criteria.blim.")
        if name not in self.criteria:
            raise SettingError(key, f"there is no criterion '{name}'. {suggest(name, self.criteria)}")


def scoring(keys: CriteriaKeys, years: int, plugins: Plugins, notes: list[Note]) -> Scoring:
    """Return the scoring that [criteria] describes, for a run of `years` managed years."""
    lacking = {"blim"} if keys.blim is None else set()
    lacking |= {"rebuilt"} if keys.blim is None and keys.rebuilt_ssb is None else set()
    lacking |= {flag for flag in OPTIONAL if not getattr(keys, flag)}
    criteria = {name: entry for name, entry in CRITERIA.items() if not lacking.intersection(entry.needs)}
    for name in keys.custom:
        if name.lower() in CRITERIA:
            raise SettingError("criteria.custom", f"'{name}' is built in. Rename the function.")
        criteria[name.lower()] = custom_criterion(name.lower(), plugins.named(name, "criteria.custom"))
    periods = {name: span(pair) for name, pair in keys.periods.items()} | {ALL: range(1, years + 1)}
    default = ["mean_landings", "yield_variability" if keys.blim is None else "prob3"]
    result = Scoring(criteria, periods, keys.pareto or default)
    for name in result.pareto:
        result.check(name, "criteria.pareto")
        if not criteria[name].better:
            raise SettingError(
                "criteria.pareto",
                f"{name} has no better direction, so it cannot decide efficiency. Remove it.",
            )
    for name, steps in list(periods.items())[:-1]:
        if (needed := max(steps[-1], counted_changes(steps).stop - 1)) > years:
            message = f"Some or all criteria of period {name} are left out, because they need {needed} years."
            notes.append(info("period-uncovered", message))
    return result
