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


def uncalibrated(setup: RunSetup) -> bool:
    """Return whether the procedure has a shortcut assessment whose `log_sd` is still to be measured."""
    return isinstance(shortcut := setup.procedure.assessment, Shortcut) and bool(np.isnan(shortcut.log_sd))


def in_full(setup: RunSetup, plugins: Plugins) -> RunSetup:
    """Return the setup with the full assessment in place of the shortcut, run in every year."""
    named, scenario = setup.named, setup.truth.scenario
    keys = named.assessment.with_method(scenario.assessment.with_method(scenario.truth.method).method)
    assessment = build_assessment(keys, Context(setup.model.past.stock, named.key("assessment"), plugins, []))
    yearly = named.management.model_copy(update={"interval": 1})
    return replace(setup, procedure=replace(setup.procedure, assessment=assessment, management=yearly))


def calibrated(setup: RunSetup, runs: Iterable[Trajectories]) -> RunSetup:
    """Return the setup with the shortcut's missing parameters measured from the log errors in SSB."""
    with np.errstate(all="ignore"):
        errors = np.ma.masked_invalid(np.hstack([np.log(run["ssb_estimated"] / run["ssb"]) for run in runs]))
    centred = errors - errors.mean()
    lag_products = centred[1:] * centred[:-1]
    if lag_products.count() < errors.size / 4:
        raise NotAssessable(
            f"{setup.named.key('assessment')}.log_sd",
            f"the shortcut cannot be calibrated for procedure {setup.named.name}, because the full "
            "assessment gives too few estimates. Give a value for this key.",
        )
    variance = float(errors.var())
    autocorrelation = np.clip(lag_products.mean() / variance, -1, 1) if variance else 0.0
    measured = errors.mean(), np.sqrt(variance), autocorrelation
    shortcut = setup.procedure.assessment
    assert isinstance(shortcut, Shortcut)
    pairs = zip(shortcut.error, measured, strict=True)
    bias, sd, correlation = (float(new if np.isnan(old) else old) for old, new in pairs)
    return replace(setup, procedure=replace(setup.procedure, assessment=Shortcut(bias, sd, correlation)))
