"""Writes the bundled synthetic stock: python scripts/synthetic_stock.py scenarios/synthetic-stock

No real data are behind it. It has landings and discards, a commercial fleet, two surveys and an index of SSB.
"""

import sys
from pathlib import Path

import numpy as np

import mse

YEARS, AGES = range(2001, 2021), range(1, 9)
M = np.array([0.4, 0.3, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2])
WEIGHT = np.array([0.15, 0.45, 0.95, 1.6, 2.3, 3.0, 3.6, 4.5])  # kg
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1, 1, 1])
SELECTIVITY = np.array([0.15, 0.6, 1, 1, 1, 1, 1, 1])
DISCARDED = np.array([0.7, 0.25, 0.03, 0, 0, 0, 0, 0])  # share of the catch
EFFORT = np.interp(range(21), [0, 9, 20], [0.45, 0.8, 0.4])  # the F of the fully selected ages
SEED = 1


def truth():
    """N and F, [year, age], with one year more than the catch."""
    recruits = 40_000 * np.exp(0.5 * np.random.RandomState(SEED).standard_normal(len(EFFORT)))
    f = np.outer(EFFORT, SELECTIVITY)
    n = np.zeros(f.shape)
    n[0] = 40_000 * np.exp(-np.cumsum([0, *(f[0] + M)[:-1]]))
    n[0, -1] /= 1 - np.exp(-f[0, -1] - M[-1])
    for y in range(1, len(n)):
        left = n[y - 1] * np.exp(-f[y - 1] - M)
        n[y] = [recruits[y], *left[:-2], left[-2:].sum()]
    return n, f


def rows(values):
    return "".join("\t".join(f"{float(f'{x:.4g}'):g}" for x in row) + "\n" for row in values)


def write(folder):
    n, f = truth()
    z, random = f + M, np.random.RandomState(SEED + 1)

    def noisy(values, sd):
        return values * np.exp(sd * random.standard_normal(values.shape))

    def alive(start, end):
        return n * (np.exp(-start * z) - np.exp(-end * z)) / ((end - start) * z)

    catch = (f * alive(0, 1))[:-1]
    landed, discarded = catch * (1 - DISCARDED), catch * DISCARDED
    tables = {
        "caton.txt": ("landings, tonnes", 1, 5, (landed @ WEIGHT)[:, None]),
        "canum.txt": ("landings, thousands", 2, 1, noisy(landed, 0.05)),
        "weca.txt": ("weights of the landings, kg", 3, 2, [WEIGHT]),
        "west.txt": ("stock weights, kg", 4, 2, [0.9 * WEIGHT]),
        "natmor.txt": ("natural mortality", 5, 2, [M]),
        "matprop.txt": ("maturity", 6, 2, [MATURITY]),
        "fprop.txt": ("share of F before spawning", 7, 3, [[0]]),
        "mprop.txt": ("share of M before spawning", 8, 3, [[0]]),
        "dinum.txt": ("discards, thousands", 22, 1, noisy(discarded, 0.1)),
        "wedi.txt": ("weights of the discards, kg", 23, 2, [0.7 * WEIGHT]),
    }
    fleets = [  # name, first year, timing, ages, effort, catch
        ("Trawlers", 2001, "0 1", "2 7", 1000 * EFFORT[:-1], noisy(0.3 * catch[:, 1:7], 0.2)),
        ("Winter survey", 2005, "0 0.1", "1 6", np.ones(17), noisy(0.002 * alive(0, 0.1)[4:, :6], 0.25)),
        (
            "Autumn survey",
            2001,
            "0.75 0.85",
            "1 4",
            np.ones(20),
            noisy(0.005 * alive(0.75, 0.85)[:-1, :4], 0.3),
        ),
        (
            "Egg survey",
            2001,
            "0 0",
            "-1 -1",
            np.ones(20),
            noisy(1e-3 * (n[:-1] * MATURITY) @ (0.9 * WEIGHT), 0.15),
        ),
    ]
    spans = f"{YEARS[0]} {YEARS[-1]}\n{AGES[0]} {AGES[-1]}"
    texts = {
        name: f"Synthetic stock: {title}\n1 {code}\n{spans}\n{layout}\n{rows(values)}"
        for name, (title, code, layout, values) in tables.items()
    }
    texts["fleet.txt"] = f"Synthetic stock: tuning data\n{100 + len(fleets)}\n" + "".join(
        f"{name}\n{first} {first + len(effort) - 1}\n1 1 "
        f"{timing}\n{ages}\n{rows(np.column_stack([effort, values]))}"
        for name, first, timing, ages, effort, values in fleets
    )
    texts["index.txt"] = "Synthetic stock\n1\n" + "".join(f"{name}\n" for name in texts)
    (folder / "lowestoft").mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / "lowestoft" / name).write_text(text, newline="\n")
    mse.convert(folder / "lowestoft", out=folder / "csv", overwrite=True)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
