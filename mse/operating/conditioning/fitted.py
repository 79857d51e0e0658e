"""The history of a real stock: its assessment, taken as the truth."""

import numpy as np

from mse.assessment.protocol import Estimates
from mse.data.stock import Stock
from mse.equations.biology import Biology, Exhausted
from mse.equations.projection import REFERENCE_YEARS, reference_f, with_exhausted_plus_group
from mse.numerics.batch import Floats, mean
from mse.operating.model import ConditionedHistory, History


def conditioned_history(stock: Stock, fit: Estimates, exhausted: bool) -> ConditionedHistory:
    """Return a fit as the true history. Future selectivity and biology are reference-year means."""
    biology = stock.biology.map(lambda values: mean(values[-REFERENCE_YEARS:]))
    biology = Exhausted(**vars(biology)) if exhausted else biology
    log_q, residual_sd, power = fit.catchabilities()
    history = history_of(fit.n, fit.f, fit.data.biology.m, log_q, power, biology)
    catch_sd = None if fit.catch_sd is None else fit.catch_sd[:, 0]
    return ConditionedHistory(stock, history, biology, residual_sd[:, 0], catch_sd)


def history_of(
    n: Floats, f: Floats, m: Floats, log_q: Floats, power: Floats | float, biology: Biology
) -> History:
    """Return the history with these N, F and M, and the selectivity of the reference years."""
    n = with_exhausted_plus_group(n, f, m) if isinstance(biology, Exhausted) else n
    return History(n, f, m, reference_f(f), log_q, power * np.ones_like(log_q))
