"""Fitting a hockey stick, whose likelihood jumps whenever a year's SSB crosses the breakpoint.

The likelihood is smooth while each year is held on one segment. Years are moved between the two segments, one
at a time, until each year is on the segment of its SSB. A year that would move straight back is at the break
point, and gets a slope between 0 and 1.
"""

import numpy as np

from mse.assessment.state_space import laplace, search, starts
from mse.assessment.state_space.layout import Model
from mse.assessment.state_space.problem import Problem
from mse.assessment.state_space.search import Optimum, Precision
from mse.numerics.batch import Floats

QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)  # of SSB: more breakpoints to start from, as local optima are common


def best(model: Model, problem: Problem, rough: Optimum) -> Optimum | None:
    """Return the best optimum from several starting breakpoints, and set its slopes in `problem`."""
    parameters, candidates = model.parameters, [rough]
    shape, excess = int(parameters.at("rec_pars", 1)), _excess(model, problem, rough.point, rough.states)
    for shift in np.quantile(excess, QUANTILES) if shape not in parameters.fixed else []:
        point = rough.point + shift * (parameters.free == shape)
        candidates.append(rough._replace(point=point))
    optima = [x for start in candidates if (x := from_warm(model, problem, start, search.ROUGH))]
    optimum = min(optima, key=lambda x: x.nll, default=None)
    if optimum and optimum.slopes is not None:
        problem.set_hockey_stick(optimum.slopes)
    return optimum


def from_warm(model: Model, problem: Problem, start: Optimum, precision: Precision) -> Optimum | None:
    """Return the optimum that is reached from `start`, or None if a search fails."""
    excess = _excess(model, problem, start.point, starts.carried_states(model, problem, start.states))
    slopes, moved, last_overshoot = (excess < 0).astype(float), -1, 0.0

    def solved(earlier: Optimum) -> Optimum | None:
        problem.set_hockey_stick(slopes)
        optimum = search.from_warm(model, problem, earlier, precision)
        return optimum and optimum._replace(slopes=slopes.copy())

    for _ in range(2 * len(slopes)):
        if (optimum := solved(start)) is None:
            return None
        start, excess = optimum, _excess(model, problem, optimum.point, optimum.states)
        overshoot = np.where(slopes, excess, -excess)
        if overshoot.max() <= 0:
            return optimum
        if moved >= 0 and overshoot[moved] > 0:
            share = overshoot[moved] / (overshoot[moved] + last_overshoot)
            slopes[moved] = abs(slopes[moved] - share)
            return solved(optimum)
        moved = int(overshoot.argmax())
        slopes[moved], last_overshoot = 1 - slopes[moved], overshoot[moved]
    return None


def _excess(model: Model, problem: Problem, point: Floats, states: Floats) -> Floats:
    """Return ln(parent SSB / the breakpoint) for each year's recruits."""
    problem.theta.value[:] = model.parameters.values_at(point)[0]
    laplace.evaluate_terms(problem, states)
    return problem.above_breakpoint()
