"""R's files: FLStocks and SAM fits that are made up here, and damaged copies of them."""

import bz2
import lzma
import random

import numpy as np
import pytest
import state_space_stocks as stocks
from numpy.testing import assert_allclose
from r_objects import NIL, R, integers, limits, quant, serialised, write_rdata, write_rds

import mse
from mse.data.readers import r_files
from mse.data.readers.saved import saved_fleets, saved_stock

YEARS, AGES, FIRST = 12, 5, 2001
PERFECT = {"procedure": [{"rule": "status-quo", "assessment": {"method": "perfect"}}]}


def flstock(tmp_path, iterations=(1.0,), numbers="1000", **slots):
    """Return an FLStock in fish or thousands, its FLIndices, and its true SSB in tonnes."""
    truth, size = stocks.write_stock(tmp_path, 1, YEARS, AGES), 1000 if numbers == "1" else 1
    n, f, ones = truth.n[:-1], truth.f[:-1], np.ones((YEARS, AGES))
    catch, weight = size * n * f / (f + 0.2) * -np.expm1(-f - 0.2), ones * truth.weight
    values = {
        "catch.n": catch,
        "landings.n": catch,
        "discards.n": 0 * ones,
        "stock.n": size * n[..., None] * iterations,
    }
    stock = {name: quant(x, FIRST, numbers) for name, x in values.items()}
    stock |= {f"{x}.wt": quant(weight, FIRST, "kg") for x in ("catch", "landings", "discards", "stock")}
    values = {"m": 0.2 * ones, "mat": ones * truth.maturity, "harvest.spwn": 0 * ones, "m.spwn": 0 * ones}
    stock |= {name: quant(x, FIRST, "") for name, x in values.items()}
    stock |= {"harvest": quant(f, FIRST, "f"), "catch": quant(np.full((YEARS, 1), np.nan), FIRST, "t")}
    stock |= {"range": limits(plusgroup=AGES, minfbar=2, maxfbar=4), "class": "FLStock"}
    index = {"index": quant(n[:, :-1] * np.exp(-0.5 * (f + 0.2))[:, :-1], FIRST, "NA"), "class": "FLIndex"}
    indices = R({"Summer": R(None, index | {"range": limits(startf=0.5, endf=0.5)})}, {"class": "FLIndices"})
    return R(None, stock | slots), indices, truth.ssb[:-1]


def past(result, quantity="ssb"):
    return result.history.query(f"quantity == '{quantity}'")["median"]


@pytest.mark.parametrize(("numbers", "pack"), [("1000", bz2.compress), ("1", lzma.compress), ("NA", bytes)])
def test_an_flstock_is_the_truth_in_its_own_units_with_its_indices_beside_it(tmp_path, numbers, pack):
    stock, indices, ssb = flstock(tmp_path, numbers=numbers)
    path = write_rds(tmp_path / "cod_stk.rds", stock, pack)
    write_rds(tmp_path / "cod_idx.rds", indices)
    result = mse.run(path, replicates=1, years=1, jobs=1, overrides=PERFECT)
    assert_allclose(past(result), ssb)
    assert result._findings.record["operating_models"]["base"]["fbar_ages"] == [2, 3, 4]
    assert result.index_residuals["residual"].abs().max() < 1e-12
    assert mse.check(tmp_path / "cod_idx.rds").fleets["fleet"].tolist() == ["Summer"]


