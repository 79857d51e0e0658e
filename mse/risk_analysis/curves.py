"""Risk and cost against the TAC (Hoenig, Restrepo and Baird 1991). Catches are [replicate], in tonnes."""

import numpy as np

from mse.numerics.batch import Floats
from mse.risk_analysis.percentiles import Percentiles, plain_level

TAC_STEPS = 40  # the approximate number of default TACs
TAIL = 0.005  # the risk that the default TACs omit at each end


def p_above(tacs: Floats, target_catch: Percentiles) -> Floats:
    """Return the probability that F exceeds its target: that each TAC exceeds the catch at the target."""
    return target_catch.below(tacs)


def yield_foregone(tacs: Floats, target_catch: Percentiles) -> Percentiles:
    """Return the extra tonnes that could have been caught at the target F, [TAC, replicate]."""
    foregone = np.maximum(target_catch.values - tacs[:, None], 0.0)
    return Percentiles(foregone, np.broadcast_to(target_catch.z0, len(tacs)))


def tac_at(risk: float, target_catch: Percentiles) -> float:
    """Return the largest TAC whose risk is at most `risk`."""
    catches = np.sort(target_catch.values)
    below = plain_level(risk, target_catch.z0) * len(catches) + 1e-9
    return float(catches[min(int(below), len(catches) - 1)])


def tac_from(risk: float, target_catch: Percentiles) -> float:
    """Return the smallest of the replicates' catches whose risk is at least `risk`."""
    catches = np.sort(target_catch.values)
    below = np.ceil(plain_level(risk, target_catch.z0) * len(catches) - 1e-9)
    return float(catches[min(int(below), len(catches) - 1)])


def default_tacs(target_catch: Percentiles) -> Floats:
    """Return evenly spaced, round TACs, from a risk near 0 to a risk near 1."""
    tail = np.clip(2.5 / len(target_catch.values), TAIL, 4 * TAIL)  # so that no outlier sets the range
    low, high = tac_at(tail, target_catch), tac_at(1 - tail, target_catch)
    margin = 0.0 if high - low > 0.02 * high else 0.1 * high or 1.0
    rough_step = (high - low + 2 * margin) / TAC_STEPS
    steps = [x * 10 ** np.floor(np.log10(rough_step)) for x in (1, 2, 5, 10)]
    step = min(steps, key=lambda x: abs(np.log(x / rough_step)))
    multiples = np.arange(max(np.floor((low - margin) / step), 0), np.floor((high + margin) / step) + 2)
    tacs: Floats = np.round(multiples * step, 12)
    return tacs
