"""Notes on a risk analysis: its assumptions, and warnings about its reliability."""

import numpy as np
import pandas as pd

from mse.assessment.single_fit import Assessed
from mse.notes import Note, info, warning, warning_if
from mse.resampling.year_effects import year_effects
from mse.risk_analysis.config import RiskKeys, RiskStudy
from mse.risk_analysis.percentiles import MAX_Z0
from mse.risk_analysis.reliability import understated
from mse.risk_analysis.replicates import Replicates

DOUBTFUL_SHARE = 0.05  # a problem in a larger share of the replicates gets a warning
CENTRED = (0.2, 0.8)  # the risks of the best estimate that get no warning
LEAP = 2  # a catch at the target above this multiple of the last catch gets a warning

_INTERIM_F = {"status-quo": "F is status quo", "last-f": "F is that of the last year"}
_REFITTING = ("m", "catch", "index", "model", "max_residual_sd")
_PERTURBING = (*_REFITTING, "recent_years", "base_year")
_FROM_HISTORY = ("f_years", "scale_f", "biology_years", "recruitment", "recruitment_years", "recruitment_cv")


def on_settings(study: RiskStudy) -> list[Note]:
    """Return notes on the assessment method, and on keys that have no effect."""
    keys, notes = study.risk, []
    names: tuple[str, ...] = ("correlated",)
    if keys.method == "survivors":
        names = _PERTURBING + _FROM_HISTORY if keys.survivors else _PERTURBING
    elif keys.method == "joint":
        names += (*_REFITTING, "year_effects")
    unused = [f"risk.{name}" for name in names if getattr(keys, name) != getattr(RiskKeys(), name)]
    if keys.survivors:
        assessment_keys = study.assessment.model_fields_set - {"plus_group"}
        unused += [f"assessment.{name}" for name in sorted(assessment_keys)]
    else:
        notes.append(info("assessment-method", f"The stock is assessed by {study.assessment.method}."))
    if study.management.data_lag > 1 or (study.management.management_lag and not study.interim_years):
        interim = "only the interim years of management_lag" if study.interim_years else "no interim year"
        text = (
            "[management] has a lag that does not apply here. This forecast uses all the data, and has "
            f"{interim}. See risk.interim."
        )
        notes.append(warning("lag-ignored", text))
    if unused:
        text = f"with this risk.method, these keys have no effect: {', '.join(unused)}."
        notes.append(warning("no-effect", text))
    return notes


def on_replicates(replicates: Replicates, keys: RiskKeys, assessed: Assessed | None) -> list[Note]:
    """Return notes on the interim years, and on replicates that failed or are doubtful."""
    notes, count, forecast = [], len(replicates.kept), replicates.forecast
    if forecast.interim:
        (year, multiplier), first = forecast.interim[-1], replicates.years.stop
        taken = (
            f"{keys.interim:,.0f} t is taken" if isinstance(keys.interim, float) else _INTERIM_F[keys.interim]
        )
        years = (
            f"year, {first}"
            if len(forecast.interim) == 1
            else f"years, {first}-{first + len(forecast.interim) - 1}"
        )
        notes.append(info("interim-year", f"In the interim {years}, {taken}."))
        if isinstance(keys.interim, float) and keys.interim > 0:
            fbar = np.median(year.stock.fbar_at(multiplier))
            notes[-1] = notes[-1].extended(
                f"Status quo F is then rescaled to that year's Fbar, whose median is {fbar:.2f}."
            )
    if (share := forecast.interim_not_taken.mean()) > DOUBTFUL_SHARE:
        text = (
            f"the interim catch cannot be taken within fishery.max_f in {share:.0%} of the replicates. "
            "Those replicates are fished at fishery.max_f instead."
        )
        notes.append(warning("interim-not-taken", text))
    if keys.target == "biomass" and (share := (forecast.target == 0).mean()) > DOUBTFUL_SHARE:
        text = (
            f"in {share:.0%} of the replicates, the biomass target is missed even without fishing. "
            "Their catch at the target is 0."
        )
        notes.append(warning("target-not-reached", text))
    if failed := int((~replicates.kept).sum()):
        text = (
            f"{failed:,} of {count:,} fits failed. The probabilities omit those fits, so each "
            f"probability may be wrong by up to {100 * failed / count:.1f} percentage points."
        )
        notes.append(warning("fits-failed", text))
    if (share := np.mean(replicates.labels.get("on_bound", 0.0))) > DOUBTFUL_SHARE:
        text = (
            f"{share:.0%} of the fits have an F on a bound, which widens the spread. These fits are kept. "
            "Shrinkage, ties or fewer ages may stabilise the assessment."
        )
        notes.append(warning("fits-on-bound", text))
    if keys.target == "fmax" and (peakless := int(forecast.tac_year.stock.no_fmax.sum())):
        notes.append(warning("no-fmax", f"{peakless:,} replicates have no Fmax, so their target is F0.1."))
    return notes + (_against_the_fit(replicates, keys, assessed) if assessed else [])


