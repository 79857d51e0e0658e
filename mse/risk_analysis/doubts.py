"""What a reader of the risks should know, and what should make them doubt."""

import numpy as np
import pandas as pd

from mse.assessment.single_fit import Assessed
from mse.notes import Note, info, note_if_grave, warning
from mse.resampling.year_effects import year_effects
from mse.risk_analysis.config import RiskKeys, RiskStudy
from mse.risk_analysis.percentiles import MAX_Z0
from mse.risk_analysis.reliability import understated
from mse.risk_analysis.replicates import Replicates

DOUBTFUL_SHARE = 0.05  # of the replicates
CENTRED = (0.2, 0.8)  # the risks of the best estimate that get no warning
LEAP = 2  # times the last catch, above which the catch at the target gets a warning

_PERTURBING = ("m", "catch", "index", "model", "max_residual_sd", "recent_years", "base_year")
_FROM_HISTORY = ("f_years", "scale_f", "biology_years", "recruitment", "recruitment_years", "recruitment_cv")


def on_settings(study: RiskStudy) -> list[Note]:
    given, notes = study.risk, []
    names = (
        _PERTURBING + _FROM_HISTORY * bool(given.survivors)
        if given.method == "survivors"
        else ("correlated",)
    )
    idle = [f"risk.{name}" for name in names if getattr(given, name) != getattr(RiskKeys(), name)]
    if given.survivors:
        idle += [f"assessment.{name}" for name in sorted(study.assessment.model_fields_set - {"plus_group"})]
    else:
        notes.append(info("assessment-method", f"The stock is assessed by {study.assessment.method}."))
    if study.management.lagged and given.interim == "none":
        notes.append(
            warning(
                "lag-ignored",
                "[management] has a lag, which does not apply here: the TAC is for the year "
                "right after the "
                "data. See risk.interim.",
            )
        )
    return notes + [
        warning("no-effect", f"with this risk.method, these have no effect: {', '.join(idle)}.")
    ] * bool(idle)


def on_replicates(found: Replicates, given: RiskKeys, done: Assessed | None) -> list[Note]:
    notes, count, ahead = [], len(found.kept), found.forecast
    if ahead.interim:
        year, multiplier = ahead.interim
        taken = f"{given.interim:,.0f} t is taken" if isinstance(given.interim, float) else "F is status quo"
        notes.append(info("interim-year", f"In the interim year, {found.years.stop}, {taken}."))
        if isinstance(given.interim, float) and given.interim > 0:
            fbar = np.median(year.stock.fbar_at(multiplier))
            notes[-1] = notes[-1].extended(
                f"Status quo F is then rescaled to that year's, whose median Fbar is {fbar:.2f}."
            )
    if failed := int((~found.kept).sum()):
        notes.append(
            warning(
                "fits-failed",
                f"{failed:,} of {count:,} fits failed. The probabilities are among the others, so any "
                f"of them may be off by up to {100 * failed / count:.1f} points.",
            )
        )
    if (share := np.mean(found.labels.get("on_bound", 0.0))) > DOUBTFUL_SHARE:
        notes.append(
            warning(
                "fits-on-bound",
                f"{share:.0%} of the fits have an F on a bound, which widens the spread. They are kept. "
                "Shrinkage, ties or fewer ages may steady the assessment.",
            )
        )
    if given.target == "fmax" and (peakless := int(ahead.tac_year.stock.no_fmax.sum())):
        notes.append(warning("no-fmax", f"{peakless:,} replicates have no Fmax, so their target is F0.1."))
    return notes + (_against_the_fit(found, given, done) if done else [])


def on_reliability(found: Replicates, study: RiskStudy, done: Assessed | None) -> list[Note]:
    """The warnings that stand beside the answer."""
    if done is None:
        return []
    has_year_effects = bool(year_effects(done.fit.log_residuals()[..., 0], done.data.series.fleet))
    corrected = found.unperturbed is not None or done.assessment.corrects_bias
    drawn = study.risk.year_effects and study.risk.method != "survivors"
    notes = understated(study.risk.method or "", done.assessment.name, corrected, has_year_effects and drawn)
    if has_year_effects and not drawn:
        notes.append(
            warning(
                "year-effects-ignored",
                "the residuals have year effects, which these replicates lack, so the intervals are too "
                "narrow. The Monte Carlo and the bootstrap draw them, unless risk.year_effects is false.",
            )
        )
    if abs(found.target_catch.z0) >= MAX_Z0:
        side = "below" if found.target_catch.z0 > 0 else "above"
        notes.append(
            warning(
                "correction-limited",
                f"so many replicates are {side} the assessment's own forecast that the correction for "
                "bias is held at its limit. These risks are unreliable: steady the assessment, or try another.",
            )
        )
    return notes


def _against_the_fit(found: Replicates, given: RiskKeys, done: Assessed) -> list[Note]:
    notes, stock, catches = [], done.stock, found.forecast.target_catch
    if dropped := np.mean(found.labels.get("series_screened", 0.0)):
        series = len(stock.tuning.series.age)
        text = f"screening drops {dropped:.2g} of the {series} series, on average."
        notes.append(note_if_grave(bool(dropped > series / 4), "series-screened", text))
    (risk,) = (catches < found.best.target_catch).mean(keepdims=True)
    if not CENTRED[0] <= risk <= CENTRED[1] and catches.std() > 0.01 * catches.mean():
        notes.append(
            warning(
                "replicates-off-centre",
                f"the replicates are not centred on the best estimate: {risk:.0%} are below it.",
            )
        )
        if given.method == "monte-carlo" and done.assessment.shrinks:
            notes[-1] = notes[-1].extended(
                "Noise on top of noisy indices can shift a shrunk fit: compare with the bootstrap."
            )
    last, median = stock.catch[-1] @ stock.biology.catch_weight[-1], np.median(catches)
    if 0 < LEAP * last < median:
        notes.append(
            warning(
                "catch-leap",
                f"the catch at the target is {median / last:.1f} times that of {stock.years[-1]}. "
                "Check the estimates that it rests on, such as a strong year class.",
            )
        )
    return notes


def on_curves(table: pd.DataFrame) -> list[Note]:
    beyond = table.loc[table["p_tac_not_taken"] > DOUBTFUL_SHARE, "tac"]
    return [
        warning(
            "tac-not-taken",
            f"from {tac:,.0f} t up, the risk is over {DOUBTFUL_SHARE:.0%} that the TAC cannot be taken "
            "within fishery.max_f. F and biomass are then for a smaller catch.",
        )
        for tac in beyond[:1]
    ]
