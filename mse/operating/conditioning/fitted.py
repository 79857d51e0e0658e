"""The history of a real stock: its assessment, taken as the truth."""

import numpy as np

from mse.assessment.protocol import Estimates
from mse.data.stock import Stock
from mse.equations.biology import Biology, Exhausted
from mse.equations.projection import REFERENCE_YEARS, reference_f, with_exhausted_plus_group
from mse.numerics.batch import Floats, mean
from mse.operating.model import ConditionedHistory, History


def conditioned_history(stock: Stock, fit: Estimates, exhausted: bool) -> ConditionedHistory:
    """Return a fit, or a batch of them, as the true history. Future biology is the reference years' mean."""
    biology = stock.biology.map(lambda values: mean(values[-REFERENCE_YEARS:]))
    biology = Exhausted(**vars(biology)) if exhausted else biology
    log_q, residual_sd, power = fit.catchabilities()
    history = history_of(fit.n, fit.f, fit.data.biology.m, log_q, power, fit.next_numbers, biology)
    residuals = fit.log_residuals()[..., 0] if len(fit.converged) == 1 else None
    return ConditionedHistory(stock, history, biology, residual_sd, fit.error_sizes, residuals)


def history_of(
    n: Floats,
    f: Floats,
    m: Floats,
    log_q: Floats,
    power: Floats | float,
    next_numbers: Floats,
    biology: Biology,
) -> History:
    """Return the history with these N, F and M, and the selectivity of the reference years."""
    if isinstance(biology, Exhausted):
        n, next_numbers = with_exhausted_plus_group(n, f, m), np.nan * next_numbers
    return History(n, f, m, reference_f(f), log_q, power * np.ones_like(log_q), next_numbers)
