"""A scenario made ready to run: every case crossed with every procedure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mse.data.loading import real_stock
from mse.data.stock import Stock
from mse.errors import SettingError, suggest
from mse.management.assembly import assemble
from mse.management.procedure import Procedure
from mse.management.rules import TwoOverThree
from mse.management.sweeps import NamedProcedure
from mse.notes import Note, warning
from mse.operating.model import OperatingModel
from mse.performance.scoring import Scoring, scoring
from mse.plugins.loading import Plugins
from mse.scenario.cases import case_scenarios
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.workflows.design_notes import (
    assumptions_of,
    in_other_units,
    lost_on_shortcuts,
    outdated_recruits,
    shadowed,
)
from mse.workflows.record import identity
from mse.workflows.truths import Truth, case_errors, checked_errors, truth


@dataclass(frozen=True)
class RunSetup:
    truth: Truth
    candidate: NamedProcedure
    procedure: Procedure

    @property
    def model(self) -> OperatingModel:
        return self.truth.model


@dataclass(frozen=True)
class Design:
    scenario: Scenario
    stocks: dict[str, Stock]  # by case, with the M that is assumed
    truths: list[Truth]
    candidates: list[NamedProcedure]
    scoring: Scoring
    plugins: Plugins
    inputs: dict[str, str]  # SHA-256 by file name
    notes: list[Note]

    def cells(self, chosen: list[NamedProcedure]) -> list[RunSetup]:
        """Each case's are together."""
        return [
            RunSetup(own, each, assemble(each, self.stocks[own.case], self.plugins, []))
            for own in self.truths
            for each in chosen
        ]

    def record(self, command: str) -> dict[str, Any]:
        """The start of run.json: what the results are made from."""
        models = {x.case: x.model.describe() | {"blim": x.scenario.criteria.blim} for x in self.truths}
        facts = {
            "operating_models": models,
            "pareto": self.scoring.pareto,
            "period": self.scoring.main_period,
        }
        return identity(command, self.scenario, list(models), self.inputs, self.plugins) | facts

    @property
    def weights(self) -> list[float]:
        """Of the cases that are run. They add up to 1, and are equal if none is given."""
        given = {case.name: case.weight or 1.0 for case in self.scenario.case}
        chosen = [given[own.case] for own in self.truths]
        return [weight / sum(chosen) for weight in chosen]


def design_for(source: Source, chosen_cases: Sequence[str] | None = None) -> Design:
    """The keys are checked before a real stock is assessed, as far as they can be."""
    scenario, notes, plugins = source.scenario, list(source.notes), source.plugins
    cases, procedures = case_scenarios(scenario, chosen_cases), scenario.procedures()
    names = [each.name for each in procedures]
    for name in scenario.criteria.baselines:
        if name not in names:
            raise SettingError(
                "criteria.baselines", f"there is no procedure '{name}'. {suggest(name, names)}"
            )
    notes += shadowed(source, cases)
    if scenario.data and (record := source.read_stock(notes)):
        stocks, inputs = (
            dict.fromkeys(
                cases, real_stock(record, scenario.data, scenario.assessment.has_plus_group, notes)
            ),
            record.hashes,
        )
    else:
        stocks, inputs = {name: changed.artificial_stock().stock for name, changed in cases.items()}, {}

    errors, truths, assembled = {}, [], []
    for name, changed in cases.items():
        with case_errors(scenario, name):
            errors[name] = checked_errors(changed, stocks[name])
        for each in procedures:
            assembled.append(assemble(each, stocks[name], plugins, notes))
            if changed.truth.plus_group == "exhausted" and not each.assessment.allows_exhausted_plus_group:
                raise SettingError(
                    f"{each.key('assessment')}.plus_group", 'an exhausted plus group needs "catch".'
                )
    scored = scoring(scenario.criteria, scenario.years, plugins, notes)
    for name, changed in cases.items():
        with case_errors(scenario, name):
            truths.append(truth(name, changed, stocks[name], errors[name], plugins, notes))
        notes += assumptions_of(truths[-1])

    notes += in_other_units(truths, procedures) + lost_on_shortcuts(truths, procedures)
    notes += outdated_recruits(truths[0], procedures)
    if any(each.ahead for each in errors.values()) and not any(
        x.assessment.uses_year_ahead or isinstance(x.rule, TwoOverThree) for x in assembled
    ):
        notes.append(
            warning("no-effect", "observation.year_ahead has no effect, as no procedure uses ADAPT.")
        )

    return Design(scenario, stocks, truths, procedures, scored, plugins, inputs, notes)
