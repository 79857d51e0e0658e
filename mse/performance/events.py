"""Counts of what went wrong in a run."""

import numpy as np

from mse.numerics.batch import Integers
from mse.trajectories import Trajectories

EVENTS = {
    "collapsed": "SSB was below the collapse level",
    "tac_not_taken": "effort reached its ceiling before the TAC was taken",
    "zero_tac": "the TAC was zero",
    "mu_undefined": "the year followed a closure, so it is left out of effort variability",
    "assessment_failed": "the assessment failed, so any earlier assessment was carried forward",
    "assessment_on_bound": "the assessment was used with an F on a bound",
    "no_advice": "the rule had no data to give advice from, so the last observed landings were used",
    "no_fmax": "there was no Fmax, so F0.1 was used",
}


def count_events(run: Trajectories) -> Integers:
    """Return the number of replicate-years, and of replicates, with each event, [event, 2]."""
    flags = np.array([np.isnan(run["mu"]) if event == "mu_undefined" else run[event] for event in EVENTS])
    return np.column_stack([flags.sum(axis=(1, 2)), flags.any(axis=1).sum(axis=1)])
