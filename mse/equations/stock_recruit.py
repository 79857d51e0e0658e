"""Stock-recruit curves, in tonnes and thousands, and their fits. Series are [year, replicate]."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from mse.numerics.batch import Flags, Floats, mean, ratio, total
from mse.numerics.elementary import exp
from mse.numerics.jit import equation
from mse.numerics.lanes import Lanes, where
from mse.numerics.peaks import peak

CurveForm = Literal["beverton-holt", "ricker", "hockey-stick"]
Form = Literal["constant", CurveForm, "mixture"]
CURVE_FORMS: tuple[CurveForm, ...] = get_args(CurveForm)

SCALES = (0.01, 10.0)  # Beverton-Holt's b and Ricker's 1 / b are fitted within these multiples of past SSB


@equation
def _beverton_holt(a: Lanes, b: Lanes, ssb: Lanes) -> Lanes:
    return a * ssb / (b + ssb)


@equation
def _ricker(a: Lanes, b: Lanes, ssb: Lanes) -> Lanes:
    return a * ssb * exp(-b * ssb)


@equation
def _hockey_stick(a: Lanes, b: Lanes, ssb: Lanes) -> Lanes:
    return a * where(ssb > b, b, ssb)


@equation
def recruits_of(kind: Lanes, a: Lanes, b: Lanes, ssb: Lanes) -> Lanes:
    """Return the recruits on the curve whose place in CURVE_FORMS is `kind`."""
    ricker = _ricker(a, where(kind == 1.0, b, 0.0), ssb)
    return where(kind == 0.0, _beverton_holt(a, b, ssb), where(kind == 1.0, ricker, _hockey_stick(a, b, ssb)))


class Curve(NamedTuple):
    """A stock-recruit curve, with a and b as in FLR."""

    form: Form
    a: Floats
    b: Floats
    kinds: Floats | None = None  # of a mixture: each replicate's place in CURVE_FORMS

    @property
    def kind(self) -> Floats:
        """The place of each replicate's form in CURVE_FORMS."""
        return np.full(1, float(CURVE_FORMS.index(self.form))) if self.kinds is None else self.kinds

    def recruits(self, ssb: Floats) -> Floats:
        """Return the recruits on the curve in thousands, from an SSB in tonnes."""
        if self.form == "constant":
            return self.a * np.ones_like(ssb)
        if self.form == "mixture":
            return np.asarray(recruits_of(self.kinds, self.a, self.b, ssb))
        equations = _beverton_holt, _ricker, _hockey_stick
        return np.asarray(equations[CURVE_FORMS.index(self.form)](self.a, self.b, ssb))

    def equilibrium(self, ssb_per_recruit: Floats) -> Floats:
        """Return the equilibrium recruits in thousands, or 0 if the stock dies out."""
        form, a, b, kinds = self
        if kinds is not None:
            return np.choose(
                kinds.astype(int), [Curve(x, a, b).equilibrium(ssb_per_recruit) for x in CURVE_FORMS]
            )
        gain = a * ssb_per_recruit
        if form == "beverton-holt":
            return np.fmax(ratio(gain - b, ssb_per_recruit), 0.0)
        if form == "ricker":
            return np.fmax(ratio(np.log(np.maximum(gain, 1.0)), b * ssb_per_recruit), 0.0)
        return a * b * (gain > 1) if form == "hockey-stick" else a * np.ones_like(gain)


UNIT_CURVE = Curve("constant", np.ones(1), np.array([np.nan]))  # its factors are the recruits themselves


def fit_b(form: Form, ssb: Floats, recruits: Floats) -> tuple[Floats, Flags]:
    """Return b by least squares on log recruits, and whether b is at an end of the search (undetermined)."""

    def curve(scale: Floats) -> Curve:
        return Curve(form, np.ones(1), 1 / scale if form == "ricker" else scale)

    def minus_sum_of_squares(scale: Floats) -> Floats:
        residuals = np.log(recruits / curve(scale).recruits(ssb))
        return -total(np.square(residuals - mean(residuals)))

    low, high = ssb.min(axis=0), ssb.max(axis=0)
    if form != "hockey-stick":
        low, high = SCALES[0] * (high if form == "ricker" else low), SCALES[1] * high
    scale, at_end = peak(
        minus_sum_of_squares, low * np.exp(np.linspace(0, 1, 200)[:, None] * np.log(high / low))
    )
    return curve(scale).b, at_end


def fit_ricker(ssb: Floats, recruits: Floats) -> tuple[Curve, Floats]:
    """Return the curve of mean recruitment and its log residuals, by regression of ln(R / SSB) on SSB.

    Half the residual variance is added to ln a (Hilborn and Walters), so the residuals have a negative mean.
    If recruits per spawner rise with SSB, b is 0. A negative b would let the stock grow without limit.
    """
    log_ratio, excess = np.log(recruits / ssb), ssb - mean(ssb)
    b = np.fmax(-ratio(total(excess * log_ratio), total(excess * excess)), 0.0)
    intercepts = log_ratio + b * ssb
    residuals = intercepts - mean(intercepts)
    correction = total(residuals * residuals) / (len(ssb) - 2) / 2
    return Curve("ricker", np.exp(mean(intercepts) + correction), b), residuals - correction
