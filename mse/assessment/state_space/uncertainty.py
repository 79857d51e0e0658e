"""The joint normal distribution of a fit's parameters and states.

Given the parameters, the states have covariance H⁻¹. Their mode û also moves with the parameters: B = dû/dθ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.assessment.state_space.layout import Model
from mse.assessment.state_space.problem import Problem
from mse.assessment.state_space.search import EXACT, Likelihood, Optimum
from mse.numerics import banded
from mse.numerics.banded import Band
from mse.numerics.batch import Floats
from mse.numerics.draws import Draws

STEP = 1e-5  # in a state, for the delta method


@dataclass(frozen=True)
class Posterior:
    """The distribution about an optimum, with the parameters in the search's coordinates."""

    optimum: Optimum
    root: Floats  # of the parameters' covariance V, lower triangular
    moves: Floats  # [coordinate, state]: rootᵀ Bᵀ
    band: Band
    factors: Floats  # of H
    by_year: Floats  # [year, state, state]: the covariance of each year's states, H⁻¹ + B V Bᵀ

    def drawn(self, draws: Draws) -> tuple[Floats, Floats]:
        """Return draws of the point and of the states, with the replicate last."""
        points, states = self.optimum.point[:, None], self.optimum.states[:, None]
        states = states + banded.correlated(
            self.band, self.factors, draws.normal("joint: states", len(states))
        )
        # The sum is in a fixed order, so that a replicate does not depend on its batch.
        for k, normal in enumerate(draws.normal("joint: parameters", len(points))):
            points, states = points + self.root[:, k, None] * normal, states + self.moves[k, :, None] * normal
        return points, states

    def log_sd(self, quantity: Callable[[Floats], Floats], states: Floats) -> Floats:
        """Return the standard deviations, [year, column], of logs that each depend on one year's states."""
        by_state = slopes(quantity, states)
        return np.asarray(np.sqrt(np.einsum("yci,yij,ycj->yc", by_state, self.by_year, by_state)))


def posterior(model: Model, problem: Problem, optimum: Optimum) -> Posterior | None:
    """Return the distribution, or None if the likelihood has no curvature in some direction."""
    if optimum.curvature is None or optimum.curvature.covariance is None:
        return None
    likelihood = Likelihood(model, problem)
    likelihood(optimum.point, optimum.states, EXACT.decrement)  # puts H's factors and inverse in problem.work
    root, width = np.linalg.cholesky(optimum.curvature.covariance).astype(float), problem.states_per_year
    moves = np.einsum("jk,js->ks", root, optimum.curvature.sensitivity)
    states = np.arange(len(optimum.states)).reshape(-1, width, 1)
    later, earlier = np.maximum(states, states.mT), np.minimum(states, states.mT)
    yearly = moves.reshape(len(root), -1, width)
    given_parameters = problem.work.inverse[problem.band.rows[later] + earlier]
    by_year = given_parameters + np.einsum("kyi,kyj->yij", yearly, yearly)
    return Posterior(optimum, root, moves, problem.band, problem.work.factors, by_year)


def slopes(quantity: Callable[[Floats], Floats], states: Floats) -> Floats:
    """Return a quantity's derivatives, [year, column, state], as one state moves in every year at once.

    `quantity` takes states, [year, state, replicate], to [year, column, replicate].
    """
    steps = STEP * np.eye(states.shape[1])
    return (quantity(states + steps) - quantity(states - steps)) / (2 * STEP)
