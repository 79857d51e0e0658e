"""SAM as an Assessment."""

import hashlib
import pickle
from dataclasses import replace
from typing import cast

import numpy as np

from mse.assessment.protocol import Assessment, Details, Estimates
from mse.assessment.state_space import hockey_stick, saved_fits, search, starts, tables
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

LAST_FS = (starts.START_F, 1.0)  # the starts of a cold fit, in the order that they are tried
PEEL = Precision(1e-9, 1e-12, 300)
MOST_KEPT = 1024
_KEPT: dict[bytes, Optimum | None] = {}  # cold fits, which replicates and procedures often have in common


class Sam(Assessment):
    """The state-space model, set up for one stock."""

    name, uses_year_ahead = "sam", True

    def __init__(self, model: Model, precision: Precision = search.REFIT) -> None:
        self.model, self.precision = model, precision
        self.correlated_fleets = tuple(np.flatnonzero(model.configuration.correlated[1:]).tolist())

    def fit(self, data: Observations, start: Floats | None = None) -> SamFit:
        """Return each replicate's fit from cold. Only a batch of one keeps its curvature."""
        if data.catch.shape[-1] == 1:
            optima = [_from_cold(self.model, next(problems(self.model, data)))]
        else:
            optima = [self._shared_cold(problem) for problem in problems(self.model, data)]
        return SamFit.of(self.model, data, optima, optima)

    def refit(self, data: Observations, earlier: Estimates, start: Floats | None = None) -> SamFit:
        """Return each replicate's fit, from its earlier one, or else from cold."""
        assert isinstance(earlier, SamFit)
        return _refit(self.model, data, earlier, self.precision)

    def peeled(self, estimates: Estimates, years: int) -> SamFit:
        """Return the fit without each fleet's own last `years`, as SAM's retrospective has it."""
        assert isinstance(estimates, SamFit)
        data, configuration = estimates.data.until(len(estimates.n) - years), self.model.configuration
        fleets = [x._replace(years=x.years[:-years]) for x in configuration.fleets]
        for number, fleet in enumerate(fleets[1:]):
            data.log_index[fleet.years.stop :, data.series.fleet == number] = np.nan
        model = replace(self.model, configuration=replace(configuration, fleets=fleets))
        return _refit(model, data, estimates, PEEL)

    def failure(self, stock: Stock, estimates: Estimates) -> str:
        """Return what may help a fit that found no optimum."""
        if stock.plus_group and not (stock.catch[0, -2:] > 0).all():
            return (
                f"SAM finds no optimum. The catch of {stock.years[0]}, the first year, lacks age "
                f"{stock.ages[-2]} or {stock.ages[-1]}+, so their numbers may be undetermined. Start "
                "data.years later, or use fewer ages."
            )
        curve = ", or a random walk for recruitment" if self.model.configuration.recruitment != LINEAR else ""
        return (
            "SAM finds no optimum: the data may not fix the size of the stock, or some parameter. Try "
            f"fewer ages, other fleets or years, or fewer parameters{curve}."
        )

    def fit_notes(self, stock: Stock, estimates: Estimates) -> list[Note]:
        """Return notes on parameters that the data do not determine."""
        assert isinstance(estimates, SamFit)
        return saved_fits.agreement(estimates) + tables.fit_notes(estimates, stock)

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

    def _shared_cold(self, problem: Problem) -> Optimum | None:
        key = hashlib.sha256(pickle.dumps((self.model, problem.observed, problem.known))).digest()
        if key not in _KEPT:
            if len(_KEPT) >= MOST_KEPT:
                _KEPT.clear()
            optimum = _from_cold(self.model, problem)
            _KEPT[key] = optimum = optimum and optimum._replace(curvature=None)
            return optimum
        return _KEPT[key]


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
    module = hockey_stick if model.configuration.recruitment == HOCKEY_STICK else search
    return cast(Optimum | None, module.from_warm(model, problem, start, precision))


def _refit(model: Model, data: Observations, earlier: SamFit, precision: Precision) -> SamFit:
    before = earlier.starts * (data.catch.shape[-1] // len(earlier.starts))
    optima = [
        (start and _from_warm(model, problem, start, precision)) or _from_cold(model, problem)
        for start, problem in zip(before, problems(model, data), strict=True)
    ]
    return SamFit.of(model, data, optima, before)
