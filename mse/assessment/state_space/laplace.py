"""The marginal likelihood, by Laplace's approximation about the states' mode."""

import math

from mse.assessment.state_space import gradient, joint
from mse.assessment.state_space.f_walk import HALF_LOG_2PI
from mse.assessment.state_space.problem import Problem
from mse.numerics import banded
from mse.numerics.batch import Floats
from mse.numerics.jit import plain, plain_equation, plain_routine

MAX_STEPS, MAX_HALVINGS = 150, 25
STILL_GOOD = 0.1  # old factors are used while each step cuts the Newton decrement to this share
ROUNDING = 1e-7  # in J


@plain
def negative_log_likelihood(
    problem: Problem, states: Floats, tolerance: float, factorised: bool, by_theta: Floats
) -> float:
    """Move the states to their mode at `problem.theta`, and return the NLL, or NaN if there is no mode.

    The gradient goes into `by_theta`. If that is empty, the NLL is only rough. The search ends when the
    Newton decrement is under `tolerance`. `factorised` says that the work space is from nearby states.
    """
    work, band = problem.work, problem.band
    constant = joint.prepare(problem) - len(states) * HALF_LOG_2PI
    value = constant + _find_mode(problem, states, tolerance, factorised)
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
def _find_mode(problem: Problem, states: Floats, tolerance: float, factorised: bool) -> float:
    """Search by Newton's method, and return J + ln det H / 2. The last step is left in `work.step`."""
    work, band = problem.work, problem.band
    value, before = joint.density(problem, states), math.inf if factorised else 0.0
    for _ in range(MAX_STEPS):
        decrement = banded.solve(band, work.factors, work.slope, work.step) if before else 0.0
        if not tolerance < decrement < STILL_GOOD * before:
            log_det, cornered = _factorise(problem, joint.WITH_CORNERS)
            if math.isnan(log_det) and math.isnan(_factorise(problem, joint.GAUSS_NEWTON)[0]):
                break
            decrement = banded.solve(band, work.factors, work.slope, work.step)
            if decrement <= (ROUNDING if math.isnan(log_det) else tolerance):
                return value + 0.5 * (_factorise(problem, joint.EXACT)[0] if cornered else log_det)
        value, whole = _step(problem, states, value)
        if math.isnan(value):
            break
        before = decrement if whole else 0.0
    return math.nan


@plain_routine
def _factorise(problem: Problem, kind: int) -> tuple[float, bool]:
    cornered = joint.hessian(problem, kind)
    return banded.factorise(problem.band, problem.work.factors, problem.work.spare), cornered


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
