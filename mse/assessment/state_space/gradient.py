"""The exact gradient of the Laplace approximation by the parameters.

J is the joint negative log density, H is its Hessian in the states, and Σ is the inverse of H.
Let t be the derivatives of ln det H / 2 by the states, and v = Σ t. The code calls t `pull` and v `drift`.
The gradient is that of J + tr(Σ H) / 2 - vᵀ∇J, with the states, Σ and v held fixed.
Each term contributes the mean of its part of J, when its x has a small `shift` and a `variance`.
"""

import math
from typing import Any

from mse.assessment.state_space import equations, f_walk
from mse.assessment.state_space.equations import Record, Theta
from mse.assessment.state_space.joint import add_slope, by_x, by_x2
from mse.assessment.state_space.problem import Problem, Records
from mse.numerics.banded import Band, place
from mse.numerics.batch import Floats
from mse.numerics.jit import plain_equation, plain_routine


@plain_routine
def set_moments(problem: Problem) -> None:
    """Set the moments of each term's x from Σ. Start `pull` with the part from the curvature in ln F."""
    terms, cells, band = problem.terms, problem.cells, problem.band
    inverse, pull = problem.work.inverse, problem.work.pull
    pull.fill(0.0)
    for i in range(len(terms)):
        term = terms[i]
        if not term.active:
            continue
        first, shift, variance = by_x(term), 0.0, 0.0
        weight = by_x2(term) - first
        for j in range(term.start, term.stop):
            cell = cells[j]
            with_f, log_variance = _covariance(band, inverse, cell, cell)
            f_variance = inverse[band.rows[cell.fishing] + cell.fishing]
            excess = 0.5 * (
                log_variance + cell.by_f2 * f_variance
            )  # ln(mean amount), less the log at the mode
            shift += cell.share * excess
            variance += cell.share * cell.share * log_variance
            cell.by_share = first * excess + weight * cell.share * log_variance
            through_slope = (weight * cell.share + first) * cell.by_f2 * with_f
            pull[cell.fishing] += cell.share * (through_slope + 0.5 * first * cell.by_f3 * f_variance)
        if term.stop - term.start > 1:
            variance += _couple(problem, term, term, weight)
        term.shift, term.variance, term.q_shift = shift - 0.5 * variance, variance, 0.0
        term.q_covariance = term.q_own * term.z1 * variance
        if term.partner >= 0:
            partner = terms[term.partner]
            weight = term.q_partner * term.z1 * partner.z1
            _couple(problem, partner, term, weight)
            term.covariance = _couple(problem, term, partner, weight)
            term.q_covariance += term.q_partner * partner.z1 * term.covariance
            partner.q_covariance += term.q_partner * term.z1 * term.covariance


@plain_routine
def finish_pull(problem: Problem) -> float:
    """Add the rest of `pull`. Return the sum of ln s over missing values, which the likelihood omits."""
    terms, cells, theta, omitted = problem.terms, problem.cells, problem.theta, 0.0
    for i in range(len(terms) - 1, -1, -1):
        term = terms[i]
        if not term.active:
            continue
        predicted = equations.prediction(term, theta)
        by_p, by_p1, by_p2, _, _ = _by_prediction(terms, term, theta, predicted, 0.0)
        through_x = by_p * predicted[1] + by_p1 * predicted[2] + by_p2 * predicted[3]
        for j in range(term.start, term.stop):
            through_x -= cells[j].share * cells[j].by_share
        for j in range(term.start, term.stop):
            add_slope(problem.work.pull, cells[j], cells[j].share * (through_x + cells[j].by_share))
        if not term.seen:
            omitted += equations.linked_log_sd(term, term.predicted, theta)[0]
    return omitted


@plain_routine
def set_gradient(problem: Problem, states: Floats, drift: Floats, gradient: Floats) -> None:
    """Put the likelihood's derivatives by the parameters in `gradient`."""
    terms, cells, theta = problem.terms, problem.cells, problem.theta
    gradient.fill(0.0)
    f_walk.add_gradient(problem.walk, theta, problem.band, problem.work.inverse, states, drift, gradient)
    for i in range(len(terms)):
        term = terms[i]
        if term.active:
            for j in range(term.start, term.stop):
                cell = cells[j]
                moved = drift[cell.state] + cell.by_f * drift[cell.fishing]
                term.shift -= cell.share * (moved - (drift[cell.outcome] if cell.has_outcome else 0.0))
    for i in range(len(terms) - 1, -1, -1):
        term = terms[i]
        if not term.active:
            continue
        predicted = equations.prediction(term, theta)
        by_p, by_p1, by_p2, by_sd, by_link = _by_prediction(terms, term, theta, predicted, 1.0)
        gradient[term.sd] += by_sd
        if term.level >= 0:
            gradient[term.level] += by_p * term.level_sign
        if term.shape >= 0:
            p, p1, p2 = equations.by_shape(term, predicted)
            gradient[term.shape] += by_p * p + by_p1 * p1 + by_p2 * p2
        if term.extra >= 0:
            gradient[term.extra] += by_sd
        if term.link >= 0:
            gradient[term.link] += by_link
        if term.partner >= 0 and not term.joined:
            by_distance = -math.log(2.0) * term.correlation * _by_correlation(term, terms[term.partner])
            for k in range(term.partner + 1, i + 1):
                gradient[terms[k].distance] += by_distance * theta.exp[terms[k].distance]


