"""Starting values for a search, from the data alone or from a fit of other years."""

import math

import numpy as np

from mse.assessment.state_space import equations as eq
from mse.assessment.state_space import laplace
from mse.assessment.state_space.layout import Model
from mse.assessment.state_space.problem import Problem, Walk
from mse.equations.catch import survivors_from_catch
from mse.equations.stock_recruit import Form, fit_b
from mse.numerics.batch import Floats
from mse.numerics.jit import plain

START_F = 0.3
_FORMS: dict[int, Form] = {
    eq.RICKER: "ricker",
    eq.BEVERTON_HOLT: "beverton-holt",
    eq.HOCKEY_STICK: "hockey-stick",
}


def first_states(model: Model, problem: Problem, last_f: float = START_F) -> Floats:
    """Return states from a rough cohort analysis, whose last year and oldest ages have an F of `last_f`."""
    configuration, terms, ages = model.configuration, problem.terms, len(model.configuration.ages)
    m = problem.known[:, eq.M].reshape(-1, ages)
    log_catch, caught = np.full(m.shape, np.nan), terms["fleet"] == 0
    log_catch[terms["year"][caught], terms["age"][caught]] = problem.observed[caught]
    years, catch = np.arange(len(m)), np.zeros(m.shape)
    for age in range(ages):  # gaps are interpolated
        if (seen := np.isfinite(log_catch[:, age])).any():
            catch[:, age] = np.exp(np.interp(years, years[seen], log_catch[seen, age]))
    catch = np.maximum(catch, 1e-9 * catch.max(axis=1, keepdims=True))

    f = np.full(m.shape, last_f)
    for _ in range(2):  # the second pass has the selectivity that the first found
        f[-1] = np.median(f[-10:], axis=0)
        n = survivors_from_catch(catch, f, m) * np.exp(f + m)
        for year in years[-2::-1]:
            half = np.exp(m[year, :-2] / 2)
            n[year, :-2] = (n[year + 1, 1:-1] * half + catch[year, :-2]) * half  # Pope's approximation
            f[year, :-2] = np.maximum(np.log(n[year, :-2] / n[year + 1, 1:-1]) - m[year, :-2], 1e-9)
    by_state = [np.log(f[:, configuration.f_state == x]).mean(axis=1) for x in range(configuration.f_states)]
    return np.column_stack([np.log(n), *by_state]).ravel()


def first_values(model: Model, problem: Problem, states: Floats) -> Floats:
    """Return parameters whose catchabilities and recruitment curve fit `states`."""
    parameters, terms, code = model.parameters, problem.terms, model.configuration.recruitment
    problem.theta.value[:] = values = parameters.defaults()
    laplace.evaluate_terms(problem, states)
    if code in _FORMS:
        shape, parents = int(parameters.at("rec_pars", 1)), problem.parents
        if shape not in parameters.fixed:
            b = fit_b(_FORMS[code], *(np.exp(terms["x"][x, None]) for x in (parents, parents - 1)))[0].item()
            problem.theta.value[shape] = values[shape] = -np.log(b) if code == eq.BEVERTON_HOLT else np.log(b)
        if code == eq.HOCKEY_STICK:
            problem.set_hockey_stick(problem.above_breakpoint() < 0)
        laplace.evaluate_terms(problem, states)
    residuals = (problem.observed - problem.predictions())[np.arange(len(terms)) - terms["joined"]]
    for level in np.intersect1d(terms["level"][terms["seen"] & (terms["fleet"] != 0)], parameters.free):
        values[level] += residuals[terms["seen"] & (terms["level"] == level)].mean()
    return values


def first_inverse(model: Model, problem: Problem) -> Floats:
    """Return a diagonal guess at the inverse Hessian, from how many terms take each parameter."""
    terms, size = problem.terms[np.isfinite(problem.observed)], len(problem.theta.value)
    information = np.full(size, 20.0)
    information_per_term = {"level": 4, "shape": 400, "sd": 1, "extra": 1, "link": 50, "distance": 1}
    for name, per_term in information_per_term.items():
        information += per_term * np.bincount(terms[name] % size, minlength=size)
    years = len(problem.known) / len(model.configuration.ages)
    np.add.at(information, problem.walk.sd, years)
    information[problem.walk.rho] += years * len(problem.walk.sd)
    return np.diag(1 / information[model.parameters.free])


def carried_states(model: Model, problem: Problem, states: Floats) -> Floats:
    """Return `states` cut or projected to the problem's years. Any new years have the last F."""
    size = len(problem.band.rows)
    carried = np.empty(size)
    carried[: len(states)] = states[:size]
    _project(problem.walk, problem.known, model.configuration.fleets[0].plus_group, len(states), carried)
    return carried


@plain
def _project(walk: Walk, known: Floats, plus_group: bool, start: int, states: Floats) -> None:
    ages = len(walk.of_age)
    width = ages + len(walk.sd)
    for now in range(start, len(states), width):
        before = now - width
        for k in range(width):
            states[now + k] = states[before + k]
        for age in range(ages):
            at = before // width * ages + age
            f = math.exp(states[before + ages + walk.of_age[age]]) * known[at, eq.FISHED]
            survivors = states[before + age] - f - known[at, eq.M]
            if age < ages - 1:
                states[now + age + 1] = survivors
            elif plus_group:
                states[now + age] = np.logaddexp(states[now + age], survivors)
