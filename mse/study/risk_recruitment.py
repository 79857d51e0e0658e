"""The recruitment that a scenario's [risk] asks for, checked against its stock."""

import numpy as np

from mse.data.spans import describe, flagged
from mse.equations.recruitment import fit_ricker
from mse.errors import SettingError
from mse.numerics.batch import Floats
from mse.numerics.distributions import log_sd
from mse.risk_analysis import recruits
from mse.study import risk_schema
from mse.study.recruitment import RECENT_YEARS, SHIFT
from mse.study.soundness import Assessed
from mse.study.stocks import positions

MIN_RICKER_YEARS = 4


def recruitment_years(
    done: Assessed, given: risk_schema.Risk, default: recruits.Option, notes: list[str]
) -> slice:
    stock, option = done.stock, given.recruitment or default
    years = positions("risk.recruitment_years", given.recruitment_years, stock.years, stock.years)
    if (uncaught := done.fit.n[years, 0, 0] == 0).any():
        which = flagged(stock.years[years], uncaught)
        raise SettingError(
            "risk.recruitment_years", f"the recruits of {which} were never caught. Leave them out."
        )
    if option == "ricker" and years.stop - max(years.start, stock.ages.start) < MIN_RICKER_YEARS:
        raise SettingError(
            "risk.recruitment_years", f"a Ricker curve needs {MIN_RICKER_YEARS} with a known SSB."
        )
    if given.recruitment_cv is not None and option != "lognormal":
        raise SettingError(
            "risk.recruitment_cv", 'has no effect. Remove it, or set recruitment = "lognormal".'
        )
    if option == "lognormal" and given.recruitment_cv is None and len(stock.years[years]) < 2:
        raise SettingError("risk.recruitment_years", "one year has no spread. Give more, or recruitment_cv.")
    how = {
        "geometric-mean": "the geometric mean of the estimates for",
        "lognormal": "lognormal, around the geometric mean of the estimates for",
        "resample": "drawn from the estimates for",
        "ricker": "from a Ricker curve with resampled residuals, fitted to",
    }
    notes.append(f"Future recruits are {how[option]} {describe(stock.years[years])}. See risk.recruitment.")
    recent = done.fit.n[-RECENT_YEARS:, 0, 0]
    shift = np.exp(np.log(done.fit.n[years, 0, 0]).mean() - np.log(recent[recent > 0]).mean())
    if option != "ricker" and not 1 / SHIFT < shift < SHIFT:
        notes.append(
            f"Warning: those recruits are {shift:.1f} times those of the last {len(recent)} years, in "
            "geometric mean. Consider risk.recruitment_years."
        )
    return years


def future_recruits(
    given: risk_schema.Risk, past: Floats, ssb: Floats, years: slice, lag: int, uniform: Floats
) -> tuple[recruits.Recruit, dict[str, Floats]]:
    """The recruits of the forecast, and the parameters of any curve."""
    if given.recruitment == "ricker":
        first = max(years.start, lag)
        curve, residuals = fit_ricker(ssb[first - lag : years.stop - lag], past[first : years.stop])
        return recruits.from_curve(curve, residuals, uniform), {
            "ricker_a": np.log(curve.a),
            "ricker_b": curve.b,
        }
    if given.recruitment in (None, "resample"):
        return recruits.resampled(past[years], uniform), {}
    return recruits.around_geometric_mean(past[years], recruitment_noise(given), uniform), {}


def recruitment_noise(given: risk_schema.Risk) -> float | None:
    """The standard deviation of its log, or None for that of the estimates."""
    if given.recruitment == "geometric-mean":
        return 0.0
    return None if given.recruitment_cv is None else float(log_sd(given.recruitment_cv))
