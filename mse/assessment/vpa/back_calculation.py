"""Virtual population analysis. Arrays are [year, age, replicate].

A cell whose survivors are known is solved from those survivors. Any other cell takes a multiple of the mean
F of some ages in its year, and its numbers follow from its catch. Those cells are the oldest true age, the
plus group, an age that is tied to another, and the last catch of a cohort that is never caught again.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from mse.equations.back_step import back_step, pope_step, rough_f
from mse.equations.catch import (
    f_per_log_survivors,
    odds_of_dying,
    seen_all_year,
    share_caught,
    survival,
    survivors_from_catch,
)
from mse.equations.projection import effort_within, next_year
from mse.numerics.batch import Flags, Floats, Integers
from mse.numerics.blocks import row, shared
from mse.numerics.elementary import exp, log
from mse.numerics.jit import equation, kernel, routine
from mse.numerics.lanes import Lanes, any_lane, where, zero

PlusGroup = Literal["catch", "linked", "projected", "none"]

EARLIER, LAST = 0, 1  # the last year has rules of its own


@shared
class Conventions(NamedTuple):
    """The rules by which a VPA solves each year and age."""

    free_ages: int  # this many ages, from the youngest, are solved from their survivors
    averaged: Integers  # [EARLIER or LAST, age, 2]: start and stop of the ages whose mean F an age may take
    order: Integers  # [EARLIER or LAST, age]: each age comes after the ages that it may average
    has_rule: Flags  # [free age, 1]: the age is above the first of `oldest_f_ages`
    by_numbers: bool  # a mean F is weighted by N
    pope: bool  # Pope's approximation replaces Baranov's equation
    linked: bool  # the plus group's numbers set the survivors of the last two ages
    projected: bool  # the survivors of the last two ages set the plus group's numbers
    plus_group: bool


class Cohorts(NamedTuple):
    """A VPA's N (thousands), F and intermediate values. Each array is [year, age, replicate]."""

    n: Floats
    f: Floats
    odds: Floats  # the odds of dying: deaths per survivor
    survivors: Floats  # 0 where a cell was not solved from its survivors


def free_ages(ages: int, plus_group: PlusGroup) -> int:
    """Return how many ages, from the youngest, are solved from their survivors."""
    return ages - (2 if plus_group in ("catch", "projected") else 1)


def conventions(
    ages: int, plus_group: PlusGroup, oldest: range, by_numbers: bool = False, pope: bool = False
) -> Conventions:
    """Return a VPA's rules. The oldest true age takes the mean F of the ages at positions `oldest`."""
    free = free_ages(ages, plus_group)
    averaged, has_rule = _oldest_age_rule(ages, free, plus_group != "none", oldest)
    return Conventions(
        free_ages=free,
        averaged=averaged,
        order=np.tile(np.arange(ages), (2, 1)),
        has_rule=has_rule,
        by_numbers=by_numbers,
        pope=pope,
        linked=plus_group == "linked",
        projected=plus_group == "projected",
        plus_group=plus_group != "none",
    )


def with_oldest_ages(rules: Conventions, oldest: range) -> Conventions:
    """Return the rules with other ages averaged for the oldest true age's F. Apply any ties afterwards."""
    averaged, has_rule = _oldest_age_rule(rules.order.shape[1], rules.free_ages, rules.plus_group, oldest)
    return rules._replace(averaged=averaged, has_rule=has_rule)


def _oldest_age_rule(ages: int, free: int, plus_group: bool, oldest: range) -> tuple[Integers, Flags]:
    averaged = [
        (oldest.start, min(oldest.stop, a)) if a > oldest.start else (max(a - 1, 0), a) for a in range(ages)
    ]
    if plus_group:
        averaged[-1] = (ages - 2, ages - 1)
    return np.array([averaged, averaged]), (np.arange(free) > oldest.start)[:, None]


