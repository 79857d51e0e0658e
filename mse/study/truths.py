"""The truth in each case: an artificial past or a fitted one, and the operating model built on it."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.assessment.settings import METHODS
from mse.data.spans import describe, listed
from mse.data.stock import Stock
from mse.equations.catch import MAX_M
from mse.errors import SettingError
from mse.numerics.batch import Integers
from mse.operating.conditioning import conditioned_past
from mse.operating.draws import Draws
from mse.operating.model import Errors, OperatingModel
from mse.risk_analysis.monte_carlo import Experiment
from mse.study import risk_inputs, schema
from mse.study.diagnostics import note_doubts
from mse.study.operating_models import observation_errors, operating_model
from mse.study.recruitment import recruitment_notes
from mse.study.soundness import Assessed, sound_fit
from mse.study.starts import drawn_past
from mse.study.stocks import artificial_stock, fbar_ages


@dataclass(frozen=True)
class Truth:
    case: str
    scenario: schema.Scenario  # as the case changes it
    model: OperatingModel  # on the best fit
    experiment: Experiment | None  # what starting states are drawn from

    def drawn(self, draws: Draws) -> tuple[OperatingModel, Integers]:
        """The model of a batch, and for each replicate the two counts that `start_notes` reports."""
        model, counts = self.model, np.zeros((2, len(draws.replicates)), dtype=np.int64)
        if self.experiment is None:
            return model, counts
        past, counts[0] = drawn_past(model.past, self.experiment, draws)
        own = operating_model(self.scenario, past, model.errors, model.fbar)
        counts[1] = own.recruitment.on_bound
        return replace(own, collapse_ssb=model.collapse_ssb), counts

    @cached_property
    def pickled(self) -> bytes:
        return pickle.dumps(replace(self))


@contextmanager
def blaming_case(scenario: schema.Scenario, name: str) -> Iterator[None]:
    """Point an error at the case, if that is where the key is set."""
    try:
        yield
    except SettingError as error:
        table, _, key = error.key.partition(".")
        for number, case in enumerate(scenario.case, start=1):
            if case.name == name and key in getattr(case, table, {}):
                raise SettingError(f"case[{number}].{error.key}", error.problem) from None
        raise


def full_assessment(scenario: schema.Scenario) -> schema.Assessment:
    """The VPA that gives a real stock's truth."""
    given = scenario.assessment
    method = scenario.truth.method or (given.method if given.method in METHODS else METHODS[0])
    return given.model_copy(update={"method": method})


def checked_errors(scenario: schema.Scenario, stock: Stock) -> Errors:
    """The checks that need no fit."""
    given = scenario.truth
    if given.m_factor * stock.biology.m.max() > MAX_M:
        raise SettingError("truth.m_factor", f"it takes M above {MAX_M}. Lower it.")
    indexed = (stock.tuning.series.last_age == len(stock.ages) - 1).any()
    if given.plus_group == "exhausted" and (indexed or scenario.assessment.plus_group != "catch"):
        raise SettingError(
            "truth.plus_group", 'it needs assessment.plus_group = "catch", and no index of the plus group.'
        )
    for key, idle in ("start", given.start != "best-fit"), ("resample", given.resample):
        if scenario.stock and idle:
            raise SettingError(
                f"truth.{key}", "an artificial stock's past is known and steady. Remove it, or use [data]."
            )
    return observation_errors(scenario, stock)


def truth(case: str, scenario: schema.Scenario, stock: Stock, errors: Errors, notes: list[str]) -> Truth:
    given, fbar, experiment = scenario.truth, fbar_ages(stock, scenario, notes), None
    exhausted = given.plus_group == "exhausted"
    if scenario.stock:
        past = artificial_stock(scenario, given.m_factor, exhausted)
    else:
        done = _fitted(scenario, stock, fbar, notes)
        past = conditioned_past(stock, done.fit, exhausted)
        if given.start != "best-fit":
            risk = scenario.risk.model_copy(update={"method": given.start})
            if risk.max_residual_sd:
                notes.append("Warning: risk.max_residual_sd has no effect on the starting states.")
            notes.append(
                f"Each replicate starts from its own fit, by {given.start}, with the errors in [risk]."
            )
            own = scenario.model_copy(update={"risk": risk, "assessment": full_assessment(scenario)})
            experiment = replace(risk_inputs.experiment(done, own, notes), max_residual_sd=None)
    model = operating_model(scenario, past, errors, fbar)
    notes += _assumed(case, scenario, model)
    return Truth(case, scenario, model, experiment)


