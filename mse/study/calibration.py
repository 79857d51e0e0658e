"""A shortcut's error, measured on a run with the full assessment."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mse.errors import NotAssessable
from mse.loop import Trajectories
from mse.management.estimators import Shortcut
from mse.study.plan import Cell
from mse.study.settings import assessment_settings
from mse.study.truths import full_assessment

REPLICATES, YEARS = 128, 20  # of the full run


def uncalibrated(cell: Cell) -> bool:
    return isinstance(shortcut := cell.procedure.assessment, Shortcut) and bool(np.isnan(shortcut.log_sd))


def in_full(cell: Cell) -> Cell:
    """The same procedure with the full assessment, in every year."""
    each, procedure = cell.candidate, cell.procedure
    given = each.assessment.model_copy(update={"method": full_assessment(cell.truth.scenario).method})
    settings = assessment_settings(cell.model.past.stock, given, each.key("assessment"), [])
    return replace(
        cell, procedure=replace(procedure, assessment=settings, timing=procedure.timing._replace(interval=1))
    )


def calibrated(cell: Cell, runs: Iterable[Trajectories]) -> Cell:
    """From the log errors of the last year's SSB. What the scenario gives is kept."""
    with np.errstate(all="ignore"):
        errors = np.ma.masked_invalid(np.hstack([np.log(run["ssb_estimated"] / run["ssb"]) for run in runs]))
    around = errors - errors.mean()
    pairs = around[1:] * around[:-1]
    if pairs.count() < errors.size / 4:
        raise NotAssessable(
            f"{cell.candidate.key('assessment')}.log_sd",
            f"the full assessment gives too few estimates under {cell.candidate.name} to calibrate "
            "on. Give this key.",
        )
    variance = float(errors.var())
    found = errors.mean(), np.sqrt(variance), np.clip(pairs.mean() / variance, -1, 1) if variance else 0.0
    given = cell.procedure.assessment
    assert isinstance(given, Shortcut)
    bias, sd, correlation = (
        float(new if np.isnan(old) else old) for old, new in zip(given[:3], found, strict=True)
    )
    return replace(cell, procedure=replace(cell.procedure, assessment=Shortcut(bias, sd, correlation)))