def test_iterations_become_replicates_and_a_stock_needs_no_indices_for_a_perfect_assessment(tmp_path):
    stock, _, ssb = flstock(tmp_path, iterations=(0.5, 1.0, 3.0))
    path = write_rdata(tmp_path / "cod.RData", notes="other things", stock=stock)
    result = mse.run(path, years=1, jobs=1, overrides=PERFECT | {"truth.survival_sd": 0})
    assert_allclose(past(result), ssb)
    assert_allclose(result.trajectories["ssb"] / result.trajectories["ssb"][1], [0.5, 1, 3])
    with pytest.raises(mse.InputError, match="has no indices"):
        mse.run(path)


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ({"m": quant(np.ones((YEARS, AGES)), FIRST, "m", seasons=4)}, "m has 4 seasons"),
        ({"harvest": quant(np.ones((YEARS, AGES)), FIRST, "hr")}, "units of harvest are 'hr'"),
        ({"stock.wt": quant(np.ones((YEARS, AGES)), FIRST, "lb")}, "stock.wt 'lb'"),
        ({"stock.n": quant(np.eye(YEARS, AGES), FIRST, "1000")}, "N at age 2 in 2001 is missing, or too low"),
        ({"class": "lm"}, r"holds no SAM fit or FLStock\. It holds: stock \(lm\)"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, slots, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(
            write_rdata(tmp_path / "cod.RData", stock=flstock(tmp_path, **slots)[0]), years=1, replicates=1
        )


def test_a_file_with_two_stocks_lists_them_and_one_with_a_stock_and_indices_is_whole(tmp_path):
    stock, indices, _ = flstock(tmp_path)
    with pytest.raises(mse.InputError, match=r"more than one SAM fit or FLStock: old \(FLStock\), runs\$new"):
        mse.check(write_rdata(tmp_path / "two.RData", old=stock, runs={"new": stock}))
    assert mse.assess(write_rdata(tmp_path / "both.RData", a=indices, b=stock)).n.shape == (YEARS, AGES)


def test_code_environments_and_compact_vectors_are_passed_and_limits_hold(tmp_path, monkeypatch):
    symbol = integers(1, 9, 14) + b"compact_intseq"
    compact = integers(238, 2) + symbol + NIL + serialised(np.array([3, 5, 1])) + NIL
    environment = integers(4, 0, 253) + NIL * 3
    call = integers(244, 0, 6) + NIL + integers(0) + NIL + integers(243, 0)
    closure = (
        integers(3 | 1 << 10)
        + environment
        + NIL
        + integers(21, 1)
        + serialised(np.zeros(2))
        + integers(1)
        + call
    )
    path = write_rds(tmp_path / "a.rds", {"f": closure, "pointer": integers(22) + NIL * 2, "x": compact})
    assert r_files.read_r(path)["a"]["x"].array.tolist() == [5, 6, 7]

    nested = NIL
    for _ in range(300):
        nested = serialised([nested])
    with pytest.raises(mse.InputError, match="limits of 200 levels"):
        r_files.read_r(write_rds(path, nested))
    monkeypatch.setattr(r_files, "MAX_R_MEGABYTES", 1)
    with pytest.raises(mse.InputError, match="more than the limit of 1 MB"):
        r_files.read_r(write_rds(path, np.zeros(200_000)))


def damaged(whole, rng):
    if rng.random() < 0.3:
        return whole[: rng.randrange(len(whole))]
    data = bytearray(whole)
    for _ in range(rng.choice([1, 1, 5])):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    return bytes(data)


def outcomes(tmp_path, whole, read, trials):
    """Count the damaged copies that are read, and those that get an InputError. Other errors fail."""
    rng, counts = random.Random(1), [0, 0]
    for trial in range(trials):
        (path := tmp_path / f"{trial}.rds").write_bytes(damaged(whole, rng))
        try:
            read(path)
            counts[0] += 1
        except mse.InputError:
            counts[1] += 1
        path.unlink()
    return counts


def test_damaged_files_are_read_or_refused(tmp_path):
    stock, indices, _ = flstock(tmp_path)
    whole = write_rds(tmp_path / "whole", stock, bytes).read_bytes()
    assert min(outcomes(tmp_path, whole, saved_stock, 300)) > 50
    whole = write_rds(tmp_path / "whole", indices, bytes).read_bytes()
    assert min(outcomes(tmp_path, whole, lambda path: saved_fleets(path, []), 300)) > 50
    assert outcomes(tmp_path, write_rds(tmp_path / "whole", stock).read_bytes(), saved_stock, 30)[1] > 25
