"""The time of the whole set of reference points, for 1,000 replicates in one process."""

import statistics
import time
import warnings

import mse

REPEATS = 5


def seconds() -> float:
    """All of `mse.refpts` on the bundled stock, its assessment included, with nothing written."""
    start = time.perf_counter()
    mse.refpts("synthetic-stock")
    return time.perf_counter() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", mse.MseWarning)
    seconds()  # to compile
    times = [seconds() for _ in range(REPEATS)]
    print(
        f"reference points: {statistics.median(times):.2f} s "
        f"(median of {REPEATS}, from {min(times):.2f} to {max(times):.2f})"
    )
