import json

import numpy as np
import pandas as pd
import pytest
from helpers import cell, run
from numpy.testing import assert_allclose

import mse
from mse.data.readers import lowestoft

FLEETS = ["SCOTRL_IV", "SCOSEI_IV", "SCOLTR_IV", "ENGTRL_IV", "ENGSEI_IV", "FRATRB_IV"]
PLAICE = "lowestoft/plaice_northsea_2012/index_IV_VIId_raised+recon.txt"
STOCKS = {  # with the reason for a refusal
    "bluefin_east_2014": "no index gives F at age 1-2 in 2013.* converges with assessment.shrinkage_se=0.2",
    "cod_northsea_2012": None,
    "cod_northsea_sam_2015": None,
    "haddock_georgesbank_2017": None,
    "hake_southern_2007": None,
    "herring_irlw_2012": "no tuning data.*data.tuning",
    "plaice_7e_2024": None,
    "plaice_northsea_2012": None,
    "turbot_northsea_2017": None,
}
FLR_SLOTS = {"stock.wt": "stock_weights", "m": "natural_mortality", "mat": "maturity"}
FLR_SLOTS |= {
    "harvest.spwn": "f_before_spawning",
    "m.spwn": "m_before_spawning",
    "discards.n": "discards_numbers",
}
HADDOCK = "lowestoft/haddock_georgesbank_2017/index.low"


@pytest.fixture
def cod(shared, tmp_path):
    folder = (shared / "lowestoft/cod_northsea_2012").as_posix()
    path = tmp_path / "cod.toml"
    path.write_text(
        f"[data]\npath = '{folder}/Cod347_ext.idx'\ntuning = '{folder}/extra/Cod347_2012_all_ext.tun'\n"
        "years = [1978, 1989]\nages = [1, 9]\nfbar = [2, 4]\n"
        + "".join(f"[[data.fleet]]\nname = '{name}'\nages = [1, 7]\n" for name in FLEETS)
    )
    return path


def test_cod_from_its_files_matches_the_crosscheck(shared, cod):
    folder = shared / "answers/laurec_shepherd_crosscheck/cod_northsea_1978_89_six_fleets"
    result = mse.assess(cod)
    assert_allclose(result.n, pd.read_csv(folder / "out_n.csv", index_col="year"), rtol=1e-8)
    assert_allclose(result.f, pd.read_csv(folder / "out_f.csv", index_col="year"), rtol=1e-8)


def test_plaice_catch_is_landings_plus_discards(shared):
    checks = json.loads((shared / PLAICE).with_name("check.json").read_text())["files"]
    sums = [
        checks[name]["FLCore"]["sum_nonnegative"]
        for name in ("lanum_IV_VIId.txt", "discards_raised+recon.txt")
    ]
    assert cell("base", shared / PLAICE).model.past.stock.catch.sum() == pytest.approx(sum(sums))


def assert_summary(values, expected):
    """Compare values with another reader's summary. A NaN here is NA or a negative number there."""
    assert np.nansum(values) == pytest.approx(expected["sum_nonnegative"], rel=1e-9)
    assert np.isnan(values).sum() == expected["n_na"] + expected["n_negative"]
    assert (values == 0).sum() == expected["n_zero"]
    for ours, theirs in (values.flat[0], expected["first"]), (values.flat[-1], expected["last"]):
        assert np.isnan(ours) if theirs is None or theirs < 0 else ours == pytest.approx(theirs)


