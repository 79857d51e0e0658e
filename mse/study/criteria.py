"""Pelletier and Laurec's criteria with their Monte Carlo standard errors, and counts of what went wrong."""

from typing import NamedTuple

import numpy as np

from mse.loop import Trajectories
from mse.numerics.batch import Floats


class Period(NamedTuple):
    steps: range  # whose yields are summed
    changes: range  # each y of a change from step y to y + 1 (eq. 7 to 10)


PERIODS = {"short": Period(range(1, 6), range(1, 6)), "long": Period(range(10, 21), range(9, 20))}

EVENTS = {
    "collapsed": "SSB was below the collapse level",
    "tac_not_taken": "effort reached its ceiling before the TAC was taken",
    "zero_tac": "the TAC was zero",
    "mu_undefined": "the year followed a closure, so it is left out of effort variability",
    "assessment_failed": "the assessment failed, so the last one, if any, was carried forward",
    "assessment_on_bound": "the assessment was used with an F on a bound",
    "no_advice": "there was no estimate to advise from, so the TAC was last year's catch",
    "no_fmax": "there was no Fmax, so F0.1 stood in",
}


class Score(NamedTuple):
    criterion: str
    period: str
    value: float
    se: float


def score(run: Trajectories) -> list[Score]:
    """A criterion is left out if the run ends before its period does."""
    catch, scores = run["catch"], []
    for name, (steps, changes) in PERIODS.items():
        if steps[-1] <= len(catch):
            scores.append(Score("cumulative_yield", name, *_mean(catch[np.array(steps) - 1].sum(axis=0))))
        if changes[-1] + 1 <= len(catch):
            after = np.array(changes)  # the row of step y + 1
            scores.append(
                Score("yield_variability", name, *_root_mean_square(catch[after] - catch[after - 1]))
            )
            scores.append(Score("effort_variability", name, *_root_mean_square(run["mu"][after] - 1)))
    return [*scores, Score("collapse_share", "all", *_mean(run["collapsed"].any(axis=0).astype(float)))]


def count_events(run: Trajectories) -> list[tuple[str, int, int]]:
    """Each event, with the number of replicate-years and of replicates in which it happened."""
    flags = {**run, "mu_undefined": np.isnan(run["mu"])}
    return [(event, int(flags[event].sum()), int(flags[event].any(axis=0).sum())) for event in EVENTS]


def left_out(years: int) -> list[str]:
    needed = {name: max(steps[-1], changes[-1] + 1) for name, (steps, changes) in PERIODS.items()}
    return [
        f"Some or all {name}-term criteria are left out: they need {count} years."
        for name, count in needed.items()
        if count > years
    ]


def _mean(values: Floats) -> tuple[float, float]:
    """Over replicates. One replicate gives no standard error."""
    size = len(values)
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(size)) if size > 1 else np.nan


def _root_mean_square(changes: Floats) -> tuple[float, float]:
    """Over the defined values of [year, replicate].

    Years of one replicate are not independent, so the standard error comes from the replicates' sums, by
    the delta method.
    """
    squares, counts = np.nansum(changes**2, axis=0), np.isfinite(changes).sum(axis=0)
    if not counts.any():
        return np.nan, np.nan
    mean_square = squares.sum() / counts.sum()
    _, se = _mean((squares - mean_square * counts) / counts.mean())
    root = float(np.sqrt(mean_square))
    return root, se / (2 * root) if root else se
