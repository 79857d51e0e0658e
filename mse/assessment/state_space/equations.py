"""The model's equations. docs/methods/sam.md gives them as formulas.

The states are ln N at each age and ln F of each group of ages, in every year. Log F is a random walk.
Everything else is a normal term: (log value - prediction) / standard deviation. The prediction depends on x,
which is the log of a sum of cells. A cell is an amount of fish at one age in one year.

Most functions also return derivatives, which the Laplace approximation and its gradient need.
"""

import math
from typing import Any, NamedTuple

from mse.numerics.batch import Floats
from mse.numerics.jit import plain_equation

Record = Any  # one entry of a record array: see problem.py
Derivatives = tuple[float, float, float, float]  # a value, and its first three derivatives

STATE, ALIVE, CAUGHT, BIOMASS, SPAWNING, FISHABLE = range(6)  # what a cell measures
LINEAR, RICKER, BEVERTON_HOLT, CONSTANT, HOCKEY_STICK = 0, 1, 2, 3, 61  # SAM's recruitment codes
RECRUITMENT_CODES = {
    "random-walk": LINEAR,
    "ricker": RICKER,
    "beverton-holt": BEVERTON_HOLT,
    "constant": CONSTANT,
    "hockey-stick": HOCKEY_STICK,
}
INDEPENDENT, COMPOUND, AR1 = range(3)  # SAM's corFlag
F_CORRELATIONS = ("independent", "compound", "ar1")
M, CATCH_WEIGHT, STOCK_WEIGHT, MATURITY, F_BEFORE, M_BEFORE, FISHED = range(7)  # the columns of `known`


class Theta(NamedTuple):
    """The parameters and their exponentials. An extra value of 0 at the end serves every key of -1."""

    value: Floats
    exp: Floats


@plain_equation
def log_per_fish(cell: Record, log_f: float, f: float, known: Floats) -> Derivatives:
    """Return ln(the cell's amount / N), and its derivatives by ln F. `known` is [year and age, column]."""
    at, measure = cell.place, cell.measure
    m = known[at, M]
    if measure == CAUGHT:  # Baranov: F / Z (1 - exp(-Z))
        per_z, odds = 1.0 / (f + m), 1.0 / math.expm1(f + m)
        by_z = f * (odds - per_z)
        by_z2 = f * f * (per_z * per_z - odds * (1.0 + odds))
        by_z3 = f * f * f * (odds * (1.0 + odds) * (1.0 + 2.0 * odds) - 2.0 * per_z * per_z * per_z)
        return math.log(f * per_z / (1.0 + odds)), 1.0 + by_z, by_z + by_z2, by_z + 3.0 * by_z2 + by_z3
    if measure == STATE:
        return 0.0, 0.0, 0.0, 0.0
    fishing, natural = -cell.timing * f, -cell.timing * m  # the log survival up to that time of year
    if measure == ALIVE:
        return fishing + natural, fishing, fishing, fishing
    if measure == FISHABLE:  # weighted by F. A second term divides by the sum of F
        return log_f + math.log(known[at, CATCH_WEIGHT]) + fishing + natural, 1.0 + fishing, fishing, fishing
    weight = known[at, STOCK_WEIGHT]
    if measure == SPAWNING:
        fishing, natural = -known[at, F_BEFORE] * f, -known[at, M_BEFORE] * m
        weight *= known[at, MATURITY]
    return math.log(weight) + fishing + natural, fishing, fishing, fishing


@plain_equation
def prediction(term: Record, theta: Theta) -> Derivatives:
    """Return a term's predicted log value, and its derivatives by x. For a curve, x is ln SSB."""
    x, level = term.x, term.level_sign * theta.value[term.level]  # ln q, minus the catch's scaling, or r0
    if term.form == LINEAR:
        power = term.sign * theta.exp[term.shape]
        return level + power * x, power, 0.0, 0.0
    if term.form == HOCKEY_STICK:  # the sign is 1 below the breakpoint and 0 above: see hockey_stick.py
        return level + term.sign * (x - theta.value[term.shape]), term.sign, 0.0, 0.0
    compensation = math.exp(theta.value[term.shape] + x)
    if term.form == RICKER:
        return level + x - compensation, 1.0 - compensation, -compensation, -compensation
    loss, first, second, third = _log_one_plus(compensation)  # Beverton-Holt
    return level + x - loss, 1.0 - first, -second, -third


@plain_equation
def by_shape(term: Record, predicted: Derivatives) -> tuple[float, float, float]:
    """Return how a prediction and its first two derivatives change with the log power, or a curve's r1."""
    _, first, second, third = predicted
    if term.form == LINEAR:
        return first * term.x, first, 0.0
    if term.form == HOCKEY_STICK:
        return -first, 0.0, 0.0
    return first - 1.0, second, third


@plain_equation
def unlinked_sd(term: Record, theta: Theta) -> float:
    """Return the standard deviation of a term without a link: sigma, times any weighting and extra factor."""
    return float(theta.exp[term.sd] * theta.exp[term.extra] * term.weighting)


@plain_equation
def linked_log_sd(term: Record, predicted: float, theta: Theta) -> Derivatives:
    """Return ln s, where s² = ln(1 + exp(w)) and w = ln sigma + (beta - 1) p, and its derivatives by w."""
    variance, first, second, third = _log_one_plus(
        math.exp(theta.value[term.sd] + (theta.exp[term.link] - 1.0) * predicted)
    )
    first, second, third = first / variance, second / variance, third / variance
    return (
        0.5 * math.log(variance),
        0.5 * first,
        0.5 * (second - first * first),
        0.5 * (third - 3.0 * first * second) + first * first * first,
    )


@plain_equation
def age_correlation(distance: float) -> float:
    """Return the correlation of two ages' observation errors, from the sum of the distances between them."""
    return math.exp(-math.log(2.0) * distance)


@plain_equation
def f_inverse_correlation(structure: int, rho: float, size: int, i: int, j: int) -> tuple[float, float]:
    """Return entry (i, j) of the inverse of the F increments' correlations, and its derivative by rho."""
    if structure == COMPOUND:  # every correlation is rho
        eigenvalue = 1.0 + (size - 1) * rho
        entry = ((i == j) - rho / eigenvalue) / (1.0 - rho)
        return entry, (entry - 1.0 / (eigenvalue * eigenvalue)) / (1.0 - rho)
    if structure == INDEPENDENT or abs(i - j) > 1:
        return 1.0 * (i == j), 0.0
    rest, neighbours = 1.0 - rho * rho, (i > 0) + (i < size - 1)  # AR(1): rho to the power |i - j|
    if i == j:
        return 1.0 + neighbours * rho * rho / rest, neighbours * 2.0 * rho / (rest * rest)
    return -rho / rest, -(1.0 + rho * rho) / (rest * rest)


@plain_equation
def f_log_determinant(structure: int, rho: float, size: int) -> tuple[float, float]:
    """Return ln det of the F increments' correlations, and its derivative by rho."""
    others = 0 if structure == INDEPENDENT else size - 1
    if structure == COMPOUND:
        eigenvalue = 1.0 + others * rho
        return others * math.log(1.0 - rho) + math.log(eigenvalue), others / eigenvalue - others / (1.0 - rho)
    return others * math.log(1.0 - rho * rho), -2.0 * others * rho / (1.0 - rho * rho)


@plain_equation
def _log_one_plus(odds: float) -> Derivatives:
    """Return ln(1 + odds), and its derivatives by ln odds."""
    share, rest = odds / (1.0 + odds), 1.0 / (1.0 + odds)
    return math.log1p(odds), share, share * rest, share * rest * (rest - share)
