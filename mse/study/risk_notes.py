"""What a reader of the risks should know, and what should make them doubt."""

import numpy as np
import pandas as pd

from mse.risk_analysis.percentiles import MAX_Z0
from mse.risk_analysis.year_effects import year_effects
from mse.study import risk_schema, schema
from mse.study.risk_reliability import understated
from mse.study.risk_replicates import Replicates
from mse.study.soundness import Assessed

DOUBTFUL_SHARE = 0.05  # of the replicates
CENTRED = (0.2, 0.8)  # the risks of the best estimate that get no warning
LEAP = 2  # times the last catch, above which the catch at the target gets a warning

_PERTURBING = ("m", "catch", "index", "model", "max_residual_sd", "recent_years", "base_year")
_FROM_HISTORY = ("f_years", "scale_f", "biology_years", "recruitment", "recruitment_years", "recruitment_cv")


def on_settings(scenario: schema.Scenario) -> list[str]:
    given, notes = scenario.risk, []
    names = (
        _PERTURBING + _FROM_HISTORY * bool(given.survivors)
        if given.method == "survivors"
        else ("correlated",)
    )
    idle = [f"risk.{name}" for name in names if getattr(given, name) != getattr(risk_schema.Risk(), name)]
    if given.survivors:
        idle += [
            f"assessment.{name}" for name in sorted(scenario.assessment.model_fields_set - {"plus_group"})
        ]
    else:
        notes.append(f"The stock is assessed by {scenario.assessment.method}.")
    if scenario.management.data_lag + scenario.management.management_lag > 1 and given.interim == "none":
        notes.append(
            "Warning: [management] has a lag, which does not apply here: the TAC is for the year "
            "right after the "
            "data. See risk.interim."
        )
    return notes + [f"Warning: with this risk.method, these have no effect: {', '.join(idle)}."] * bool(idle)


def on_replicates(found: Replicates, given: risk_schema.Risk, done: Assessed | None) -> list[str]:
    notes, count, ahead = [], len(found.kept), found.outlook
    if ahead.interim:
        year, multiplier = ahead.interim
        taken = f"{given.interim:,.0f} t is taken" if isinstance(given.interim, float) else "F is status quo"
        notes.append(f"In the interim year, {found.years.stop}, {taken}.")
        if isinstance(given.interim, float) and given.interim > 0:
            notes[-1] += (
                " Status quo F is then rescaled to that year's, whose median Fbar is "
                f"{np.median(year.fbar(multiplier)):.2f}."
            )
    if failed := int((~found.kept).sum()):
        notes.append(
            f"Warning: {failed:,} of {count:,} fits failed. The probabilities are among the others, so any "
            f"of them may be off by up to {100 * failed / count:.1f} points."
        )
    if (share := np.mean(found.labels.get("on_bound", 0.0))) > DOUBTFUL_SHARE:
        notes.append(
            f"Warning: {share:.0%} of the fits have an F on a bound, which widens the spread. They are kept. "
            "Shrinkage, ties or fewer ages may steady the assessment."
        )
    if given.target == "fmax" and (peakless := int(ahead.tac_year.stock.no_fmax.sum())):
        notes.append(f"Warning: {peakless:,} replicates have no Fmax, so their target is F0.1.")
    return notes + (_against_the_fit(found, given, done) if done else [])


def on_reliability(found: Replicates, scenario: schema.Scenario, done: Assessed | None) -> list[str]:
    """The warnings that stand beside the answer."""
    if done is None:
        return []
    has_year_effects = bool(year_effects(done.fit.log_residuals()[..., 0], done.data.series.fleet))
    corrected = found.unperturbed is not None or done.settings.bias_correction
    drawn = scenario.risk.year_effects and scenario.risk.method != "survivors"
    notes = understated(
        scenario.risk.method or "", done.settings.method, corrected, has_year_effects and drawn
    )
    if has_year_effects and not drawn:
        notes.append(
            "Warning: the residuals have year effects, which these replicates lack, so the intervals are too "
            "narrow. The Monte Carlo and the bootstrap draw them, unless risk.year_effects is false."
        )
    if abs(found.target_catch.z0) >= MAX_Z0:
        side = "below" if found.target_catch.z0 > 0 else "above"
        notes.append(
            f"Warning: so many replicates are {side} the assessment's own forecast that the correction for "
            "bias is held at its limit. These risks are unreliable: steady the assessment, or try another."
        )
    return notes


def _against_the_fit(found: Replicates, given: risk_schema.Risk, done: Assessed) -> list[str]:
    notes, stock, catches = [], done.stock, found.outlook.target_catch
    if dropped := np.mean(found.labels.get("series_screened", 0.0)):
        series = len(stock.tuning.series.age)
        notes.append(
            f"{'Warning: s' if dropped > series / 4 else 'S'}creening drops {dropped:.2g} of the "
            f"{series} series, on average."
        )
    (risk,) = (catches < found.best.target_catch).mean(keepdims=True)
    if not CENTRED[0] <= risk <= CENTRED[1] and catches.std() > 0.01 * catches.mean():
        notes.append(
            f"Warning: the replicates are not centred on the best estimate: {risk:.0%} are below it."
        )
        if given.method == "monte-carlo" and done.settings.shrinkage:
            notes[-1] += " Noise on top of noisy indices can shift a shrunk fit: compare with the bootstrap."
    last, median = stock.catch[-1] @ stock.biology.catch_weight[-1], np.median(catches)
    if 0 < LEAP * last < median:
        notes.append(
            f"Warning: the catch at the target is {median / last:.1f} times that of {stock.years[-1]}. "
            "Check the estimates that it rests on, such as a strong year class."
        )
    return notes


def on_curves(table: pd.DataFrame) -> list[str]:
    beyond = table.loc[table["p_tac_not_taken"] > DOUBTFUL_SHARE, "tac"]
    return [
        f"Warning: from {tac:,.0f} t up, the risk is over {DOUBTFUL_SHARE:.0%} that the TAC cannot be taken "
        "within fishery.max_f. F and biomass are then for a smaller catch."
        for tac in beyond[:1]
    ]
