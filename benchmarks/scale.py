"""The wall time and peak memory of whole commands, up to 100,000 replicates. POSIX only."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

PAPER = "pelletier-laurec"
MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024  # in units of ru_maxrss

USUAL = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def measured(*words: str, **environment: str) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "mse", *words],
            cwd=folder,
            env=USUAL | environment,
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"mse {' '.join(words)} failed")
        return time.perf_counter() - start, usage.ru_maxrss / MEGABYTE


def show(title: str, repeats: int, *words: str, **environment: str) -> float:
    times, sizes = zip(*(measured(*words, **environment) for _ in range(repeats)), strict=True)
    others = f" (best of {repeats}; worst {max(times):.2f})" * (repeats > 1)
    print(f"{title:52}{max(sizes):6.0f} MB{min(times):8.2f} s{others}", flush=True)
    return min(times)


def case_c(replicates: int, rules: int, jobs: int, repeats: int = 1, report: bool = False) -> float:
    lambdas = [round(place / rules, 6) for place in range(rules)]
    words = [
        "run",
        PAPER,
        "--case=c",
        f"--replicates={replicates}",
        f"--jobs={jobs}",
        *["--no-report"] * (not report),
    ]
    words.append(f"--set=procedure=[{{rule='composite', target='fmax', lambda={lambdas}}}]")
    title = f"{replicates:,} replicates, {rules} rules, {jobs} jobs" + ", report" * report
    return show(title, repeats, *words)


def two_workers() -> None:
    """Two separate commands with half the work each show what the machine's second core can give."""
    one, two = (case_c(1000, 23, jobs=jobs) for jobs in (1, 2))
    with ThreadPoolExecutor() as pool:
        apart = max(pool.map(lambda _: case_c(500, 23, jobs=1), range(2)))
    print(f"two workers give {one / two:.2f} times one, and two separate commands {one / apart:.2f}")


if __name__ == "__main__":
    show("mse --help", 10, "--help")
    with tempfile.TemporaryDirectory() as cache:
        show(
            "a first run of one year, with its compile",
            1,
            "run",
            PAPER,
            "--years=1",
            "--jobs=1",
            "--no-report",
            NUMBA_CACHE_DIR=cache,
        )
    show(f"{PAPER}, 2 jobs, report", 3, "run", PAPER, "--jobs=2")
    case_c(100, 23, jobs=1, repeats=2)
    case_c(100, 230, jobs=1)
    two_workers()
    case_c(10_000, 1, jobs=2, report=True)
    case_c(100_000, 1, jobs=2, report=True)
