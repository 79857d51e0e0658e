"""The criteria that procedures are scored on. docs/reference/plans.md has their formulas."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics import batch
from mse.numerics.batch import Flags, Floats, total
from mse.performance.config import CriteriaKeys
from mse.performance.statistics import (
    Statistic,
    largest_share,
    mean,
    median,
    pooled_median,
    ratio,
    relative_error,
    root_of_ratio,
    share,
)
from mse.plugins.calls import Plugin
from mse.trajectories import Trajectories

ALL = "all"
OPTIONAL = ("medians", "catch_rates")  # the keys of [criteria] that add some
ICES_RISK = 0.05  # the highest risk of an SSB below Blim that ICES allows in any year


def above_risk_limit(risk: Any) -> Any:
    """Return whether a risk, or each of several, is above ICES's limit by more than rounding error."""
    return risk > ICES_RISK + 1e-12


@dataclass
class CriterionPaths:
    """What a user's criterion receives: copies of the true values in one period, [year, replicate]."""

    advice: Floats
    tac: Floats
    catch: Floats
    landings: Floats
    ssb: Floats
    fbar: Floats
    recruits: Floats


def counted_changes(steps: range) -> range:
    """Return the steps whose yearly change counts. The paper's steps 1-5 take 2-6 (eq. 7 and 9)."""
    return range(2, 7) if steps == range(1, 6) else range(max(steps.start, 2), steps.stop)


class PeriodPaths(NamedTuple):
    """The trajectories of some replicates, over one period."""

    run: Trajectories
    steps: range
    levels: CriteriaKeys

    def of(self, name: str, steps: range | None = None) -> Floats:
        """Return one trajectory over the period, or over `steps`, [year, replicate]."""
        steps = self.steps if steps is None else steps
        return self.run[name][steps.start - 1 : steps.stop - 1]

    @property
    def changed(self) -> range:
        """The steps whose change from the year before counts in this period."""
        return counted_changes(self.steps)

    def changes(self, name: str) -> Floats:
        """Return a trajectory's changes from year to year, [year, replicate]."""
        return np.diff(self.of(name, range(self.changed.start - 1, self.changed.stop)), axis=0)

    @property
    def below_blim(self) -> Flags:
        """Whether SSB is below Blim, [year, replicate]."""
        assert self.levels.blim is not None
        return self.of("ssb") < self.levels.blim

    @property
    def unbuilt(self) -> Flags:
        """Whether SSB has yet to reach its rebuilt level, [year, replicate]."""
        level = self.levels.blim if self.levels.rebuilt_ssb is None else self.levels.rebuilt_ssb
        assert level is not None
        return np.logical_and.accumulate(self.of("ssb") < level)


def _mean_of(name: str) -> Callable[[PeriodPaths], Floats]:
    return lambda x: batch.mean(x.of(name))


def _defined(values: Floats) -> Floats:
    """Return the sum of each replicate's finite values, and their number."""
    defined = np.isfinite(values)
    return np.array([total(np.where(defined, values, 0.0)), defined.sum(axis=0)])


def _catch_changes(paths: PeriodPaths) -> Floats:
    return np.array([total(np.abs(paths.changes("catch"))), total(paths.of("catch", paths.changed))])


def _relative_changes(paths: PeriodPaths) -> Floats:
    """Return each year's absolute change in catch, as a share. It is NaN at first and after no catch."""
    catch = paths.run["catch"]
    changes = np.abs(batch.ratio(catch, np.vstack([np.nan * catch[:1], catch[:-1]])) - 1)
    return changes[paths.steps.start - 1 : paths.steps.stop - 1]


def _catch_rates(paths: PeriodPaths, steps: range) -> Floats:
    """Return landings divided by Fbar, which represents effort. The rate is NaN in a closure."""
    return batch.ratio(paths.of("landings", steps), paths.of("fbar", steps))


def _catch_rate_changes(paths: PeriodPaths) -> Floats:
    rates = _catch_rates(paths, range(paths.changed.start - 1, paths.changed.stop))
    return _defined((batch.ratio(rates[1:], rates[:-1]) - 1) ** 2)


def _kobe_green(paths: PeriodPaths) -> Floats:
    ssb, f = paths.of("ssb_over_bmsy"), paths.of("f_over_fmsy")
    return batch.mean(np.heaviside(ssb - 1, 1) * np.heaviside(1 - f, 1))


def _log_errors(name: str, paths: PeriodPaths) -> Floats:
    with np.errstate(all="ignore"):  # years without an estimate, or with a zero, are left out
        return _defined(np.log(paths.of(f"{name}_estimated") / paths.of(name)))


def _custom(plugin: Plugin | None, paths: PeriodPaths) -> Floats:
    assert plugin
    when = f"on steps {paths.steps[0]}-{paths.steps[-1]}"
    shown = CriterionPaths(**{column.name: paths.of(column.name).copy() for column in fields(CriterionPaths)})
    values = plugin.call("criterion", when, shown.tac.shape[1:], shown, {})
    if not np.isfinite(values).all():
        raise plugin.failure("criterion", when, "it returned a value that is not finite")
    return values


