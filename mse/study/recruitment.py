"""A scenario's [recruitment], with what it leaves open fitted to the true history."""

import numpy as np

from mse.data.spans import covers, describe, flagged
from mse.equations.recruitment import Curve, fit_b
from mse.errors import SettingError
from mse.numerics.batch import Floats, anywhere, mean, ratio, total
from mse.operating.model import Past
from mse.operating.recruitment import Recruitment, Shift
from mse.study import truth_schema
from mse.study.fields import span

MIN_PAIRS = 3
RECENT_YEARS = 10
SHIFT = 1.5  # the factor between a forecast's recruits and recent ones that gets a warning


def recruitment(given: truth_schema.Recruitment, past: Past) -> Recruitment:
    """A fitted `a` makes past recruits average 1 times the curve: it is the curve of the arithmetic mean."""
    form, stock = given.model, past.stock
    a, b = (np.array([np.nan if x is None else x]) for x in (given.a or given.mean, given.b))
    log_sd, on_bound, resampled = np.array([given.log_sd or 0.0]), np.zeros(1, dtype=bool), None
    if form != "constant" and stock.ages.start > len(stock.years):
        raise SettingError(
            "recruitment.model",
            f"recruits of age {stock.ages.start} need as many years of past SSB. Give more years.",
        )
    correlation = np.array([0.0 if given.autocorrelation == "fitted" else given.autocorrelation])
    if np.isnan(a) or given.log_sd is None or given.autocorrelation == "fitted":
        ssb, recruits = _pairs(given, past)
        if form != "constant" and given.b is None:
            b, on_bound = fit_b(form, ssb, recruits)
        with np.errstate(all="ignore"):
            factors = recruits / Curve(form, np.ones(1), b).recruits(ssb)
        if not np.isfinite(factors).all():
            raise SettingError("recruitment.b", "it gives no recruits at the past SSB. Check its units.")
        a = mean(factors) if np.isnan(a) else a
        if given.deviations == "resample":
            resampled = factors / mean(factors)
        with np.errstate(all="ignore"):  # a year class may be zero where only the mean is needed
            residuals = np.log(factors) - mean(np.log(factors))
        squares = total(residuals * residuals)
        if given.log_sd is None:
            log_sd = np.sqrt(squares / (len(factors) - 1 - (form != "constant" and given.b is None)))
        if given.autocorrelation == "fitted":
            correlation = np.nan_to_num(ratio(total(residuals[1:] * residuals[:-1]), squares))
    return Recruitment(
        Curve(form, a, b), log_sd, correlation, resampled, _shift(given, stock.years), on_bound
    )


def recruitment_notes(
    given: truth_schema.Recruitment, found: Recruitment, past: Past, where: str
) -> list[str]:
    (form, a, b), notes = found.curve, []
    noise = f"log standard deviation {found.log_sd[0]:.2f}"
    noise += f" and autocorrelation {found.autocorrelation[0]:.2f}" * bool(found.autocorrelation[0])
    kind = "lognormal" if found.resampled is None else "resampled"
    if form != "constant":
        fitted = "given" if given.a else f"fitted to {describe(_years(given, past))}"
        notes.append(
            f"Recruitment{where} is {form}, {fitted}: a = {a[0]:.4g}, b = {b[0]:.4g}. Its deviations "
            f"are {kind}, with {noise}."
        )
    elif given.mean is None or given.log_sd is None:
        notes.append(
            f"Recruitment{where} is {kind}, with mean {a[0]:,.0f} thousand and {noise}, whatever the SSB."
        )
    if found.on_bound[0]:
        notes.append(
            f"Warning: the data do not determine b of the {form} curve{where}: its fit ends on a "
            "bound. Risks and MSY rest on b. Give recruitment.b, and try other values as cases."
        )
    if given.mean is None and given.a is None:
        lag = past.stock.ages.start * (form != "constant")
        parents = past.parents[: len(past.parents) - lag][-RECENT_YEARS:, 0]
        recent, expected = past.history.n[-len(parents) :, 0, 0].mean(), found.curve.recruits(parents).mean()
        if not recent / 2 <= expected <= 2 * recent:
            notes.append(
                f"Warning: recruitment{where} averaged {recent:,.0f} thousand in the last {len(parents)} "
                f"years, far from the long-term mean that is simulated, {expected:,.0f}. Consider "
                "recruitment.years."
            )
    return notes


def _years(given: truth_schema.Recruitment, past: Past) -> range:
    """Those of the recruits that are fitted."""
    known = past.stock.years[past.stock.ages.start * (given.model != "constant") :]
    years = span(given.years) if given.years else known
    if len(years) < MIN_PAIRS or not covers(known, years):
        within = f"within {describe(known)}" if known else "with a known SSB"
        raise SettingError(
            "recruitment.years", f"a fit needs at least {MIN_PAIRS} years of recruits, {within}."
        )
    return years


def _pairs(given: truth_schema.Recruitment, past: Past) -> tuple[Floats, Floats]:
    """The SSB, and the recruits that came from it."""
    years = _years(given, past)
    rows = np.array(years) - past.stock.years.start
    recruits = past.history.n[rows, 0]
    ssb = recruits if given.model == "constant" else past.parents[rows - past.stock.ages.start]
    only_mean = given.model == "constant" and given.log_sd is not None and given.autocorrelation != "fitted"
    if (empty := anywhere(~(recruits * ssb > 0), axis=1)).any() and not only_mean:
        raise SettingError(
            "recruitment.log_sd" if given.model == "constant" else "recruitment.years",
            f"the year class of {flagged(years, empty)} was never caught, or had no parents, so give "
            "this key.",
        )
    return ssb, recruits


def _shift(given: truth_schema.Recruitment, history: range) -> Shift | None:
    if given.shift_year is None or given.shift_factor is None:
        return None
    if given.shift_year < history.stop:
        raise SettingError("recruitment.shift_year", f"give a calendar year from {history.stop} on.")
    return Shift(given.shift_year - history[-1], given.shift_factor)
