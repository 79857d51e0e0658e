"""A mixture of stock-recruit curves, by the bootstrap that ICES uses. Series are [year, replicate].

Each curve gives median recruitment, and is fitted by maximum likelihood with normal errors in log recruits.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.equations.recruitment import Recruitment
from mse.equations.stock_recruit import CURVE_FORMS, Curve, CurveForm, fit_b
from mse.numerics.batch import Floats, mean, ratio, total
from mse.numerics.distributions import resample

LIMIT = 3.0  # the largest deviation, in standard deviations


def median_curve(form: CurveForm, ssb: Floats, recruits: Floats, b: float | None = None) -> Recruitment:
    """Return the best-fitting curve of one form, with its log standard deviation. `b` is fitted if None."""
    shape = fit_b(form, ssb, recruits)[0] if b is None else np.full(ssb.shape[-1], b)
    log_factors = np.log(recruits / Curve(form, np.ones(1), shape).recruits(ssb))
    log_sd = np.sqrt(mean(np.square(log_factors - mean(log_factors))))
    return Recruitment(Curve(form, np.exp(mean(log_factors)), shape), log_sd, np.zeros(1), limit=LIMIT)


def mixture(
    forms: Sequence[CurveForm], ssb: Floats, recruits: Floats, uniform: Floats | None, b: float | None = None
) -> Recruitment:
    """Return each replicate's best-fitting curve, for the pairs that `uniform` resamples (all, if None).

    The autocorrelation is that of the curve's residuals in the original series.
    """
    pairs = (ssb, recruits) if uniform is None else (resample(ssb, uniform), resample(recruits, uniform))
    fits = [median_curve(form, *pairs, b) for form in forms]
    values = np.array([[x.curve.a, x.curve.b, x.log_sd] for x in fits])
    best = values[:, 2].argmin(axis=0)
    a, shape, log_sd = np.take_along_axis(values, best[None, None], axis=0)[0]
    curve = Curve("mixture", a, shape, np.array([float(CURVE_FORMS.index(x)) for x in forms])[best])
    residuals = np.log(recruits / curve.recruits(ssb))
    return replace(fits[0], curve=curve, log_sd=log_sd, autocorrelation=_lag_correlation(residuals))


def _lag_correlation(series: Floats) -> Floats:
    before, after = series[:-1] - mean(series[:-1]), series[1:] - mean(series[1:])
    correlation = ratio(total(before * after), np.sqrt(total(before * before) * total(after * after)))
    return np.clip(np.nan_to_num(correlation), -1.0, 1.0)
