"""Future recruitment, as a curve and deviations from it. The true stock and the forecasts both use it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mse.equations.stock_recruit import UNIT_CURVE, Curve, Form, fit_b
from mse.numerics.batch import Flags, Floats, mean, total
from mse.numerics.distributions import autocorrelated, resample

RECENT_YEARS = 10
NOTABLE_SHIFT = 1.5  # warn if a forecast's recruits differ from recent recruits by more than this factor


class Shift(NamedTuple):
    """A lasting change in recruitment."""

    step: int  # the first year, counted from 1, whose recruits are changed
    factor: float


class Recruits(NamedTuple):
    """Recruitment whose deviations have been drawn."""

    curve: Curve
    factors: Floats  # [year, replicate]

    def in_year(self, year: int, ssb: Floats) -> Floats:
        """Return the recruits in thousands in a year, counted from 0, from their parents' SSB in tonnes."""
        return np.asarray(self.curve.recruits(ssb) * self.factors[year])


@dataclass(frozen=True)
class Recruitment:
    """A curve and its deviations. Arrays have the replicate last, or a last axis of 1 if shared."""

    curve: Curve = UNIT_CURVE
    log_sd: Floats = field(default_factory=lambda: np.zeros(1))
    log_mean: Floats | None = None  # the mean log of the lognormal factors. If None, the factors average 1
    autocorrelation: Floats = field(default_factory=lambda: np.zeros(1))
    resampled: Floats | None = None  # [year, replicate]: past factors, drawn in place of lognormal ones
    shift: Shift | None = None
    bandwidth: Floats | None = None  # the standard deviation of noise on the logs of resampled factors
    last_deviate: tuple[int, Floats] | None = None  # a year (from -1) and its known standard normal deviate
    limit: float = np.inf  # the largest lognormal deviation, in standard deviations
    on_bound: Flags | bool = False  # the fit of the curve's b reached an end of its search

    @property
    def curves(self) -> list[Curve]:
        """The curve before any shift, and after it."""
        shifted = [self.curve._replace(a=self.shift.factor * self.curve.a)] if self.shift else []
        return [self.curve, *shifted]

    def drawn(self, uniform: Floats, smoothing: Floats | None = None) -> Recruits:
        """Return the recruitment for uniform draws, [year, replicate].

        A `bandwidth` also needs standard normal draws, as `smoothing`.
        """
        if self.resampled is None:
            log_mean = -(self.log_sd**2) / 2 if self.log_mean is None else self.log_mean
            normal = ndtri(uniform)
            if self.last_deviate:
                year, deviate = self.last_deviate
                normal = np.vstack([np.broadcast_to(deviate, normal[0].shape), normal[year + 1 :]])
            deviates = autocorrelated(normal, self.autocorrelation)[-len(uniform) :]
            factors = np.exp(log_mean + self.log_sd * np.clip(deviates, -self.limit, self.limit))
        else:
            factors = resample(self.resampled, uniform)
        if self.bandwidth is not None and smoothing is not None:
            factors = factors * np.exp(
                self.bandwidth * smoothing - (self.bandwidth**2 / 2 if self.log_mean is None else 0.0)
            )
        if self.shift:
            factors[self.shift.step - 1 :] *= self.shift.factor
        return Recruits(self.curve, factors)


def geometric_mean(values: Floats) -> Floats:
    """Return the geometric mean of `values`, [year, replicate], over years."""
    return np.exp(mean(np.log(values)))


def log_moments(values: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of the log of `values`, which is [year, replicate]."""
    logs = np.log(values)
    deviations = logs - mean(logs)
    return mean(logs), np.sqrt(total(deviations * deviations) / max(len(values) - 1, 1))


def fit_curve(form: Form, ssb: Floats, recruits: Floats, b: Floats | None = None) -> Recruitment:
    """Return a curve scaled so that the past factors average 1, with those factors. `b` is fitted if None."""
    on_bound = np.zeros(1, dtype=bool)
    if b is None:
        b, on_bound = (np.array([np.nan]), on_bound) if form == "constant" else fit_b(form, ssb, recruits)
    with np.errstate(all="ignore"):  # a given b may leave no recruits, which the caller checks
        factors = recruits / Curve(form, np.ones(1), b).recruits(ssb)
        a = mean(factors)
        return Recruitment(Curve(form, a, b), resampled=factors / a, on_bound=on_bound)
