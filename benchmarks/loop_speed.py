"""CPU time per replicate-year on the paper's cod in case c, and the time of a first compile."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time

import mse

METHODS = ("laurec-shepherd", "adapt", "xsa")
REPEATS = 3


def microseconds(method: str) -> float:
    """All of `mse.run` in one process: 23 rules, 100 replicates and 50 years, with nothing written."""
    start = time.process_time()
    result = mse.run("pelletier-laurec", cases=["c"], jobs=1, overrides={"assessment.method": method})
    return (time.process_time() - start) / len(result.trajectories) * 1e6


def first_run_seconds() -> float:
    """Start Python with an empty cache, and run one year with each method."""
    script = (
        f"import mse\nfor method in {METHODS}:\n"
        "    mse.run('pelletier-laurec', years=1, jobs=1, overrides={'assessment.method': method})"
    )
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", script], env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=True
        )
        return time.perf_counter() - start


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for method in METHODS:
        mse.run("pelletier-laurec", replicates=1, years=1, jobs=1, overrides={"assessment.method": method})
        times = [microseconds(method) for _ in range(REPEATS)]
        print(
            f"{method}: {statistics.median(times):.0f} µs of CPU per replicate-year "
            f"(median of {REPEATS}, from {min(times):.0f} to {max(times):.0f})"
        )
    print(f"first run, compile included: {first_run_seconds():.0f} s")
