"""True recruitment. Values that [recruitment] does not set are fitted to the true history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.equations.mixture import mixture
from mse.equations.projection import spawners
from mse.equations.recruitment import RECENT_YEARS, Recruitment, Shift, fit_curve
from mse.equations.stock_recruit import CURVE_FORMS, Curve, CurveForm, Form
from mse.errors import SettingError
from mse.keys import span
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats, anywhere, mean, ratio, total
from mse.numerics.draws import Draws
from mse.operating.config import RecruitmentKeys
from mse.operating.model import ConditionedHistory
from mse.spans import covers, describe, flagged

MIN_PAIRS = 3
EXTRAPOLATED = 1.25  # warn if a given breakpoint raises recruitment above its past mean by this factor


def true_recruitment(
    keys: RecruitmentKeys,
    past: ConditionedHistory,
    forms: Sequence[CurveForm] = CURVE_FORMS,
    draws: Draws | None = None,
) -> Recruitment:
    """Return the recruitment of the managed years. With `draws`, a mixture resamples its pairs."""
    if keys.model != "constant" and past.stock.ages.start > len(past.stock.years):
        raise SettingError(
            "recruitment.model",
            f"recruits of age {past.stock.ages.start} need as many years of past SSB. Give more years.",
        )
    if keys.model == "mixture":
        model = bootstrapped(forms, *fitted_pairs(keys, past), draws)
        if keys.log_sd is not None:
            model = replace(model, log_sd=np.array([keys.log_sd]))
        if keys.autocorrelation != "fitted":
            model = replace(model, autocorrelation=np.array([keys.autocorrelation]))
    else:
        model = _one_curve(keys, past)
    model = replace(model, shift=_shift(keys, past.stock.years))
    return replace(model, last_deviate=_last_deviate(model, past)) if keys.from_last_residual else model


def bootstrapped(
    forms: Sequence[CurveForm], ssb: Floats, recruits: Floats, draws: Draws | None, b: float | None = None
) -> Recruitment:
    """Return a curve for each replicate of `draws`. The loop and the reference points share these curves."""
    return mixture(forms, ssb, recruits, draws.uniform("recruitment pairs", len(ssb)) if draws else None, b)


def _one_curve(keys: RecruitmentKeys, past: ConditionedHistory) -> Recruitment:
    """Return a curve of one form, which by default gives the mean, and its deviations."""
    form, fits_correlation = keys.model, keys.autocorrelation == "fitted"
    a, b = (np.array([np.nan if x is None else x]) for x in (keys.a or keys.mean, keys.b))
    log_sd = np.array([keys.log_sd or 0.0])
    correlation = np.array([0.0 if fits_correlation else keys.autocorrelation])
    model = Recruitment(Curve(form, a, b))
    if np.isnan(a) or keys.log_sd is None or fits_correlation:
        ssb, recruits = fitted_pairs(keys, past)
        fitted = fit_curve(form, ssb, recruits, None if keys.b is None else b)
        with np.errstate(all="ignore"):  # a year class may be zero where only the mean is needed
            log_factors = np.log(recruits / fitted.curve._replace(a=np.ones(1)).recruits(ssb))
            residuals = log_factors - mean(log_factors)
        if not np.isfinite(fitted.curve.a).all():
            raise SettingError("recruitment.b", "this b gives no recruits at the past SSB. Check its units.")
        if keys.bias_correction is False:
            fitted = replace(
                fitted, curve=fitted.curve._replace(a=np.exp(mean(log_factors))), resampled=np.exp(residuals)
            )
        curve = fitted.curve if np.isnan(a) else fitted.curve._replace(a=a)
        model = replace(
            fitted, curve=curve, resampled=None if keys.deviations == "lognormal" else fitted.resampled
        )
        if keys.deviations == "smoothed":
            model = replace(model, bandwidth=_bandwidth(residuals))
        squares = total(residuals * residuals)
        if keys.log_sd is None:
            log_sd = np.sqrt(squares / (len(ssb) - 1 - (form != "constant" and keys.b is None)))
        if fits_correlation:
            correlation = np.nan_to_num(ratio(total(residuals[1:] * residuals[:-1]), squares))
    model = replace(model, log_sd=log_sd, autocorrelation=correlation)
    return replace(model, log_mean=np.zeros(1)) if keys.bias_correction is False else model


def _bandwidth(residuals: Floats) -> Floats:
    """Return Silverman's rule of thumb for a normal kernel."""
    low, high = np.quantile(residuals, [0.25, 0.75], axis=0)
    sd = np.sqrt(total(residuals * residuals) / (len(residuals) - 1))
    return np.asarray(
        0.9 * np.minimum(sd, np.where(high > low, (high - low) / 1.34, sd)) * len(residuals) ** -0.2
    )


