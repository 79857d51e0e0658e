"""Where a Laurec-Shepherd replicate-year goes, in the run that loop_speed.py times."""

import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import mse
from mse.assessment.vpa import fit, laurec_shepherd, problem
from mse.assessment.vpa import method as vpa_method
from mse.workflows import tasks

REPEATS = 3
STAGES = {  # each lies within the one before, except the last
    "run": (mse, "run"),
    "loop": (tasks, "simulate"),
    "fit": (vpa_method, "fit"),
    "search": (laurec_shepherd, "_solve"),
    "last VPA": (problem, "_cohorts"),
}


def run() -> None:
    mse.run("pelletier-laurec", cases=["c"], jobs=1)


def microseconds() -> dict[str, float]:
    """For each stage, the sum of its calls' best times."""
    times = defaultdict(list)

    def timed(stage: str, function):
        def call(*arguments, **keywords):
            start, result = time.perf_counter(), function(*arguments, **keywords)
            times[stage].append(time.perf_counter() - start)
            return result

        return call

    with ExitStack() as stack:
        for stage, (owner, name) in STAGES.items():
            stack.enter_context(patch.object(owner, name, timed(stage, getattr(owner, name))))
        for _ in range(REPEATS):
            run()
    by_repeat = {
        stage: np.reshape(own, (REPEATS, -1)) / (23 * 100 * 50) * 1e6 for stage, own in times.items()
    }
    outside = by_repeat.pop("run")[:, 0] - by_repeat["loop"].sum(axis=1)
    between = by_repeat.pop("loop").sum(axis=1) - by_repeat["fit"].sum(axis=1)
    return {x: own.min(axis=0).sum() for x, own in by_repeat.items()} | {
        "outside": outside.min(),
        "between": between.min(),
    }


def iterations() -> tuple[float, float]:
    """Per fit: those that a replicate needs, and those of the slowest of its eight."""
    needed = []

    def counted(data, settings, forecast, _earlier=None):
        tries = (fit.fit(data, replace(settings, max_iterations=most), forecast) for most in range(1, 12))
        needed.append(1 + sum(~each.converged for each in tries))
        return fit.fit(data, settings, forecast)

    with patch.object(vpa_method, "fit", counted):
        rule = {"rule": "composite", "target": "fmax", "lambda": 0.5}
        mse.run("pelletier-laurec", cases=["c"], jobs=1, overrides={"procedure": [rule]})
    return np.mean(needed), np.reshape(needed, (-1, 8)).max(axis=1).mean()


if __name__ == "__main__":
    print("iterations per fit: {:.1f}, or {:.1f} for the slowest of eight".format(*iterations()))
    found = microseconds()
    rows = {
        "the search's kernel": found["search"],
        "the last VPA's kernel": found["last VPA"],
        "the rest of a fit, in NumPy": found["fit"] - found["search"] - found["last VPA"],
        "drawing, fishing, observing and deciding": found["between"],
        "planning, tables and criteria": found["outside"],
    }
    for title, value in rows.items():
        print(f"{title:44}{value:6.1f} µs")
