"""A scenario made ready to run: every case crossed with every procedure."""

from collections.abc import Sequence
from dataclasses import dataclass

from mse.data.stock import Stock
from mse.errors import SettingError, suggest
from mse.management.managers import Procedure
from mse.operating.model import OperatingModel
from mse.study.assembly import assemble
from mse.study.cases import case_scenarios
from mse.study.criteria import Scoring, scoring
from mse.study.plan_notes import in_other_units, lost_on_shortcuts, outdated_recruits, shadowed
from mse.study.plugins import Plugins
from mse.study.procedures import Candidate, candidates
from mse.study.schema import Scenario
from mse.study.source import Source
from mse.study.stocks import artificial_stock, read_stock, real_stock
from mse.study.truths import Truth, blaming_case, checked_errors, truth


@dataclass(frozen=True)
class Cell:
    truth: Truth
    candidate: Candidate
    procedure: Procedure

    @property
    def model(self) -> OperatingModel:
        return self.truth.model


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    stocks: dict[str, Stock]  # by case, with the M that is assumed
    truths: list[Truth]
    candidates: list[Candidate]
    scoring: Scoring
    plugins: Plugins
    inputs: dict[str, str]  # SHA-256 by file name
    notes: list[str]

    def cells(self, chosen: list[Candidate]) -> list[Cell]:
        """Each case's are together."""
        return [
            Cell(own, each, assemble(each, self.stocks[own.case], self.plugins, []))
            for own in self.truths
            for each in chosen
        ]

    @property
    def weights(self) -> list[float]:
        """Of the cases that are run. They add up to 1, and are equal if none is given."""
        given = {case.name: case.weight or 1.0 for case in self.scenario.case}
        chosen = [given[own.case] for own in self.truths]
        return [weight / sum(chosen) for weight in chosen]


def plan(source: Source, chosen_cases: Sequence[str] | None = None, plugins: Plugins | None = None) -> Plan:
    """The keys are checked before a real stock is assessed, as far as they can be."""
    scenario, notes, plugins = source.scenario, list(source.notes), plugins or Plugins()
    cases, procedures = case_scenarios(scenario, chosen_cases), candidates(scenario)
    names = [each.name for each in procedures]
    for name in scenario.criteria.baselines:
        if name not in names:
            raise SettingError(
                "criteria.baselines", f"there is no procedure '{name}'. {suggest(name, names)}"
            )
    notes += shadowed(source, cases)
    if scenario.data:
        record = read_stock(source, scenario.data, notes)
        stocks, inputs = dict.fromkeys(cases, real_stock(record, scenario, notes)), record.hashes
    else:
        stocks, inputs = {name: artificial_stock(changed).stock for name, changed in cases.items()}, {}

    errors, truths = {}, []
    for name, changed in cases.items():
        with blaming_case(scenario, name):
            errors[name] = checked_errors(changed, stocks[name])
        for each in procedures:
            assemble(each, stocks[name], plugins, notes)
            if changed.truth.plus_group == "exhausted" and each.assessment.plus_group != "catch":
                raise SettingError(
                    f"{each.key('assessment')}.plus_group", 'an exhausted plus group needs "catch".'
                )
    scored = scoring(scenario.criteria, scenario.years, plugins, notes)
    for name, changed in cases.items():
        with blaming_case(scenario, name):
            truths.append(truth(name, changed, stocks[name], errors[name], notes))

    notes += in_other_units(truths, procedures) + lost_on_shortcuts(truths, procedures)
    notes += outdated_recruits(truths[0], procedures)
    if any(each.ahead for each in errors.values()) and not any(
        x.assessment.method == "adapt" or x.rule == "two-over-three" for x in procedures
    ):
        notes.append("Warning: observation.year_ahead has no effect, as no procedure uses ADAPT.")
    hashes = inputs | plugins.hashes
    return Plan(scenario, stocks, truths, procedures, scored, plugins, hashes, list(dict.fromkeys(notes)))
