"""The marginal likelihood, by Laplace's approximation about the states' mode."""

import math

import numpy as np

from mse.assessment.state_space import gradient, joint
from mse.assessment.state_space.f_walk import HALF_LOG_2PI
from mse.assessment.state_space.problem import Problem
from mse.numerics import banded
from mse.numerics.batch import Floats
from mse.numerics.jit import plain, plain_equation, plain_routine

MAX_STEPS, MAX_HALVINGS = 150, 25
EXACT, GAUSS_NEWTON = np.True_, np.False_  # not literals, each of which Numba would compile apart
STILL_GOOD = 0.1  # old factors are used while each step cuts the Newton decrement to this share
STIFF_SD, LEAST_DECREMENT = 0.1, 1e-16
ROUNDING = 1e-7  # in J


@plain
def negative_log_likelihood(
    problem: Problem, states: Floats, tolerance: float, factorised: bool, by_theta: Floats
) -> float:
    """Move the states to their mode at `problem.theta`, and return the NLL, or NaN if there is no mode.

    The gradient goes into `by_theta`. If that is empty, only the mode is sought. The search ends when the
    Newton decrement is under `tolerance`. `factorised` says that the work space is from nearby states.
    """
    work, band = problem.work, problem.band
    constant = joint.prepare(problem) - len(states) * HALF_LOG_2PI
    value = constant + _find_mode(
        problem, states, _tightened(problem, tolerance), factorised, len(by_theta) > 0
    )
    if math.isnan(value):
        return value
    if len(by_theta):
        banded.invert(band, work.factors, work.inverse, work.start, work.spare)
        gradient.set_moments(problem)
        value -= gradient.finish_pull(problem)
        drift = work.start
        banded.solve(band, work.factors, work.pull, drift)
        for k in range(len(states)):  # both allow for the last step, to first order
            value -= (0.5 * work.slope[k] + work.pull[k]) * work.step[k]
            drift[k] += work.step[k]
        gradient.set_gradient(problem, states, drift, by_theta)
    for k in range(len(states)):
        states[k] -= work.step[k]
    return value


@plain
def evaluate_terms(problem: Problem, states: Floats) -> float:
    """Leave the terms at `problem.theta` and these states, and return J."""
    return joint.prepare(problem) + joint.density(problem, states)


@plain_equation
def _tightened(problem: Problem, tolerance: float) -> float:
    """H holds residuals over their variances, so a small variance needs a closer mode."""
    stiffest = 1.0
    for term in problem.terms:
        if term.seen and term.link < 0:
            stiffest = max(stiffest, STIFF_SD * term.precision)
    return max(tolerance / (stiffest * stiffest), LEAST_DECREMENT)


@plain_equation
def _find_mode(problem: Problem, states: Floats, tolerance: float, factorised: bool, with_h: bool) -> float:
    """Return J, plus ln det H / 2 if `with_h`, by Newton's method. The last step is left untaken."""
    work, band = problem.work, problem.band
    value, before = joint.density(problem, states), math.inf if factorised else 0.0
    for _ in range(MAX_STEPS):
        decrement = banded.solve(band, work.factors, work.slope, work.step) if before else 0.0
        if before and decrement <= tolerance and not with_h:
            return value
        if not tolerance < decrement < STILL_GOOD * before:
            log_det = _factorise(problem, EXACT)
            if math.isnan(log_det) and math.isnan(_factorise(problem, GAUSS_NEWTON)):
                break
            decrement = banded.solve(band, work.factors, work.slope, work.step)
            if decrement <= (ROUNDING if math.isnan(log_det) else tolerance):
                return value + 0.5 * log_det
        value, whole = _step(problem, states, value)
        if math.isnan(value):
            break
        before = decrement if whole else 0.0
    return math.nan


@plain_routine
def _factorise(problem: Problem, exact: np.bool_) -> float:
    joint.hessian(problem, exact)
    return banded.factorise(problem.band, problem.work.factors, problem.work.spare)


@plain_equation
def _step(problem: Problem, states: Floats, value: float) -> tuple[float, bool]:
    """Take as much of `work.step` as lowers J. Return the new J, and whether the step was whole.

    With a small variance, a whole step can leave a narrow, curved valley. A second step is tried to return.
    """
    work = problem.work
    for k in range(len(states)):
        work.start[k] = states[k]
    for attempt in range(MAX_HALVINGS):
        if attempt == 1:
            banded.solve(problem.band, work.factors, work.slope, work.spare)
        size = 0.5 ** max(attempt - 1, 0)
        for k in range(len(states)):
            states[k] = work.start[k] - size * work.step[k] - (work.spare[k] if attempt == 1 else 0.0)
        trial = joint.density(problem, states)
        if trial <= value + ROUNDING:
            return trial, attempt == 0
    return math.nan, False
