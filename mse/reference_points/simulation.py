"""One simulation for the reference points: its draws, and the statistics of its pooled years."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.equations.recruitment import Recruitment, Recruits
from mse.equations.stock_recruit import Curve
from mse.numerics.batch import Floats
from mse.numerics.distributions import autocorrelated
from mse.numerics.draws import Draws
from mse.reference_points.projection import YEARS, Conditions, Outcomes, project

GROUPS = 10  # the number of groups of replicates, whose spread gives the Monte Carlo errors
QUANTILES = (0.05, 0.5, 0.95)
PILOT = 48  # the number of replicates that are used to find the range of a grid of F


class Pooled(NamedTuple):
    """Statistics of the kept years at each F. The first sample is all replicates, and the rest are groups."""

    fbars: Floats
    quantiles: dict[str, Floats]  # by outcome, [quantile, F]
    median_yield: Floats  # [sample, F]
    low_ssb: Floats  # [sample, F]: the 5% quantile of SSB
    below_blim: Floats  # [sample, F]
    below_bpa: Floats  # [F]


@dataclass(frozen=True)
class Simulation:
    """A stock with its draws, ready to be fished at any F."""

    conditions: Conditions
    recruits: Recruits
    advice_errors: Floats  # [year, replicate]
    btrigger: float = 0.0

    def at(self, fbars: Floats) -> Outcomes:
        """Return the outcomes of these target Fs."""
        return project(self.conditions, self.recruits, self.advice_errors, fbars, self.btrigger)

    @cached_property
    def pilot(self) -> "Simulation":
        """The same simulation with only the first `PILOT` replicates."""

        def first(values: Floats) -> Floats:
            return values[..., :PILOT]

        conditions, (curve, factors) = self.conditions, self.recruits
        conditions = conditions._replace(
            biology=conditions.biology.map(first),
            selectivity=first(conditions.selectivity),
            landed=first(conditions.landed),
        )
        recruits = Recruits(
            Curve("mixture", first(curve.a), first(curve.b), first(curve.kind)), first(factors)
        )
        return replace(
            self, conditions=conditions, recruits=recruits, advice_errors=first(self.advice_errors)
        )


def drawn_recruits(recruitment: Recruitment, draws: Draws) -> Recruits:
    """Return the stock-recruit curves, with the deviations of every simulated year."""
    return recruitment.drawn(draws.uniform("equilibrium: recruitment", YEARS))


def advice_errors(fcv: float, fphi: float, draws: Draws) -> Floats:
    """Return factors on F with a median of 1. Their log is AR(1), and `fcv` is the SD of its innovations."""
    deviates = autocorrelated(draws.normal("equilibrium: advice", YEARS), fphi)
    return np.asarray(np.exp(fcv / np.sqrt(1 - fphi**2) * deviates))


def pooled(simulation: Simulation, fbars: Floats, maximised: str, blim: float, bpa: float) -> Pooled:
    """Simulate, and pool the kept years of the replicates. `maximised` names the outcome that is yield."""
    outcomes = simulation.at(fbars)
    quantiles = {name: quantiles_of(values, QUANTILES) for name, values in outcomes._asdict().items()}

    def by_sample(name: str, level: float) -> Floats:
        groups = np.array_split(getattr(outcomes, name), GROUPS, axis=-1)
        return np.vstack(
            [quantiles[name][QUANTILES.index(level)], *(quantiles_of(x, [level]) for x in groups)]
        )

    below = (outcomes.ssb < blim).mean(axis=1)
    return Pooled(
        fbars=fbars,
        quantiles=quantiles,
        median_yield=by_sample(maximised, 0.5),
        low_ssb=by_sample("ssb", 0.05),
        below_blim=np.array([x.mean(axis=1) for x in (below, *np.array_split(below, GROUPS, axis=-1))]),
        below_bpa=(outcomes.ssb < bpa).mean(axis=(1, 2)),
    )


def quantiles_of(values: Floats, levels: Sequence[float]) -> Floats:
    """Return quantiles of [F, year, replicate] as [quantile, F]. A sort is quicker than `np.quantile`."""
    ordered = np.sort(values.reshape(len(values), -1))
    return ordered[:, np.round(np.multiply(levels, ordered.shape[1] - 1)).astype(int)].T
