"""The random walk of ln F, in the joint density, its Hessian and the likelihood's gradient."""

import math

from mse.assessment.state_space.equations import Theta, f_inverse_correlation, f_log_determinant
from mse.assessment.state_space.problem import Walk
from mse.numerics.banded import Band, place
from mse.numerics.batch import Floats
from mse.numerics.jit import plain_routine

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@plain_routine
def prepare(walk: Walk, theta: Theta, states: int) -> float:
    """Set the increments' precision. Return the part of their negative log density that no state affects."""
    size, rho = len(walk.sd), math.tanh(theta.value[walk.rho])
    yearly = 0.5 * f_log_determinant(walk.structure, rho, size)[0]
    for i in range(size):
        yearly += theta.value[walk.sd[i]] + HALF_LOG_2PI
        for j in range(size):
            scale = theta.exp[walk.sd[i]] * theta.exp[walk.sd[j]]
            walk.precision[i, j] = f_inverse_correlation(walk.structure, rho, size, i, j)[0] / scale
    return (states // (len(walk.of_age) + size) - 1) * yearly


@plain_routine
def add_density(walk: Walk, states: Floats, slope: Floats) -> float:
    """Return the part of the negative log density that the states affect. Add its gradient to `slope`."""
    size, total = len(walk.sd), 0.0
    year, increments = len(walk.of_age) + size, walk.moments[0]
    for now in range(2 * year - size, len(states), year):
        for i in range(size):
            increments[i] = states[now + i] - states[now - year + i]
        for i in range(size):
            weighted = 0.0
            for j in range(size):
                weighted += walk.precision[i, j] * increments[j]
            total += 0.5 * weighted * increments[i]
            slope[now + i] += weighted
            slope[now - year + i] -= weighted
    return total


@plain_routine
def add_hessian(walk: Walk, band: Band, hessian: Floats) -> None:
    """Add the walk's second derivatives by the states to `hessian`."""
    size = len(walk.sd)
    year = len(walk.of_age) + size
    for now in range(2 * year - size, len(band.rows), year):
        for i in range(size):
            row, row_before = band.rows[now + i] + now, band.rows[now - year + i] + now - year
            for j in range(size):
                hessian[row - year + j] -= walk.precision[i, j]
            for j in range(i + 1):
                hessian[row + j] += walk.precision[i, j]
                hessian[row_before + j] += walk.precision[i, j]


@plain_routine
def add_gradient(
    walk: Walk, theta: Theta, band: Band, inverse: Floats, states: Floats, drift: Floats, gradient: Floats
) -> None:
    """Add the likelihood's derivatives by the walk's parameters. gradient.py explains `drift`."""
    size, moments, steps = len(walk.sd), walk.moments, 0
    year = len(walk.of_age) + size
    moments.fill(0.0)
    for now in range(2 * year - size, len(states), year):
        steps += 1
        for i in range(size):
            a = now + i
            step_a, drift_a = states[a] - states[a - year], drift[a] - drift[a - year]
            for j in range(i + 1):
                b = now + j
                step_b, drift_b = states[b] - states[b - year], drift[b] - drift[b - year]
                covariance = inverse[place(band, a, b)] + inverse[place(band, a - year, b - year)]
                covariance -= inverse[place(band, a, b - year)] + inverse[place(band, b, a - year)]
                moments[i, j] += step_a * (step_b - drift_b) - drift_a * step_b + covariance
    rho = math.tanh(theta.value[walk.rho])
    by_rho = 0.5 * steps * f_log_determinant(walk.structure, rho, size)[1]
    for i in range(size):
        gradient[walk.sd[i]] += steps
        for j in range(size):
            moment = moments[max(i, j), min(i, j)]
            gradient[walk.sd[i]] -= walk.precision[i, j] * moment
            scale = theta.exp[walk.sd[i]] * theta.exp[walk.sd[j]]
            by_rho += 0.5 * f_inverse_correlation(walk.structure, rho, size, i, j)[1] * moment / scale
    gradient[walk.rho] += by_rho * (1.0 - rho * rho)
