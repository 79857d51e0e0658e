"""A single fit that the user will rely on: refused if it failed, with warnings if it is doubtful."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.assessment.adapt import overfitted
from mse.assessment.fit import Fit, fit
from mse.assessment.settings import F_BOUNDS, Settings
from mse.assessment.vpa import EARLIER
from mse.data.observations import Observations
from mse.data.spans import flagged
from mse.data.stock import Stock
from mse.equations.per_recruit import numbers_per_recruit
from mse.equations.projection import catch_numbers
from mse.errors import NotAssessable, SettingError
from mse.management.diagnosis import diagnose, reference_f
from mse.numerics.batch import ratio
from mse.study import schema
from mse.study.settings import assessment_settings, tie_advice

PLUS_GROUP_SHARE = 1 / 3  # of the yield at F0.1, above which the plus group's weight gets a warning
UNCONVERGED = 0.001  # a relative change in N, above which XSA's last iteration gets a warning
LIGHT_FISHING = 0.25  # F over M, below which the stock's size gets a warning
UNEVEN = 2  # the factor between the mean Fs of oldest_f_ages that gets a warning
REMEDIES: tuple[dict[str, object], ...] = (
    {"shrinkage": True},
    {"shrinkage_se": 0.2},
    {"method": "xsa"},
    {"method": "adapt"},
    {"method": "laurec-shepherd", "shrinkage_se": 0.2},
)


class Assessed(NamedTuple):
    stock: Stock
    data: Observations
    fit: Fit
    fbar: slice

    @property
    def settings(self) -> Settings:
        return self.fit.problem.settings


def sound_fit(stock: Stock, data: Observations, given: schema.Assessment, key: str, notes: list[str]) -> Fit:
    """The fit of a batch of one. A failure here is refused, as there is nothing to fall back on."""
    settings = assessment_settings(stock, given, "assessment", notes)
    result = fit(data, settings)
    if not result.converged.all():
        raise NotAssessable(key, f"{_why_it_failed(stock, result, settings)}{_remedy(stock, data, given)}")
    notes += _bounds_and_rules(stock, result, settings) + _uneven_oldest_ages(stock, result, settings)
    if settings.bias_correction:
        notes.append(
            "N and F are corrected for the bias of the survivors. The residuals are from before that."
        )
    if settings.xsa and settings.xsa.iterations:
        notes += _short_of_convergence(data, result, settings)
    if (reference_f(result.f) < LIGHT_FISHING * data.biology.m[-1]).all():
        notes.append(
            "Warning: recent F is far below M at every age, so the catch says little about the stock's size."
        )
    if key == "data" and stock.plus_group:
        notes += _plus_group_warning(stock, result, data)
    return result


def _why_it_failed(stock: Stock, result: Fit, settings: Settings) -> str:
    method = settings.method
    if result.uninformed.any() and stock.tuning.series.total.all():
        return f"every index is a total over ages, which cannot tell cohorts apart. {tie_advice(stock)}"
    if result.uninformed.any():
        tie = ", or give it an assessment.tie" * (method != "xsa")
        return (
            f"no index gives F at age {flagged(stock.ages, result.uninformed)} in {stock.years[-1]}. Add a "
            f"fleet that covers it, or choose other data.ages or data.years{tie}."
        )
    if np.isnan(result.problem.ratio).any() or np.isnan(result.solution.weights).any():
        return (
            "the separable VPA, or a fit to one series alone, has no solution. It needs catches in each of "
            "its years. Try other assessment.separable values, or other data.ages."
        )
    if method == "adapt" and (runaway := np.flatnonzero(overfitted(result.problem, result.solution))).size:
        series = result.problem.series
        return (
            f"reweighting gives all the weight to {stock.tuning.fleets[series.fleet[runaway[0]]]} at age "
            f"{stock.ages[series.age[runaway[0]]]}, which is short enough to be fitted exactly. Use more "
            "years, or "
            'assessment.weights = "equal".'
        )
    if settings.bias_correction and result.solution.converged.all() and np.isnan(result.log_survivors).any():
        return "the indices do not determine the survivors well enough for assessment.bias_correction."
    if result.unbounded.all():
        return f"{method} has no finite optimum: the data ask for an endless stock. Try other ages or fleets."
    stop = " To stop early, as the Lowestoft program does, set assessment.iterations." * (method == "xsa")
    return (
        f"{method} did not converge. Try other ages or fleets, or a higher assessment.max_iterations.{stop}"
    )


def _remedy(stock: Stock, data: Observations, given: schema.Assessment) -> str:
    """The first of some other settings under which the fit does converge."""
    for changes in REMEDIES:
        with suppress(SettingError):
            if fit(
                data, assessment_settings(stock, given.model_copy(update=changes), "", [])
            ).converged.all():
                keys = (
                    f"assessment.{key}={str(x).lower()}"
                    for key, x in changes.items()
                    if getattr(given, key) != x
                )
                return f" The fit converges with {' and '.join(keys)}, which does not make it reliable."
    return ""


def _bounds_and_rules(stock: Stock, result: Fit, settings: Settings) -> list[str]:
    lowest, highest = settings.f_bounds
    high = result.held & (result.solution.log_survivors <= result.problem.lower)[: len(result.held)]
    at_the_top = (
        "Warning: there is no finite optimum. F at age {} in {} keeps rising, and is held at a bound of 10. "
        "The data do not determine it."
        if highest == F_BOUNDS[1]
        else f"Warning: F at age {{}} in {{}} is held at its upper bound, {highest:g}."
    )
    notes = [
        note.format(flagged(stock.ages, flags), stock.years[-1])
        for flags, note in (
            (
                result.by_rule & ~result.on_bound,
                "No index gives F at age {} in {}. It follows the oldest-age rule.",
            ),
            (
                result.by_rule & result.on_bound,
                "Warning: the indices at age {} in {} show too few fish for the catch, so "
                "Laurec-Shepherd finds "
                "no finite F there. It follows the oldest-age rule. Try assessment.shrinkage = true.",
            ),
            (high, at_the_top),
            (result.held & ~high, f"Warning: F at age {{}} in {{}} is held at its lower bound, {lowest:g}."),
        )
        if flags.any()
    ]
    oldest = len(stock.ages) - stock.plus_group - 1
    if (uncaught := (stock.catch[:, oldest] == 0) & (stock.catch.sum(axis=1) > 0)).any():
        notes.append(
            f"Warning: the oldest true age, {stock.ages[oldest]}, has no catch in "
            f"{flagged(stock.years, uncaught)}, so those cohorts rest on a guess. Fewer data.ages would be "
            "safer."
        )
    if result.capped.any():
        cause = " The projected plus group may hold fewer fish than were caught." * settings.rules.projected
        notes.append(
            "Warning: F at the oldest ages is held at a bound in "
            f"{flagged(stock.years, result.capped)}.{cause}"
        )
    return notes


def _uneven_oldest_ages(stock: Stock, result: Fit, settings: Settings) -> list[str]:
    ages = slice(*settings.rules.averaged[EARLIER, settings.rules.free_ages])
    mean_f = result.f[:, ages, 0].mean(axis=0)
    partial = np.maximum.accumulate(mean_f[::-1])[::-1] > UNEVEN * mean_f
    if settings.rules.linked or not partial.any():
        return []
    return [
        f"Warning: assessment.oldest_f_ages takes in age {flagged(stock.ages[ages], partial)}, whose F is "
        "under half that of an older one. That can make the stock several times too large. Give only fully "
        "selected ages."
    ]


def _short_of_convergence(data: Observations, result: Fit, settings: Settings) -> list[str]:
    assert settings.xsa is not None
    settled = fit(data, replace(settings, xsa=settings.xsa._replace(iterations=None)))
    start = f"Warning: XSA is stopped after {settings.xsa.iterations} iterations"
    if not settled.converged.all():
        return [f"{start}. Left to run, it finds no solution, so these estimates depend on where it started."]
    change = np.abs(ratio(settled.n, result.n) - 1)[data.catch > 0].max()
    return [f"{start}. Run to convergence, N changes by up to {change:.1%}."] * bool(change > UNCONVERGED)


def _plus_group_warning(stock: Stock, result: Fit, data: Observations) -> list[str]:
    now = diagnose(result.n, result.f, data, slice(None), plus_group=True)
    f = now.f01 * now.pattern
    yields = (
        catch_numbers(numbers_per_recruit(f, now.biology.m, True), f, now.biology) * now.biology.catch_weight
    )
    share = float(yields[-1, 0] / yields.sum())
    if not share > PLUS_GROUP_SHARE:
        return []
    return [
        f"Warning: at F0.1, {stock.ages[-1]}+ gives {share:.0%} of the yield, at a fixed weight. If older "
        "fish are much heavier, Fmax and F0.1 are too high. Try more ages, if the data have them."
    ]
