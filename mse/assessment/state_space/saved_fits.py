"""A fit saved by the original SAM. Its estimates start the search, and its likelihood checks the model."""

import numpy as np

from mse.assessment.state_space import laplace, starts
from mse.assessment.state_space.equations import HOCKEY_STICK
from mse.assessment.state_space.fit import SamFit
from mse.assessment.state_space.layout import Model, problems
from mse.assessment.state_space.problem import Problem
from mse.assessment.state_space.search import EXACT, Optimum
from mse.equations.projection import spawners
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats

SAME_NLL, SAME_SSB = 1e-3, 1e-3
_REMEDY = 'To use the saved N and F as the truth, set truth.method = "given".'


def saved_start(model: Model, problem: Problem) -> Optimum | None:
    """Return a start at the saved estimates, or None if none match the model's first year and states."""
    saved, width = model.saved, problem.states_per_year
    if not saved or saved.first_year != model.history.start or saved.states.shape[1] != width:
        return None
    point = model.parameters.point_at(_saved_parameters(model))
    return Optimum(point, np.nan, saved.states.flatten(), starts.first_inverse(model, problem))


def agreement(fit: SamFit) -> list[Note]:
    """Return a note on whether the likelihood and the SSB equal those of the saved fit."""
    model, saved = fit.model, fit.model.saved
    if not saved:
        return []
    biology = fit.data.biology_with_year_ahead
    same_years = saved.first_year == model.history.start and 0 <= len(saved.states) - len(fit.states) <= 1
    saved_states = saved.states[: len(fit.states), :, None]
    if not (
        same_years
        and saved_states.shape == fit.states.shape
        and np.allclose(saved.m[: len(fit.n)], fit.data.biology.m[..., 0])
    ):
        text = "The years or M differ from those of the saved fit, so the saved model is fitted again."
        return [info("saved-fit-changed", text)]

    def ssb(states: Floats) -> Floats:
        return np.asarray(spawners(*model.n_and_f(states, fit.data), biology).sum(axis=1))

    nll = _nll_at_saved_parameters(fit, saved_states.flatten())
    difference = float(np.abs(ssb(fit.states) / ssb(saved_states) - 1).max())
    outcome = f"The new fit is used. Its SSB differs from the saved SSB by up to {difference:.2%}. {_REMEDY}"
    if np.isfinite(saved.nll) and not abs(nll - saved.nll) < SAME_NLL:
        text = (
            f"at the saved parameters our NLL is {nll:.4f}, but the saved NLL is {saved.nll:.4f}. Either the "
            "scenario changes the model or the data, or the file does not hold the model and data that were "
            f"fitted. {outcome}"
        )
        return [warning("saved-fit-differs", text)]
    if difference > SAME_SSB:
        cause = (
            "is not at the optimum"
            if np.isfinite(saved.nll)
            else "changes when its biology is taken as known"
        )
        return [warning("saved-fit-differs", f"the saved fit {cause}. {outcome}")]
    if np.isnan(saved.nll):
        text = "The new fit has the saved SSB. The NLLs differ, because the saved NLL includes the biology."
    else:
        text = (
            f"At the saved parameters our NLL equals the saved NLL, {saved.nll:.4f}. The new fit has the "
            "saved SSB."
        )
    return [info("saved-fit-agrees", text)]


def _nll_at_saved_parameters(fit: SamFit, states: Floats) -> float:
    """Return the NLL at the saved parameters. `states` are moved to their mode."""
    problem = next(problems(fit.model, fit.data))
    problem.theta.value[:] = _saved_parameters(fit.model)
    if fit.model.configuration.recruitment == HOCKEY_STICK:
        laplace.evaluate_terms(problem, states)
        problem.set_hockey_stick(problem.above_breakpoint() < 0)
    gradient = np.empty(len(problem.theta.value))
    return laplace.negative_log_likelihood(problem, states, EXACT.decrement, False, gradient)


def _saved_parameters(model: Model) -> Floats:
    assert model.saved
    values = model.parameters.defaults()
    for place, (name, index) in enumerate(model.parameters.labels):
        if place not in model.parameters.fixed and index < len(model.saved.values[name]):
            values[place] = model.saved.values[name][index]
    return values