def on_reliability(replicates: Replicates, study: RiskStudy, assessed: Assessed | None) -> list[Note]:
    """Return warnings that the stated risks may be wrong. Reports show them beside the answer."""
    if assessed is None:
        return []
    fleets = year_effects(assessed.fit.log_residuals()[..., 0], assessed.data.series.fleet)
    unmodelled = [
        x for x in fleets if study.risk.method != "joint" or x not in assessed.assessment.correlated_fleets
    ]
    has_year_effects = bool(unmodelled)
    corrected = replicates.unperturbed is not None or assessed.assessment.corrects_bias
    draws_them = study.risk.year_effects and study.risk.method not in ("survivors", "joint")
    method = study.risk.method or ""
    notes = understated(method, assessed.assessment.name, corrected, has_year_effects and draws_them)
    if has_year_effects and method == "joint":
        names = ", ".join(assessed.stock.tuning.fleets[x] for x in unmodelled)
        text = (
            f"the residuals of {names} have year effects, which the model lacks, so the intervals are too "
            "narrow. Allow correlation between ages, with assessment.correlated_fleets or in model.cfg."
        )
        notes.append(warning("year-effects-ignored", text))
    elif has_year_effects and not draws_them:
        text = (
            "the residuals have year effects, which these replicates lack, so the intervals are too "
            "narrow. The Monte Carlo and bootstrap methods include year effects, unless "
            "risk.year_effects is false."
        )
        notes.append(warning("year-effects-ignored", text))
    if abs(replicates.target_catch.z0) >= MAX_Z0:
        side = "below" if replicates.target_catch.z0 > 0 else "above"
        text = (
            f"so many replicates are {side} the assessment's own forecast that the correction for "
            "bias has reached its limit. These risks are unreliable. Stabilise the assessment, or try "
            "another assessment method."
        )
        notes.append(warning("correction-limited", text))
    return notes


def _against_the_fit(replicates: Replicates, keys: RiskKeys, assessed: Assessed) -> list[Note]:
    notes, stock, catches = [], assessed.stock, replicates.forecast.target_catch
    if dropped := np.mean(replicates.labels.get("series_screened", 0.0)):
        series = len(stock.tuning.series.age)
        text = f"screening drops {dropped:.2g} of the {series} series, on average."
        notes.append(warning_if(bool(dropped > series / 4), "series-screened", text))
    risk = (catches < replicates.best.target_catch).mean()
    if not CENTRED[0] <= risk <= CENTRED[1] and catches.std() > 0.01 * catches.mean():
        text = f"the replicates are not centred on the best estimate: {risk:.0%} are below it."
        notes.append(warning("replicates-off-centre", text))
        if keys.method == "monte-carlo" and assessed.assessment.shrinks:
            notes[-1] = notes[-1].extended(
                "Adding noise to noisy indices can shift a fit that uses shrinkage. "
                'Compare with risk.method = "bootstrap".'
            )
    last, median = stock.catch[-1] @ stock.biology.catch_weight[-1], np.median(catches)
    if 0 < LEAP * last < median:
        text = (
            f"the catch at the target is {median / last:.1f} times that of {stock.years[-1]}. "
            "Check the estimates behind this catch, such as a strong year class."
        )
        notes.append(warning("catch-jump", text))
    return notes


def on_curves(table: pd.DataFrame) -> list[Note]:
    """Return a warning about the lowest TAC that often cannot be taken, if there is one."""
    beyond = table.loc[table["p_tac_not_taken"] > DOUBTFUL_SHARE, "tac"]
    return [
        warning(
            "tac-not-taken",
            f"for TACs of {tac:,.0f} t or more, the risk is over {DOUBTFUL_SHARE:.0%} that the TAC cannot be "
            "taken within fishery.max_f. F and biomass then refer to a smaller catch.",
        )
        for tac in beyond[:1]
    ]