def _fitted(scenario: schema.Scenario, stock: Stock, fbar: slice, notes: list[str]) -> Assessed:
    """With the true M."""
    given, factor = full_assessment(scenario), scenario.truth.m_factor
    stock = replace(stock, biology=replace(stock.biology, m=factor * stock.biology.m))
    data = stock.observations()
    fit = sound_fit(stock, data, given, "data", notes)
    if fit.held.any():
        age = stock.ages[int(fit.held.argmax())]
        raise SettingError(
            "data",
            f"with {given.method}, F at age {age} in {stock.years[-1]} is held at a bound, so the fit "
            "cannot stand for the truth. Try another method, or other ages, years or fleets.",
        )
    with_m = f", with {factor:g} times the M," * (factor != 1)
    notes.append(f"The {given.method} fit to {describe(stock.years)}{with_m} is taken as the truth.")
    done, doubts = Assessed(stock, data, fit, fbar), list[str]()
    note_doubts(done, scenario.diagnostics, doubts)
    in_the_loop = (
        " The loop's own assessment will not err so, unless a case makes it: see observation.reported_share "
        "and creep."
    )
    notes += [
        note + in_the_loop * note.startswith("Warning: Mohn's")
        for note in doubts
        if note.startswith("Warning")
    ]
    return done


def _assumed(case: str, scenario: schema.Scenario, model: OperatingModel) -> list[str]:
    own_past = any(each.stock or each.truth or each.criteria for each in scenario.case)
    where, past = f" in case {case}", model.past
    own_recruits = own_past or any(each.recruitment for each in scenario.case)
    notes = recruitment_notes(scenario.recruitment, model.recruitment, past, where * own_recruits)
    if (shift := model.recruitment.shift) and shift.step > scenario.years:
        notes.append(f"Warning: the run ends before recruitment{where * own_recruits} shifts.")
    elif shift and shift.step > scenario.years / 2:
        notes.append(
            f"Warning: recruitment{where * own_recruits} shifts only in year {shift.step} of "
            f"{scenario.years}, "
            "so the criteria show little of its effect."
        )
    if scenario.data and scenario.observation.cpue_cv is None:
        notes.append(
            "Without observation.cpue_cv, indices have lognormal errors as large as the fit's residuals."
        )
    if past.stock.tuning.ahead is not None and not scenario.observation.year_ahead:
        notes.append(
            "In the loop, no index comes in before its year's TAC is set. See observation.year_ahead."
        )
    notes += _schedule_notes(past.stock)
    if past.stock.landed is not None and not scenario.fishery.discards:
        notes.append("Discards count against the TAC, and as yield. See fishery.discards.")
    if scenario.truth.resample:
        years = describe(past.stock.years[model.resampling.years])
        notes.append(f"Each year takes its {', '.join(scenario.truth.resample)} from one of {years}.")
    if scenario.criteria.collapse_ssb is None:
        notes.append(
            f"A collapse{where * own_past} is an SSB below {model.collapse_ssb:,.0f} t, a tenth of "
            "the historical mean."
        )
    return notes


def _schedule_notes(stock: Stock) -> list[str]:
    notes = []
    for name, schedule in zip(stock.tuning.fleets, stock.tuning.schedules, strict=True):
        if schedule and schedule.interval > 1:
            notes.append(
                f"Warning: {name} is made every {schedule.interval} years, and keeps those gaps in the loop. "
                "An assessment without it may fail, and the last one is then carried forward."
            )
        elif schedule and schedule.missed:
            notes.append(
                f"Warning: {name} has no values in {listed(schedule.missed)}, but the loop gives it one in "
                "every year, which flatters the assessment."
            )
    return notes
