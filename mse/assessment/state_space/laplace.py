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
EXACT, GAUSS_NEWTON = np.True_, np.False_  # Numba would compile separate code for a literal True and False
REUSE_FACTORS = 0.1  # old factors are reused while each step cuts the Newton decrement to this share
STIFF_SD = 0.1  # a term with a smaller SD tightens the tolerance
LEAST_DECREMENT = 1e-16  # the tightest tolerance
ROUNDING = 1e-7  # the rounding error that is allowed in J


@plain
def negative_log_likelihood(
    problem: Problem, states: Floats, tolerance: float, factorised: bool, by_theta: Floats
) -> float:
    """Move the states to their mode at `problem.theta`, and return the NLL, or NaN if there is no mode.

    The gradient goes into `by_theta`. If `by_theta` is empty, only the mode is found, and the value returned
    may lack ln det H / 2. The search ends when the Newton decrement is under `tolerance`. `factorised` says
    that the work space holds the factors of H at nearby states.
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
        for k in range(len(states)):  # correct both for the last step, to first order
            value -= (0.5 * work.slope[k] + work.pull[k]) * work.step[k]
            drift[k] += work.step[k]
        gradient.set_gradient(problem, states, drift, by_theta)
    for k in range(len(states)):
        states[k] -= work.step[k]
    return value


@plain
def evaluate_terms(problem: Problem, states: Floats) -> float:
    """Evaluate the terms at `problem.theta` and these states, and return J."""
    return joint.prepare(problem) + joint.density(problem, states)


@plain_equation
def _tightened(problem: Problem, tolerance: float) -> float:
    """Return the tolerance for the mode. A small SD tightens it, since H holds residuals / variances."""
    stiffest = 1.0
    for term in problem.terms:
        if term.seen and term.link < 0:
            stiffest = max(stiffest, STIFF_SD * term.precision)
    return max(tolerance / (stiffest * stiffest), LEAST_DECREMENT)


@plain_equation
def _find_mode(problem: Problem, states: Floats, tolerance: float, factorised: bool, with_h: bool) -> float:
    """Find the mode by Newton's method, and return J, plus ln det H / 2 if `with_h`.

    The last step is not taken, but is left in `work.step`.
    """
    work, band = problem.work, problem.band
    value, before = joint.density(problem, states), math.inf if factorised else 0.0
    for _ in range(MAX_STEPS):
        decrement = banded.solve(band, work.factors, work.slope, work.step) if before else 0.0
        if before and decrement <= tolerance and not with_h:
            return value
        if not tolerance < decrement < REUSE_FACTORS * before:
            log_det = _factorise(problem, EXACT)
            if math.isnan(log_det) and math.isnan(_factorise(problem, GAUSS_NEWTON)):
                break
            decrement = banded.solve(band, work.factors, work.slope, work.step)
            if decrement <= (ROUNDING if math.isnan(log_det) else tolerance):
                return value + 0.5 * log_det
        value, is_full_step = _step(problem, states, value)
        if math.isnan(value):
            break
        before = decrement if is_full_step else 0.0
    return math.nan


@plain_routine
def _factorise(problem: Problem, exact: np.bool_) -> float:
    joint.hessian(problem, exact)
    return banded.factorise(problem.band, problem.work.factors, problem.work.spare)


@plain_equation
def _step(problem: Problem, states: Floats, value: float) -> tuple[float, bool]:
    """Take as much of `work.step` as lowers J. Return the new J, and whether the full step was taken.

    With a small variance, a full step can leave a narrow, curved valley. So a correcting step is tried before
    the step is halved.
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
