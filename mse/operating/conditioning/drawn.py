"""Uncertain initial conditions: each replicate's history is a refit, a draw from the fit, or given."""

from dataclasses import replace

import numpy as np

from mse.assessment.protocol import Estimates
from mse.equations.biology import Exhausted
from mse.errors import NotAssessable
from mse.notes import Note, warning, warning_if
from mse.numerics.batch import Integers, anywhere
from mse.numerics.draws import Draws
from mse.operating.conditioning.fitted import conditioned_history, history_of
from mse.operating.conditioning.given import GivenFit
from mse.operating.model import ConditionedHistory, History
from mse.resampling import monte_carlo
from mse.resampling.monte_carlo import MonteCarloDesign

MAX_ATTEMPTS = 40


def drawn_history(
    past: ConditionedHistory, design: MonteCarloDesign, draws: Draws
) -> tuple[ConditionedHistory, Integers]:
    """Return drawn histories, and each replicate's number of redraws.

    A fit is drawn again if it failed, has an F on a bound, or differs in which year classes are empty.
    """
    pending = np.ones(len(draws.replicates), dtype=bool)
    history, redraws = past.history, np.zeros(len(pending), dtype=np.int64)
    for attempt in range(MAX_ATTEMPTS):
        sample = monte_carlo.draw(
            design, replace(draws, purpose=f"{draws.purpose}start {attempt}: "), catchabilities=True
        )
        drawn = history_of(
            sample.n, sample.f, sample.m, sample.log_q, sample.power, sample.next_numbers, past.biology
        )
        history = History(*(np.where(pending, new, old) for new, old in zip(drawn, history, strict=True)))
        pending &= (
            sample.failed | sample.f_on_bound | anywhere((sample.n[:, 0] > 0) != (past.history.n[:, 0] > 0))
        )
        redraws += pending
        if not pending.any():
            return replace(past, history=history), redraws
    raise NotAssessable(
        "truth.start",
        f"{MAX_ATTEMPTS} fits in a row failed or had an F on a bound. Use smaller errors in [risk], or "
        "stabilise the assessment with shrinkage or ties.",
    )


def own_history(past: ConditionedHistory, fit: Estimates, draws: Draws) -> ConditionedHistory:
    """Return a given fit's replicates, or joint draws, each with its own catchabilities and errors."""
    if isinstance(fit, GivenFit):
        batch: Estimates = fit.take(np.array(draws.replicates))
    elif drawn := fit.joint_draws(replace(draws, purpose=f"{draws.purpose}start: ")):
        batch = drawn.estimates
    else:
        raise NotAssessable(
            "truth.start", 'the fit has no joint distribution to draw from. Use "monte-carlo" or "bootstrap".'
        )
    return replace(
        conditioned_history(past.stock, batch, isinstance(past.biology, Exhausted)), residuals=past.residuals
    )


def start_notes(case: str, size: int, redraws: int, on_bound: int) -> list[Note]:
    """Return notes on the starting fits that were drawn again, or whose curve has b on a bound."""
    notes = []
    if redraws:
        notes.append(
            warning_if(
                redraws > size / 20,
                "starts-redrawn",
                f"in case {case}, {redraws:,} of {redraws + size:,} starting fits failed or had an F on a "
                "bound, and were drawn again. The sample therefore favours the more stable fits.",
            )
        )
    if on_bound:
        message = (
            f"in case {case}, b of the stock-recruit curve is on a bound in {on_bound:,} of "
            f"{size:,} replicates."
        )
        notes.append(warning("curve-on-bound", message))
    return notes
