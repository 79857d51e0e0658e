"""The past of a real stock: its assessment, taken as the truth."""

from mse.assessment.fit import Fit
from mse.data.stock import Stock
from mse.management.diagnosis import REFERENCE_YEARS, reference_f
from mse.numerics.batch import mean
from mse.operating.model import Past


def conditioned_past(stock: Stock, fit: Fit) -> Past:
    """The exploitation pattern and the biology of the future are the means of the reference years."""
    n, f = fit.n[..., 0], fit.f[..., 0]
    biology = stock.biology.map(lambda values: mean(values[-REFERENCE_YEARS:]))
    log_q, residual_sd = fit.catchabilities()
    return Past(stock, n, f, reference_f(f), biology, log_q[:, 0], residual_sd[:, 0])
