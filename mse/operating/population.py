"""The true stock and its fishery, a year at a time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.equations.projection import catch_numbers, catch_tonnes, effort_for, mean_f, next_year, spawners
from mse.numerics.batch import Flags, Floats, ratio, total
from mse.operating.realisations import Realisations

ITERATIONS = 30  # to solve for F and the recruits of age 0, when each depends on the other


class AnnualState(NamedTuple):
    """One year's N, F and catch, each [age, replicate]. N and catch are in thousands."""

    n: Floats
    f: Floats
    catch: Floats


class Outcome(NamedTuple):
    """The true results of one year, [replicate]."""

    catch: Floats  # tonnes
    landings: Floats  # tonnes
    ssb: Floats  # tonnes
    fbar: Floats
    recruits: Floats  # thousands
    mu: Floats  # Fbar divided by the previous year's (eq. 11); NaN after a closure
    ssb_over_bmsy: Floats
    f_over_fmsy: Floats
    tac_not_taken: Flags
    collapsed: Flags


class TrueStock:
    """The true stock of a batch of replicates, which is fished a year at a time."""

    def __init__(self, realisations: Realisations) -> None:
        self.model, self.step, past = realisations.model, 0, realisations.model.past
        self.biology, self.selectivities, self.landed = realisations.future_biology
        self.survival_errors = realisations.survival_errors
        self.recruits, self.implementation_error = realisations.recruits, realisations.implementation_error

        # These arrays are by year, from the start of the history. The numbers run a year ahead.
        self.year, shape = len(past.stock.years), self.biology.m.shape  # how many years are fished
        self.numbers, self.f = np.empty(shape), np.empty(shape)
        self.parent_ssb = np.empty((shape[0], shape[2]))
        self.numbers[: self.year], self.f[: self.year] = past.history.n, past.history.f
        self.parent_ssb[: self.year] = past.parent_ssb
        self.annual_state: AnnualState
        self._begin_year()

    @property
    def n(self) -> Floats:
        """The numbers at age, in thousands, on 1 January of the next year to be fished."""
        n: Floats = self.numbers[self.year]
        return n

    def fish(self, quota: Floats, tac_weights: Floats | None = None) -> Outcome:
        """Fish until the landings are taken or effort reaches its ceiling, then age the stock.

        `tac_weights`, [age, replicate], are the observed catch weights that set the TAC.
        """
        model, n, biology = self.model, self.n, self.biology.year(self.year)
        if model.fishery.observed_weights and tac_weights is not None:
            biology = replace(biology, catch_weight=tac_weights)
        landings_sought = quota * self.implementation_error[self.step]
        selectivity = self.selectivities[self.step]
        landed, ceiling = biology.of_landings(self.landed[self.step]), model.fishery.max_f
        if (max_fbar := model.fishery.max_fbar) is not None:
            peak_over_fbar = ratio(selectivity.max(axis=0), mean_f(selectivity, model.fbar))
            ceiling = np.fmin(ceiling, max_fbar * peak_over_fbar)  # type: ignore[assignment]
        effort, not_taken = effort_for(landings_sought, n, selectivity, landed, ceiling)
        recruits_follow_ssb = model.past.stock.ages.start == 0 and model.recruitment.curve.form != "constant"
        if recruits_follow_ssb and biology.f_before_spawning.any():
            for _ in range(ITERATIONS):
                n[0] = self._recruits(n, effort * selectivity)
                effort, not_taken = effort_for(landings_sought, n, selectivity, landed, ceiling)

        f = effort * selectivity
        catch = catch_numbers(n, f, biology)
        ssb, fbar = total(spawners(n, f, biology)), mean_f(f, model.fbar)
        mu = ratio(fbar, mean_f(self.f[self.year - 1], model.fbar))
        self.annual_state, self.step = AnnualState(n, f, catch), self.step + 1
        self.f[self.year], self.parent_ssb[self.year] = f, ssb
        self.year += 1
        self._begin_year()

        shift = model.recruitment.shift
        msy = model.msy[bool(shift and self.step >= shift.step)]
        tonnes = catch_tonnes(catch, biology), catch_tonnes(catch, landed)
        relative_to_msy = ratio(ssb, msy.bmsy), fbar / msy.fmsy
        return Outcome(*tonnes, ssb, fbar, n[0], mu, *relative_to_msy, not_taken, ssb < model.collapse_ssb)

    def _begin_year(self) -> None:
        """Age the stock. Recruits of age 0 are provisional, as if last year's F were to continue."""
        n, f, m = self.numbers[self.year - 1], self.f[self.year - 1], self.biology.m[self.year - 1]
        n = next_year(n, f, m, np.zeros(f.shape[-1]), self.model.past.accumulates)
        if self.survival_errors is not None:
            n *= self.survival_errors[self.step]
        if self.step == 0:
            n = np.where(np.isnan(known := self.model.past.history.next_numbers), n, known)
        n[0] = self._recruits(n, f)
        self.numbers[self.year] = n

    def _recruits(self, n: Floats, f: Floats) -> Floats:
        """Return the recruits from the SSB of their birth year. At age 0, `n` and `f` give that SSB."""
        curve, age = self.model.recruitment.curve, self.model.past.stock.ages.start
        if curve.form == "constant":
            ssb = n[0]  # only its shape is used
        elif age == 0:
            ssb = total(spawners(n, f, self.biology.year(self.year))[1:])
        else:
            ssb = self.parent_ssb[self.year - age]
        recruits, known = self.recruits.in_year(self.step, ssb), self.model.past.history.next_numbers[0]
        return np.where(np.isnan(known), recruits, known) if self.step == 0 else recruits
