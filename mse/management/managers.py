"""The yearly assessment and decision, with what happens when either cannot be made."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.assessment.fit import fit
from mse.assessment.settings import F_BOUNDS, Settings
from mse.data.observations import Observations
from mse.equations.projection import catch_tonnes, effort_for, mean_f, spawning_biomass
from mse.management.diagnosis import Diagnosis, diagnose
from mse.management.rules import Rule
from mse.numerics.batch import Flags, Floats, Scratch, anywhere, ratio


@dataclass(frozen=True)
class Procedure:
    assessment: Settings
    rule: Rule


class Estimate(NamedTuple):
    """An assessment's view of its last year. NaN where it failed."""

    ssb_estimated: Floats
    fbar_estimated: Floats


class Decision(NamedTuple):
    tac: Floats
    target_ratio: Floats
    mu_believed: Floats  # the multiplier of the reference F thought to take the TAC (eq. 3)
    assessment_failed: Flags
    assessment_on_bound: Flags
    no_fmax: Flags
    no_advice: Flags
    zero_tac: Flags


class Managers:
    """Follows one procedure. Each year, `assess` comes before `decide`."""

    def __init__(self, procedure: Procedure, fbar: slice) -> None:
        self.procedure, self.fbar = procedure, fbar
        self.diagnosis: Diagnosis | None = None
        self.scratch = Scratch()
        self.n: Floats
        self.f: Floats

    def assess(self, data: Observations) -> Estimate:
        settings = self.procedure.assessment
        self.fit = fit(data, settings, self.diagnosis.numbers if self.diagnosis else None, self.scratch)
        n, f, biology = self.fit.n, self.fit.f, data.biology.year(-1)
        estimate = Estimate(spawning_biomass(n[-1], f[-1], biology), mean_f(f[-1], self.fbar))
        self.last_catch = catch_tonnes(data.catch[-1], biology)

        if self.diagnosis and not self.fit.converged.all():
            # Carry last year's view forward: its forecast, fished at the F that gives the observed catch.
            forecast, pattern = self.diagnosis.numbers, self.diagnosis.pattern
            effort, _ = effort_for(self.last_catch, forecast, pattern, biology, F_BOUNDS[1])
            n = np.where(self.fit.converged, n, np.concatenate([self.n, [forecast]]))
            f = np.where(self.fit.converged, f, np.concatenate([self.f, [effort * pattern]]))
        self.n, self.f = n, f
        self.diagnosis = diagnose(n, f, data, self.fbar, settings.rules.plus_group, self.diagnosis)
        return estimate

    def decide(self) -> Decision:
        """Where there is no view of the stock at all, the TAC is last year's observed catch."""
        stock = self.diagnosis
        assert stock is not None
        advice = self.procedure.rule(stock)
        no_advice = ~np.isfinite(advice.tac)
        tac = np.where(no_advice, self.last_catch, advice.tac)
        effort, _ = effort_for(tac, stock.numbers, stock.pattern, stock.biology, 1e3)  # in effect, no ceiling
        return Decision(
            tac=tac,
            target_ratio=np.where(no_advice, np.nan, ratio(advice.target, stock.status_quo)),
            mu_believed=np.where(no_advice, np.nan, ratio(effort, stock.status_quo)),
            assessment_failed=~self.fit.converged,
            assessment_on_bound=anywhere(self.fit.on_bound) | anywhere(self.fit.capped),
            no_fmax=advice.no_fmax & ~no_advice,
            no_advice=no_advice,
            zero_tac=tac == 0,
        )
