"""SAM as an Assessment."""

import hashlib
import pickle
from dataclasses import replace

import numpy as np

from mse.assessment.protocol import Assessment, Details, Estimates
from mse.assessment.state_space import diagnostics, hockey_stick, saved_fits, search, starts, tables
from mse.assessment.state_space.equations import HOCKEY_STICK, LINEAR
from mse.assessment.state_space.fit import SamFit
from mse.assessment.state_space.layout import Model, problems
from mse.assessment.state_space.model_text import model_text
from mse.assessment.state_space.problem import Problem
from mse.assessment.state_space.search import Optimum, Precision
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.notes import Note
from mse.numerics.batch import Floats

LAST_FS = (starts.START_F, 1.0)  # the terminal Fs that a cold start tries, in order
PEEL = Precision(1e-9, 1e-12, 300)  # for the retrospective
MAX_COLD_FITS = 1024
_COLD_FITS: dict[bytes, Optimum | None] = {}  # a cache, as replicates and procedures often have the same data


class Sam(Assessment):
    """The state-space model, set up for one stock."""

    name, uses_year_ahead = "sam", True

    def __init__(self, model: Model, precision: Precision = search.REFIT) -> None:
        self.model, self.precision = model, precision
        self.correlated_fleets = tuple(np.flatnonzero(model.configuration.correlated[1:]).tolist())

    def fit(self, data: Observations, start: Floats | None = None) -> SamFit:
        """Fit each replicate from a cold start. Only a batch of one keeps its curvature."""
        if data.catch.shape[-1] == 1:
            optima = [_from_cold(self.model, next(problems(self.model, data)))]
        else:
            optima = [self._cached_cold_fit(problem) for problem in problems(self.model, data)]
        return SamFit.of(self.model, data, optima, optima)

    def refit(self, data: Observations, earlier: Estimates, start: Floats | None = None) -> SamFit:
        """Fit each replicate from its earlier optimum, or from a cold start if that fails."""
        assert isinstance(earlier, SamFit)
        return _refit(self.model, data, earlier, self.precision)

    def peeled(self, estimates: Estimates, years: int) -> SamFit:
        """Return the fit without each fleet's own last `years`, as in SAM's retrospective."""
        assert isinstance(estimates, SamFit)
        data, configuration = estimates.data.until(len(estimates.n) - years), self.model.configuration
        fleets = [x._replace(years=x.years[:-years]) for x in configuration.fleets]
        for number, fleet in enumerate(fleets[1:]):
            data.log_index[fleet.years.stop :, data.series.fleet == number] = np.nan
        model = replace(self.model, configuration=replace(configuration, fleets=fleets))
        return _refit(model, data, estimates, PEEL)

    def failure(self, stock: Stock, estimates: Estimates) -> str:
        """Return the error message for a fit that found no optimum."""
        if stock.plus_group and not (stock.catch[0, -2:] > 0).all():
            return (
                f"SAM finds no optimum. The first year, {stock.years[0]}, has no catch at age "
                f"{stock.ages[-2]} or {stock.ages[-1]}+, so the data may not determine the numbers at those "
                "ages. Start data.years later, or use fewer ages."
            )
        curve = ", or a random walk for recruitment" if self.model.configuration.recruitment != LINEAR else ""
        return (
            "SAM finds no optimum. The data may not determine the size of the stock, or one of the "
            f"parameters. Try fewer ages, other fleets or years, or fewer parameters{curve}."
        )

    def fit_notes(self, stock: Stock, estimates: Estimates) -> list[Note]:
        """Return notes on the agreement with any saved fit, and on weaknesses of the fit."""
        assert isinstance(estimates, SamFit)
        return saved_fits.agreement(estimates) + diagnostics.fit_notes(estimates, stock)

    def details(self, stock: Stock, estimates: Estimates, fbar: slice) -> Details:
        """Return the intervals, the likelihood, the parameters and the one-step-ahead residuals."""
        assert isinstance(estimates, SamFit)
        nll = estimates.optimum.nll
        return Details(
            summary=tables.summary_columns(estimates, fbar),
            fit={"nll": nll, "aic": 2 * (nll + estimates.parameters)},
            tables={
                "parameters": tables.parameter_table(estimates),
                "one_step_residuals": tables.residual_table(estimates, stock),
            },
        )

    def model_file(self, fbar: range) -> str:
        """Return the model as a model.cfg."""
        return model_text(self.model.configuration, fbar)

    def _cached_cold_fit(self, problem: Problem) -> Optimum | None:
        key = hashlib.sha256(pickle.dumps((self.model, problem.observed, problem.known))).digest()
        if key not in _COLD_FITS:
            if len(_COLD_FITS) >= MAX_COLD_FITS:
                _COLD_FITS.clear()
            optimum = _from_cold(self.model, problem)
            _COLD_FITS[key] = optimum = optimum and optimum._replace(curvature=None)
            return optimum  # another thread may have cleared the cache
        return _COLD_FITS[key]


def _from_cold(model: Model, problem: Problem) -> Optimum | None:
    start = saved_fits.saved_start(model, problem)
    rough = start and _from_warm(model, problem, start, search.ROUGH)
    if rough and (optimum := search.polished(model, problem, rough)):
        return optimum
    for last_f in LAST_FS:
        rough = search.from_cold(model, problem, last_f)
        if rough and model.configuration.recruitment == HOCKEY_STICK:
            rough = hockey_stick.best(model, problem, rough)
        if rough and (optimum := search.polished(model, problem, rough)):
            return optimum
    return None


def _from_warm(model: Model, problem: Problem, start: Optimum, precision: Precision) -> Optimum | None:
    if model.configuration.recruitment == HOCKEY_STICK:
        return hockey_stick.from_warm(model, problem, start, precision)
    return search.from_warm(model, problem, start, precision)


def _refit(model: Model, data: Observations, earlier: SamFit, precision: Precision) -> SamFit:
    before = earlier.starts * (data.catch.shape[-1] // len(earlier.starts))
    optima = [
        (start and _from_warm(model, problem, start, precision)) or _from_cold(model, problem)
        for start, problem in zip(before, problems(model, data), strict=True)
    ]
    return SamFit.of(model, data, optima, before)
