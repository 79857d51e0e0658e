"""CPU time per replicate-year on the paper's cod in case c, beside that of the plain reference loop."""

import os
import platform
import sys
import time
import tomllib
from pathlib import Path
from unittest.mock import patch

import numpy as np

import mse
from mse.numerics.draws import Draws
from mse.scenario.source import BUNDLED
from mse.workflows.tasks import Task

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference_loop

PAPER = "pelletier-laurec"
TARGETS = {"laurec-shepherd": 20, "adapt": 50, "xsa": 50, "perfect": 3}  # µs
REPEATS = 5


def microseconds(method: str) -> list[float]:
    """All of `mse.run` in one process, with nothing written: each task's share, and then all the rest."""
    parts, simulate = [], Task.__call__

    def timed(task: Task) -> object:
        start, chunk = time.process_time(), simulate(task)
        parts.append(time.process_time() - start)
        return chunk

    with patch.object(Task, "__call__", timed):
        start = time.process_time()
        mse.run(PAPER, cases=["c"], jobs=1, overrides={"assessment.method": method})
        parts.append(time.process_time() - start - sum(parts))
    return [part / (23 * 100 * 50) * 1e6 for part in parts]


def plain_microseconds(method: str) -> float:
    """One replicate of one rule, for 50 years."""
    scenario = tomllib.loads(BUNDLED[PAPER].read_text())
    rule, start = {"rule": "composite", "target": "fmax", "lambda": 0.5}, time.process_time()

    def uniform(source: str, *shape: int) -> object:
        return Draws(1, range(1)).uniform(source, *shape)[..., 0]

    reference_loop.run(scenario, scenario["case"][2]["observation"], rule, method, 50, uniform)
    return (time.process_time() - start) / 50 * 1e6


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for method in TARGETS:  # to compile
        mse.run(PAPER, replicates=1, years=1, jobs=1, overrides={"assessment.method": method})
    rounds = [{method: microseconds(method) for method in TARGETS} for _ in range(REPEATS)]
    print(f"µs of CPU per replicate-year, in {REPEATS} runs. 'quiet' adds up each part's best time.")
    print(f"{'':16}{'target':>8}{'quiet':>8}{'best':>8}{'median':>8}{'plain loop':>12}")
    for method, target in TARGETS.items():
        parts = np.array([each[method] for each in rounds])
        quiet, times = parts.min(axis=0).sum(), parts.sum(axis=1)
        plain = f"{plain_microseconds(method):,.0f}" if method in ("laurec-shepherd", "adapt") else "none"
        print(
            f"{method:16}{target:8}{quiet:8.1f}{times.min():8.1f}{np.median(times):8.1f}{plain:>12}",
            flush=True,
        )
