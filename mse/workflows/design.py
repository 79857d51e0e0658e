"""A scenario made ready to run: every case crossed with every procedure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy as np

from mse.data.stock import Stock
from mse.errors import SettingError, suggest
from mse.management.assembly import assemble
from mse.management.procedure import Procedure
from mse.management.sweeps import NamedProcedure
from mse.notes import Note
from mse.operating.errors import with_late_fleets
from mse.operating.model import OperatingModel
from mse.performance.scoring import Scoring, scoring
from mse.plugins.loading import Plugins
from mse.reference_points.points import Point
from mse.scenario.cases import case_scenarios
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.workflows import design_notes
from mse.workflows.assumption_notes import assumption_notes
from mse.workflows.record import identity
from mse.workflows.refpts import with_points
from mse.workflows.truths import Truth, build_truth, case_errors, checked_errors
from mse.workflows.usable_method import with_usable_method


@dataclass(frozen=True)
class RunSetup:
    """One procedure in one case, ready to simulate."""

    truth: Truth
    named: NamedProcedure  # the name and keys that `procedure` is built from
    procedure: Procedure

    @property
    def model(self) -> OperatingModel:
        """The case's operating model, on the best fit."""
        return self.truth.model


@dataclass(frozen=True)
class Design:
    """The cases, procedures and criteria of a scenario, checked and built."""

    scenario: Scenario
    stocks: dict[str, Stock]  # by case, with the M that is assumed
    truths: list[Truth]
    procedures: list[NamedProcedure]
    scoring: Scoring
    plugins: Plugins
    inputs: dict[str, str]  # SHA-256 by file name
    notes: list[Note]
    points: dict[str, Point]  # the reference points that are given or derived

    def setups(self, procedures: list[NamedProcedure]) -> list[RunSetup]:
        """Return the setups of these procedures in every case, grouped by case."""
        return [
            RunSetup(truth, named, assemble(named, self.stocks[truth.case], self.plugins, []))
            for truth in self.truths
            for named in procedures
        ]

    def record(self, command: str) -> dict[str, Any]:
        """Return the start of run.json, which says what the results are made from."""
        models = {x.case: x.model.describe() | {"blim": x.scenario.criteria.blim} for x in self.truths}
        facts: dict[str, Any] = {"operating_models": models, "pareto": self.scoring.pareto}
        for truth in reversed(self.truths):
            facts |= truth.facts
        if self.points:
            facts["ices_points"] = {name: x.value for name, x in self.points.items() if np.isfinite(x.value)}
        record = identity(command, self.scenario, list(models), self.inputs, self.plugins)
        return record | facts | {"period": self.scoring.main_period}

    @property
    def weights(self) -> list[float]:
        """The weights of the cases that are run. They add up to 1, and are equal by default."""
        by_case = {case.name: case.weight or 1.0 for case in self.scenario.case}
        weights = [by_case[truth.case] for truth in self.truths]
        return [weight / sum(weights) for weight in weights]


def design_for(source: Source, chosen_cases: Sequence[str] | None = None) -> Design:
    """Build a scenario's design. Where possible, keys are checked before a real stock is assessed."""
    notes: list[Note] = []
    case_scenarios(source.scenario, chosen_cases), source.scenario.procedures()  # only to check their keys
    source, files = with_usable_method(source, notes)
    source, points, _ = with_points(source, notes)
    scenario, plugins = source.scenario, source.plugins
    cases, procedures = case_scenarios(scenario, chosen_cases), scenario.procedures()
    names = [named.name for named in procedures]
    for name in scenario.criteria.baselines:
        if name not in names:
            raise SettingError(
                "criteria.baselines", f"there is no procedure '{name}'. {suggest(name, names)}"
            )
    notes += design_notes.shadowed_overrides(source, cases)
    if files:
        stock = scenario.real_stock(files, notes, as_truth=True)
        all_cases = case_scenarios(scenario, None).values()
        stock = with_late_fleets(stock, [case.operating.observation for case in all_cases])
        stocks, inputs = dict.fromkeys(cases, stock), files.hashes
    else:
        stocks, inputs = {name: changed.artificial_stock().stock for name, changed in cases.items()}, {}

    errors, truths, assembled = {}, list[Truth](), []
    for name, changed in cases.items():
        with case_errors(scenario, name):
            errors[name] = checked_errors(changed, stocks[name])
        for named in procedures:
            assembled.append(assemble(named, stocks[name], plugins, notes, scenario.truth_methods))
            if changed.truth.plus_group == "exhausted" and not named.assessment.allows_exhausted_plus_group:
                raise SettingError(
                    f"{named.key('assessment')}.plus_group",
                    'it must be "catch", because truth.plus_group is "exhausted".',
                )
    scored = scoring(scenario.criteria, scenario.years, plugins, notes)

    notes_by_fit: dict[UUID, list[Note]] = {}
    for name, changed in cases.items():
        fit_notes: list[Note] = []
        with case_errors(scenario, name):
            truths.append(build_truth(name, changed, stocks[name], errors[name], plugins, fit_notes, truths))
        notes_by_fit.setdefault(truths[-1].fit_id, fit_notes)
    for truth in truths:
        notes += design_notes.fit_notes(truth, notes_by_fit) + assumption_notes(truth)

    notes += design_notes.low_ssb_levels(truths, procedures)
    notes += design_notes.errors_that_shortcuts_miss(truths, procedures)
    notes += design_notes.far_from_the_truth(truths[0], assembled[: len(procedures)])
    notes += design_notes.outdated_recruits(truths[0], procedures)
    notes += design_notes.unused_year_ahead(truths, assembled)
    return Design(scenario, stocks, truths, procedures, scored, plugins, inputs, notes, points)
