"""A shortcut's error, measured on a run with the full assessment."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mse.assessment.methods import Context, build_assessment
from mse.assessment.shortcut import Shortcut
from mse.errors import NotAssessable
from mse.plugins.loading import Plugins
from mse.trajectories import Trajectories
from mse.workflows.design import RunSetup

REPLICATES, YEARS = 128, 20  # of the full run


def uncalibrated(cell: RunSetup) -> bool:
    return isinstance(shortcut := cell.procedure.assessment, Shortcut) and bool(np.isnan(shortcut.log_sd))


def in_full(cell: RunSetup, plugins: Plugins) -> RunSetup:
    """The same procedure with the full assessment, in every year."""
    named, scenario = cell.candidate, cell.truth.scenario
    keys = named.assessment.with_method(scenario.assessment.with_method(scenario.truth.method).method)
    assessment = build_assessment(keys, Context(cell.model.past.stock, named.key("assessment"), plugins, []))
    yearly = named.management.model_copy(update={"interval": 1})
    return replace(cell, procedure=replace(cell.procedure, assessment=assessment, management=yearly))


def calibrated(cell: RunSetup, runs: Iterable[Trajectories]) -> RunSetup:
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
        float(new if np.isnan(old) else old) for old, new in zip(given.error, found, strict=True)
    )
    return replace(cell, procedure=replace(cell.procedure, assessment=Shortcut(bias, sd, correlation)))