def _last_deviate(model: Recruitment, past: ConditionedHistory) -> tuple[int, Floats]:
    """Return the last year with known recruits (0 is the first managed year), and its normal deviate."""
    ssb, recruits = stock_and_recruits(past, _lag(past, model.curve.form))
    log_mean = -(model.log_sd**2) / 2 if model.log_mean is None else model.log_mean
    deviate = ratio(np.log(recruits[-1] / model.curve.recruits(ssb[-1])) - log_mean, model.log_sd)
    return int(_has_next_recruits(past)) - 1, np.nan_to_num(deviate)


def stock_and_recruits(past: ConditionedHistory, lag: int) -> tuple[Floats, Floats]:
    """Return SSB and the recruits `lag` years later, with the first managed year's if the fit has them."""
    history, ssb, recruits = past.history, past.parent_ssb, past.history.n[:, 0]
    if _has_next_recruits(past):
        next_spawners = spawners(history.next_numbers, history.f[-1], past.true_biology.year(-1))
        ssb = np.vstack([ssb, total(next_spawners[past.stock.ages.start == 0 :])])
        recruits = np.vstack([recruits, history.next_numbers[0]])
    return ssb[: len(ssb) - lag], recruits[lag:]


def _lag(past: ConditionedHistory, form: Form) -> int:
    """Return the years from spawning to recruitment, or 0 if recruits do not depend on SSB."""
    return 0 if form == "constant" else past.stock.ages.start


def _has_next_recruits(past: ConditionedHistory) -> bool:
    return bool(np.isfinite(past.history.next_numbers[0]).all())