def with_ties(rules: Conventions, ties: Mapping[int, int]) -> Conventions:
    """Return the rules with ties: in the last year, each key of `ties` takes its F from the mapped age."""
    averaged, order = rules.averaged.copy(), rules.order.copy()
    for age, to in ties.items():
        averaged[LAST, age] = (to, to + 1)
    order[LAST] = sorted(order[EARLIER], key=lambda age: age not in ties.values())
    return rules._replace(averaged=averaged, order=order)


@routine
def back_calculate(
    catch: Floats, m: Floats, terminal: Floats, ratio: Floats, rules: Conventions, out: Cohorts
) -> None:
    """Fill `out` from the survivors of each cohort, which are 0 where unknown.

    Cohorts count from the youngest in the last year, and those past the end of `terminal` are unknown.
    `ratio`, [EARLIER or LAST, age], multiplies a mean F, which is NaN if there is nothing to average.
    On entry, `out.f` holds the last solution for these catches, or NaN.
    """
    (years, ages), free = catch.shape, rules.free_ages
    n, f, odds, survivors = out
    for y in range(years - 1, -1, -1):
        when, back = LAST if y == years - 1 else EARLIER, years - 1 - y
        solved = free + 1 if free + back < len(terminal) else free
        for a in range(ages):
            if a >= solved:
                survivors[y, a] = 0.0
            else:
                survivors[y, a] = n[y + 1, a + 1] if back and a < free else terminal[a + back]

        if rules.pope:
            for a in range(solved):
                f[y, a], odds[y, a] = pope_step(catch[y, a], survivors[y, a], m[y, a])
        else:
            back_step(catch[y], survivors[y], m[y], f[y], odds[y], solved)
        for a in range(solved):
            n[y, a] = survivors[y, a] * (1.0 + odds[y, a])
        a = ages - 2
        if is_pooled(rules, y, a, catch):
            young, old = catch[y, a], catch[y, a + 1]
            survivors[y, a] = where(young + old > 0.0, survivors[y, a], 0.0)
            f[y, a] = _pooled_f(young, old, m[y, a], m[y, a + 1], survivors[y, a])
            n[y, a], odds[y, a] = _from_catch(young, f[y, a], m[y, a])

        for place in range(ages):
            a = rules.order[when, place]
            unknown = survivors[y, a] == 0.0
            if any_lane(unknown):
                start, stop = rules.averaged[when, a, 0], rules.averaged[when, a, 1]
                rule_f = ratio[when, a] * average(rules, n[y], f[y], start, stop)[0]
                numbers, rule_odds = _from_catch(catch[y, a], rule_f, m[y, a])
                f[y, a], n[y, a] = where(unknown, rule_f, f[y, a]), where(unknown, numbers, n[y, a])
                odds[y, a] = where(unknown, rule_odds, odds[y, a])


@equation
def weight_in_mean(rules: Conventions, n: Lanes) -> Lanes:
    """Return an age's weight in a mean F. If every age is empty, the weights are equal."""
    return n + 1e-100 if rules.by_numbers else 1.0


@equation
def average(rules: Conventions, n: Floats, f: Floats, start: int, stop: int) -> tuple[Lanes, Lanes]:
    """Return one year's mean F over some ages, and the sum of their weights."""
    summed = weights = zero()
    for a in range(start, stop):
        summed += weight_in_mean(rules, n[a]) * f[a]
        weights += weight_in_mean(rules, n[a])
    return summed / weights, weights


@equation
def _from_catch(catch: Lanes, f: Lanes, m: Lanes) -> tuple[Lanes, Lanes]:
    """Return the numbers on 1 January, and the odds of dying."""
    odds = odds_of_dying(f + m)
    return where(catch > 0.0, catch / (f * seen_all_year(f + m, odds)[0]), 0.0), odds


@equation
def is_pooled(rules: Conventions, y: int, a: int, catch: Floats) -> bool:
    """Return whether this cell shares its survivors with the plus group."""
    return rules.linked and a == catch.shape[1] - 2 and y < catch.shape[0] - 1


