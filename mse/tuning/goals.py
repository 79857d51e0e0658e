"""The objective and the constraints of a tuning, and whether a procedure's scores meet them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mse.errors import SettingError, suggest
from mse.performance.config import WEIGHTED, TuneKeys
from mse.performance.scoring import Key, Scoring
from mse.performance.statistics import Figures

CONFIDENCE = 0.9  # the default probability that fresh replicates meet a binding constraint

ScoresByCase = Mapping[str, Mapping[Key, Figures]]


class Goal(NamedTuple):
    """The objective, which has no bounds, or a constraint."""

    case: str
    criterion: str
    period: str
    min: float = np.nan
    max: float = np.nan
    is_fraction: bool = False

    def figures(self, scores: ScoresByCase) -> Figures:
        """Return the criterion's value and error for one procedure."""
        return scores[self.case][self.criterion, self.period]

    def met(self, scores: ScoresByCase) -> bool:
        """Return whether the criterion is defined, and within any bound."""
        value = self.figures(scores).value
        return bool(
            np.isfinite(value) and (np.isnan(self.min) & np.isnan(self.max) or self.excess(value, 0) <= 0)
        )

    def excess(self, value: float, se: float, errors: float = 0.0) -> float:
        """Return how far the value breaks the bound, after it is made worse by `errors` standard errors.

        To make the surface smooth, a risk is on a square-root scale, and a large excess on a log scale.
        A miss counts as at least half a standard error, so that a search does not take many tiny steps.
        """
        if np.isnan(value):
            return 10.0
        sign, bound = (1.0, self.max) if np.isnan(self.min) else (-1.0, self.min)
        se, size = float(np.nan_to_num(se)), abs(bound) or 1.0
        over = sign * (value - bound) + errors * se
        over = max(over, se / 2) if over > 1e-12 * size else min(over, -1e-9 * size)
        if self.is_fraction and sign > 0 and bound > 0:
            return float(np.arcsinh(np.sqrt(max(1 + over / bound, 0.0)) - 1))
        return float(np.arcsinh(over / size))


def margin(keys: TuneKeys) -> float:
    """Return the safety margin in standard errors. It allows for error in both the tuning and the check."""
    return float(np.sqrt(2) * ndtri(keys.confidence or CONFIDENCE))


def goals_of(keys: TuneKeys, scoring: Scoring, cases: list[str]) -> tuple[Goal, list[Goal]]:
    """Return the objective and the constraints of [tune], checked against a study of these cases."""
    cases = [*cases, WEIGHTED] if len(cases) > 1 else cases

    def goal(table: str, key: str, criterion: str, period: str, case: str | None) -> Goal:
        scoring.check(criterion, f"{table}.{key}")
        if (criterion, period) not in scoring.pairs:
            periods = ", ".join(years for name, years in scoring.pairs if name == criterion) or "none"
            raise SettingError(
                f"{table}.period",
                f"this run has no {criterion} for period '{period}'. Use one of: {periods}.",
            )
        if case and case not in cases:
            raise SettingError(f"{table}.case", f"this run has no case '{case}'. {suggest(case, cases)}")
        return Goal(case or cases[-1], criterion, period, is_fraction=scoring.criteria[criterion].is_fraction)

    if "constraint" not in keys.model_fields_set and "prob3" not in scoring.criteria:
        raise SettingError(
            "tune.constraint",
            "the default constraint (Prob3 at most 5%) needs criteria.blim. Give criteria.blim, or give "
            "your own constraints.",
        )
    objective, constraints = goal("tune", "maximise", keys.maximise, keys.period, None), []
    for number, limit in enumerate(keys.constraint, start=1):
        table = f"tune.constraint[{number}]"
        low, high = (np.nan if bound is None else bound for bound in (limit.min, limit.max))
        constraint = goal(table, "criterion", limit.criterion, limit.period or keys.period, limit.case)
        if constraint.is_fraction and np.fmax(low, high) > 1:
            raise SettingError(table, f"{limit.criterion} is a fraction. Write 0.05 for 5%.")
        constraints.append(constraint._replace(min=low, max=high))
    if scoring.criteria[keys.maximise].better < 0:
        raise SettingError(
            "tune.maximise", f"a lower {keys.maximise} is better. Limit it in tune.constraint instead."
        )
    return objective, constraints
