"""Exact (Baranov) virtual population analysis. Arrays are [year, age, replicate].

A cell whose survivors are known is solved from them. Any other takes the mean F of some younger ages in
its year, and its numbers follow from its catch: the oldest true age, the plus group, and the last catch of
a cohort that is never caught again.
"""

from typing import Literal, NamedTuple

import numpy as np

from mse.equations.catch import back_step, f_per_log_survivors, rough_f, share_caught, survivors_from_catch
from mse.equations.projection import next_year
from mse.numerics.batch import Flags, Floats, Integers
from mse.numerics.elementary import exp, log
from mse.numerics.jit import equation, kernel

PlusGroup = Literal["catch", "linked", "none"]


class Conventions(NamedTuple):
    """How the oldest ages are treated."""

    free_ages: int  # this many ages, from the youngest, are solved from their survivors
    averaged: Integers  # [age, 2]: the start and stop of the ages whose mean F an age may take
    has_rule: Flags  # [free age, 1]: it is older than the first of the oldest true age's averaged ages
    linked: bool  # the plus group holds the survivors of the last two ages
    plus_group: bool


class Cohorts(NamedTuple):
    n: Floats
    f: Floats
    survivors: Floats  # those that a cell was solved from, or 0


def free_ages(ages: int, plus_group: PlusGroup) -> int:
    return ages - (2 if plus_group == "catch" else 1)


def conventions(ages: int, plus_group: PlusGroup, oldest: range) -> Conventions:
    """`oldest` holds the positions of the ages whose mean F goes to the oldest true age."""
    averaged = np.array(
        [(oldest.start, min(oldest.stop, a)) if a > oldest.start else (max(a - 1, 0), a) for a in range(ages)]
    )
    if plus_group == "linked":
        averaged[-1] = (ages - 2, ages - 1)
    free = free_ages(ages, plus_group)
    has_rule = (np.arange(free) > oldest.start)[:, None]
    return Conventions(free, averaged, has_rule, plus_group == "linked", plus_group != "none")


@kernel
def back_calculate(catch: Floats, m: Floats, terminal: Floats, rules: Conventions, out: Cohorts) -> None:
    """Fill `out` from the survivors of the last year, [free age, replicate], which are 0 where unknown.

    An age with nothing to average keeps the F that `out` came with.
    """
    years, ages, replicates = catch.shape
    n, f, survivors = out
    scratch = np.empty(replicates)
    for y in range(years - 1, -1, -1):
        for a in range(ages):
            unknown = 0
            for r in range(replicates):
                known = (
                    0.0 if a >= rules.free_ages else terminal[a, r] if y == years - 1 else n[y + 1, a + 1, r]
                )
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
            elif unknown < replicates:
                back_step(catch[y, a], survivors[y, a], m[y, a], f[y, a], n[y, a])

            if unknown:
                start, stop = rules.averaged[a, 0], rules.averaged[a, 1]
                for r in range(replicates):
                    scratch[r] = 0.0 if stop > start else f[y, a, r]
                for younger in range(start, stop):
                    for r in range(replicates):
                        scratch[r] += f[y, younger, r] / (stop - start)
                for r in range(replicates):
                    numbers = _numbers_from_catch(catch[y, a, r], scratch[r], m[y, a, r])
                    if survivors[y, a, r] == 0.0:
                        f[y, a, r], n[y, a, r] = scratch[r], numbers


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


def fill_uncaught(n: Floats, f: Floats, m: Floats, plus_group: bool) -> None:
    """Give fish that were never caught again their natural decline, where back-calculation left zeros."""
    for y in np.flatnonzero((n[1:] == 0).any(axis=(1, 2))) + 1:
        projected = next_year(n[y - 1], f[y - 1], m[y - 1], n[y, 0], plus_group)
        uncaught = n[y] == 0
        n[y][uncaught], f[y][uncaught] = projected[uncaught], 0.0
