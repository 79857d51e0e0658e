"""The assessment and the decision, with what happens when either cannot be made."""

from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from mse.assessment.settings import F_BOUNDS
from mse.data.observations import Observations
from mse.equations.biology import Biology
from mse.equations.projection import catch_tonnes, effort_for, mean_f, next_year, spawning_biomass
from mse.management.briefing import Briefing, Remit
from mse.management.diagnosis import Diagnosis, diagnose
from mse.management.estimators import Estimator, estimate
from mse.management.limits import Limits
from mse.management.rules import Rule
from mse.numerics.batch import Flags, Floats, Integers, mean, ratio


class Timing(NamedTuple):
    """The managers meet in year y, with data to y - `data_lag`, and set the TAC from y + `management_lag`."""

    data_lag: int = 1
    management_lag: int = 0
    interval: int = 1  # years between assessments
    predict: bool = False  # in between, the rule is applied to a forecast. Otherwise the TAC is held


@dataclass(frozen=True)
class Procedure:
    assessment: Estimator
    rule: Rule
    timing: Timing = field(default_factory=Timing)
    limits: Limits = field(default_factory=Limits)
    take_tac: bool = True  # a forecast takes an intermediate year's TAC, or else fishes at status quo F
    recruitment_years: int = 0  # how many of the last estimates a forecast averages. 0: all
    initial_tac: float | None = None  # None: the last landings that are seen
    banking: float = 0.0
    borrowing: float = 0.0


class Estimate(NamedTuple):
    """An assessment's view of its last year. NaN where it failed."""

    ssb_estimated: Floats
    fbar_estimated: Floats


class Decision(NamedTuple):
    advice: Floats
    tac: Floats
    limit: Integers
    target_ratio: Floats
    mu_believed: Floats  # the multiplier of the reference F thought to take the TAC (eq. 3)
    assessment_failed: Flags
    assessment_on_bound: Flags
    no_fmax: Flags
    no_advice: Flags
    zero_tac: Flags


