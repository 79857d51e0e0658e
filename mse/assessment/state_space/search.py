"""The search for the maximum likelihood: BFGS, and then Newton's method to polish the optimum."""

import math
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space import laplace, starts
from mse.assessment.state_space.layout import Model
from mse.assessment.state_space.parameters import set_values
from mse.assessment.state_space.problem import Problem
from mse.numerics.banded import dense_inverse
from mse.numerics.batch import Flags, Floats, anywhere
from mse.numerics.jit import plain

LONGEST_STEP = 1.0  # in any coordinate
MAX_HALVINGS = 10  # of one step
EASY_STEPS = 2  # a longer search has a poor inverse Hessian, so each further step tightens the precision
NOISE = 1e-5  # a search that stalls has converged if it has less than this left to gain in NLL
FLAT = 1e-3  # a curvature that is close enough to 0. It is added to a Hessian that has no inverse
ROUNDS = 5  # the most Hessians that polishing computes
DIFFERENCE, DIFFERENCE_AT_LIMIT = 1e-4, 0.02  # steps for the Hessian. The gradient is noisier at a limit


class Precision(NamedTuple):
    """The tolerances that end a search."""

    gain: float  # the search has converged when the next step would lower the NLL by less than this
    decrement: float  # the tolerance of the search for the states' mode
    steps: int  # the most steps that the search may take


ROUGH = Precision(1e-6, 1e-6, 600)
EXACT = Precision(1e-10, 1e-13, 40)
REFIT = Precision(1e-4, 1e-3, 60)


class Trial(NamedTuple):
    """The likelihood at one point of the search."""

    point: Floats
    nll: float
    gradient: Floats
    states: Floats
    by_theta: Floats  # the gradient on SAM's scales


class Curvature(NamedTuple):
    """How the likelihood and the states change about the optimum, in the search's coordinates."""

    covariance: Floats | None  # the inverse Hessian, if that is positive definite
    sensitivity: Floats  # [coordinate, state]
    unused: Flags  # [coordinate]: no observation depends on it


class Optimum(NamedTuple):
    """The result of a search on one data set."""

    point: Floats
    nll: float
    states: Floats
    inverse: Floats  # the search's estimate of the inverse Hessian
    curvature: Curvature | None = None  # only a polished optimum has one
    slopes: Floats | None = None  # [year]: the slopes of a hockey stick


class Likelihood:
    """One data set's NLL and its gradient, as a function of the search's coordinates."""

    def __init__(self, model: Model, problem: Problem) -> None:
        self.parameters, self.problem, self.factorised = model.parameters, problem, False

    def __call__(self, point: Floats, states: Floats, decrement: float, with_gradient: bool = True) -> Trial:
        """Return the trial at `point`, searching for its mode from `states`. A failure has an NLL of NaN."""
        values, free, states = self.problem.theta.value, self.parameters.free, states.copy()
        slopes, by_theta = np.empty(len(point)), np.empty(len(values) * with_gradient)
        set_values(point, self.parameters.kinds, free, values, slopes)
        nll = laplace.negative_log_likelihood(self.problem, states, decrement, self.factorised, by_theta)
        self.factorised = math.isfinite(nll)
        if not self.factorised:
            return Trial(point, math.nan, slopes, states, by_theta)
        return Trial(point, nll, by_theta[free] * slopes if with_gradient else by_theta, states, by_theta)


def from_cold(model: Model, problem: Problem, last_f: float) -> Optimum:
    """Search from starting values that the data give. The result still needs to be polished."""
    likelihood, states = Likelihood(model, problem), starts.first_states(model, problem, last_f)
    point = model.parameters.point_at(starts.first_values(model, problem, states))
    inverse = starts.first_inverse(model, problem)
    trial, _ = _minimise(likelihood, likelihood(point, states, ROUGH.decrement), inverse, ROUGH)
    return Optimum(trial.point, trial.nll, trial.states, inverse)


def polished(model: Model, problem: Problem, rough: Optimum) -> Optimum | None:
    """Return the optimum to full precision, with its curvature, or None if there is none nearby."""
    likelihood, parameters = Likelihood(model, problem), model.parameters
    trial: Trial | Optimum = rough
    for _ in range(ROUNDS):
        trial = likelihood(trial.point, trial.states, EXACT.decrement)
        if math.isnan(trial.nll) or not (curvature_and_inverse := _curvature(likelihood, trial)):
            return None
        (curvature, inverse), before = curvature_and_inverse, trial.nll
        if curvature.covariance is None:  # the point may be stuck at a limit that is not the optimum
            trial = likelihood(parameters.nudged(trial.point), trial.states, EXACT.decrement)
        trial, step = _minimise(likelihood, trial, inverse.copy(), EXACT)
        if abs(before - trial.nll) < (1e-7 if curvature.covariance is not None else 1e-5):
            if step is None:
                return None
            nll = trial.nll - parameters.left_to_gain(trial.point, trial.by_theta)
            return Optimum(trial.point, nll, trial.states, inverse, curvature, rough.slopes)
    return None


