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
    """The recruitment of the managed years. The curve is that of the arithmetic mean."""
    form, stock, fits_correlation = keys.model, past.stock, keys.autocorrelation == "fitted"
    a, b = (np.array([np.nan if x is None else x]) for x in (keys.a or keys.mean, keys.b))
    if form != "constant" and stock.ages.start > len(stock.years):
        raise SettingError(
            "recruitment.model",
            f"recruits of age {stock.ages.start} need as many years of past SSB. Give more years.",
        )
    log_sd, correlation = (
        np.array([keys.log_sd or 0.0]),
        np.array([0.0 if fits_correlation else keys.autocorrelation]),
    )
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
        model = replace(
            fitted, curve=curve, resampled=fitted.resampled if keys.deviations == "resample" else None
        )
        squares = total(residuals * residuals)
        if keys.log_sd is None:
            log_sd = np.sqrt(squares / (len(ssb) - 1 - (form != "constant" and keys.b is None)))
        if fits_correlation:
            correlation = np.nan_to_num(ratio(total(residuals[1:] * residuals[:-1]), squares))
    return replace(model, log_sd=log_sd, autocorrelation=correlation, shift=_shift(keys, stock.years))


def recruitment_notes(
    given: RecruitmentKeys, found: Recruitment, past: ConditionedHistory, where: str
) -> list[Note]:
    (form, a, b), notes = found.curve, []
    noise = f"log standard deviation {found.log_sd[0]:.2f}"
    noise += f" and autocorrelation {found.autocorrelation[0]:.2f}" * bool(found.autocorrelation[0])
    kind = "lognormal" if found.resampled is None else "resampled"
    if form != "constant":
        fitted = "given" if given.a else f"fitted to {describe(_years(given, past))}"
        notes.append(
            info(
                "recruitment",
                f"Recruitment{where} is {form}, {fitted}: a = {a[0]:.4g}, b = {b[0]:.4g}. Its deviations "
                f"are {kind}, with {noise}.",
            )
        )
    elif given.mean is None or given.log_sd is None:
        notes.append(
            info(
                "recruitment",
                f"Recruitment{where} is {kind}, with mean {a[0]:,.0f} thousand and {noise}, whatever the SSB.",
            )
        )
    if np.any(found.on_bound):
        notes.append(
            warning(
                "curve-on-bound",
                f"the data do not determine b of the {form} curve{where}: its fit ends on a "
                "bound. Risks and MSY rest on b. Give recruitment.b, and try other values as cases.",
            )
        )
    if given.mean is None and given.a is None:
        lag = past.stock.ages.start * (form != "constant")
        parent_ssb = past.parent_ssb[: len(past.parent_ssb) - lag][-RECENT_YEARS:, 0]
        recent, expected = (
            past.history.n[-len(parent_ssb) :, 0, 0].mean(),
            found.curve.recruits(parent_ssb).mean(),
        )
        if not recent / 2 <= expected <= 2 * recent:
            notes.append(
                warning(
                    "recruitment-shifted",
                    f"recruitment{where} averaged {recent:,.0f} thousand in the last {len(parent_ssb)} "
                    f"years, far from the long-term mean that is simulated, {expected:,.0f}. Consider "
                    "recruitment.years.",
                )
            )
    return notes


def _years(given: RecruitmentKeys, past: ConditionedHistory) -> range:
    """Those of the recruits that are fitted."""
    known = past.stock.years[past.stock.ages.start * (given.model != "constant") :]
    years = span(given.years) if given.years else known
    if len(years) < MIN_PAIRS or not covers(known, years):
        within = f"within {describe(known)}" if known else "with a known SSB"
        raise SettingError(
            "recruitment.years", f"a fit needs at least {MIN_PAIRS} years of recruits, {within}."
        )
    return years


def _pairs(given: RecruitmentKeys, past: ConditionedHistory) -> tuple[Floats, Floats]:
    """The SSB, and the recruits that came from it."""
    years = _years(given, past)
    rows = np.array(years) - past.stock.years.start
    recruits = past.history.n[rows, 0]
    ssb = recruits if given.model == "constant" else past.parent_ssb[rows - past.stock.ages.start]
    only_mean = given.model == "constant" and given.log_sd is not None and given.autocorrelation != "fitted"
    if (empty := anywhere(~(recruits * ssb > 0), axis=1)).any() and not only_mean:
        raise SettingError(
            "recruitment.log_sd" if given.model == "constant" else "recruitment.years",
            f"the year class of {flagged(years, empty)} was never caught, or had no parents, so give "
            "this key.",
        )
    return ssb, recruits


def _shift(given: RecruitmentKeys, history: range) -> Shift | None:
    if given.shift_year is None or given.shift_factor is None:
        return None
    if given.shift_year < history.stop:
        raise SettingError("recruitment.shift_year", f"give a calendar year from {history.stop} on.")
    return Shift(given.shift_year - history[-1], given.shift_factor)
