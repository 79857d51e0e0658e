"""How often the 90% intervals of `mse risk` hold the truth, on simulated stocks, as a Markdown table."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import mse

STOCKS, REPLICATES = 400, 300
YEARS, AGES = range(2001, 2021), range(1, 9)
WEIGHT = np.array([0.15, 0.45, 0.95, 1.6, 2.3, 3.0, 3.6, 4.5])
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1, 1, 1])
SELECTIVITY = np.array([0.15, 0.6, 1, 1, 1, 1, 1, 1])
ASSUMED_M, M_CV, CATCH_SD, INDEX_SD = 0.2, 0.15, 0.1, 0.3
WORLDS = {
    "as assumed": 0.0,
    "with year effects": 0.5,
}  # the share of the indices' variance that all ages share
METHODS = {
    "Monte Carlo, Laurec-Shepherd": {},
    "Monte Carlo, ADAPT": {"assessment.method": "adapt"},
    "the same, with `bias_correction`": {"assessment.method": "adapt", "assessment.bias_correction": True},
    "Monte Carlo, XSA": {"assessment.method": "xsa"},
    "bootstrap, ADAPT": {"assessment.method": "adapt", "risk.method": "bootstrap"},
    "survivors": {"risk.method": "survivors"},
}


def write_stock(folder, seed, shared):
    """Write its observed files. Return next year's true SSB, status quo Fbar, and the catch at that F."""
    rng = np.random.default_rng(seed)
    m = ASSUMED_M * (1 + M_CV * np.sqrt(3) * rng.uniform(-1, 1))
    f = np.outer(0.5 * np.exp(np.cumsum(rng.normal(0, 0.08, len(YEARS)))), SELECTIVITY)
    z, recruits = f + m, 40_000 * rng.lognormal(0, 0.5, len(YEARS) + 1)
    n = [40_000 * np.exp(-np.cumsum([0, *z[0, :-1]]))]
    for y in range(len(YEARS)):
        left = n[-1] * np.exp(-z[y])
        n.append(np.array([recruits[y], *left[:-2], left[-2:].sum()]))
    n, coming = np.array(n[:-1]), n[-1]

    catch = n * f / z * -np.expm1(-z) * rng.lognormal(-(CATCH_SD**2) / 2, CATCH_SD, n.shape)
    tables = {"catch_numbers": catch, "natural_mortality": ASSUMED_M, "maturity": MATURITY}
    for name, values in {**tables, "catch_weights": WEIGHT, "stock_weights": WEIGHT}.items():
        table = pd.DataFrame(np.broadcast_to(values, n.shape), pd.Index(YEARS, name="year"), AGES)
        table.to_csv(folder / f"{name}.csv")
    for name, timing in ("survey_spring", 0.2), ("survey_autumn", 0.8):
        errors = np.sqrt(shared) * rng.normal(size=(len(YEARS), 1)) + np.sqrt(1 - shared) * rng.normal(
            size=n.shape
        )
        index = pd.DataFrame(n * np.exp(INDEX_SD * errors - timing * z), pd.Index(YEARS, name="year"), AGES)
        index.iloc[:, :-1].assign(timing=timing).to_csv(folder / f"{name}.csv")

    f = f[-3:].mean(axis=0)
    return coming @ (WEIGHT * MATURITY), f[2:6].mean(), (coming * f / (f + m) * -np.expm1(-f - m)) @ WEIGHT


def trial(seed, world):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        ssb, fbar, catch = write_stock(Path(folder), seed, WORLDS[world])
        for method, keys in METHODS.items():
            overrides = {**keys, "data.fbar": [3, 6], "risk.tacs": [0], "diagnostics.retrospective_years": 0}
            row = {"errors": world, "method": method}
            try:
                result = mse.risk(folder, replicates=REPLICATES, seed=seed, jobs=1, overrides=overrides)
            except mse.InputError:
                rows.append(row)
                continue
            drawn = result.replicates
            for name, truth, values in (
                ("SSB", ssb, result.by_year.query(f"year == {YEARS.stop}").ssb),
                ("status quo F", fbar, drawn.status_quo_fbar),
                ("its catch", catch, drawn.target_catch),
            ):
                row[name] = float(values.quantile(0.05) <= truth <= values.quantile(0.95))
            row["10% TAC too high"] = float(result.advice.set_index("basis").tac["risk of 10%"] > catch)
            rows.append(row)
    return rows


if __name__ == "__main__":
    trial(0, "as assumed")  # to compile
    trials = Parallel(n_jobs=-1)(
        delayed(trial)(seed, world) for world in WORLDS for seed in range(1, STOCKS + 1)
    )
    groups = pd.DataFrame([row for rows in trials for row in rows]).groupby(["errors", "method"], sort=False)
    table = groups.mean().map("{:.0%}".format).assign(refused=STOCKS - groups["SSB"].count()).reset_index()
    for row in table.columns, ["---"] * table.shape[1], *table.to_numpy():
        print("|", " | ".join(map(str, row)), "|")
