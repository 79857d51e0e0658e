"""The time of 1,000 ADAPT replicates with their forecasts, on the bundled stock of Mesnil's size."""

import statistics
import time
import warnings

import mse

REPEATS = 5
WEIGHTINGS = ("equal", "inverse-variance")


def seconds(weights: str) -> float:
    """All of `mse.risk` in one process: 14 years, 9 ages and 5 fleets, with nothing written."""
    start = time.perf_counter()
    mse.risk("mesnil", replicates=1000, jobs=1, overrides={"assessment.weights": weights})
    return time.perf_counter() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", mse.MseWarning)
    for weights in WEIGHTINGS:
        seconds(weights)  # to compile
        times = [seconds(weights) for _ in range(REPEATS)]
        print(
            f"risk, {weights} weights: {statistics.median(times):.2f} s for 1,000 replicates "
            f"(median of {REPEATS}, from {min(times):.2f} to {max(times):.2f})"
        )
