"""SAM on North Sea cod: the time of a cold fit and of a refit, and the error of the loop's tolerance.

The stock is SAM's own example, which is not part of this project. Give the folder that holds its files.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np

import mse
from mse.assessment.state_space import method, search
from mse.assessment.state_space.fit import SamFit
from mse.assessment.state_space.method import Sam
from mse.equations.projection import spawning_biomass
from mse.scenario.source import load
from mse.workflows.single_assessment import assess_once

FOLDER = Path(
    sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data/answers/sam/nscod"
)
REPLICATES, YEARS, REPEATS = 104, 20, 3  # a whole number of vectors, so that no spare replicate is fitted
SCENARIO = {
    "data": {"path": str(FOLDER)},
    "recruitment": {"years": [1998, 2014]},
    "management": {"management_lag": 1, "recruitment_years": 10},
    "procedure": [{"rule": "hockey-stick", "ftarget": 0.3, "btrigger": 150_000}],
}


def cold_seconds() -> list[float]:
    """The whole fit, with its Hessian."""
    source = load(FOLDER, {})
    assessed = assess_once(source.scenario, source.read_stock_data([]), source.plugins, [])
    times = []
    for _ in range(20):
        start = time.process_time()
        assessed.assessment.fit(assessed.data)
        times.append(time.process_time() - start)
    return times


def loop(check: bool = False, **overrides: object) -> dict[str, float]:
    """One run. With `check`, each refit is repeated to full precision, and the last year's from cold."""
    spent, counts, errors, cold_errors = [0.0], dict.fromkeys(["fits", "failed", "cold", "trials"], 0), [], []
    refit, from_cold, trial = Sam.refit, method._from_cold, search.Likelihood.__call__

    def ssb(fit: SamFit) -> np.ndarray:
        return spawning_biomass(fit.n[-1], fit.f[-1], fit.data.biology.year(-1))

    def timed(self: Sam, data, earlier, start=None) -> SamFit:
        began = time.process_time()
        fit = refit(self, data, earlier, start)
        spent[0] += time.process_time() - began
        counts["fits"] += len(fit.converged)
        counts["failed"] += int((~fit.converged).sum())
        if check:
            errors.append(ssb(fit) / ssb(refit(Sam(self.model, method.PEEL), data, fit)) - 1)
            if len(data.catch) == len(self.model.history) + YEARS:
                cold_errors.append(ssb(fit) / ssb(self.fit(data)) - 1)
        return fit

    def counted(name, function):
        def call(*arguments, **keywords):
            counts[name] += counts["fits"] > 0
            return function(*arguments, **keywords)

        return call

    with (
        patch.object(Sam, "refit", timed),
        patch.object(method, "_from_cold", counted("cold", from_cold)),
        patch.object(search.Likelihood, "__call__", counted("trials", trial)),
    ):
        start = time.process_time()
        mse.run(SCENARIO, replicates=REPLICATES, years=YEARS, jobs=1, overrides=overrides)
        whole = time.process_time() - start
    fits = counts["fits"]
    found = {"refit": spent[0] / fits * 1e3, "whole": whole / fits * 1e3, **counts}
    if check:
        found |= {"mean": np.nanmean(np.abs(errors)), "most": np.nanmax(np.abs(errors))}
        found["most from cold"] = np.nanmax(np.abs(cold_errors))
    return found


def compile_seconds() -> float:
    """A first `mse run`, which compiles the most, less the same run again."""
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "mse",
            "run",
            str(FOLDER.resolve()),
            "--years=1",
            "--replicates=1",
            "--no-report",
        ]
        times = []
        for _ in range(2):
            start = time.perf_counter()
            subprocess.run(
                [*command, "--jobs=1", "--overwrite"],
                cwd=folder,
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                check=True,
                capture_output=True,
            )
            times.append(time.perf_counter() - start)
    return times[0] - times[1]


if __name__ == "__main__":
    if not FOLDER.is_dir():
        sys.exit(print(f"SAM is not timed, as {FOLDER} is not there."))
    warnings.simplefilter("ignore", mse.MseWarning)
    times = cold_seconds()
    print(f"cold fit (target 0.2 s): best {min(times):.3f} s, median {np.median(times):.3f} s", flush=True)
    for title, overrides in {
        "": {},
        " with Q1's survey a year ahead": {"observation.year_ahead": "IBTS_Q1_gam"},
    }.items():
        runs = [loop(**overrides) for _ in range(REPEATS)]
        refits, whole, run = [x["refit"] for x in runs], [x["whole"] for x in runs], runs[0]
        print(
            f"refit{title} (target 3 ms): best {min(refits):.2f} ms, median {np.median(refits):.2f} ms, and "
            f"{np.median(whole):.2f} ms for the whole run. {run['trials'] / run['fits']:.1f} likelihoods a "
            f"fit. Of {run['fits']:,} fits, {run['cold']} began again from cold and {run['failed']} failed."
        )
        run = loop(check=True, **overrides)
        print(
            f"  the tolerance moves the last SSB (target 0.1%) by {run['mean']:.4%} on average, and "
            f"{run['most']:.4%} at most. In year {YEARS}, a cold fit differs by {run['most from cold']:.4%} "
            "at most.",
            flush=True,
        )
    print(f"first compile (target 60 s): {compile_seconds():.0f} s")
