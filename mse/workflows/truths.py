"""The truth in each case: an artificial past or a fitted one, and the operating model built on it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from uuid import UUID, uuid4

import cloudpickle
import numpy as np

from mse.assessment.diagnostics import note_diagnostics, second_opinion
from mse.assessment.methods import Context
from mse.assessment.protocol import Estimates
from mse.assessment.single_fit import Assessed, assess_stock
from mse.data.accepted import GIVEN
from mse.data.stock import Stock
from mse.equations.catch import MAX_M
from mse.errors import SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import Integers
from mse.numerics.draws import Draws
from mse.operating.assembly import operating_model
from mse.operating.conditioning.drawn import drawn_history, own_history
from mse.operating.conditioning.fitted import conditioned_history
from mse.operating.conditioning.given import GivenFit, given_fit, misfit_note
from mse.operating.errors import check_artificial, observation_errors
from mse.operating.model import ConditionedHistory, ObservationErrors, OperatingModel
from mse.plugins.loading import Plugins
from mse.resampling.design import monte_carlo_design
from mse.resampling.monte_carlo import MonteCarloDesign
from mse.scenario.config import Scenario
from mse.spans import describe


@dataclass(frozen=True)
class Truth:
    """The true stock of one case."""

    case: str
    scenario: Scenario  # as the case changes it
    model: OperatingModel  # on the best fit
    starts: MonteCarloDesign | Estimates | None  # the source of each replicate's own history, if any
    facts: dict[str, str]  # for the record, from the fit
    fit_id: UUID  # the same in cases that share a fit and its starts

    @property
    def varies(self) -> bool:
        """Whether each replicate has its own history or its own stock-recruit curve."""
        return self.starts is not None or self.model.recruitment.curve.form == "mixture"

    def drawn(self, draws: Draws) -> tuple[OperatingModel, Integers]:
        """Return the model of a batch, and for each replicate the two counts that `start_notes` reports."""
        model, counts = self.model, np.zeros((2, len(draws.replicates)), dtype=np.int64)
        if not self.varies:
            return model, counts
        past, counts[0] = (
            (model.past, 0) if self.starts is None else _drawn_past(_Starts(self.fit_id, self), draws)
        )
        batch_model = operating_model(self.scenario.operating, past, model.errors, model.fbar, draws)
        counts[1] = batch_model.recruitment.on_bound
        return replace(batch_model, collapse_ssb=model.collapse_ssb), counts

    @cached_property
    def pickled(self) -> bytes:
        """This truth as bytes for the workers, without its cached values."""
        return bytes(cloudpickle.dumps(replace(self)))


@dataclass(frozen=True)
class _Starts:
    """A cache key that is equal for truths that share a fit."""

    fit_id: UUID
    truth: Truth = field(compare=False)


@lru_cache(maxsize=4)
def _drawn_past(key: _Starts, draws: Draws) -> tuple[ConditionedHistory, Integers | int]:
    """Return a batch's histories and counts of redraws. They are cached for cases that share the fit."""
    past, starts = key.truth.model.past, key.truth.starts
    assert starts is not None
    if isinstance(starts, Estimates):
        return own_history(past, starts, draws), 0
    return drawn_history(past, starts, draws)


@contextmanager
def case_errors(scenario: Scenario, name: str) -> Iterator[None]:
    """Add the case to the key of a SettingError, if the case sets that key."""
    try:
        yield
    except SettingError as error:
        table, _, key = error.key.partition(".")
        for number, case in enumerate(scenario.case, start=1):
            if case.name == name and key in getattr(case, table, {}):
                raise SettingError(f"case[{number}].{error.key}", error.problem) from None
        raise


def checked_errors(scenario: Scenario, stock: Stock) -> ObservationErrors:
    """Check the keys of [truth] that need no fit, and return the observation errors."""
    keys = scenario.truth
    if keys.m_factor * stock.biology.m.max() > MAX_M:
        raise SettingError("truth.m_factor", f"it makes the true M higher than {MAX_M}. Use a lower factor.")
    indexed = (stock.tuning.series.last_age == len(stock.ages) - 1).any()
    if keys.plus_group == "exhausted" and (indexed or not scenario.assessment.allows_exhausted_plus_group):
        raise SettingError(
            "truth.plus_group",
            '"exhausted" needs assessment.plus_group = "catch", and no index may include the plus group.',
        )
    for key, is_set in (
        ("start", keys.start != "best-fit"),
        ("resample", keys.resample),
        ("method", keys.method == GIVEN),
    ):
        if scenario.stock and is_set:
            raise SettingError(
                f"truth.{key}",
                "an artificial stock has a known history and constant biology. Remove this key, or give a "
                "real stock in [data].",
            )
    if scenario.stock:
        check_artificial(scenario.observation)
    return observation_errors(scenario.operating.observation, stock)