class Criterion(NamedTuple):
    """A criterion's wording and formula: computed by replicate, a chunk at a time, and then pooled."""

    label: str
    unit: str  # "t", "%" or ""
    better: int  # 1 if more is better, -1 if less is, and 0 if neither
    meaning: str
    by_replicate: Callable[[PeriodPaths], NDArray[Any]]  # a number or a few for each replicate
    pooled: Callable[[Floats, Floats], Statistic] = mean  # of [..., case, replicate], with case weights
    needs: tuple[str, ...] = ()  # "changes", "blim", "rebuilt", one of OPTIONAL, or ALL: only the whole run

    @property
    def is_fraction(self) -> bool:
        """Whether a limit above 1 must be a percentage given by mistake."""
        return self.pooled in (share, largest_share, ratio) and self.unit == "%"


CRITERIA = {
    "cumulative_yield": Criterion(
        "Cumulative yield", "t", 1, "the landings over the period, on average",
        lambda x: total(x.of("landings"))),
    "yield_variability": Criterion(
        "Yield variability", "t", -1, "the typical change in landings from one year to the next",
        lambda x: _defined(x.changes("landings") ** 2), root_of_ratio, ("changes",)),
    "effort_variability": Criterion(
        "Effort variability", "%", -1, "the typical change in fishing effort from one year to the next",
        lambda x: _defined((x.of("mu", x.changed) - 1) ** 2), root_of_ratio, ("changes",)),
    "mean_catch": Criterion(
        "Mean catch", "t", 1, "the yearly catch, discards included, on average", _mean_of("catch")),
    "median_catch": Criterion(
        "Median catch", "t", 1, "the yearly catch that half of the replicates exceed",
        _mean_of("catch"), median),
    "mean_landings": Criterion(
        "Mean landings", "t", 1, "the yearly catch that counts against the TAC, on average",
        _mean_of("landings")),
    "catch_variation": Criterion(
        "Catch variation", "%", -1, "the mean change in catch from year to year, as a share of the catch",
        _catch_changes, ratio, ("changes",)),
    "mean_ssb": Criterion("Mean SSB", "t", 1, "the spawning stock biomass, on average", _mean_of("ssb")),
    "prob1": Criterion(
        "Prob1", "%", -1, "the risk that the spawning stock is below Blim, in an average year",
        lambda x: x.below_blim.mean(axis=0), share, ("blim",)),
    "prob2": Criterion(
        "Prob2", "%", -1, "the risk that the spawning stock falls below Blim at least once",
        lambda x: x.below_blim.max(axis=0), share, ("blim",)),
    "prob3": Criterion(
        "Prob3", "%", -1, "the highest yearly risk that the spawning stock is below Blim",
        lambda x: x.below_blim, largest_share, ("blim",)),
    "pooled_median_catch": Criterion(
        "Pooled median catch", "t", 1, "the catch that half of all years, in all replicates, exceed",
        lambda x: x.of("catch"), pooled_median, ("medians",)),
    "pooled_median_ssb": Criterion(
        "Pooled median SSB", "t", 1, "the SSB that half of all years, in all replicates, exceed",
        lambda x: x.of("ssb"), pooled_median, ("medians",)),
    "pooled_median_fbar": Criterion(
        "Pooled median Fbar", "", 0, "the Fbar that half of all years, in all replicates, exceed",
        lambda x: x.of("fbar"), pooled_median, ("medians",)),
    "median_catch_change": Criterion(
        "Median catch change",
        "%", -1, "the change in catch from the year before that half of all years exceed",
        _relative_changes, pooled_median, ("medians",)),
    "mean_catch_rate": Criterion(
        "Catch rate", "t", 1, "the landings for each unit of Fbar, on average over the years with fishing",
        lambda x: _defined(_catch_rates(x, x.steps)), ratio, ("catch_rates",)),
    "catch_rate_variability": Criterion(
        "Catch rate variability", "%", -1, "the typical change in catch rate from one year to the next",
        _catch_rate_changes, root_of_ratio, ("changes", "catch_rates")),
    "closure_share": Criterion("Closures", "%", -1, "the share of years with a TAC of zero",
        lambda x: x.of("zero_tac").mean(axis=0), share),
    "kobe_green": Criterion(
        "Kobe green", "%", 1, "the share of years with SSB at least Bmsy and F at most Fmsy",
        _kobe_green, share),
    "ssb_bias": Criterion(
        "SSB bias", "%", 0, "how far the assessment overstates the spawning stock",
        partial(_log_errors, "ssb"), relative_error),
    "fbar_bias": Criterion(
        "Fbar bias", "%", 0, "how far the assessment overstates fishing mortality",
        partial(_log_errors, "fbar"), relative_error),
    "years_to_rebuild": Criterion(
        "Years to rebuild", "", -1, "the mean time until SSB first reaches its rebuilt level",
        lambda x: x.unbuilt.sum(axis=0), mean, ("rebuilt", ALL)),
    "rebuilt_share": Criterion(
        "Rebuilt", "%", 1, "the share of replicates in which SSB reaches its rebuilt level",
        lambda x: ~x.unbuilt[-1], share, ("rebuilt", ALL)),
    "collapse_share": Criterion(
        "Collapse", "%", -1, "the share of replicates in which SSB ever falls below the collapse level",
        lambda x: x.of("collapsed").max(axis=0), share, (ALL,)),
}  # fmt: skip


def custom_criterion(name: str, plugin: Plugin | None = None) -> Criterion:
    """Return a user's own criterion. A report needs only the wording, and so no plugin."""
    return Criterion(name, "", 0, "a criterion of the user's own", partial(_custom, plugin))
