"""A scenario made ready to run: every case crossed with every procedure."""

from collections.abc import Sequence
from dataclasses import dataclass

from mse.data.spans import describe
from mse.data.stock import Stock
from mse.errors import SettingError
from mse.management.managers import Procedure
from mse.operating.conditioning import conditioned_past
from mse.operating.model import OperatingModel, Past
from mse.study.cases import case_scenarios, observation_errors, operating_model
from mse.study.procedures import Candidate, candidates
from mse.study.schema import Scenario
from mse.study.settings import assessment_settings
from mse.study.soundness import sound_fit
from mse.study.source import Source
from mse.study.stocks import artificial_stock, fbar_ages, read_stock, real_stock

RECENT_YEARS = 10


@dataclass(frozen=True)
class Cell:
    case: str
    model: OperatingModel
    candidate: Candidate
    procedure: Procedure


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    cells: list[Cell]
    inputs: dict[str, str]  # SHA-256 by file name
    notes: list[str]

    @property
    def models(self) -> dict[str, OperatingModel]:
        return {cell.case: cell.model for cell in self.cells}


def plan(source: Source, chosen_cases: Sequence[str] | None = None) -> Plan:
    """Every key is checked before a real stock is assessed."""
    scenario, notes = source.scenario, list(source.notes)
    cases, procedures = case_scenarios(scenario, chosen_cases), candidates(scenario)
    notes += _shadowed(source, cases)
    pasts: dict[str, Past] = {}
    if scenario.data:
        record = read_stock(source, scenario.data, notes)
        stock, inputs = real_stock(record, scenario, notes), record.hashes
        stocks = dict.fromkeys(cases, stock)
    else:
        pasts = {name: artificial_stock(changed) for name, changed in cases.items()}
        stocks, inputs = {name: past.stock for name, past in pasts.items()}, {}

    errors = {name: observation_errors(cases[name], stocks[name], name) for name in cases}
    fbar = {name: fbar_ages(stocks[name], cases[name], notes) for name in cases}
    settings = {
        (name, each.name): assessment_settings(stocks[name], each.assessment, each.key, notes)
        for name in cases
        for each in procedures
    }
    if scenario.data:
        pasts = dict.fromkeys(cases, _conditioned(stock, scenario, notes))

    if any(each.ahead for each in errors.values()) and all(
        x.assessment.method != "adapt" for x in procedures
    ):
        notes.append("Warning: observation.year_ahead has no effect, as no procedure uses ADAPT.")

    cells = []
    for name, changed in cases.items():
        model = operating_model(changed, pasts[name], errors[name], fbar[name])
        notes += _assumed(name, changed, model)
        cells += [
            Cell(name, model, each, Procedure(settings[name, each.name], each.rule)) for each in procedures
        ]
    return Plan(scenario, cells, inputs, list(dict.fromkeys(notes)))


def _conditioned(stock: Stock, scenario: Scenario, notes: list[str]) -> Past:
    method = scenario.assessment.method
    fit = sound_fit(stock, stock.observations(), scenario.assessment, "data", notes)
    if fit.held.any():
        age = stock.ages[int(fit.held.argmax())]
        raise SettingError(
            "data",
            f"with {method}, F at age {age} in {stock.years[-1]} is held at a bound, so the fit "
            "cannot stand for the truth. Try another method, or other ages, years or fleets.",
        )
    notes.append(f"The {method} fit to {describe(stock.years)} is taken as the truth.")
    return conditioned_past(stock, fit)


def _shadowed(source: Source, cases: dict[str, Scenario]) -> list[str]:
    """Overrides that a case or a procedure overrides in turn."""
    scenario, notes = source.scenario, []
    owners = [(f"Case {case.name}", case) for case in scenario.case if case.name in cases]
    for key in source.overrides:
        table, _, name = key.partition(".")
        for owner, own in (
            *owners,
            *((f"Procedure {i + 1}", each) for i, each in enumerate(scenario.procedure)),
        ):
            if isinstance(changes := getattr(own, table, None), dict) and name in changes:
                notes.append(f"Warning: {owner} sets its own {key}, so the override does not reach it.")
    return notes


def _assumed(case: str, scenario: Scenario, model: OperatingModel) -> list[str]:
    notes = []
    where = f" in case {case}" if any(each.stock or each.recruitment for each in scenario.case) else ""
    if scenario.recruitment.mean is None or scenario.recruitment.log_sd is None:
        notes.append(
            f"Recruitment{where} is lognormal, with mean {model.recruitment_mean:,.0f} thousand and log "
            f"standard deviation {model.recruitment_log_sd:.2f}, whatever the SSB."
        )
    recent = float(model.past.n[-RECENT_YEARS:, 0].mean())
    if scenario.recruitment.mean is None and not recent / 2 <= model.recruitment_mean <= 2 * recent:
        notes.append(
            f"Warning: recruitment{where} averaged {recent:,.0f} thousand in the last {RECENT_YEARS} years, "
            "far from the long-term mean that is simulated. Consider recruitment.mean, or fewer data.years."
        )
    if scenario.data and scenario.observation.cpue_cv is None:
        notes.append(
            "Without observation.cpue_cv, indices have lognormal errors as large as the fit's residuals."
        )
    if model.past.stock.tuning.ahead is not None and not scenario.observation.year_ahead:
        notes.append(
            "In the loop, no index comes in before its year's TAC is set. See observation.year_ahead."
        )
    if scenario.criteria.collapse_ssb is None:
        notes.append(
            f"A collapse{where} is an SSB below {model.collapse_ssb:,.0f} t, a tenth of the historical mean."
        )
    return notes
