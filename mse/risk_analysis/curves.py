"""Risk and cost against the TAC (Hoenig, Restrepo and Baird 1991). Catches are [replicate], in tonnes."""

import numpy as np

from mse.numerics.batch import Floats
from mse.risk_analysis.percentiles import Percentiles, plain_level

TAC_STEPS = 40  # about this many in a default range
TAIL = 0.005  # of the risk, left off each end of it


def p_above(tacs: Floats, target_catch: Percentiles) -> Floats:
    """F is above its target wherever the TAC is above the catch that the target would take."""
    return target_catch.below(tacs)


def yield_foregone(tacs: Floats, target_catch: Percentiles) -> Percentiles:
    """[TAC, replicate]: what more could have been taken within the target."""
    foregone = np.maximum(target_catch.values - tacs[:, None], 0.0)
    return Percentiles(foregone, np.broadcast_to(target_catch.z0, len(tacs)))


def tac_at(risk: float, target_catch: Percentiles) -> float:
    """The largest TAC whose risk is no more than that."""
    catches = np.sort(target_catch.values)
    return float(
        catches[min(int(plain_level(risk, target_catch.z0) * len(catches) + 1e-9), len(catches) - 1)]
    )


def tac_from(risk: float, target_catch: Percentiles) -> float:
    """The smallest of the replicates' catches whose risk is at least that."""
    catches = np.sort(target_catch.values)
    below = np.ceil(plain_level(risk, target_catch.z0) * len(catches) - 1e-9)
    return float(catches[min(int(below), len(catches) - 1)])


def default_tacs(target_catch: Percentiles) -> Floats:
    """Round figures, from a risk near 0 to one near 1."""
    tail = np.clip(
        2.5 / len(target_catch.values), TAIL, 4 * TAIL
    )  # one wild replicate must not set the range
    low, high = tac_at(tail, target_catch), tac_at(1 - tail, target_catch)
    margin = 0.0 if high - low > 0.02 * high else 0.1 * high or 1.0
    rough = (high - low + 2 * margin) / TAC_STEPS
    step = min(
        (x * 10 ** np.floor(np.log10(rough)) for x in (1, 2, 5, 10)), key=lambda x: abs(np.log(x / rough))
    )
    multiples = np.arange(max(np.floor((low - margin) / step), 0), np.floor((high + margin) / step) + 2)
    tacs: Floats = np.round(multiples * step, 12)
    return tacs
