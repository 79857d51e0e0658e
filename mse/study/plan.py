"""A scenario made ready to run: every case crossed with every procedure."""

from collections.abc import Sequence
from dataclasses import dataclass

from mse.management.managers import Procedure
from mse.operating.conditioning import conditioned_past
from mse.operating.model import OperatingModel
from mse.study.cases import case_scenarios, observation_errors, operating_model
from mse.study.procedures import Candidate, candidates
from mse.study.schema import Scenario
from mse.study.source import Source
from mse.study.stocks import artificial_stock, assessment_settings, fbar_ages, real_stock, sound_fit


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
    real, inputs = real_stock(source, scenario.data, notes) if scenario.data else (None, {})
    conditioned, cells = None, []

    checked = []
    for number, case in enumerate(scenario.case, start=1):
        if changed := cases.get(case.name):
            past = (
                artificial_stock(changed.stock, scenario.assessment.plus_group != "none")
                if changed.stock
                else None
            )
            stock = past.stock if past else real
            assert stock is not None
            key = f"case[{number}].observation" if "effort_cv" in case.observation else "observation"
            errors = observation_errors(changed.observation, stock.tuning.fleets, key)
            settings = [assessment_settings(stock, each.assessment, each.key, notes) for each in procedures]
            checked.append((case.name, past, stock, errors, fbar_ages(stock, changed, notes), settings))

    for name, past, stock, errors, fbar, settings in checked:
        if past is None:
            if conditioned is None:
                base = assessment_settings(stock, scenario.assessment, "assessment", notes)
                conditioned = conditioned_past(
                    stock, sound_fit(stock, stock.observations(), base, "data", notes)
                )
                notes.append(
                    f"The {base.method} fit to {stock.years[0]}-{stock.years[-1]} is taken as the truth."
                )
            past = conditioned
        model = operating_model(cases[name], past, errors, fbar)
        cells += [
            Cell(name, model, each, Procedure(how, each.rule))
            for each, how in zip(procedures, settings, strict=True)
        ]
        notes += _assumed(name, cases[name], model)
    return Plan(scenario, cells, inputs, list(dict.fromkeys(notes)))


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
            f"Recruitment{where} is lognormal, with mean {model.recruitment_mean:,.0f} thousand and log standard "
            f"deviation {model.recruitment_log_sd:.2f}, whatever the SSB."
        )
    if scenario.data and scenario.observation.cpue_cv is None:
        notes.append(
            "Where observation.cpue_cv is not set, indices have lognormal errors as large as the fit's residuals."
        )
    if scenario.criteria.collapse_ssb is None:
        notes.append(
            f"A collapse{where} is an SSB below {model.collapse_ssb:,.0f} t, a tenth of the historical mean."
        )
    return notes
