"""Messages on why a tuned VPA failed, and diagnostic notes on one that converged."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mse.assessment.vpa.adapt import overfitted
from mse.assessment.vpa.back_calculation import EARLIER
from mse.assessment.vpa.choices import tie_advice, vpa_settings
from mse.assessment.vpa.config import VpaKeys
from mse.assessment.vpa.fit import Fit, fit
from mse.assessment.vpa.settings import F_BOUNDS, Settings
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.equations.projection import reference_f
from mse.errors import SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import Flags, ratio
from mse.spans import flagged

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


def fit_notes(stock: Stock, result: Fit, settings: Settings) -> list[Note]:
    """Return the diagnostic notes on a batch of one that has converged."""
    notes = _bounds_and_rules(stock, result, settings) + _uneven_oldest_ages(stock, result, settings)
    if settings.bias_correction:
        text = "N and F are corrected for the bias of the survivors. The residuals are from before that."
        notes.append(info("bias-correction", text))
    if settings.xsa and settings.xsa.iterations:
        notes += _short_of_convergence(result.data, result, settings)
    if (reference_f(result.f) < LIGHT_FISHING * result.data.biology.m[-1]).all():
        text = "recent F is far below M at every age, so the catch says little about the stock's size."
        notes.append(warning("light-fishing", text))
    return notes


def why_it_failed(stock: Stock, result: Fit, settings: Settings) -> str:
    """Return a message on why a batch of one did not converge."""
    method = settings.method
    if result.uninformed.any() and stock.tuning.series.total.all():
        return f"every index is a total over ages, which cannot tell cohorts apart. {tie_advice(stock)}"
    if result.uninformed.any():
        tie = ", or give it an assessment.tie" if method != "xsa" else ""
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
            'years, or assessment.weights = "equal".'
        )
    if settings.bias_correction and result.solution.converged.all() and np.isnan(result.log_survivors).any():
        return "the indices do not determine the survivors well enough for assessment.bias_correction."
    if result.unbounded.all():
        return f"{method} has no finite optimum: the data ask for an endless stock. Try other ages or fleets."
    text = f"{method} did not converge. Try other ages or fleets, or a higher assessment.max_iterations."
    if method == "xsa":
        text += " To stop early, as the Lowestoft program does, set assessment.iterations."
    return text


def remedy(stock: Stock, data: Observations, keys: VpaKeys) -> str:
    """Return a sentence that names the first of REMEDIES with which the fit converges, or "" if none does."""
    for changes in REMEDIES:
        with suppress(SettingError):
            if fit(data, vpa_settings(stock, keys.model_copy(update=changes), "", [])).converged.all():
                changed = {key: x for key, x in changes.items() if getattr(keys, key) != x}
                advice = " and ".join(f"assessment.{key}={str(x).lower()}" for key, x in changed.items())
                return f" The fit converges with {advice}, which does not make it reliable."
    return ""


def _bounds_and_rules(stock: Stock, result: Fit, settings: Settings) -> list[Note]:
    lowest, highest = settings.f_bounds
    high = (
        result.f_on_bound & (result.solution.log_survivors <= result.problem.lower)[: len(result.f_on_bound)]
    )
    notes = []

    def ages(flags: Flags) -> str:
        return f"age {flagged(stock.ages, flags)} in {stock.years[-1]}"

    if (untuned := result.by_rule & ~result.at_bound).any():
        text = f"No index gives F at {ages(untuned)}. It follows the oldest-age rule."
        notes.append(info("age-untuned", text))
    if (too_few := result.by_rule & result.at_bound).any():
        text = (
            f"the indices at {ages(too_few)} show too few fish for the catch, so Laurec-Shepherd finds no "
            "finite F there. It follows the oldest-age rule. Try assessment.shrinkage = true."
        )
        notes.append(warning("index-below-catch", text))
    if high.any():
        text = f"F at {ages(high)} is held at its upper bound, {highest:g}."
        if highest == F_BOUNDS[1]:
            text = (
                f"there is no finite optimum. F at {ages(high)} keeps rising, and is held at a bound of 10. "
                "The data do not determine it."
            )
        notes.append(warning("f-on-bound", text))
    if (low := result.f_on_bound & ~high).any():
        notes.append(warning("f-on-bound", f"F at {ages(low)} is held at its lower bound, {lowest:g}."))
    oldest = len(stock.ages) - stock.plus_group - 1
    if (uncaught := (stock.catch[:, oldest] == 0) & (stock.catch.sum(axis=1) > 0)).any():
        text = (
            f"the oldest true age, {stock.ages[oldest]}, has no catch in {flagged(stock.years, uncaught)}, "
            "so those cohorts rest on a guess. Fewer data.ages would be safer."
        )
        notes.append(warning("oldest-age-uncaught", text))
    if result.capped.any():
        text = f"F at the oldest ages is held at a bound in {flagged(stock.years, result.capped)}."
        if settings.rules.projected:
            text += " The projected plus group may hold fewer fish than were caught."
        notes.append(warning("oldest-f-on-bound", text))
    return notes


def _uneven_oldest_ages(stock: Stock, result: Fit, settings: Settings) -> list[Note]:
    ages = slice(*settings.rules.averaged[EARLIER, settings.rules.free_ages])
    mean_f = result.f[:, ages, 0].mean(axis=0)
    partial = np.maximum.accumulate(mean_f[::-1])[::-1] > UNEVEN * mean_f
    if settings.rules.linked or not partial.any():
        return []
    text = (
        f"assessment.oldest_f_ages takes in age {flagged(stock.ages[ages], partial)}, whose F is under half "
        "that of an older one. That can make the stock several times too large. Give only fully selected "
        "ages."
    )
    return [warning("partly-selected-ages", text)]


def _short_of_convergence(data: Observations, result: Fit, settings: Settings) -> list[Note]:
    assert settings.xsa is not None
    settled = fit(data, replace(settings, xsa=settings.xsa._replace(iterations=None)))
    start = f"XSA is stopped after {settings.xsa.iterations} iterations"
    if not settled.converged.all():
        text = f"{start}. Left to run, it finds no solution, so these estimates depend on where it started."
        return [warning("xsa-stopped", text)]
    change = np.abs(ratio(settled.n, result.n) - 1)[data.catch > 0].max()
    text = f"{start}. Run to convergence, N changes by up to {change:.1%}."
    return [warning("xsa-stopped", text)] if change > UNCONVERGED else []
