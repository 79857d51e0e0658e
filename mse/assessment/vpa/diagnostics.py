"""Messages that say why a tuned VPA failed, and diagnostic notes on a VPA that converged."""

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

UNCONVERGED = 0.001  # warn if further iterations of XSA would change N by more than this share
LIGHT_FISHING = 0.25  # warn if F / M is below this value at every age
UNEVEN_F = 2  # warn if one of oldest_f_ages has more than this times the mean F of a younger one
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
        text = "N and F are corrected for the bias of the survivors. The residuals are not corrected."
        notes.append(info("bias-correction", text))
    if settings.xsa and settings.xsa.iterations:
        notes += _short_of_convergence(result.data, result, settings)
    if (reference_f(result.f) < LIGHT_FISHING * result.data.biology.m[-1]).all():
        text = (
            "recent F is far below M at every age, so the catch gives little information on the stock's size."
        )
        notes.append(warning("low-f", text))
    return notes


def why_it_failed(stock: Stock, result: Fit, settings: Settings) -> str:
    """Return a message that says why a batch of one did not converge."""
    method = settings.method
    if result.uninformed.any() and stock.tuning.series.total.all():
        return f"every index is a total over ages, which cannot separate the cohorts. {tie_advice(stock)}"
    if result.uninformed.any():
        tie = ", or tie that age with assessment.tie" if method != "xsa" else ""
        return (
            f"no index gives F at age {flagged(stock.ages, result.uninformed)} in {stock.years[-1]}. Add a "
            f"fleet that covers that age, or choose other data.ages or data.years{tie}."
        )
    if np.isnan(result.problem.ratio).any() or np.isnan(result.solution.weights).any():
        return (
            "the separable VPA, or a fit to one series alone, has no solution. The separable VPA needs "
            "catches in each of its years. Try other assessment.separable values, or other data.ages."
        )
    if method == "adapt" and (exact := np.flatnonzero(overfitted(result.problem, result.solution))).size:
        series = result.problem.series
        return (
            f"reweighting gives all the weight to {stock.tuning.fleets[series.fleet[exact[0]]]} at age "
            f"{stock.ages[series.age[exact[0]]]}, which is short enough to be fitted exactly. Use more "
            'years, or assessment.weights = "equal".'
        )
    if settings.bias_correction and result.solution.converged.all() and np.isnan(result.log_survivors).any():
        return "the indices do not determine the survivors well enough for assessment.bias_correction."
    if result.unbounded.all():
        return (
            f"{method} has no finite optimum: the estimated stock grows without limit. Try other ages or "
            "fleets."
        )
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
                return f" The fit converges with {advice}, but it may still be unreliable."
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
        text = f"No index gives F at {ages(untuned)}. That F follows the oldest-age rule."
        notes.append(info("age-untuned", text))
    if (too_few := result.by_rule & result.at_bound).any():
        text = (
            f"the indices at {ages(too_few)} show too few fish for the catch, so Laurec-Shepherd finds no "
            "finite F there. That F follows the oldest-age rule. Try assessment.shrinkage = true."
        )
        notes.append(warning("index-below-catch", text))
    if high.any():
        text = f"F at {ages(high)} is held at its upper bound, {highest:g}."
        if highest == F_BOUNDS[1]:
            text = (
                f"there is no finite optimum. F at {ages(high)} keeps rising, and is held at a bound of 10. "
                "The data do not determine that F."
            )
        notes.append(warning("f-on-bound", text))
    if (low := result.f_on_bound & ~high).any():
        notes.append(warning("f-on-bound", f"F at {ages(low)} is held at its lower bound, {lowest:g}."))
    oldest = len(stock.ages) - stock.plus_group - 1
    if (uncaught := (stock.catch[:, oldest] == 0) & (stock.catch.sum(axis=1) > 0)).any():
        text = (
            f"the oldest true age, {stock.ages[oldest]}, has no catch in {flagged(stock.years, uncaught)}, "
            "so the sizes of those cohorts are poorly determined. Use fewer data.ages."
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
    partial = np.maximum.accumulate(mean_f[::-1])[::-1] > UNEVEN_F * mean_f
    if settings.rules.linked or not partial.any():
        return []
    text = (
        f"assessment.oldest_f_ages includes age {flagged(stock.ages[ages], partial)}, whose F is less than "
        "half the F of an older age. This can make the estimated stock several times too large. Give only "
        "fully selected ages."
    )
    return [warning("partly-selected-ages", text)]


def _short_of_convergence(data: Observations, result: Fit, settings: Settings) -> list[Note]:
    assert settings.xsa is not None
    converged_fit = fit(data, replace(settings, xsa=settings.xsa._replace(iterations=None)))
    start = f"XSA is stopped after {settings.xsa.iterations} iterations"
    if not converged_fit.converged.all():
        text = f"{start}. With more iterations it does not converge, so these estimates depend on the start."
        return [warning("xsa-stopped", text)]
    change = np.abs(ratio(converged_fit.n, result.n) - 1)[data.catch > 0].max()
    text = f"{start}. If XSA runs until it converges, N changes by up to {change:.1%}."
    return [warning("xsa-stopped", text)] if change > UNCONVERGED else []
