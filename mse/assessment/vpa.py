"""Virtual population analysis. Arrays are [year, age, replicate].

A cell whose survivors are known is solved from them. Any other takes a multiple of the mean F of some ages
in its year, and its numbers follow from its catch: the oldest true age, the plus group, an age that is tied
to another, and the last catch of a cohort that is never caught again.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from mse.equations.catch import (
    back_step,
    f_per_log_survivors,
    pope_step,
    rough_f,
    share_caught,
    survivors_from_catch,
)
from mse.equations.projection import f_for_catch, next_year
from mse.numerics.batch import Flags, Floats, Integers
from mse.numerics.elementary import exp, log
from mse.numerics.jit import equation, kernel

PlusGroup = Literal["catch", "linked", "projected", "none"]

EARLIER, LAST = 0, 1  # the last year has rules of its own


class Conventions(NamedTuple):
    """How the cells are solved."""

    free_ages: int  # this many ages, from the youngest, are solved from their survivors
    averaged: (
        Integers  # [EARLIER or LAST, age, 2]: the start and stop of the ages whose mean F an age may take
    )
    order: Integers  # [EARLIER or LAST, age]: each age comes after those that it may average
    has_rule: Flags  # [free age, 1]: it is older than the first of the oldest true age's averaged ages
    by_numbers: bool  # that mean is weighted by N
    pope: bool  # Pope's approximation stands in for Baranov's equation
    linked: bool  # the plus group's numbers set the survivors of the last two ages
    projected: bool  # those survivors set the plus group's numbers
    plus_group: bool


class Cohorts(NamedTuple):
    n: Floats
    f: Floats
    survivors: Floats  # those that a cell was solved from, or 0


def free_ages(ages: int, plus_group: PlusGroup) -> int:
    return ages - (2 if plus_group in ("catch", "projected") else 1)


def conventions(
    ages: int, plus_group: PlusGroup, oldest: range, by_numbers: bool = False, pope: bool = False
) -> Conventions:
    """`oldest` holds the positions of the ages whose mean F goes to the oldest true age."""
    averaged = [
        (oldest.start, min(oldest.stop, a)) if a > oldest.start else (max(a - 1, 0), a) for a in range(ages)
    ]
    if plus_group != "none":
        averaged[-1] = (ages - 2, ages - 1)
    free = free_ages(ages, plus_group)
    return Conventions(
        free_ages=free,
        averaged=np.array([averaged, averaged]),
        order=np.tile(np.arange(ages), (2, 1)),
        has_rule=(np.arange(free) > oldest.start)[:, None],
        by_numbers=by_numbers,
        pope=pope,
        linked=plus_group == "linked",
        projected=plus_group == "projected",
        plus_group=plus_group != "none",
    )


def with_ties(rules: Conventions, ties: Mapping[int, int]) -> Conventions:
    """In the last year, each age among the keys takes its F from the age that it maps to."""
    averaged, order = rules.averaged.copy(), rules.order.copy()
    for age, to in ties.items():
        averaged[LAST, age] = (to, to + 1)
    order[LAST] = sorted(order[EARLIER], key=lambda age: age not in ties.values())
    return rules._replace(averaged=averaged, order=order)


@kernel
def back_calculate(
    catch: Floats, m: Floats, terminal: Floats, ratio: Floats, rules: Conventions, out: Cohorts
) -> None:
    """Fill `out` from the survivors of each cohort, [cohort, replicate], which are 0 where unknown.

    Cohorts count from the youngest in the last year, and those past the end of `terminal` are unknown.
    `ratio`, [EARLIER or LAST, age, replicate], multiplies a mean F. An age with nothing to average keeps
    the F that `out` came with.
    """
    years, _, replicates = catch.shape
    n, f, survivors = out
    mean_f, weights = np.empty(replicates), np.empty(replicates)
    for y in range(years - 1, -1, -1):
        when = LAST if y == years - 1 else EARLIER
        for a in rules.order[when]:
            unknown, cohort = 0, a + years - 1 - y
            goes_on = when == EARLIER and a < rules.free_ages
            given = a <= rules.free_ages and cohort < len(terminal)
            for r in range(replicates):
                known = n[y + 1, a + 1, r] if goes_on else terminal[cohort, r] if given else 0.0
                survivors[y, a, r] = known
                unknown += known == 0.0

            if is_pooled(rules, y, a, catch):
                for r in range(replicates):
                    young, old = catch[y, a, r], catch[y, a + 1, r]
                    if survivors[y, a, r] != 0.0 and young + old > 0.0:
                        f[y, a, r] = _pooled_f(young, old, m[y, a, r], m[y, a + 1, r], survivors[y, a, r])
                        n[y, a, r] = _numbers_from_catch(young, f[y, a, r], m[y, a, r])
                    else:
                        survivors[y, a, r] = 0.0
                        unknown += 1
            elif unknown < replicates and rules.pope:
                pope_step(catch[y, a], survivors[y, a], m[y, a], f[y, a], n[y, a])
            elif unknown < replicates:
                back_step(catch[y, a], survivors[y, a], m[y, a], f[y, a], n[y, a])

            if unknown:
                start, stop = rules.averaged[when, a, 0], rules.averaged[when, a, 1]
                average(rules, n[y], f[y], start, stop, mean_f, weights)
                for r in range(replicates):
                    taken = ratio[when, a, r] * mean_f[r] if stop > start else f[y, a, r]
                    numbers = _numbers_from_catch(catch[y, a, r], taken, m[y, a, r])
                    if survivors[y, a, r] == 0.0:
                        f[y, a, r], n[y, a, r] = taken, numbers


@equation
def weight_in_mean(rules: Conventions, n: float) -> float:
    """Ages that are all empty get a plain mean."""
    return n + 1e-100 if rules.by_numbers else 1.0


@equation
def average(
    rules: Conventions, n: Floats, f: Floats, start: int, stop: int, mean_f: Floats, weights: Floats
) -> None:
    """Fill in one year's mean F over some ages, and the sum of their weights."""
    for r in range(len(mean_f)):
        mean_f[r] = weights[r] = 0.0
    for a in range(start, stop):
        for r in range(len(mean_f)):
            mean_f[r] += weight_in_mean(rules, n[a, r]) * f[a, r]
            weights[r] += weight_in_mean(rules, n[a, r])
    for r in range(len(mean_f)):
        mean_f[r] /= weights[r]