def build_truth(
    case: str,
    scenario: Scenario,
    stock: Stock,
    errors: ObservationErrors,
    plugins: Plugins,
    notes: list[Note],
    others: Sequence[Truth] = (),
) -> Truth:
    """Condition a case's operating model on the artificial history, or on a fit to the data.

    If one of the `others` is fitted to the same stock in the same way, its fit and starts are shared.
    """
    fbar = scenario.fbar_ages(stock, notes)
    twin = next((x for x in others if scenario.data and _fit_keys(x.scenario) == _fit_keys(scenario)), None)
    past, starts, facts = (
        (twin.model.past, twin.starts, twin.facts)
        if twin
        else _conditioned(scenario, stock, fbar, plugins, notes)
    )
    model = operating_model(scenario.operating, past, errors, fbar)
    return Truth(case, scenario, model, starts, facts, twin.fit_id if twin else uuid4())


def _fit_keys(scenario: Scenario) -> tuple[object, ...]:
    return scenario.truth.method, scenario.truth.m_factor, scenario.truth.plus_group, scenario.truth.start


def _conditioned(
    scenario: Scenario, stock: Stock, fbar: slice, plugins: Plugins, notes: list[Note]
) -> tuple[ConditionedHistory, MonteCarloDesign | Estimates | None, dict[str, str]]:
    """Return the best history, the source of each replicate's own history, and the fit's facts."""
    keys = scenario.truth
    past, fit = true_history(scenario, stock, fbar, plugins, notes)
    starts: MonteCarloDesign | Estimates | None = None
    if isinstance(fit, GivenFit) and (size := len(fit.converged)) > 1:
        starts, text = fit, f"Each replicate starts from one of the {size:,} given histories."
        if scenario.replicates > size:
            text += " There are more replicates than histories, so the histories are reused in order."
        notes.append(info("drawn-starts", text))
    elif isinstance(fit, Assessed) and keys.start == "joint":
        starts = fit.fit
        own_history(past, starts, Draws(scenario.seed, range(1)))  # raises any error before the run starts
        text = "Each replicate draws its parameters and states jointly from the fit."
        notes.append(info("drawn-starts", text))
    elif isinstance(fit, Assessed) and keys.start != "best-fit":
        if scenario.risk.max_residual_sd:
            notes.append(warning("no-effect", "risk.max_residual_sd has no effect on the starting states."))
        text = f"Each replicate starts from its own {keys.start} fit, with the errors in [risk]."
        notes.append(info("drawn-starts", text))
        method, bootstrap = scenario.assessment.with_method(keys.method), keys.start == "bootstrap"
        design = monte_carlo_design(fit, scenario.risk, bootstrap, method, plugins, notes)
        starts = replace(design, max_residual_sd=None)
    return past, starts, fit.facts if isinstance(fit, Assessed) else {}


def true_history(
    scenario: Scenario, stock: Stock, fbar: slice, plugins: Plugins, notes: list[Note]
) -> tuple[ConditionedHistory, Assessed | GivenFit | None]:
    """Return the best history, and the fit or the given N and F that it comes from."""
    keys, exhausted = scenario.truth, scenario.truth.plus_group == "exhausted"
    if scenario.stock:
        return scenario.artificial_stock(keys.m_factor, exhausted), None
    if keys.method == GIVEN and stock.given:
        given = given_fit(stock.given, stock)
        notes.append(misfit_note(median := given.median(), stock.given.name))
        return conditioned_history(stock, median, exhausted), given
    assessed = _fitted(scenario, stock, fbar, plugins, notes)
    return conditioned_history(stock, assessed.fit, exhausted), assessed


def _fitted(scenario: Scenario, stock: Stock, fbar: slice, plugins: Plugins, notes: list[Note]) -> Assessed:
    """Return the assessment that is taken as the truth, fitted with the true M."""
    keys, factor = scenario.assessment.with_method(scenario.truth.method), scenario.truth.m_factor
    biology, ahead = (x and replace(x, m=factor * x.m) for x in (stock.biology, stock.next_biology))
    stock = replace(stock, biology=biology or stock.biology, next_biology=ahead)
    context = Context(stock, "data", plugins, notes, [x.assessment.method for x in scenario.procedures()])
    assessed = assess_stock(stock.observations(), fbar, keys, context)
    fit = assessed.fit
    if fit.f_on_bound.any():
        age = stock.ages[int(fit.f_on_bound.argmax())]
        raise SettingError(
            "data",
            f"with {keys.method}, F at age {age} in {stock.years[-1]} is held at a bound, so the fit "
            "cannot be taken as the truth. Try other ages, years or fleets, or another method. See `mse "
            "assess --compare`.",
        )
    with_m = f", with {factor:g} times the assumed M," if factor != 1 else ""
    text = f"The {keys.method} fit to {describe(stock.years)}{with_m} is taken as the truth."
    notes.append(info("truth-fit", text))
    diagnostics: list[Note] = []
    note_diagnostics(assessed, scenario.diagnostics, diagnostics)
    diagnostics += second_opinion(assessed, notes)
    in_the_loop = (
        "The simulated assessments will not have this retrospective bias unless you add misreporting or "
        "catchability creep. See observation.reported_share and observation.creep."
    )
    warnings = [note for note in diagnostics if note.level == "warning"]
    notes += [note.extended(in_the_loop) if note.code == "mohns-rho" else note for note in warnings]
    return assessed
