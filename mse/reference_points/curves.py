"""Reference points from curves of yield and risk against F. A point that is not reached is NaN."""

from typing import NamedTuple

import numpy as np

from mse.numerics.batch import Floats

SPAN = 0.2  # the share of the simulated Fs that each smoothed value uses
POINTS = 1000  # the size of the smoother's fine grid
RANGE = 0.95  # the share of the largest yield at each end of the Fmsy range


class MsyRange(NamedTuple):
    """The F with the largest yield, and the lowest and highest F with 95% of that yield."""

    fmsy: float
    flower: float
    fupper: float


def f_at_risk(fbars: Floats, risks: Floats, level: float) -> float:
    """Return the F at which the risk last rises through `level`, or 0 if no risk is under `level`."""
    under = np.flatnonzero(risks < level)
    if not len(under):
        return 0.0
    pair = slice(under[-1], under[-1] + 2)
    return float(np.interp(level, risks[pair], fbars[pair])) if under[-1] < len(fbars) - 1 else np.nan


def loess(fbars: Floats) -> tuple[Floats, Floats]:
    """Return a fine grid, and the matrix that smooths values at `fbars` onto it by local quadratics.

    R fits only at `fbars` and interpolates, which makes a flat peak jump between those Fs.
    """
    fine = np.linspace(fbars[0], fbars[-1], POINTS)
    offsets = fbars - fine[:, None]
    offsets /= np.sort(np.abs(offsets))[:, [int(SPAN * len(fbars)) - 1]]
    weights = np.maximum(1 - np.abs(offsets) ** 3, 0.0)[:, None] ** 3
    terms = offsets[:, None] ** np.arange(3)[:, None]
    return fine, np.linalg.solve((terms * weights) @ terms.mT, terms * weights)[:, 0]


def msy_range(fine: Floats, smoothed: Floats, largest: float) -> MsyRange:
    """Return the peak of smoothed yield, and the range that reaches 95% of the `largest` unsmoothed one."""
    if not smoothed.max() > 0:
        return MsyRange(np.nan, np.nan, np.nan)
    near = np.flatnonzero(smoothed >= min(RANGE * largest, smoothed.max()))
    inside = np.append(fine[:-1], np.nan)
    return MsyRange(*inside[[smoothed.argmax(), near[0], near[-1]]].tolist())


def flower_at(fine: Floats, smoothed: Floats, fbar: float) -> float:
    """Return the lowest F that gives 95% of the yield at `fbar`."""
    enough = np.flatnonzero(smoothed >= RANGE * np.interp(fbar, fine, smoothed))
    return min(float(fine[enough[0]]), fbar)
