"""Runs a management procedure: the assessment, the decision, and the fallbacks when either fails."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from mse.assessment.protocol import Assessment, Estimates
from mse.data.observations import Observations
from mse.equations.projection import catch_tonnes, mean_f, spawning_biomass
from mse.equations.recruitment import geometric_mean
from mse.management.config import ManagementKeys
from mse.management.forecast import ForecastAssumptions, ForecastStock, forecast_start
from mse.management.limits import within_limits
from mse.management.perceived import PerceivedStock, StockSpecification
from mse.management.rules import Advisor
from mse.numerics.batch import Flags, Floats, Integers, mean, ratio

MAX_F = 10.0  # the ceiling on F at any age, in a year that is projected


@dataclass(frozen=True)
class Procedure:
    """An assessment, a harvest rule and the keys of [management], set up for one stock."""

    assessment: Assessment
    rule: Advisor
    management: ManagementKeys
    limits_above: Floats | float | None  # tonnes of SSB, below which the TAC may change freely


class Estimate(NamedTuple):
    """An assessment's estimates for its last year. They are NaN where the fit failed."""

    ssb_estimated: Floats
    fbar_estimated: Floats


class Decision(NamedTuple):
    """A year's TAC and how it was set. docs/reference/results.md describes the fields."""

    advice: Floats
    tac: Floats
    limit: Integers
    target_ratio: Floats
    mu_believed: Floats  # the multiplier of the reference F that is forecast to take the TAC (eq. 3)
    assessment_failed: Flags
    assessment_on_bound: Flags
    no_fmax: Flags
    no_advice: Flags
    zero_tac: Flags