@equation
def _numbers_from_catch(catch: float, f: float, m: float) -> float:
    numbers = catch / share_caught(f, m)
    return numbers if catch > 0.0 else 0.0


@equation
def is_pooled(rules: Conventions, y: int, a: int, catch: Floats) -> bool:
    """Whether this cell shares its survivors with the plus group."""
    return rules.linked and a == catch.shape[1] - 2 and y < catch.shape[0] - 1


@equation
def pooled_survivors(young: float, old: float, m_young: float, m_old: float, f: float) -> tuple[float, float]:
    """The survivors of two catches taken at one F, and dF / d ln(survivors)."""
    first, second = survivors_from_catch(young, f, m_young), survivors_from_catch(old, f, m_old)
    both = first + second
    return both, both / (first / f_per_log_survivors(f, m_young) + second / f_per_log_survivors(f, m_old))


@equation
def _pooled_f(young: float, old: float, m_young: float, m_old: float, survivors: float) -> float:
    """The one F at which two catches leave `survivors`. Newton's method on the log scale."""
    f = rough_f((young + old) / survivors, (young * m_young + old * m_old) / (young + old))
    for _ in range(6):
        left, slope = pooled_survivors(young, old, m_young, m_old, f)
        f *= exp(log(survivors / left) * slope / f)
    return f


def fish_plus_group(catch: Floats, m: Floats, cohorts: Cohorts, rules: Conventions) -> None:
    """Where the oldest true age has no F to pass on, the plus group takes that of the oldest fished age."""
    n, f, _ = cohorts
    if rules.plus_group and (unfished := (f[:, -1] == 0) & (catch[:, -1] > 0)).any():
        for a in range(f.shape[1] - 1):
            f[:, -1] = np.where(unfished & (catch[:, a] > 0), f[:, a], f[:, -1])
        n[:, -1] = np.where(unfished, catch[:, -1] / share_caught(f[:, -1], m[:, -1]), n[:, -1])


def complete(catch: Floats, m: Floats, n: Floats, f: Floats, rules: Conventions, max_f: float) -> Flags:
    """Fill in what back-calculation cannot give. The flags are those of `project_plus_group`.

    Fish that were never caught again get their natural decline, where it left zeros.
    """
    f[0][n[0] == 0] = 0.0
    for y in np.flatnonzero((n[1:] == 0).any(axis=(1, 2))) + 1:
        projected = next_year(n[y - 1], f[y - 1], m[y - 1], n[y, 0], rules.plus_group)
        uncaught = n[y] == 0
        n[y][uncaught], f[y][uncaught] = projected[uncaught], 0.0
    return (
        project_plus_group(catch, m, n, f, max_f) if rules.projected else np.zeros(n[:, 0].shape, dtype=bool)
    )


def project_plus_group(catch: Floats, m: Floats, n: Floats, f: Floats, max_f: float) -> Flags:
    """After the first year, make the plus group the survivors of the last two ages, at the F of its catch.

    The flags, [year, replicate], mark where it holds too few fish for that catch, and F stops at `max_f`.
    """
    short = np.zeros(n[:, -1].shape, dtype=bool)
    for y in range(1, len(n)):
        n[y, -1] = next_year(n[y - 1, -2:], f[y - 1, -2:], m[y - 1, -2:], n[y, -2], True)[-1]
        f[y, -1], short[y] = f_for_catch(catch[y, -1], n[y, -1], m[y, -1], max_f)
    return short


def at_ends(values: Floats, rules: Conventions, cohorts: int) -> Floats:
    """[cohort, replicate]: each one's last cell. Those of the last year come first, from the youngest."""
    return np.concatenate([values[-1, : rules.free_ages], values[::-1, rules.free_ages]])[:cohorts]