def recruitment_notes(
    keys: RecruitmentKeys, model: Recruitment, past: ConditionedHistory, where: str
) -> list[Note]:
    """Return notes that describe the true recruitment, with warnings about a doubtful fit."""
    (form, a, b, _), notes = model.curve, []
    noise = f"log standard deviation {model.log_sd[0]:.2f}"
    if model.autocorrelation[0]:
        noise += f" and autocorrelation {model.autocorrelation[0]:.2f}"
    kind = {"resample": "resampled", "smoothed": "resampled and smoothed"}.get(
        keys.deviations, keys.deviations
    )
    if form == "mixture":
        message = (
            f"Recruitment{where} is a mixture: each replicate has the best-fitting curve for its own "
            f"resample of {describe(fitted_years(keys, past))}. Without resampling, the best curve is a "
            f"{CURVE_FORMS[int(model.curve.kind[0])]}, with a = {a[0]:.4g}, b = {b[0]:.4g}, {noise}."
        )
        notes.append(info("recruitment", message))
    elif form != "constant":
        fitted = "given" if keys.a else f"fitted to {describe(fitted_years(keys, past))}"
        message = (
            f"Recruitment{where} is {form}, {fitted}: a = {a[0]:.4g}, b = {b[0]:.4g}. Its deviations "
            f"are {kind}, with {noise}."
        )
        notes.append(info("recruitment", message))
    elif keys.mean is None or keys.log_sd is None:
        message = (
            f"Recruitment{where} is {kind}, with {'median' if keys.bias_correction is False else 'mean'} "
            f"{a[0]:,.0f} thousand and {noise}, at any SSB."
        )
        notes.append(info("recruitment", message))
    if np.any(model.on_bound):
        message = (
            f"the data do not determine b of the {form} curve{where}: the estimate is on a bound. "
            "Risks and MSY depend on b. Give recruitment.b, and try other values as cases."
        )
        notes.append(warning("curve-on-bound", message))
    if keys.mean is None and keys.a is None:
        lag = _lag(past, form)
        parent_ssb = past.parent_ssb[: len(past.parent_ssb) - lag][-RECENT_YEARS:, 0]
        recent = past.history.n[-len(parent_ssb) :, 0, 0].mean()
        expected = model.curve.recruits(parent_ssb).mean()
        if not recent / 2 <= expected <= 2 * recent:
            message = (
                f"recruitment averaged {recent:,.0f} thousand in the last {len(parent_ssb)} years, but "
                f"the long-term mean that is simulated{where} is {expected:,.0f} thousand. To simulate "
                "recent recruitment, set recruitment.years to a range such as "
                f"[{past.stock.years[-len(parent_ssb)]}, {past.stock.years[-1]}]."
            )
            notes.append(warning("recruitment-shifted", message))
    if form == "hockey-stick" and keys.b and keys.a is None:
        years = fitted_years(keys, past)
        observed = past.history.n[np.isin(past.stock.years, years), 0, 0].mean()
        if (plateau := model.curve.recruits(b)[0]) > EXTRAPOLATED * observed:
            message = (
                f"above recruitment.b, the simulated recruitment{where} is {plateau / observed:.2f} times "
                f"the mean of {describe(years)}. This is an extrapolation from SSBs below b, so the yield "
                "may be too high and the risk too low. Add a case with a lower b."
            )
            notes.append(warning("recruitment-extrapolated", message))
    return notes


def fitted_years(keys: RecruitmentKeys, past: ConditionedHistory) -> range:
    """Return the years of the recruits that the curve is fitted to."""
    known = past.stock.years[_lag(past, keys.model) :]
    years = span(keys.years) if keys.years else known
    known = range(known.start, known.stop + _has_next_recruits(past))
    if len(years) < MIN_PAIRS or not covers(known, years):
        within = f"within {describe(known)}" if known else "with a known SSB"
        raise SettingError(
            "recruitment.years", f"a fit needs at least {MIN_PAIRS} years of recruits, {within}."
        )
    return years


def fitted_pairs(keys: RecruitmentKeys, past: ConditionedHistory) -> tuple[Floats, Floats]:
    """Return the SSB (tonnes) and the recruits (thousands) that it produced."""
    years = fitted_years(keys, past)
    lag = _lag(past, keys.model)
    ssb, recruits = (x[np.array(years) - past.stock.years.start - lag] for x in stock_and_recruits(past, lag))
    ssb = recruits if keys.model == "constant" else ssb
    only_mean = keys.model == "constant" and keys.log_sd is not None and keys.autocorrelation != "fitted"
    if (empty := anywhere(~(recruits * ssb > 0), axis=1)).any() and not only_mean:
        raise SettingError(
            "recruitment.log_sd" if keys.model == "constant" else "recruitment.years",
            f"the year class of {flagged(years, empty)} was never caught, or came from an SSB of zero, "
            "so give this key.",
        )
    return ssb, recruits


def _shift(keys: RecruitmentKeys, history: range) -> Shift | None:
    if keys.shift_year is None or keys.shift_factor is None:
        return None
    if keys.shift_year < history.stop:
        raise SettingError("recruitment.shift_year", f"give a calendar year from {history.stop} on.")
    return Shift(keys.shift_year - history[-1], keys.shift_factor)
