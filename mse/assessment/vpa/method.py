"""A tuned VPA as an Assessment."""

from mse.assessment.protocol import Assessment, Estimates
from mse.assessment.vpa.config import VpaKeys
from mse.assessment.vpa.diagnostics import fit_notes, remedy, why_it_failed
from mse.assessment.vpa.fit import Fit, fit
from mse.assessment.vpa.settings import Settings
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.notes import Note
from mse.numerics.batch import Floats


class TunedVpa(Assessment):
    """Laurec-Shepherd, ADAPT or XSA, with the keys that its settings came from."""

    def __init__(self, keys: VpaKeys, settings: Settings) -> None:
        self.keys, self.settings, self.name = keys, settings, settings.method
        self.uses_year_ahead, self.fits_logs = settings.method == "adapt", settings.transform == "log"
        self.corrects_bias, self.shrinks = settings.bias_correction, settings.shrinkage is not None

    def fit(self, data: Observations, start: Floats | None = None) -> Fit:
        """Return the tuned VPA of each replicate."""
        return fit(data, self.settings, start)

    def refit(self, data: Observations, earlier: Estimates, start: Floats | None = None) -> Fit:
        """Return the tuned VPA of each replicate. XSA takes starting values from the earlier fit."""
        return fit(data, self.settings, start, earlier if isinstance(earlier, Fit) else None)

    def failure(self, stock: Stock, estimates: Estimates) -> str:
        """Return the cause of a failure, and any other settings with which the fit converges."""
        assert isinstance(estimates, Fit)
        return why_it_failed(stock, estimates, self.settings) + remedy(stock, estimates.data, self.keys)

    def fit_notes(self, stock: Stock, estimates: Estimates) -> list[Note]:
        """Return notes on bounds, the oldest-age rule and convergence."""
        assert isinstance(estimates, Fit)
        return fit_notes(stock, estimates, self.settings)
