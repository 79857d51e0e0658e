"""The history of a real stock: its assessment, taken as the truth."""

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
    log_q, residual_sd = fit.catchabilities()
    return ConditionedHistory(
        stock, history_of(fit.n, fit.f, fit.data.biology.m, log_q, biology), biology, residual_sd[:, 0]
    )


def history_of(n: Floats, f: Floats, m: Floats, log_q: Floats, biology: Biology) -> History:
    """Return the history with these N, F and M, and the selectivity of the reference years."""
    n = with_exhausted_plus_group(n, f, m) if isinstance(biology, Exhausted) else n
    return History(n, f, m, reference_f(f), log_q)
