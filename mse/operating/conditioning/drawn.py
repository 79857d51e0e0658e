"""Uncertain starting states: each replicate's true history is one fit of the assessment's Monte Carlo."""

from dataclasses import replace

import numpy as np

from mse.errors import NotAssessable
from mse.notes import Note, note_if_grave, warning
from mse.numerics.batch import Integers, anywhere
from mse.numerics.draws import Draws
from mse.operating.conditioning.fitted import history_of
from mse.operating.model import ConditionedHistory, History
from mse.resampling import monte_carlo
from mse.resampling.monte_carlo import MonteCarloDesign

ATTEMPTS = 40


def drawn_past(
    past: ConditionedHistory, experiment: MonteCarloDesign, draws: Draws
) -> tuple[ConditionedHistory, Integers]:
    """A fit that fails, or has an F held on a bound, cannot be the truth. It is drawn again, and counted."""
    wanted = np.ones(len(draws.replicates), dtype=bool)
    history, again = past.history, np.zeros(len(wanted), dtype=np.int64)
    for attempt in range(ATTEMPTS):
        sample = monte_carlo.draw(
            experiment, replace(draws, purpose=f"{draws.purpose}start {attempt}: "), catchabilities=True
        )
        drawn = history_of(sample.n, sample.f, sample.m, sample.log_q, past.biology)
        history = History(*(np.where(wanted, new, old) for new, old in zip(drawn, history, strict=True)))
        wanted &= sample.failed | sample.held | anywhere((sample.n[:, 0] > 0) != (past.history.n[:, 0] > 0))
        again += wanted
        if not wanted.any():
            return replace(past, history=history), again
    raise NotAssessable(
        "truth.start",
        f"{ATTEMPTS} fits in a row failed or had an F on a bound. Use smaller errors in [risk], or steady "
        "the assessment with shrinkage or ties.",
    )


def start_notes(case: str, size: int, again: int, on_bound: int) -> list[Note]:
    """On how often the starts of `size` replicates were drawn again, or left b of their curve on a bound."""
    notes = []
    if again:
        notes.append(
            note_if_grave(
                again > size / 20,
                "starts-redrawn",
                f"in case {case}, {again:,} of {again + size:,} starting fits failed or had an F on a bound, and "
                "were drawn again. Those kept are the better behaved.",
            )
        )
    if on_bound:
        notes.append(
            warning(
                "curve-on-bound",
                f"in case {case}, b of the stock-recruit curve is on a bound in {on_bound:,} of "
                f"{size:,} replicates.",
            )
        )
    return notes