@routine
def pooled_survivors(young: Lanes, old: Lanes, m_young: Lanes, m_old: Lanes, f: Lanes) -> tuple[Lanes, Lanes]:
    """Return the survivors of two catches taken at one F, and dF / d ln(survivors)."""
    first, second = survivors_from_catch(young, f, m_young), survivors_from_catch(old, f, m_old)
    pooled = first + second
    by_first = f_per_log_survivors(f, m_young, odds_of_dying(f + m_young))
    by_second = f_per_log_survivors(f, m_old, odds_of_dying(f + m_old))
    return pooled, pooled / (first / by_first + second / by_second)


@routine
def _pooled_f(young: Lanes, old: Lanes, m_young: Lanes, m_old: Lanes, survivors: Lanes) -> Lanes:
    """Return the one F at which two catches leave `survivors`, by Newton's method on the log scale."""
    f = rough_f((young + old) / survivors, (young * m_young + old * m_old) / (young + old))
    for _ in range(6):
        predicted, slope = pooled_survivors(young, old, m_young, m_old, f)
        f *= exp(log(survivors / predicted) * slope / f)
    return f


def fish_plus_group(catch: Floats, m: Floats, n: Floats, f: Floats, rules: Conventions) -> None:
    """Where the oldest true age has no F, give the plus group the F of the oldest fished age."""
    if rules.plus_group and (unfished := (f[:, -1] == 0) & (catch[:, -1] > 0)).any():
        for a in range(f.shape[1] - 1):
            f[:, -1] = np.where(unfished & (catch[:, a] > 0), f[:, a], f[:, -1])
        n[:, -1] = np.where(unfished, catch[:, -1] / share_caught(f[:, -1], m[:, -1]), n[:, -1])


def complete(catch: Floats, m: Floats, n: Floats, f: Floats, rules: Conventions, max_f: float) -> Flags:
    """Fill in what back-calculation cannot give. Return `project_plus_group`'s flags, [year, replicate].

    Back-calculation gives zeros for fish that are never caught again. Here they decline by M alone.
    """
    f[0][n[0] == 0] = 0.0
    for y in np.flatnonzero((n[1:] == 0).any(axis=(1, 2))) + 1:
        projected = next_year(n[y - 1], f[y - 1], m[y - 1], n[y, 0], rules.plus_group)
        uncaught = n[y] == 0
        n[y][uncaught], f[y][uncaught] = projected[uncaught], 0.0
    short = np.zeros(n[:, 0].shape, dtype=bool)
    if rules.projected:
        _project_plus_group(catch, m, n, f, max_f, short)
    return short


@kernel
def _project_plus_group(catch: Floats, m: Floats, n: Floats, f: Floats, max_f: float, short: Flags) -> None:
    for y in range(1, len(n)):
        short[y] = project_plus_group(catch, m, n, f, max_f, y)


@routine
def project_plus_group(catch: Floats, m: Floats, n: Floats, f: Floats, max_f: float, y: int) -> Lanes:
    """Set year `y`'s plus group to the survivors of the last two ages, with the F that gives its catch.

    Return a flag that is set if the plus group has too few fish for that catch. F is then `max_f`.
    """
    last, stock, selectivity, plus_m = catch.shape[1] - 1, row(1), row(1), row(1)
    stock[0], selectivity[0], plus_m[0] = 0.0, 1.0, m[y, last]
    for a in range(last - 1, last + 1):
        stock[0] += n[y - 1, a] * survival(f[y - 1, a] + m[y - 1, a])
    n[y, last] = stock[0]
    f[y, last], short = effort_within(catch[y, last], stock, selectivity, plus_m, max_f * selectivity[0])
    return short


def at_ends(values: Floats, rules: Conventions, cohorts: int) -> Floats:
    """Return each cohort's last value, [cohort, replicate]. The last year's cohorts come first, by age."""
    return np.concatenate([values[-1, : rules.free_ages], values[::-1, rules.free_ages]])[:cohorts]
