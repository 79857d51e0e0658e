"""CPU time per replicate-year on the paper's cod in case c, beside that of the plain reference loop."""

import os
import platform
import statistics
import sys
import time
import tomllib
from pathlib import Path

import mse
from mse.operating.draws import Draws
from mse.study.source import BUNDLED

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference_loop

PAPER = "pelletier-laurec"
TARGETS = {"laurec-shepherd": 25, "adapt": 75, "xsa": 150, "perfect": 4}  # µs
REPEATS = 5


def microseconds(method: str, seed: int) -> float:
    """All of `mse.run` in one process: 23 rules, 100 replicates and 50 years, with nothing written."""
    start = time.process_time()
    mse.run(PAPER, cases=["c"], seed=seed, jobs=1, overrides={"assessment.method": method})
    return (time.process_time() - start) / (23 * 100 * 50) * 1e6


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
    rounds = [{method: microseconds(method, seed) for method in TARGETS} for seed in range(REPEATS)]
    print(f"µs of CPU per replicate-year, in {REPEATS} runs")
    print(f"{'':16}{'target':>8}{'best':>8}{'median':>8}{'worst':>8}{'plain loop':>12}")
    for method, target in TARGETS.items():
        times = [each[method] for each in rounds]
        plain = f"{plain_microseconds(method):,.0f}" if method in ("laurec-shepherd", "adapt") else "none"
        print(
            f"{method:16}{target:8}{min(times):8.1f}{statistics.median(times):8.1f}{max(times):8.1f}{plain:>12}"
        )