class Managers:
    """Follows one procedure, from a first assessment of `data`. Step 0 is the last year of the history."""

    def __init__(self, procedure: Procedure, remit: Remit, data: Observations) -> None:
        self.procedure, self.remit = procedure, remit
        self.diagnosis: Diagnosis | None = None
        self.n: Floats
        self.f: Floats
        self.assess(data)
        given = procedure.initial_tac
        self.tacs = {0: self.last_landings if given is None else np.full_like(self.last_catch, given)}
        self.tac_weights: dict[int, Floats] = {}  # by step: the catch weights at age that set the TAC

    @property
    def last_landings(self) -> Floats:
        """Tonnes in the last year of the data: as recorded, or else by the landing ratios."""
        recorded, year = self.remit.past_landings, len(self.data.catch) - 1
        if year < len(recorded) and np.isfinite(recorded[year]):
            return np.full_like(self.last_catch, recorded[year])
        return self.last_catch

    def assess(self, data: Observations) -> Estimate:
        def landings(year: int) -> Floats:
            return catch_tonnes(data.catch[year], self._landed(data.biology.year(year)))

        before = self.diagnosis
        while before and len(self.n) < len(data.catch) - 1:
            before = self._believe(*self._carried(before, landings(len(self.n)), before.biology))
        self.data, self.last_catch, biology = data, landings(-1), data.biology.year(-1)
        forecast = before.numbers if before else None
        n, f, self.failed, self.on_bound = estimate(data, self.procedure.assessment, self.remit, forecast)
        found = Estimate(spawning_biomass(n[-1], f[-1], biology), mean_f(f[-1], self.remit.fbar))
        if before and self.failed.any():
            n, f = np.where(
                self.failed, self._carried(before, self.last_catch, self._landed(biology)), (n, f)
            )
        self._believe(n, f)
        return found

    def predict(self) -> None:
        """In place of an assessment, add a year in which all went as believed (the paper's footnote 1)."""
        assert self.diagnosis
        self._believe(*self._carried(self.diagnosis, self._tac_in(self._coming), self.diagnosis.biology))

    def wait(self, step: int) -> Decision:
        """For a year before the first decision takes effect."""
        tac = self.tacs[step] = self.tacs[0]
        self.tac_weights[step] = self.data.biology.catch_weight[-1]
        nothing, no = np.full_like(tac, np.nan), np.zeros(len(tac), dtype=bool)
        return Decision(nothing, tac, no.astype(np.int64), nothing, nothing, no, no, no, no, tac == 0)

    def decide(self, steps: range) -> Decision:
        """One TAC for each of `steps`. Where the rule gives no advice, the last landings seen stand in."""
        stock = self._briefing(steps.start)
        advice = self.procedure.rule(stock)
        no_advice = ~np.isfinite(advice.tac)
        tac, limit = self.procedure.limits.apply(np.where(no_advice, self.last_landings, advice.tac), stock)
        self.tacs.update(dict.fromkeys(steps, tac))
        self.tac_weights.update(dict.fromkeys(steps, self.data.biology.catch_weight[-1]))
        effort, _ = effort_for(tac, stock.numbers, stock.pattern, stock.biology, 1e3)  # in effect, no ceiling
        return Decision(
            advice=advice.tac,
            tac=tac,
            limit=limit,
            target_ratio=np.where(no_advice, np.nan, ratio(advice.target, stock.status_quo)),
            mu_believed=np.where(no_advice, np.nan, ratio(effort, stock.status_quo)),
            assessment_failed=self.failed,
            assessment_on_bound=self.on_bound,
            no_fmax=advice.no_fmax & ~no_advice,
            no_advice=no_advice,
            zero_tac=tac == 0,
        )

    @property
    def _coming(self) -> int:
        """The step that the diagnosis is of."""
        return len(self.n) - len(self.remit.history) + 1

    def _tac_in(self, step: int) -> Floats | None:
        return self.tacs[step] if step > 0 else None

    def _landed(self, biology: Biology) -> Biology:
        return biology.of_landings(self.remit.landed)

    def _believe(self, n: Floats, f: Floats) -> Diagnosis:
        self.n, self.f = n, f
        data = self.data if len(n) == len(self.data.catch) else replace(self.data, recruits=None)
        recent = n[-self.procedure.recruitment_years :]
        found = diagnose(recent, f, data, self.remit.fbar, self.remit.plus_group, self.diagnosis)
        self.diagnosis = replace(found, biology=self._landed(found.biology))
        return self.diagnosis

    def _carried(self, stock: Diagnosis, landings: Floats | None, biology: Biology) -> tuple[Floats, Floats]:
        """The estimates with one more year: the forecast, fished at the F that gives those landings."""
        f = _effort(stock, landings, biology) * stock.pattern
        return np.concatenate([self.n, [stock.numbers]]), np.concatenate([self.f, [f]])

    def _briefing(self, step: int) -> Briefing:
        """The diagnosis, forecast through any intermediate years."""
        stock = self.diagnosis
        assert stock
        for between in range(self._coming, step):
            effort = _effort(stock, self._tac_in(between) if self.procedure.take_tac else None, stock.biology)
            recruits = mean(self.n[-self.procedure.recruitment_years :, 0])
            numbers = next_year(
                stock.numbers, effort * stock.pattern, stock.biology.m, recruits, stock.plus_group
            )
            stock = replace(stock, numbers=numbers, last_year=effort)
        own = {each.name: getattr(stock, each.name) for each in fields(stock)}
        year = self.remit.history[-1] + step
        return Briefing(**own, year=year, last_tac=self.tacs[step - 1], data=self.data, remit=self.remit)


def _effort(stock: Diagnosis, landings: Floats | None, biology: Biology) -> Floats:
    """That which takes the `landings`, or without them status quo."""
    if landings is None:
        return stock.status_quo
    return effort_for(landings, stock.numbers, stock.pattern, biology, F_BOUNDS[1])[0]