def from_warm(model: Model, problem: Problem, earlier: Optimum, precision: Precision) -> Optimum | None:
    """Search from the optimum of similar data. Return the new optimum, or None if the search fails."""
    likelihood, inverse = Likelihood(model, problem), earlier.inverse.copy()
    states = starts.carried_states(model, problem, earlier.states)
    first = likelihood(model.parameters.nudged(earlier.point), states, precision.decrement)
    trial, step = _minimise(likelihood, first, inverse, precision)
    if step is None:
        return None
    last = likelihood(trial.point + step, trial.states, precision.decrement, with_gradient=False)
    last = trial if math.isnan(last.nll) else last
    return Optimum(last.point, trial.nll, last.states, inverse)


def _minimise(
    likelihood: Likelihood, trial: Trial, inverse: Floats, precision: Precision
) -> tuple[Trial, Floats | None]:
    """Return the best trial, and the step that is left if the search converged. `inverse` is updated."""
    step, spare = np.empty((2, len(trial.point)))
    for taken in range(0 if math.isnan(trial.nll) else precision.steps):
        if taken > EASY_STEPS and precision.gain > 0.1 * NOISE:
            precision = Precision(precision.gain / 3, precision.decrement / 3, precision.steps)
        gain, longest = _set_step(inverse, trial.gradient, step)
        if gain < precision.gain:
            return trial, step
        size = min(1.0, LONGEST_STEP / longest)
        for _ in range(MAX_HALVINGS):
            new = likelihood(trial.point + size * step, trial.states, precision.decrement)
            excess = new.nll - trial.nll + 2 * gain * size  # the NLL's height above the tangent
            if new.nll <= trial.nll - 1e-4 * gain * size + 0.1 * precision.decrement + 1e-9:
                break
            size *= max(gain * size / excess, 0.1) if excess > 0 else 0.25  # the minimum of a parabola
        else:
            break
        _update(inverse, size * step, new.gradient - trial.gradient, -size * trial.gradient, spare)
        trial = new
    within_noise = math.isfinite(trial.nll) and _set_step(inverse, trial.gradient, step)[0] < NOISE
    return trial, 0 * step if within_noise else None


def _curvature(likelihood: Likelihood, trial: Trial) -> tuple[Curvature, Floats] | None:
    """Return the curvature by central differences, and a positive definite inverse to search with."""
    size, past = len(trial.point), np.abs(likelihood.parameters.past_limit(trial.point))
    hessian, sensitivity = np.empty((size, size)), np.empty((size, len(trial.states)))
    for k, step in enumerate(np.diag(np.where(past < DIFFERENCE_AT_LIMIT, DIFFERENCE_AT_LIMIT, DIFFERENCE))):
        up = likelihood(trial.point + step, trial.states, EXACT.decrement)
        down = likelihood(trial.point - step, 2 * trial.states - up.states, EXACT.decrement)
        if math.isnan(up.nll + down.nll):
            return None
        hessian[k] = (up.gradient - down.gradient) / (2 * step[k])
        sensitivity[k] = (up.states - down.states) / (2 * step[k])
    unused = ~anywhere(hessian != 0, axis=1)
    noisy = past < DIFFERENCE_AT_LIMIT
    hessian = np.where(noisy & ~noisy[:, None], hessian.T, hessian)
    hessian = (hessian + hessian.T) / 2 + np.diag(unused)
    covariance = inverse = dense_inverse(hessian)
    for ridge in FLAT * 10.0 ** np.arange(12):
        inverse = dense_inverse(hessian + ridge * np.eye(size)) if inverse is None else inverse
        covariance = inverse if ridge == FLAT else covariance
    return None if inverse is None else (Curvature(covariance, sensitivity, unused), inverse)


@plain
def _set_step(inverse: Floats, gradient: Floats, step: Floats) -> tuple[float, float]:
    """Set the quasi-Newton step. Return its predicted gain, and its largest move in any coordinate."""
    gain = longest = 0.0
    for i in range(len(step)):
        total = 0.0
        for j in range(len(step)):
            total -= inverse[i, j] * gradient[j]
        step[i] = total
        gain, longest = gain - 0.5 * total * gradient[i], max(longest, abs(total))
    return gain if gain >= 0.0 else math.nan, longest


@plain
def _update(inverse: Floats, step: Floats, change: Floats, expected: Floats, spare: Floats) -> None:
    """Apply the BFGS update for a `change` in the gradient. Powell's damping mixes in the `expected` one."""
    curvature = predicted = weighted = 0.0
    for i in range(len(step)):
        curvature, predicted = curvature + step[i] * change[i], predicted + step[i] * expected[i]
    if curvature < 0.2 * predicted:
        share = 0.8 * predicted / (predicted - curvature)
        for i in range(len(step)):
            change[i] = share * change[i] + (1.0 - share) * expected[i]
        curvature = 0.2 * predicted
    for i in range(len(step)):
        total = 0.0
        for j in range(len(step)):
            total += inverse[i, j] * change[j]
        spare[i] = total / curvature
        weighted += change[i] * spare[i]
    along = (1.0 + weighted) / curvature
    for i in range(len(step)):
        for j in range(len(step)):
            inverse[i, j] += along * step[i] * step[j] - step[i] * spare[j] - spare[i] * step[j]
