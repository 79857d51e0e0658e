"""A stock projected to its stochastic equilibrium at each of several Fs, with no assessment, TAC or lag.

The equations of a year are those of the closed loop. Every F uses the same draws.
"""

from typing import NamedTuple

import numpy as np

from mse.equations.biology import Biology
from mse.equations.catch import share_caught, survival
from mse.equations.per_recruit import numbers_per_recruit
from mse.equations.projection import spawners, spawning_biomass
from mse.equations.recruitment import Recruits
from mse.equations.stock_recruit import recruits_of
from mse.numerics.batch import Floats, mean, work_space
from mse.numerics.jit import kernel, routine
from mse.numerics.lanes import Lanes, where, zero

YEARS, KEPT = 200, 50  # the number of years that are simulated, and of the last years that are pooled


class Conditions(NamedTuple):
    """The biology and the fishery of each simulated year, [year, age, replicate]."""

    biology: Biology
    selectivity: Floats  # F at age over Fbar
    landed: Floats  # the landed share of the catch's weight
    recruit_age: int
    plus_group: bool  # whether the last age keeps its survivors
    first_recruits: float  # thousands


class Outcomes(NamedTuple):
    """The kept years, [F, year, replicate], in thousands and tonnes."""

    recruits: Floats
    ssb: Floats
    catch: Floats
    landings: Floats


class _Years(NamedTuple):
    """The kernel's inputs, [year, age]."""

    selectivity: Floats
    m: Floats
    spawners: Floats  # kg for each fish on 1 January, with no fishing
    catch_weight: Floats
    landed: Floats


class _Ages(NamedTuple):
    """The kernel's inputs that are the same in every year, [age]."""

    f_before: Floats  # the share of F before spawning
    duration: Floats  # the years for which mortality acts on a year's catch
    fished_first: bool  # whether any F comes before spawning


class _State(NamedTuple):
    """The stock under each F."""

    n: Floats  # [F, age]
    parent_ssb: Floats  # [F, year modulo the recruits' age]
    last_fbar: Floats  # [F]


def project(
    conditions: Conditions, recruits: Recruits, advice_errors: Floats, fbars: Floats, btrigger: float = 0.0
) -> Outcomes:
    """Return the outcomes of each target Fbar. Below `btrigger`, in tonnes, F falls in proportion to SSB.

    `advice_errors`, [year, replicate], are factors on F. The first age structure is at equilibrium with F.
    """
    biology, selectivity, landed, age, plus_group, first_recruits = conditions
    size = recruits.factors.shape[-1]
    average = biology.map(lambda values: mean(values).mean(axis=-1)[:, None])
    f = mean(selectivity).mean(axis=-1)[:, None] * fbars
    n = first_recruits * numbers_per_recruit(f, average.m, plus_group)
    parent_ssb = np.tile(spawning_biomass(n, f, average), (max(age, 1), 1))
    start = _State(*(np.ascontiguousarray(x.T)[..., None] for x in (n, parent_ssb, fbars)))
    unfished = spawners(np.ones(1), np.zeros(1), biology)
    years = _Years(selectivity, biology.m, unfished, biology.catch_weight, landed)
    f_before = average.f_before_spawning
    ages = _Ages(f_before, average.over_the_year(np.ones_like(average.m)), bool(f_before.any()))
    outcomes = Outcomes(*np.empty((4, len(fbars), KEPT, size)))
    state, curve = _State(*work_space(*(x.shape[:-1] for x in start))), recruits.curve
    _project(
        recruits.factors, (curve.kind, curve.a, curve.b), advice_errors, years, ages, start, state,
        btrigger, age, plus_group, outcomes,
    )  # fmt: skip
    return outcomes


@routine
def _ssb(n: Floats, fbar: Lanes, years: _Years, ages: _Ages, y: int, first: int) -> Lanes:
    """Return the SSB (t) of the ages from position `first` on."""
    ssb = zero()
    for a in range(first, len(n)):
        alive = n[a]
        if ages.fished_first:
            alive *= survival(fbar * years.selectivity[y, a] * ages.f_before[a])
        ssb += alive * years.spawners[y, a]
    return ssb


@kernel
def _project(
    factors: Floats,
    curve: tuple[Floats, Floats, Floats],
    advice_errors: Floats,
    years: _Years,
    ages: _Ages,
    start: _State,
    state: _State,
    btrigger: float,
    recruit_age: int,
    plus_group: bool,
    outcomes: Outcomes,
) -> None:
    """Fill `outcomes`. As in the loop, the rule sees SSB at last year's F. Age 0 recruits are not parents."""
    kind, slope, scale, oldest = curve[0][()], curve[1][()], curve[2][()], len(ages.duration) - 1
    for i in range(len(start.last_fbar)):
        state.last_fbar[i] = start.last_fbar[i]
        for a in range(oldest + 1):
            state.n[i, a] = start.n[i, a]
        for slot in range(len(start.parent_ssb[i])):
            state.parent_ssb[i, slot] = start.parent_ssb[i, slot]
    for y in range(len(factors)):
        slot, kept = y % max(recruit_age, 1), y - len(factors) + KEPT
        for i in range(len(start.last_fbar)):
            n, fbar = state.n[i], start.last_fbar[i] * advice_errors[y]
            if recruit_age > 0:
                n[0] = factors[y] * recruits_of(kind, slope, scale, state.parent_ssb[i, slot])
            if btrigger > 0.0:
                perceived = _ssb(n, state.last_fbar[i], years, ages, y, int(recruit_age == 0))
                fbar *= where(perceived < btrigger, perceived / btrigger, 1.0)
            ssb = _ssb(n, fbar, years, ages, y, int(recruit_age == 0))
            if recruit_age == 0:
                n[0] = factors[y] * recruits_of(kind, slope, scale, ssb)
            state.parent_ssb[i, slot], state.last_fbar[i] = ssb, fbar
            if kept >= 0:
                catch = landings = zero()
                for a in range(oldest + 1):
                    f, m = fbar * years.selectivity[y, a] * ages.duration[a], years.m[y, a] * ages.duration[a]
                    tonnes = n[a] * share_caught(f, m) * years.catch_weight[y, a]
                    catch += tonnes
                    landings += tonnes * years.landed[y, a]
                outcomes.recruits[i, kept] = n[0]
                outcomes.ssb[i, kept] = ssb if recruit_age > 0 else _ssb(n, fbar, years, ages, y, 0)
                outcomes.catch[i, kept], outcomes.landings[i, kept] = catch, landings
            younger = zero()
            for a in range(oldest + 1):
                survivors = n[a] * survival(fbar * years.selectivity[y, a] + years.m[y, a])
                n[a], younger = younger, survivors
            if plus_group:
                n[oldest] += younger
