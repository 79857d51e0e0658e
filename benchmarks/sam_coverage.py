"""SAM's bias, and how well its intervals and risks hold, on stocks simulated from its own model."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import mse

TESTS = str(Path(__file__).parents[1] / "tests")
STOCKS, YEARS, REPLICATES = 1000, 40, 400
KEYS = {"assessment.method": "sam", "data.fbar": [3, 5], "diagnostics.retrospective_years": 0}


def trial(seed):
    """For each quantity: the error of its estimate on the log scale, and whether its interval holds."""
    if TESTS not in sys.path:
        sys.path.insert(0, TESTS)
    import state_space_stocks as s

    warnings.simplefilter("ignore", mse.MseWarning)
    with tempfile.TemporaryDirectory() as folder:
        truth = s.write_stock(Path(folder), seed, YEARS)
        try:
            fit = mse.assess(folder, overrides=KEYS)
            keys = KEYS | {"risk.tacs": [0], "risk.f_factors": [1], "risk.recruitment_years": [2021, 2030]}
            risk = mse.risk(folder, replicates=REPLICATES, seed=seed, overrides=keys)
        except mse.InputError:
            return [("refused", np.nan, 1.0)]
    rows = [("refused", np.nan, 0.0)]
    for name, true in ("ssb", truth.ssb), ("fbar", truth.f[:, 2:5].mean(axis=1)), ("recruits", truth.n[:, 0]):
        for when, y in ("last year", YEARS - 1), ("year 20", 19):
            estimate, low, high = fit.summary[[name, f"{name}_low", f"{name}_high"]].iloc[y]
            rows.append((f"{name}, {when}", np.log(estimate / true[y]), float(low <= true[y] <= high)))
    true = {
        "logFpar_0": s.Q,
        "logSdLogFsta_0": s.SD_F,
        "logSdLogN_0": s.SD_RECRUITS,
        "logSdLogN_1": s.SD_SURVIVAL,
    }
    true |= {"logSdLogObs_0": s.SD_CATCH, "logSdLogObs_1": s.SD_INDEX, "itrans_rho_0": s.RHO}
    for x in fit.parameters.to_dict("records"):
        if value := true.get(name := f"{x['name']}_{x['index']}"):
            rows.append((name, np.log(x["value"] / value), float(x["low"] <= value <= x["high"])))
    f = truth.f[YEARS - 3 : YEARS].mean(axis=0)
    catch = (truth.n[-1] * f / (f + s.M) * -np.expm1(-f - s.M)) @ truth.weight
    band = risk.bands_by_year.query(f"year == {s.FIRST_YEAR + YEARS} and quantity == 'ssb'").iloc[0]
    rows.append(
        ("next year's SSB in its 90% band", np.nan, float(band["low"] <= truth.ssb[-1] <= band["high"]))
    )
    tacs = risk.advice.set_index("basis")["tac"]
    return rows + [
        (f"TAC at a risk of {x}% too high", np.nan, float(tacs[f"risk of {x}%"] > catch)) for x in (10, 50)
    ]


if __name__ == "__main__":
    trial(0)  # to compile
    trials = Parallel(n_jobs=-1)(delayed(trial)(seed) for seed in range(1, STOCKS + 1))
    table = pd.DataFrame([row for rows in trials for row in rows], columns=["quantity", "error", "share"])
    groups = table.groupby("quantity", sort=False)
    summary = groups["error"].agg(["mean", "sem", "median"]).assign(share=groups["share"].mean())
    print(f"{STOCKS} stocks of {YEARS} years. The log error, and the share of intervals that hold the truth.")
    print(summary.to_string(float_format="{:.1%}".format, na_rep=""))
