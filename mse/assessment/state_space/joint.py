"""J, the joint negative log density of the data and the states, with its derivatives by the states.

The terms add zᵀQz / 2 + Σ ln s - ln det Q / 2. Here z is a residual divided by its SD s, and Q is the inverse
of the correlation matrix. Errors that are correlated between ages are a Markov chain, so Q couples each value
only to the last earlier value that is not missing.
"""

import math
from typing import Any

import numpy as np

from mse.assessment.state_space import equations, f_walk
from mse.assessment.state_space.equations import FISHED, Record
from mse.assessment.state_space.f_walk import HALF_LOG_2PI
from mse.assessment.state_space.problem import Problem, Records
from mse.numerics.banded import Band, place
from mse.numerics.batch import Floats
from mse.numerics.jit import plain_equation, plain_routine


@plain_routine
def prepare(problem: Problem) -> float:
    """Set everything that depends only on the parameters, and return that part of J."""
    terms, theta = problem.terms, problem.theta
    for k in range(len(theta.value)):
        theta.exp[k] = math.exp(theta.value[k])
    total, last_seen, distance = f_walk.prepare(problem.walk, theta, len(problem.band.rows)), -1, 0.0
    for i in range(len(terms)):
        term = terms[i]
        term.seen = not math.isnan(problem.observed[i])
        term.active = term.seen or (term.listed and term.link >= 0)
        term.partner, term.q_own, term.log_sd1, term.log_sd2 = -1, 1.0, 0.0, 0.0
        if term.distance < 0:
            last_seen = -1
        distance += theta.exp[term.distance]
        if not term.seen:
            continue
        term.precision = 1.0 / equations.unlinked_sd(term, theta)
        if term.joined:
            term.partner, term.q_partner = i - 1, 1.0
            continue
        total += HALF_LOG_2PI
        if term.link < 0:
            total += theta.value[term.sd] + theta.value[term.extra]
            total += math.log(term.weighting) if term.weighting != 1.0 else 0.0
        if last_seen >= 0:
            term.correlation = rho = equations.age_correlation(distance)
            rest = 1.0 - rho * rho
            term.partner, term.q_partner, term.q_own = last_seen, -rho / rest, 1.0 / rest
            terms[last_seen].q_own += rho * rho / rest
            total += 0.5 * math.log(rest)
        last_seen, distance = i, 0.0
    return total


@plain_routine
def density(problem: Problem, states: Floats) -> float:
    """Evaluate the terms at these states, and return the rest of J. Its gradient goes into `work.slope`."""
    terms, cells, slope, total = problem.terms, problem.cells, problem.work.slope, 0.0
    _set_f(problem, states)
    for i in range(len(terms)):
        term = terms[i]
        if term.active:
            term.x = _log_sum(term, cells, states, problem.work.f, problem.known)
            total += _standardise(term, problem.observed[i], problem.theta)
            term.qz = term.q_own * term.z
            if term.partner >= 0:
                term.qz += term.q_partner * terms[term.partner].z
                terms[term.partner].qz += term.q_partner * term.z
    slope.fill(0.0)
    for i in range(len(terms)):
        term = terms[i]
        if term.active:
            total += 0.5 * term.z * term.qz
            for j in range(term.start, term.stop):
                add_slope(slope, cells[j], by_x(term) * cells[j].share)
    return total + f_walk.add_density(problem.walk, states, slope)


@plain_routine
def hessian(problem: Problem, exact: np.bool_) -> None:
    """Put J's exact or Gauss-Newton Hessian, at the states last evaluated, into `work.factors`."""
    terms, cells, band, matrix = problem.terms, problem.cells, problem.band, problem.work.factors
    matrix.fill(0.0)
    f_walk.add_hessian(problem.walk, band, matrix)
    for i in range(len(terms)):
        term = terms[i]
        if not term.active:
            continue
        first, second = by_x(term), by_x2(term)
        if not exact:
            first, second = 0.0, term.q_own * term.z1 * term.z1
        for j in range(term.start, term.stop):
            cell = cells[j]
            weight = (second - first) * cell.share  # includes the curvature of ln Σ exp
            _add_square(band, matrix, cell, (weight + first) * cell.share, first * cell.share * cell.by_f2)
            for k in range(term.start, j):
                _add_product(band, matrix, cell, cells[k], weight * cells[k].share)
            if term.partner >= 0:
                partner = terms[term.partner]
                weight = term.q_partner * term.z1 * partner.z1 * cell.share
                for k in range(partner.start, partner.stop):
                    _add_product(band, matrix, cell, cells[k], weight * cells[k].share)


