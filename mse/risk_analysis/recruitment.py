"""The forecast's recruitment, from a scenario's [risk], checked against the stock."""

import numpy as np

from mse.assessment.single_fit import Assessed
from mse.equations.recruitment import (
    NOTABLE_SHIFT,
    RECENT_YEARS,
    Recruitment,
    fit_curve,
    geometric_mean,
    log_moments,
)
from mse.equations.stock_recruit import fit_ricker
from mse.errors import SettingError
from mse.keys import positions
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats, mean
from mse.numerics.distributions import log_sd
from mse.risk_analysis.config import RecruitmentOption, RiskKeys, RiskStudy
from mse.spans import describe, flagged

CURVES = {"ricker": "Ricker", "beverton-holt": "Beverton-Holt", "hockey-stick": "hockey-stick"}
MIN_CURVE_YEARS = 4


def recruitment_years(
    assessed: Assessed,
    keys: RiskKeys,
    default: RecruitmentOption,
    notes: list[Note],
    as_managers: bool = False,
) -> slice:
    """Check and note the years that future recruitment is based on, and return their positions."""
    stock, option = assessed.stock, keys.recruitment or default
    years = positions("risk.recruitment_years", keys.recruitment_years, stock.years, stock.years)
    if (uncaught := assessed.fit.n[years, 0, 0] == 0).any():
        uncaught_years = flagged(stock.years[years], uncaught)
        raise SettingError(
            "risk.recruitment_years",
            f"the recruits of {uncaught_years} were never caught. Choose other years.",
        )
    if option in CURVES and years.stop - max(years.start, stock.ages.start) < MIN_CURVE_YEARS:
        raise SettingError(
            "risk.recruitment_years",
            f"a {CURVES[option]} curve needs {MIN_CURVE_YEARS} years with a known SSB. Give more years.",
        )
    if keys.recruitment_cv is not None and option != "lognormal":
        raise SettingError(
            "risk.recruitment_cv", 'this key has no effect. Remove it, or set recruitment = "lognormal".'
        )
    if option == "lognormal" and keys.recruitment_cv is None and len(stock.years[years]) < 2:
        raise SettingError(
            "risk.recruitment_years", "one year cannot give a CV. Give more years, or risk.recruitment_cv."
        )
    curves = {name: f"from a {x} curve with resampled residuals, fitted to" for name, x in CURVES.items()}
    sources = curves | {
        "geometric-mean": "the geometric mean of the estimates for",
        "lognormal": "lognormal, around the geometric mean of the estimates for",
        "resample": "drawn from the estimates for",
        "arithmetic-mean": "the arithmetic mean of the estimates for",
    }
    text = f"Future recruits are {sources[option]} {describe(stock.years[years])}. See risk.recruitment."
    notes.append(info("forecast-recruitment", text))
    recent = assessed.fit.n[-RECENT_YEARS:, 0, 0]
    shift = np.exp(np.log(assessed.fit.n[years, 0, 0]).mean() - np.log(recent[recent > 0]).mean())
    if option not in CURVES and not 1 / NOTABLE_SHIFT < shift < NOTABLE_SHIFT:
        advice = f"risk.recruitment_years = [{stock.years[-len(recent)]}, {stock.years[-1]}]"
        advice = f"management.recruitment_years = {len(recent)}" if as_managers else advice
        text = (
            f"the forecast's recruits are {shift:.1f} times those of the last {len(recent)} years, as "
            f"geometric means. To use recent years only, set {advice}."
        )
        notes.append(warning("forecast-recruits", text))
    return years


def forecast_recruitment(keys: RiskKeys, past: Floats, ssb: Floats, years: slice, lag: int) -> Recruitment:
    """Return each replicate's recruitment model, from `past` recruits and the SSB `lag` years earlier."""
    option, first = keys.recruitment or "resample", max(years.start, lag)
    pairs = ssb[first - lag : years.stop - lag], past[first : years.stop]
    if option == "ricker":  # by Mesnil's regression
        curve, residuals = fit_ricker(*pairs)
        return Recruitment(curve, resampled=np.exp(residuals))
    if option == "beverton-holt" or option == "hockey-stick":
        return fit_curve(option, *pairs)
    if option in ("resample", "arithmetic-mean"):
        return Recruitment(resampled=past[years] if option == "resample" else mean(past[years])[None])
    (log_mean, past_sd), noise = log_moments(past[years]), recruitment_noise(keys)
    return Recruitment(log_mean=log_mean, log_sd=past_sd if noise is None else np.array([noise]))


def mean_recruits(study: RiskStudy, past: Floats) -> Floats:
    """Return the constant recruits of the fit's own forecast, in thousands: a mean of `past` recruits."""
    option = study.risk.recruitment
    if option is None and study.as_managers:
        is_arithmetic = study.management.recruitment_mean != "geometric"
    else:
        is_arithmetic = option == "arithmetic-mean"
    return mean(past) if is_arithmetic else geometric_mean(past)


def curve_columns(recruitment: Recruitment) -> dict[str, Floats]:
    """Return the columns of replicates.csv that describe any stock-recruit curve."""
    form, a, b, _ = recruitment.curve
    if form == "ricker":
        return {"ricker_a": np.log(a), "ricker_b": b}
    if form == "constant":
        return {}
    return {"curve_a": a, "curve_b": b, "curve_on_bound": np.where(recruitment.on_bound, 1.0, 0.0)}


def recruitment_noise(keys: RiskKeys) -> float | None:
    """Return the standard deviation of log recruitment, or None to use that of the estimates."""
    if keys.recruitment == "geometric-mean":
        return 0.0
    return None if keys.recruitment_cv is None else float(log_sd(keys.recruitment_cv))
