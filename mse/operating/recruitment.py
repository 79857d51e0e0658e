"""A scenario's [recruitment], with what it leaves open fitted to the true history."""

from dataclasses import replace

import numpy as np

from mse.equations.recruitment import RECENT_YEARS, Recruitment, Shift, fit_curve
from mse.equations.stock_recruit import Curve
from mse.errors import SettingError
from mse.keys import span
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats, anywhere, mean, ratio, total
from mse.operating.config import RecruitmentKeys
from mse.operating.model import ConditionedHistory
from mse.spans import covers, describe, flagged

MIN_PAIRS = 3


def true_recruitment(keys: RecruitmentKeys, past: ConditionedHistory) -> Recruitment:
    """Return the recruitment model of the managed years. Its curve gives the arithmetic mean."""
    form, stock, fits_correlation = keys.model, past.stock, keys.autocorrelation == "fitted"
    a, b = (np.array([np.nan if x is None else x]) for x in (keys.a or keys.mean, keys.b))
    if form != "constant" and stock.ages.start > len(stock.years):
        raise SettingError(
            "recruitment.model",
            f"recruits of age {stock.ages.start} need as many years of past SSB. Give more years.",
        )
    log_sd = np.array([keys.log_sd or 0.0])
    correlation = np.array([0.0 if fits_correlation else keys.autocorrelation])
    model = Recruitment(Curve(form, a, b))
    if np.isnan(a) or keys.log_sd is None or fits_correlation:
        ssb, recruits = _pairs(keys, past)
        fitted = fit_curve(form, ssb, recruits, None if keys.b is None else b)
        with np.errstate(all="ignore"):  # a year class may be zero where only the mean is needed
            log_factors = np.log(recruits / fitted.curve._replace(a=np.ones(1)).recruits(ssb))
            residuals = log_factors - mean(log_factors)
        if not np.isfinite(fitted.curve.a).all():
            raise SettingError("recruitment.b", "it gives no recruits at the past SSB. Check its units.")
        curve = fitted.curve if np.isnan(a) else fitted.curve._replace(a=a)
        resampled = fitted.resampled if keys.deviations == "resample" else None
        model = replace(fitted, curve=curve, resampled=resampled)
        squares = total(residuals * residuals)
        if keys.log_sd is None:
            log_sd = np.sqrt(squares / (len(ssb) - 1 - (form != "constant" and keys.b is None)))
        if fits_correlation:
            correlation = np.nan_to_num(ratio(total(residuals[1:] * residuals[:-1]), squares))
    return replace(model, log_sd=log_sd, autocorrelation=correlation, shift=_shift(keys, stock.years))


def recruitment_notes(
    keys: RecruitmentKeys, model: Recruitment, past: ConditionedHistory, where: str
) -> list[Note]:
    """Return notes that describe the true recruitment, with warnings about a doubtful fit."""
    (form, a, b), notes = model.curve, []
    noise = f"log standard deviation {model.log_sd[0]:.2f}"
    if model.autocorrelation[0]:
        noise += f" and autocorrelation {model.autocorrelation[0]:.2f}"
    kind = "lognormal" if model.resampled is None else "resampled"
    if form != "constant":
        fitted = "given" if keys.a else f"fitted to {describe(_years(keys, past))}"
        message = (
            f"Recruitment{where} is {form}, {fitted}: a = {a[0]:.4g}, b = {b[0]:.4g}. Its deviations "
            f"are {kind}, with {noise}."
        )
        notes.append(info("recruitment", message))
    elif keys.mean is None or keys.log_sd is None:
        message = (
            f"Recruitment{where} is {kind}, with mean {a[0]:,.0f} thousand and {noise}, whatever the SSB."
        )
        notes.append(info("recruitment", message))
    if np.any(model.on_bound):
        message = (
            f"the data do not determine b of the {form} curve{where}: its fit ends on a "
            "bound. Risks and MSY rest on b. Give recruitment.b, and try other values as cases."
        )
        notes.append(warning("curve-on-bound", message))
    if keys.mean is None and keys.a is None:
        lag = past.stock.ages.start * (form != "constant")
        parent_ssb = past.parent_ssb[: len(past.parent_ssb) - lag][-RECENT_YEARS:, 0]
        recent = past.history.n[-len(parent_ssb) :, 0, 0].mean()
        expected = model.curve.recruits(parent_ssb).mean()
        if not recent / 2 <= expected <= 2 * recent:
            message = (
                f"recruitment{where} averaged {recent:,.0f} thousand in the last {len(parent_ssb)} "
                f"years, far from the long-term mean that is simulated, {expected:,.0f}. Consider "
                "recruitment.years."
            )
            notes.append(warning("recruitment-shifted", message))
    return notes


def _years(keys: RecruitmentKeys, past: ConditionedHistory) -> range:
    """Return the years of the recruits that the curve is fitted to."""
    known = past.stock.years[past.stock.ages.start * (keys.model != "constant") :]
    years = span(keys.years) if keys.years else known
    if len(years) < MIN_PAIRS or not covers(known, years):
        within = f"within {describe(known)}" if known else "with a known SSB"
        raise SettingError(
            "recruitment.years", f"a fit needs at least {MIN_PAIRS} years of recruits, {within}."
        )
    return years


def _pairs(keys: RecruitmentKeys, past: ConditionedHistory) -> tuple[Floats, Floats]:
    """Return the SSB (tonnes) and the recruits (thousands) that it produced."""
    years = _years(keys, past)
    rows = np.array(years) - past.stock.years.start
    recruits = past.history.n[rows, 0]
    ssb = recruits if keys.model == "constant" else past.parent_ssb[rows - past.stock.ages.start]
    only_mean = keys.model == "constant" and keys.log_sd is not None and keys.autocorrelation != "fitted"
    if (empty := anywhere(~(recruits * ssb > 0), axis=1)).any() and not only_mean:
        raise SettingError(
            "recruitment.log_sd" if keys.model == "constant" else "recruitment.years",
            f"the year class of {flagged(years, empty)} was never caught, or had no parents, "
            "so give this key.",
        )
    return ssb, recruits


def _shift(keys: RecruitmentKeys, history: range) -> Shift | None:
    if keys.shift_year is None or keys.shift_factor is None:
        return None
    if keys.shift_year < history.stop:
        raise SettingError("recruitment.shift_year", f"give a calendar year from {history.stop} on.")
    return Shift(keys.shift_year - history[-1], keys.shift_factor)
