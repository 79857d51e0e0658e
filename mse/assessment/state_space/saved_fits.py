"""A fit that SAM itself made: its estimates as our start, and a check that our model is the same."""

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
_REMEDY = 'For the saved N and F as the truth, set truth.method = "given".'


def saved_start(model: Model, problem: Problem) -> Optimum | None:
    """Return a start at the saved estimates, if there are any for a model that starts in this year."""
    saved, width = model.saved, len(problem.walk.of_age) + len(problem.walk.sd)
    if not saved or saved.first_year != model.history.start or saved.states.shape[1] != width:
        return None
    point = model.parameters.point_at(_values(model))
    return Optimum(point, np.nan, saved.states.flatten(), starts.first_inverse(model, problem))


def agreement(fit: SamFit) -> list[Note]:
    """Return a note on whether our likelihood, and our fit, equal the saved ones."""
    model, saved = fit.model, fit.model.saved
    if not saved:
        return []
    biology = fit.data.biology_with_year_ahead
    same_years = saved.first_year == model.history.start and 0 <= len(saved.states) - len(fit.states) <= 1
    own = saved.states[: len(fit.states), :, None]
    if not (
        same_years
        and own.shape == fit.states.shape
        and np.allclose(saved.m[: len(fit.n)], fit.data.biology.m[..., 0])
    ):
        return [
            info(
                "saved-fit-changed",
                "The years or M are not those of the saved fit, so its model is fitted anew.",
            )
        ]

    def ssb(states: Floats) -> Floats:
        return np.asarray(spawners(*model.n_and_f(states, fit.data), biology).sum(axis=1))

    problem, states = next(problems(model, fit.data)), own.flatten()
    problem.theta.value[:] = _values(model)
    if model.configuration.recruitment == HOCKEY_STICK:
        laplace.evaluate_terms(problem, states)
        parents = problem.terms[problem.parents]
        problem.terms["sign"][problem.parents] = parents["x"] < problem.theta.value[parents["shape"]]
    nll = laplace.negative_log_likelihood(
        problem, states, EXACT.decrement, False, np.empty(len(problem.theta.value))
    )
    apart = float(np.abs(ssb(fit.states) / ssb(own) - 1).max())
    ours = f"Our refit is used, whose SSB is up to {apart:.2%} off the saved one. {_REMEDY}"
    if np.isfinite(saved.nll) and not abs(nll - saved.nll) < SAME_NLL:
        text = (
            f"at the saved parameters our NLL is {nll:.4f}, and the saved one is {saved.nll:.4f}. The "
            f"scenario changes the model or data, or the file does not hold those that were fitted. {ours}"
        )
        return [warning("saved-fit-differs", text)]
    if apart > SAME_SSB:
        cause = (
            "is not at the optimum"
            if np.isfinite(saved.nll)
            else "changes once its biology is taken as known"
        )
        return [warning("saved-fit-differs", f"the saved fit {cause}. {ours}")]
    if np.isnan(saved.nll):
        return [
            info(
                "saved-fit-agrees",
                "Our fit has the saved SSB. The NLLs differ, as the saved one has terms for the biology.",
            )
        ]
    return [
        info(
            "saved-fit-agrees",
            f"At the saved parameters our NLL equals the saved one, {saved.nll:.4f}, and our fit has its "
            "SSB.",
        )
    ]


def _values(model: Model) -> Floats:
    assert model.saved
    values = model.parameters.usual()
    for place, (name, index) in enumerate(model.parameters.labels):
        if place not in model.parameters.fixed and index < len(model.saved.values[name]):
            values[place] = model.saved.values[name][index]
    return values