@pytest.mark.parametrize("stock", STOCKS)
def test_every_file_agrees_with_flcore_or_else_sam(shared, stock):
    folder = shared / "lowestoft" / stock
    for name, check in json.loads((folder / "check.json").read_text())["files"].items():
        if check["kind"] == "data":
            table, expected = lowestoft.read_table(folder / name, []), check["FLCore"]
            assert [table.years[0], table.years[-1]] == expected["years"]
            ages = (
                range(1) if expected["ages"] == "all" else range(expected["ages"][0], expected["ages"][1] + 1)
            )
            assert table.ages in (None, ages)
            assert_summary(table.over(table.years, ages), expected)
        elif check["kind"] == "tuning":
            fleets, every = (
                lowestoft.read_tuning(folder / name, []),
                "FLCore_all_23_fleets_from_repaired_copy",
            )
            theirs = check.get(every) or (
                check["FLCore"] if isinstance(check["FLCore"], list) else check["SAM"]
            )
            for fleet, expected in zip(
                [x for x in fleets if x.declared or every in check], theirs, strict=True
            ):
                assert fleet.name == " ".join(expected["name"].split())
                assert list(fleet.timing) == pytest.approx(expected.get("timing", fleet.timing))
                values, summary = (
                    (fleet.catch, expected["catch_n"])
                    if "catch_n" in expected
                    else (fleet.index, expected["index"])
                )
                assert [fleet.years[0], fleet.years[-1]] == summary["years"]
                assert fleet.summed or [fleet.ages[0], fleet.ages[-1]] == summary["ages"]
                assert_summary(values, summary)
                if "sum_effort_nonnegative" in expected:
                    assert np.nansum(fleet.effort[:, 0]) == pytest.approx(expected["sum_effort_nonnegative"])
        elif check["kind"] == "index":
            tables = mse.convert(folder / name).tables
            for slot in FLR_SLOTS.keys() & check["FLCore"].keys():
                if FLR_SLOTS[slot] in tables or slot != "discards.n":
                    assert_summary(tables[FLR_SLOTS[slot]].to_numpy(), check["FLCore"][slot])
            if "landings.n" in check["FLCore"]:
                assert_summary(
                    tables.get("landings_numbers", tables["catch_numbers"]).to_numpy(),
                    check["FLCore"]["landings.n"],
                )


@pytest.mark.parametrize("stock", STOCKS)
def test_each_stock_loads_converts_and_is_assessed_or_refused_with_the_reason(shared, tmp_path, stock):
    folder = shared / "lowestoft" / stock
    assert not mse.check(folder).errors
    written = mse.convert(folder, out=tmp_path).tables
    again = mse.convert(tmp_path).tables
    assert written.keys() == again.keys()
    assert all(written[name].equals(again[name]) for name in written)
    if STOCKS[stock]:
        with pytest.raises(mse.InputError, match=STOCKS[stock]):
            mse.assess(folder, overrides={"assessment.method": "laurec-shepherd"})
        return
    for method in "laurec-shepherd", "adapt", "xsa":
        original, converted = (
            mse.assess(x, overrides={"assessment.method": method}) for x in (folder, tmp_path)
        )
        assert np.isfinite(original.summary).all(axis=None)
        assert original.summary.equals(converted.summary)


def test_the_setting_that_is_offered_for_bluefin_works_and_its_units_are_questioned(shared):
    notes = mse.assess(
        shared / "lowestoft/bluefin_east_2014", overrides={"assessment.shrinkage_se": 0.2}
    ).notes
    assert any("more than that of any fishery" in note for note in notes)


def test_northern_cod_is_read_from_csv_files_with_their_own_names(shared):
    result = mse.assess(shared / "cod_2j3kl")
    catch = pd.read_csv(shared / "cod_2j3kl/catage.csv", index_col="Year")["5"].loc[1983:]
    z = result.f[5] + pd.read_csv(shared / "cod_2j3kl/natmort.csv", index_col="Year")["5"].loc[catch.index]
    assert_allclose(result.n[5] * result.f[5] / z * -np.expm1(-z), catch)


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
@pytest.mark.parametrize(("stock", "first_year"), [("cod", 1990), (PLAICE, 2012), (HADDOCK, 2017)])
def test_the_loop_runs_on_real_stocks(shared, cod, stock, first_year, method):
    source, overrides = cod if stock == "cod" else shared / stock, {"assessment.method": method}
    rules = {"procedure": [{"rule": "composite", "target": ["fmax", "f0.1"], "lambda": [0, 0.6]}]}
    paths = run(source, overrides | rules, replicates=8, years=20).trajectories
    assert len(paths) == 4 * 8 * 20
    assert paths.year.min() == first_year
    assert (np.isfinite(paths.catch) & (paths.catch > 0)).all()
    assert paths.assessment_failed.mean() < 0.01

    # The first TAC comes from the real observations alone.
    first = paths.query("step == 1 and procedure == 'composite-f0.1-0'")
    assert first.tac.nunique() == 1
    assert_allclose(
        first.target_ratio, mse.assess(source, overrides=overrides).reference_points.multiplier["f0.1"]
    )