class Managers:
    """Applies one procedure, starting with an assessment of `data`. Step 0 is the history's last year."""

    def __init__(self, procedure: Procedure, specification: StockSpecification, data: Observations) -> None:
        self.procedure, self.specification, management = procedure, specification, procedure.management
        self.assumptions = ForecastAssumptions(
            specification.fbar,
            specification.plus_group,
            specification.landed,
            slice(-management.reference_years, None),
            management.scale_f,
            slice(-management.biology_years, None) if management.biology_years > 1 else None,
            management.weights_mean == "plain",
        )
        self.stock: ForecastStock | None = None  # in the year after the estimates
        self.estimates: Estimates | None = None
        self.n: Floats
        self.f: Floats
        self.assess(data)
        tonnes = management.initial_tac
        initial = self.last_landings if tonnes is None else np.full_like(self.last_landings, tonnes)
        self.tacs = dict.fromkeys(range(management.management_lag + 1), initial)  # by step
        self.tac_weights: dict[int, Floats] = {}  # by step: the catch weights at age that set the TAC

    def assess(self, data: Observations) -> Estimate:
        """Fit the data, and return the last year's estimates. A failed fit is replaced by a projection."""
        previous, biology = self.stock, data.biology.year(-1)
        while previous and len(self.n) < len(data.catch) - 1:
            previous = self._update(*self._with_projected_year(previous, self._landings(data, len(self.n))))
        self.data, landings, year = data, self._landings(data, -1), len(data.catch) - 1
        recorded = self.specification.past_landings[year : year + 1]
        self.last_landings = np.full_like(landings, recorded[0]) if np.isfinite(recorded).any() else landings
        assessment, start = self.procedure.assessment, previous.numbers if previous else None
        self.estimates = estimates = (
            assessment.refit(data, self.estimates, start) if self.estimates else assessment.fit(data)
        )
        n, f, self.failed, self.on_bound = estimates.n, estimates.f, ~estimates.converged, estimates.on_bound
        last_year = Estimate(spawning_biomass(n[-1], f[-1], biology), mean_f(f[-1], self.specification.fbar))
        if previous and self.failed.any():
            observed = replace(previous, biology=biology.of_landings(self.specification.landed))
            n, f = np.where(self.failed, self._with_projected_year(observed, landings), (n, f))
        self._update(n, f, estimates.next_numbers)
        return last_year

    def predict(self) -> None:
        """Add the forecast year to the estimates without an assessment (Pelletier and Laurec, footnote 1)."""
        assert self.stock
        self._update(*self._with_projected_year(self.stock, self._tac_in(self._next_step)))

    def initial_decision(self, step: int) -> Decision:
        """Return the initial TAC, for a year before the first decision takes effect."""
        tac = self._store_tac([step], self.tacs[0])
        nan, false = np.full_like(tac, np.nan), np.zeros(len(tac), dtype=bool)
        return Decision(nan, tac, false.astype(np.int64), nan, nan, false, false, false, false, tac == 0)

    def decide(self, steps: range, stock: PerceivedStock | None = None) -> Decision:
        """Set one TAC for all of `steps`. If the rule gives no advice, use the last recorded landings."""
        stock, procedure = stock or self.perceived(steps.start), self.procedure
        advice = procedure.rule(stock)
        no_advice = ~np.isfinite(advice.tac)
        unlimited = np.where(no_advice, self.last_landings, advice.tac)
        tac, limit = within_limits(unlimited, stock, procedure.management, procedure.limits_above)
        multiplier, _ = stock.multiplier_taking(self._store_tac(steps, tac), 1e3)  # in effect, no ceiling
        return Decision(
            advice=advice.tac,
            tac=tac,
            limit=limit,
            target_ratio=np.where(no_advice, np.nan, ratio(advice.target_multiplier, stock.status_quo)),
            mu_believed=np.where(no_advice, np.nan, ratio(multiplier, stock.status_quo)),
            assessment_failed=self.failed,
            assessment_on_bound=self.on_bound,
            no_fmax=advice.no_fmax & ~no_advice,
            no_advice=no_advice,
            zero_tac=tac == 0,
        )

    @property
    def _next_step(self) -> int:
        """The step of the year after the estimates."""
        return len(self.n) - len(self.specification.history) + 1

    @property
    def _mean_recruits(self) -> Floats:
        keys = self.procedure.management
        recruits = self.n[: len(self.n) - (keys.recruitment_skip or 0), 0][-(keys.recruitment_years or 0) :]
        with np.errstate(divide="ignore"):
            return geometric_mean(recruits) if keys.recruitment_mean == "geometric" else mean(recruits)

    def _store_tac(self, steps: Iterable[int], tac: Floats) -> Floats:
        for step in steps:
            self.tacs[step], self.tac_weights[step] = tac, self.data.biology.catch_weight[-1]
        return tac

    def _tac_in(self, step: int) -> Floats | None:
        """Return the TAC of a step, or None for a year of the history."""
        return self.tacs[step] if step > 0 else None

    def _landings(self, data: Observations, year: int) -> Floats:
        return catch_tonnes(data.catch[year], data.biology.year(year).of_landings(self.specification.landed))

    def _update(self, n: Floats, f: Floats, next_numbers: Floats | None = None) -> ForecastStock:
        """Adopt `n` and `f` as the estimates, and return the stock in the year after them."""
        self.n, self.f = n, f
        observed = self.data.recruits if len(n) == len(self.data.catch) else None
        recruits = self._mean_recruits if observed is None else observed
        if observed is not None and next_numbers is not None:
            next_numbers = np.vstack([observed, next_numbers[1:]])
        self.stock = forecast_start(n, f, self.data, recruits, self.assumptions, self.stock, next_numbers)
        return self.stock

    def _with_projected_year(self, stock: ForecastStock, landings: Floats | None) -> tuple[Floats, Floats]:
        """Return N and F with one more year, in which `stock` is fished at the F that gives `landings`."""
        f = _multiplier(stock, landings) * stock.selectivity
        return np.concatenate([self.n, [stock.numbers]]), np.concatenate([self.f, [f]])

    def perceived(self, step: int) -> PerceivedStock:
        """Return the stock at `step`, forecast through any intermediate years."""
        stock, keys, recruits = self.stock, self.procedure.management, self._mean_recruits
        assert stock
        for intermediate in range(self._next_step, step):
            tac = self._tac_in(intermediate) if keys.intermediate_year == "tac" else None
            multiplier = stock.last_year if keys.intermediate_year == "last-f" else _multiplier(stock, tac)
            stock = stock.after(multiplier, recruits)
        last = min(len(self.n), len(self.data.catch)) - 1
        assessed = (
            spawning_biomass(self.n[last], self.f[last], self.data.biology.year(last))
            if keys.ssb_year == "data"
            else None
        )
        return PerceivedStock(
            **{x.name: getattr(stock, x.name) for x in fields(stock)},
            year=self.specification.history[-1] + step,
            last_tac=self.tacs[step - 1],
            data=self.data,
            specification=self.specification,
            recruits=recruits,
            assessed_ssb=assessed,
        )


def _multiplier(stock: ForecastStock, landings: Floats | None) -> Floats:
    """Return the multiplier that takes `landings`, or that of status quo if they are None."""
    return stock.status_quo if landings is None else stock.multiplier_taking(landings, MAX_F)[0]