@plain_equation
def by_x(term: Record) -> Any:
    """Return the derivative of J by a term's x."""
    return term.qz * term.z1 + term.log_sd1


@plain_equation
def by_x2(term: Record) -> Any:
    """Return the second derivative of J by a term's x."""
    return term.q_own * term.z1 * term.z1 + term.qz * term.z2 + term.log_sd2


@plain_equation
def add_slope(slope: Floats, cell: Record, weight: float) -> None:
    """Add `weight` times the derivatives of a cell's log by the states."""
    slope[cell.state] += weight
    slope[cell.fishing] += weight * cell.by_f
    if cell.has_outcome:
        slope[cell.outcome] -= weight


@plain_equation
def _set_f(problem: Problem, states: Floats) -> None:
    of_age, at = problem.walk.of_age, 0
    for first in range(len(of_age), len(states), len(of_age) + len(problem.walk.sd)):
        for state in of_age:
            problem.work.f[at] = math.exp(states[first + state]) if problem.known[at, FISHED] else 0.0
            at += 1


@plain_equation
def _log_sum(term: Record, cells: Records, states: Floats, f: Floats, known: Floats) -> float:
    """Return a term's x, and set its cells' shares and derivatives."""
    log_amount = total = 0.0
    single = term.stop - term.start == 1
    for j in range(term.start, term.stop):
        cell = cells[j]
        log_amount, cell.by_f, cell.by_f2, cell.by_f3 = equations.log_per_fish(
            cell, states[cell.fishing], f[cell.place], known
        )
        log_amount += states[cell.state] - (states[cell.outcome] if cell.has_outcome else 0.0)
        cell.share = 1.0 if single else math.exp(log_amount)
        total += cell.share
    if single:
        return log_amount
    for j in range(term.start, term.stop):
        cells[j].share /= total
    return math.log(total)


@plain_equation
def _standardise(term: Record, observed: float, theta: equations.Theta) -> float:
    """Set a term's z and its derivatives. Return ln s if that depends on the states, or else 0."""
    term.predicted, p1, p2, _ = equations.prediction(term, theta)
    residual = observed - term.predicted if term.seen else 0.0
    if term.link < 0:
        term.z, term.z1, term.z2 = residual * term.precision, -p1 * term.precision, -p2 * term.precision
        return 0.0
    log_sd, by_w, by_w2, _ = equations.linked_log_sd(term, term.predicted, theta)
    w1 = (theta.exp[term.link] - 1.0) * p1
    term.log_sd1, term.log_sd2 = by_w * w1, by_w2 * w1 * w1
    term.precision = math.exp(-log_sd) if term.seen else 0.0
    term.z = residual * term.precision
    term.z1 = -p1 * term.precision - term.z * term.log_sd1
    term.z2 = (p1 * term.precision - term.z1) * term.log_sd1 - term.z * term.log_sd2
    return log_sd


@plain_equation
def _add_square(band: Band, matrix: Floats, cell: Record, weight: float, curvature: float) -> None:
    """Add `weight` times the outer square of a cell's derivatives, and its own `curvature` in ln F."""
    n, f, rows = cell.state, cell.fishing, band.rows
    matrix[rows[n] + n] += weight
    matrix[rows[f] + n] += weight * cell.by_f
    matrix[rows[f] + f] += weight * cell.by_f * cell.by_f + curvature
    if cell.has_outcome:
        row = rows[cell.outcome]
        matrix[row + n] -= weight
        matrix[row + f] -= weight * cell.by_f
        matrix[row + cell.outcome] += weight


@plain_equation
def _add_product(band: Band, matrix: Floats, one: Record, other: Record, weight: float) -> None:
    """Add `weight` times the outer product of two cells' derivatives, and its transpose."""
    for i, by_i in _slopes_of(one):
        for j, by_j in _slopes_of(other):
            if by_i != 0.0 and by_j != 0.0:
                matrix[place(band, i, j)] += weight * by_i * by_j * (2.0 if i == j else 1.0)


@plain_equation
def _slopes_of(cell: Record) -> tuple[tuple[int, float], ...]:
    """Return the states of a cell, each with the derivative of the cell's log."""
    return (cell.state, 1.0), (cell.fishing, cell.by_f), (cell.outcome, -1.0 if cell.has_outcome else 0.0)
