"""Simulated stocks whose truth is known, to see how often `mse risk` is right about them."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mse

YEARS, AGES = range(2001, 2021), range(1, 9)
WEIGHT = np.array([0.15, 0.45, 0.95, 1.6, 2.3, 3.0, 3.6, 4.5])
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1, 1, 1])
SELECTIVITY = np.array([0.15, 0.6, 1, 1, 1, 1, 1, 1])
ASSUMED_M, M_CV, CATCH_SD, INDEX_SD = 0.2, 0.15, 0.1, 0.3


def write_stock(folder, seed, shared):
    """Write its observed files. Return next year's true SSB, status quo Fbar, and the catch at that F.

    `shared` is the share of the indices' variance that all ages of a survey have in common.
    """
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


def trial(seed, shared, methods, replicates):
    """For each method, by name: whether its intervals hold the truth, and whether its TACs are too high."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        ssb, fbar, catch = write_stock(Path(folder), seed, shared)
        for method, keys in methods.items():
            overrides = {"data.fbar": [3, 6], "diagnostics.retrospective_years": 0}
            overrides |= {"risk.tacs": [0], "risk.f_factors": [1], **keys}
            row = {"method": method}
            rows.append(row)
            try:
                result = mse.risk(folder, replicates=replicates, seed=seed, jobs=1, overrides=overrides)
            except mse.InputError:
                continue
            bands = result.bands_by_year.query(f"year == {YEARS.stop}").set_index("quantity")
            for name, truth, quantity in ("SSB", ssb, "ssb"), ("F", fbar, "fbar"), ("catch", catch, "yield"):
                row[name] = float(bands.low[quantity] <= truth <= bands.high[quantity])
            for percent in 10, 50:
                row[f"{percent}%"] = float(
                    result.advice.set_index("basis").tac[f"risk of {percent}%"] > catch
                )
            for percent in 10, 50:
                row[f"plain {percent}%"] = float(
                    result.replicates.target_catch.quantile(percent / 100) > catch
                )
    return rows
