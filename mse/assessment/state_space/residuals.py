"""One-step-ahead residuals, which compare each observation with its forecast from all earlier observations.

Ordinary residuals are correlated, because the states follow the data. One-step-ahead residuals are
independent and standard normal if the model is right. They are exact for the model linearised at the mode.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from mse.assessment.state_space.problem import PROCESS, Problem
from mse.numerics.batch import Floats, Integers

VAGUE_SD = 100.0  # of the first year's states, in place of their flat prior
SMALL_SD = 0.01  # with a smaller SD, rounding would spoil the covariance, so its root comes from a slower QR
MAX_FORECAST_SD = 5.0  # an observation whose forecast has a larger SD, on the log scale, has no residual


def one_step_residuals(problem: Problem, states: Floats) -> tuple[Integers, Floats]:
    """Return the terms of the observations, by year, fleet and age, and their residuals.

    The problem's terms must be at the optimum.
    """
    terms, walk = problem.terms, problem.walk
    z, slopes = _linear_terms(problem, len(states))
    main = terms["seen"] & ~terms["joined"]
    process, observed = (
        np.flatnonzero(main & x) for x in (terms["fleet"] == PROCESS, terms["fleet"] != PROCESS)
    )
    observed = observed[np.argsort(terms["year"][observed], kind="stable")]

    ages, width = len(walk.of_age), problem.states_per_year
    years = len(states) // width
    whitening = np.pad(np.linalg.cholesky(walk.precision).T, ((0, 0), (ages, 0)))
    increments = sparse.kron(np.diff(np.eye(years), axis=0), whitening)
    prior = sparse.vstack([sparse.eye(width, len(states)) / VAGUE_SD, increments, slopes[process]])
    innovations = np.concatenate([np.zeros(width), increments @ states, z[process]])
    solver = splu(sparse.csc_matrix(prior.T))
    effects = solver.solve(slopes[observed].T.toarray())  # [innovation, observation]

    errors = np.eye(len(observed))  # [independent error, observation]
    for place in np.flatnonzero(terms["partner"][observed] >= 0):  # the partner is the observation before
        rho = terms["correlation"][observed[place]]
        errors[:, place] = rho * errors[:, place - 1] + np.sqrt(1 - rho * rho) * errors[:, place]
    independent = np.vstack([effects, errors])
    if terms["precision"][observed].max() < 1 / SMALL_SD:
        root = linalg.cholesky(independent.T @ independent)
    else:
        root = linalg.qr(independent, mode="r")[0][: len(observed)]
    residuals = linalg.solve_triangular(root, z[observed] - innovations @ effects, trans="T")
    has_forecast = np.abs(np.diag(root)) / terms["precision"][observed] < MAX_FORECAST_SD
    return observed, np.where(has_forecast, residuals * np.sign(np.diag(root)), np.nan)


def _linear_terms(problem: Problem, size: int) -> tuple[Floats, sparse.csr_array]:
    """Return each term's z and its derivatives by the states, with those of any term that is joined to it."""
    terms, cells = problem.terms, problem.cells
    rows = np.arange(len(terms)) - terms["joined"]
    by_x = np.where(terms["seen"], terms["z1"] + terms["z"] * terms["log_sd1"], 0.0)  # with s held fixed
    counts = (terms["stop"] - terms["start"]).astype(np.int64)
    weight = np.repeat(by_x, counts) * cells["share"]
    values = np.concatenate([weight, weight * cells["by_f"], -weight * cells["has_outcome"]])
    columns = np.concatenate([cells[name] for name in ("state", "fishing", "outcome")])
    slopes = sparse.csr_array(
        (values, (np.tile(np.repeat(rows, counts), 3), columns)), shape=(len(terms), size)
    )
    return problem.with_joined(np.where(terms["seen"], terms["z"], 0.0)), slopes
