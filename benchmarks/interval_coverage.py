"""How well the intervals and risks of `mse risk` hold on simulated stocks, as a Markdown table."""

import sys
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

TESTS = str(Path(__file__).parents[1] / "tests")
STOCKS, REPLICATES = 400, 300
WORLDS = {"as assumed": 0.0, "with year effects": 0.5}
METHODS = {
    "Monte Carlo, Laurec-Shepherd": {},
    "Monte Carlo, ADAPT": {"assessment.method": "adapt"},
    "the same, with `bias_correction`": {"assessment.method": "adapt", "assessment.bias_correction": True},
    "Monte Carlo, XSA": {"assessment.method": "xsa"},
    "bootstrap, Laurec-Shepherd": {"risk.method": "bootstrap"},
    "bootstrap, ADAPT": {"assessment.method": "adapt", "risk.method": "bootstrap"},
    "bootstrap, XSA": {"assessment.method": "xsa", "risk.method": "bootstrap"},
    "survivors": {"risk.method": "survivors"},
}


def trial(seed, realisations):
    if TESTS not in sys.path:
        sys.path.insert(0, TESTS)
    import simulated_stocks

    return [
        {"errors": realisations, **row}
        for row in simulated_stocks.trial(seed, WORLDS[realisations], METHODS, REPLICATES)
    ]


if __name__ == "__main__":
    trial(0, "as assumed")  # to compile
    trials = Parallel(n_jobs=-1)(
        delayed(trial)(seed, realisations) for realisations in WORLDS for seed in range(1, STOCKS + 1)
    )
    groups = pd.DataFrame([row for rows in trials for row in rows]).groupby(["errors", "method"], sort=False)
    table = groups.mean().map("{:.0%}".format).assign(refused=STOCKS - groups["SSB"].count()).reset_index()
    for row in table.columns, ["---"] * table.shape[1], *table.to_numpy():
        print("|", " | ".join(map(str, row)), "|")
