"""The truth in each case: an artificial past or a fitted one, and the operating model built on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import cloudpickle
import numpy as np

from mse.assessment.diagnostics import note_doubts
from mse.assessment.methods import Context
from mse.assessment.single_fit import Assessed, assess_stock
from mse.data.stock import Stock
from mse.equations.catch import MAX_M
from mse.errors import SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import Integers
from mse.numerics.draws import Draws
from mse.operating.assembly import observation_errors, operating_model
from mse.operating.conditioning.drawn import drawn_past
from mse.operating.conditioning.fitted import conditioned_past
from mse.operating.model import ObservationErrors, OperatingModel
from mse.plugins.loading import Plugins
from mse.resampling.design import monte_carlo_design
from mse.resampling.monte_carlo import MonteCarloDesign
from mse.scenario.config import Scenario
from mse.spans import describe


@dataclass(frozen=True)
class Truth:
    case: str
    scenario: Scenario  # as the case changes it
    model: OperatingModel  # on the best fit
    experiment: MonteCarloDesign | None  # what starting states are drawn from

    def drawn(self, draws: Draws) -> tuple[OperatingModel, Integers]:
        """The model of a batch, and for each replicate the two counts that `start_notes` reports."""
        model, counts = self.model, np.zeros((2, len(draws.replicates)), dtype=np.int64)
        if self.experiment is None:
            return model, counts
        past, counts[0] = drawn_past(model.past, self.experiment, draws)
        own = operating_model(self.scenario.operating, past, model.errors, model.fbar)
        counts[1] = own.recruitment.on_bound
        return replace(own, collapse_ssb=model.collapse_ssb), counts

    @cached_property
    def pickled(self) -> bytes:
        return bytes(cloudpickle.dumps(replace(self)))


@contextmanager
def case_errors(scenario: Scenario, name: str) -> Iterator[None]:
    """Point an error at the case, if that is where the key is set."""
    try:
        yield
    except SettingError as error:
        table, _, key = error.key.partition(".")
        for number, case in enumerate(scenario.case, start=1):
            if case.name == name and key in getattr(case, table, {}):
                raise SettingError(f"case[{number}].{error.key}", error.problem) from None
        raise


def checked_errors(scenario: Scenario, stock: Stock) -> ObservationErrors:
    """The checks that need no fit."""
    given = scenario.truth
    if given.m_factor * stock.biology.m.max() > MAX_M:
        raise SettingError("truth.m_factor", f"it takes M above {MAX_M}. Lower it.")
    indexed = (stock.tuning.series.last_age == len(stock.ages) - 1).any()
    if given.plus_group == "exhausted" and (indexed or not scenario.assessment.allows_exhausted_plus_group):
        raise SettingError(
            "truth.plus_group", 'it needs assessment.plus_group = "catch", and no index of the plus group.'
        )
    for key, idle in ("start", given.start != "best-fit"), ("resample", given.resample):
        if scenario.stock and idle:
            raise SettingError(
                f"truth.{key}", "an artificial stock's past is known and steady. Remove it, or use [data]."
            )
    return observation_errors(scenario.operating, stock)


def truth(
    case: str,
    scenario: Scenario,
    stock: Stock,
    errors: ObservationErrors,
    plugins: Plugins,
    notes: list[Note],
) -> Truth:
    given, fbar, experiment = scenario.truth, scenario.fbar_ages(stock, notes), None
    exhausted = given.plus_group == "exhausted"
    if scenario.stock:
        past = scenario.artificial_stock(given.m_factor, exhausted)
    else:
        done = _fitted(scenario, stock, fbar, plugins, notes)
        past = conditioned_past(stock, done.fit, exhausted)
        if given.start != "best-fit":
            if scenario.risk.max_residual_sd:
                notes.append(
                    warning("no-effect", "risk.max_residual_sd has no effect on the starting states.")
                )
            notes.append(
                info(
                    "drawn-starts",
                    f"Each replicate starts from its own fit, by {given.start}, with the errors in [risk].",
                )
            )
            keys = scenario.assessment.with_method(given.method)
            experiment = monte_carlo_design(
                done, scenario.risk, given.start == "bootstrap", keys, plugins, notes
            )
            experiment = replace(experiment, max_residual_sd=None)
    model = operating_model(scenario.operating, past, errors, fbar)

    return Truth(case, scenario, model, experiment)


def _fitted(scenario: Scenario, stock: Stock, fbar: slice, plugins: Plugins, notes: list[Note]) -> Assessed:
    """With the true M."""
    given, factor = scenario.assessment.with_method(scenario.truth.method), scenario.truth.m_factor
    stock = replace(stock, biology=replace(stock.biology, m=factor * stock.biology.m))
    done = assess_stock(stock.observations(), fbar, given, Context(stock, "data", plugins, notes))
    fit = done.fit
    if fit.held.any():
        age = stock.ages[int(fit.held.argmax())]
        raise SettingError(
            "data",
            f"with {given.method}, F at age {age} in {stock.years[-1]} is held at a bound, so the fit "
            "cannot stand for the truth. Try another method, or other ages, years or fleets.",
        )
    with_m = f", with {factor:g} times the M," * (factor != 1)
    notes.append(
        info("truth-fit", f"The {given.method} fit to {describe(stock.years)}{with_m} is taken as the truth.")
    )
    doubts: list[Note] = []
    note_doubts(done, scenario.diagnostics, doubts)
    in_the_loop = (
        "The loop's own assessment will not err so, unless a case makes it: see observation.reported_share "
        "and creep."
    )
    notes += [x.extended(in_the_loop) if x.code == "mohns-rho" else x for x in doubts if x.level == "warning"]
    return done
