"""Seeded property tests: whatever is in a file, the result is data or a clear error."""

import random
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, SYNTHETIC_FILES, write_cod
from numpy.testing import assert_array_equal

import mse
from mse.data.readers.finding import part_of

pytestmark = pytest.mark.slow

WORDS = [
    "",
    "0",
    "-1",
    "NA",
    "x",
    "3",
    "1e99",
    "1e-99",
    "0.5",
    "0,5",
    "\n",
    "2 2",
    "9" * 30,
    '"',
    ";",
    "7+",
    "all",
]


def damaged(rng, raw):
    """Return the bytes with one word, line or byte changed, or with the end removed."""
    lines = raw.split(b"\n")
    row, kind = rng.randrange(min(len(lines), rng.choice([7, 999]))), rng.randrange(8)
    if kind < 4:
        separator = b"," if b"," in lines[row] else b" " if b" " in lines[row] else b"\t"
        words = lines[row].split(separator)
        words[rng.randrange(len(words))] = rng.choice(WORDS).encode()
        lines[row] = separator.join(words)
    elif kind < 6:
        lines[row : row + 1] = [lines[row]] * rng.choice([0, 2])
    else:
        at = rng.randrange(len(raw))
        return raw[:at] + (bytes([rng.randrange(256)]) + raw[at + 1 :] if kind == 6 else b"")
    return b"\n".join(lines)


def outcomes(source, files, trials, seed=1):
    rng, kinds = random.Random(seed), set()
    for _ in range(trials):
        path = rng.choice(files)
        clean = path.read_bytes()
        path.write_bytes(damaged(rng, clean))
        try:
            result = mse.assess(source, overrides={"diagnostics.retrospective_years": 0})
            kinds.add("data" if np.isfinite(result.summary).all(axis=None) else "not finite")
        except mse.InputError as error:
            kinds.add("error" if str(source.parent) in str(error) else f"no file is named: {error}")
        path.write_bytes(clean)
    return kinds


def test_damaged_lowestoft_files(tmp_path):
    index = write_cod(tmp_path)
    assert outcomes(index, sorted(tmp_path.iterdir()), 200) == {"data", "error"}


def test_damaged_csv_files(tmp_path):
    folder = shutil.copytree(SYNTHETIC_FILES / "csv", tmp_path / "stock")
    files = sorted(folder.iterdir()) + [folder / "tuning.csv"] * 5
    assert outcomes(folder, files, 100) == {"data", "error"}


def test_damaged_scenarios(tmp_path):
    path = mse.init(tmp_path / SYNTHETIC)
    assert outcomes(path, [path], 60) == {"data", "error"}


def test_damaged_workbooks(tmp_path):
    path = tmp_path / "stock.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, table in mse.convert("pelletier-laurec").tables.items():
            table.to_excel(book, sheet_name=name)
    assert {"error"} <= outcomes(path, [path], 40) <= {"data", "error"}


@pytest.mark.parametrize("seed", range(40))
def test_any_table_in_any_dialect_reads_back_exactly(tmp_path, seed):
    rng, pick = np.random.default_rng(seed), random.Random(seed).choice
    years, ages = range(1950, 1950 + pick([2, 30])), range(pick([0, 3]), pick([5, 20]))
    values = rng.lognormal(0, 6, (len(years), len(ages)))
    values[rng.random(values.shape) < 0.1] = pick([0, np.nan])
    table = pd.DataFrame(values, pd.Index(years, name=pick(["year", "Year"])), ages)
    separator, decimal = pick([(",", "."), (";", ","), ("\t", ","), ("\t", ".")])
    style = {"sep": separator, "decimal": decimal, "na_rep": pick(["NA", "-9", "NaN", "#N/A"])}
    if seed % 2:
        header = (
            f"Title\n1{separator}2\n{years[0]}{separator}{years[-1]}\n{ages[0]}{separator}{ages[-1]}\n1\n"
        )
        text = header + table.to_csv(header=False, index=False, **style)
    else:
        text = pick([table, table.melt(var_name="age", ignore_index=False)]).to_csv(**style)
    path = tmp_path / "table.csv"
    path.write_text(text, pick(["utf-8", "utf-8-sig", "utf-16"]), newline=pick(["\n", "\r\n", "\r"]))
    read = part_of(path).table([])
    assert (read.years, read.ages) == (years, ages)
    assert_array_equal(read.values, values)
