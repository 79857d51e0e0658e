"""Risk and cost against the TAC (Hoenig, Restrepo and Baird 1991). Catches are [replicate], in tonnes."""

import numpy as np

from mse.numerics.batch import Floats

TAC_STEPS = 40  # about this many in a default range
TAIL = 0.005  # of the risk, left off each end of it


def p_above(tacs: Floats, target_catch: Floats) -> Floats:
    """F is above its target wherever the TAC is above the catch that the target would take."""
    return np.searchsorted(np.sort(target_catch), tacs) / len(target_catch)


def yield_foregone(tacs: Floats, target_catch: Floats) -> Floats:
    """[TAC, replicate]: what more could have been taken within the target."""
    return np.maximum(target_catch - tacs[:, None], 0.0)


def tac_at(risk: float, target_catch: Floats) -> float:
    """The largest TAC whose risk is no more than that."""
    return float(np.sort(target_catch)[min(int(risk * len(target_catch) + 1e-9), len(target_catch) - 1)])


def default_tacs(target_catch: Floats) -> Floats:
    """Round figures, from a risk near 0 to one near 1."""
    tail = np.clip(2.5 / len(target_catch), TAIL, 4 * TAIL)  # one wild replicate must not set the range
    low, high = tac_at(tail, target_catch), tac_at(1 - tail, target_catch)
    margin = 0.0 if high - low > 0.02 * high else 0.1 * high or 1.0
    rough = (high - low + 2 * margin) / TAC_STEPS
    step = min(
        (x * 10 ** np.floor(np.log10(rough)) for x in (1, 2, 5, 10)), key=lambda x: abs(np.log(x / rough))
    )
    multiples = np.arange(max(np.floor((low - margin) / step), 0), np.floor((high + margin) / step) + 2)
    tacs: Floats = np.round(multiples * step, 12)
    return tacs