@plain_equation
def _covariance(band: Band, inverse: Floats, one: Record, other: Record) -> tuple[float, float]:
    """Return the covariances of `other`'s log with the ln F of `one`, and with the log of `one`."""
    with_f = _with_state(band, inverse, one.fishing, other)
    covariance = _with_state(band, inverse, one.state, other) + one.by_f * with_f
    return with_f, covariance - (_with_state(band, inverse, one.outcome, other) if one.has_outcome else 0.0)


@plain_equation
def _with_state(band: Band, inverse: Floats, state: int, cell: Record) -> Any:
    covariance = (
        inverse[place(band, state, cell.state)] + cell.by_f * inverse[place(band, state, cell.fishing)]
    )
    return covariance - (inverse[place(band, state, cell.outcome)] if cell.has_outcome else 0.0)


@plain_equation
def _couple(problem: Problem, term: Record, other: Record, weight: float) -> float:
    """Return the covariance of two terms' x, from pairs of different cells, and add their part of `pull`.

    `weight` is the second derivative of J by the two x.
    """
    cells, total = problem.cells, 0.0
    for j in range(term.start, term.stop):
        cell = cells[j]
        for k in range(other.start, other.stop):
            if j != k:
                with_f, covariance = _covariance(problem.band, problem.work.inverse, cell, cells[k])
                total += cell.share * cells[k].share * covariance
                cell.by_share += weight * cells[k].share * covariance
                problem.work.pull[cell.fishing] += weight * cell.share * cells[k].share * cell.by_f2 * with_f
    return total


@plain_equation
def _z_shift(term: Record) -> Any:
    return term.z1 * term.shift + 0.5 * term.z2 * term.variance


@plain_equation
def _by_prediction(
    terms: Records, term: Record, theta: Theta, predicted: equations.Derivatives, with_j: float
) -> tuple[float, float, float, float, float]:
    """Return the derivatives by a term's prediction p, by p' and p'', and by ln sigma and ln beta.

    Call this for the terms from last to first. `with_j` is 1 to include J itself, and 0 to leave J out.
    """
    q_shift, term.q_shift = term.q_shift + term.q_own * _z_shift(term), 0.0
    if term.partner >= 0:
        q_shift += term.q_partner * _z_shift(terms[term.partner])
        terms[term.partner].q_shift += term.q_partner * _z_shift(term)
    by_z = with_j * term.qz + q_shift
    by_z1, by_z2 = term.qz * term.shift + term.q_covariance, 0.5 * term.qz * term.variance
    by_scale = by_z * term.z + by_z1 * term.z1 + by_z2 * term.z2
    by_log_sd = (0.0 if term.joined else with_j - (not term.seen)) - by_scale
    if term.link < 0:
        return -by_z * term.precision, -by_z1 * term.precision, -by_z2 * term.precision, by_log_sd, 0.0

    p, p1 = predicted[0], predicted[1]  # only linear predictions have a link
    by_log_sd1 = term.shift - by_z1 * term.z - 2.0 * by_z2 * term.z1
    by_log_sd2 = 0.5 * term.variance - by_z2 * term.z
    _, first, second, third = equations.linked_log_sd(term, p, theta)
    beta = theta.exp[term.link]
    w1 = (beta - 1.0) * p1
    by_w = by_log_sd * first + (by_log_sd1 * second + by_log_sd2 * third * w1) * w1
    by_w1 = by_log_sd1 * first + 2.0 * by_log_sd2 * second * w1
    by_residual = by_z - by_z1 * term.log_sd1 + by_z2 * (term.log_sd1 * term.log_sd1 - term.log_sd2)
    by_p = (beta - 1.0) * by_w - by_residual * term.precision
    by_p1 = (beta - 1.0) * by_w1 - (by_z1 - 2.0 * by_z2 * term.log_sd1) * term.precision
    return by_p, by_p1, 0.0, by_w, beta * (by_w * p + by_w1 * p1)


@plain_equation
def _by_correlation(term: Record, partner: Record) -> Any:
    """Return the derivative by the correlation of a term with its partner."""
    rho, squares = term.correlation, 0.0
    for one in (term, partner):
        squares += one.z * (one.z + 2.0 * _z_shift(one)) + one.z1 * one.z1 * one.variance
    product = term.z * (partner.z + _z_shift(partner)) + _z_shift(term) * partner.z
    product += term.z1 * partner.z1 * term.covariance
    rest = 1.0 - rho * rho
    return (rho * squares - (1.0 + rho * rho) * product) / (rest * rest) - rho / rest
