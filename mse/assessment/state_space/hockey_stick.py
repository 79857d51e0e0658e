"""Fitting a hockey stick, whose likelihood jumps whenever a year's SSB crosses the break point.

With each year held on one arm the likelihood is smooth. Years are moved from arm to arm, one at a time, until
each is where its SSB puts it. A year that would only move back is in the corner, and gets a slope between.
"""

import numpy as np

from mse.assessment.state_space import laplace, search, starts
from mse.assessment.state_space.layout import Model
from mse.assessment.state_space.problem import Problem
from mse.assessment.state_space.search import Optimum, Precision
from mse.numerics.batch import Floats

QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)  # of SSB: where other searches start, since there are many local optima


def best(model: Model, problem: Problem, rough: Optimum) -> Optimum | None:
    """Return the best optimum from several break points, with its slopes left in the problem."""
    parameters, candidates = model.parameters, [rough]
    shape, excess = int(parameters.at("rec_pars", 1)), _excess(model, problem, rough.point, rough.states)
    for shift in np.quantile(excess, QUANTILES) if shape not in parameters.fixed else []:
        point = rough.point + shift * (parameters.free == shape)
        candidates.append(rough._replace(point=point))
    optima = [x for start in candidates if (x := from_warm(model, problem, start, search.ROUGH))]
    optimum = min(optima, key=lambda x: x.nll, default=None)
    if optimum:
        problem.terms["sign"][problem.parents] = optimum.slopes
    return optimum


def from_warm(model: Model, problem: Problem, start: Optimum, precision: Precision) -> Optimum | None:
    """Return the optimum that is reached from `start`, or None if a search fails."""
    excess = _excess(model, problem, start.point, starts.carried_states(model, problem, start.states))
    slopes, moved, before = (excess < 0).astype(float), -1, 0.0

    def solved(earlier: Optimum) -> Optimum | None:
        problem.terms["sign"][problem.parents] = slopes
        optimum = search.from_warm(model, problem, earlier, precision)
        return optimum and optimum._replace(slopes=slopes.copy())

    for _ in range(2 * len(slopes)):
        if (optimum := solved(start)) is None:
            return None
        start, excess = optimum, _excess(model, problem, optimum.point, optimum.states)
        astray = np.where(slopes, excess, -excess)
        if astray.max() <= 0:
            return optimum
        if moved >= 0 and astray[moved] > 0:
            share = astray[moved] / (astray[moved] + before)
            slopes[moved] = abs(slopes[moved] - share)
            return solved(optimum)
        moved = int(astray.argmax())
        slopes[moved], before = 1 - slopes[moved], astray[moved]
    return None


def _excess(model: Model, problem: Problem, point: Floats, states: Floats) -> Floats:
    """Return ln(SSB / the break point) behind each year's recruits."""
    problem.theta.value[:] = model.parameters.values_at(point)[0]
    laplace.evaluate_terms(problem, states)
    parents = problem.terms[problem.parents]
    return np.asarray(parents["x"] - problem.theta.value[parents["shape"]])
