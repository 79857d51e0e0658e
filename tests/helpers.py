"""Small stocks and runs that several test files use."""

import time
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import reference_loop

import mse
from mse.operating.observer import Observer
from mse.operating.population import TrueStock
from mse.performance.config import CriteriaKeys
from mse.performance.scoring import scoring
from mse.plugins.loading import Plugins
from mse.scenario.source import BUNDLED, load
from mse.workflows.design import design_for

ROOT = Path(__file__).parents[1]
FAULTS = ROOT / "tests/faults"
PAPER = "pelletier-laurec"
SYNTHETIC = "synthetic-stock"
SYNTHETIC_FILES = BUNDLED[SYNTHETIC].with_suffix("")
EXACT_XSA = {"method": "xsa", "catch_equation": "baranov", "shrinkage": False}
COD = tomllib.loads(BUNDLED[PAPER].read_text())


def run(source=PAPER, overrides=None, **options):
    return mse.run(source, overrides=overrides, **{"replicates": 5, "years": 12, "jobs": 1, **options})


def score(*runs, only=None, weights=(1.0,), **keys):
    """The criteria of made-up trajectories, with these keys in [criteria]."""
    given = CriteriaKeys(**keys)
    scored = scoring(given, len(runs[0]["landings"]), Plugins(), [])
    scored = replace(scored, criteria={name: scored.criteria[name] for name in only or scored.criteria})
    return scored.score([[scored.summarise(each, given)] for each in runs], weights)


def cell(name="a", source=PAPER, **overrides):
    """The operating model and the first procedure. Two underscores in a keyword stand for a dot."""
    loaded = load(source, {key.replace("__", "."): value for key, value in overrides.items()})
    planned = design_for(loaded, [name])
    return planned.setups(planned.procedures)[0]


def true_cod(efforts=(1,) * 10):
    """N, F and catch of the paper's cod, [year, age], fished at these multiples of its F."""
    stock = COD["stock"]
    m, f = np.array(stock["m"]), np.outer(efforts, stock["f"])
    n = [np.array(stock["numbers"], float)]
    for year, recruits in enumerate(stock["recruits"][1:]):
        n.append(reference_loop.advance(n[-1], f[year], m, recruits))
    return np.array(n), f, reference_loop.baranov(np.array(n), f, m)


def rows(values):
    return "".join(" ".join(f"{value:.15g}" for value in row) + "\n" for row in np.atleast_2d(values))


def write_table(path, code, values):
    layout = {0: 3, 1: 2, 2: 1}[np.ndim(values)]
    path.write_text(f"Test cod\n1 {code}\n1979 1988\n1 10\n{layout}\n{rows(values)}")


def write_cod(folder, efforts=(1,) * 10, noise=0.0):
    """The paper's cod as Lowestoft files, with a commercial fleet and an autumn survey."""
    n, f, catch = true_cod(efforts)
    stock = COD["stock"]
    tables = {
        "cn.dat": (2, catch),
        "cw.dat": (3, stock["weight"]),
        "sw.dat": (4, stock["weight"]),
        "nm.dat": (5, stock["m"]),
        "mo.dat": (6, stock["maturity"]),
        "pf.dat": (7, 0),
        "pm.dat": (8, 0),
    }
    for name, (code, values) in tables.items():
        write_table(folder / name, code, values)
    z = f + stock["m"]
    errors = np.exp(np.random.default_rng(1).normal(0, noise, (2, 10, 10)))
    trawl = np.column_stack([1000 * np.array(efforts), (0.1 * catch * errors[0])[:, :9]])
    autumn = 0.002 * n * (np.exp(-0.7 * z) - np.exp(-0.9 * z)) / (0.2 * z) * errors[1]
    (folder / "fleets.dat").write_text(
        f"Test cod\n102\nTrawl\n1979 1988\n1 1 0 1\n1 9\n{rows(trawl)}"
        f"Autumn survey\n1979 1988\n1 1 0.7 0.9\n1 5\n{rows(np.column_stack([np.ones(10), autumn[:, :5]]))}"
    )
    index = folder / "index.txt"
    index.write_text("Test cod\n1\n" + "\n".join([*tables, "******", "fleets.dat"]) + "\n")
    return index


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def exact(procedure, years=12, replicates=3, plugins=(), **keys):
    """A run on the paper's cod with exact data. Two underscores in a keyword stand for a dot."""
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    procedures = procedure if isinstance(procedure, list) else [procedure]
    given = {"procedure": procedures, "case": [{"name": "a"}], "observation.recruitment": "observed"}
    return run(overrides=given | overrides, years=years, replicates=replicates, plugins=plugins)


def by_step(result, column):
    """[step, replicate], for a run of one case and procedure."""
    return result.trajectories.pivot(index="step", columns="replicate", values=column).to_numpy()


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


def warnings_of(result):
    return " ".join(note for note in result.notes if note.startswith("Warning"))


def write_exact_stock(folder, selectivity, efforts, indexed_ages=None, noise=0.0, seed=1):
    """CSV files of a stock with a plus group and one summer survey. Returns its true SSB by year."""
    rng, ages = np.random.default_rng(seed), np.arange(1, len(selectivity) + 1)
    f, m, weight = np.outer(efforts, selectivity), 0.2, 4 * (1 - np.exp(-0.3 * ages)) ** 3
    maturity, n = np.minimum((ages - 1) / 2, 1), [10_000 * np.exp(-np.cumsum([0, *(f[0] + m)[:-1]]))]
    for row in f[:-1]:
        n.append(reference_loop.advance(n[-1], row, m, 10_000 * rng.lognormal(0, 0.4)))
    n, years = np.array(n), pd.Index(range(2001, 2001 + len(f)), name="year")
    catch, index = (
        values * rng.lognormal(0, noise, n.shape)
        for values in (reference_loop.baranov(n, f, m), n * np.exp(-0.5 * (f + m)))
    )
    tables = {"catch_numbers": catch, "natural_mortality": m, "maturity": maturity}
    for name, values in (tables | {"catch_weights": weight, "stock_weights": weight}).items():
        pd.DataFrame(np.broadcast_to(values, n.shape), years, ages).to_csv(folder / f"{name}.csv")
    survey = pd.DataFrame(index, years, ages).iloc[:, : indexed_ages or -1]
    survey.assign(timing=0.5).to_csv(folder / "survey.csv")
    return n @ (weight * maturity)


def observed_stock(realisations):
    stock = TrueStock(realisations)
    return stock, Observer(realisations, stock)


def scenario_keys(kind, prefix=""):
    """The dotted name of every key that a table of a scenario takes, and of those of the tables in it."""
    keys = {key for part in get_args(kind) for key in scenario_keys(part, prefix)}
    for name, field in getattr(kind, "model_fields", {}).items() if isinstance(kind, type) else []:
        key = prefix + (field.alias or name)
        keys |= {key} | scenario_keys(field.annotation, f"{key}.")
    return keys
