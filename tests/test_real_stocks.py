import json

import numpy as np
import pandas as pd
import pytest
from helpers import cell, run
from numpy.testing import assert_allclose

import mse

FLEETS = ["SCOTRL_IV", "SCOSEI_IV", "SCOLTR_IV", "ENGTRL_IV", "ENGSEI_IV", "FRATRB_IV"]
PLAICE = "lowestoft/plaice_northsea_2012/index_IV_VIId_raised+recon.txt"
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


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt"])
@pytest.mark.parametrize(("stock", "first_year"), [("cod", 1990), (PLAICE, 2012), (HADDOCK, 2017)])
def test_the_loop_runs_on_real_stocks(shared, cod, stock, first_year, method):
    source, overrides = cod if stock == "cod" else shared / stock, {"assessment.method": method}
    paths = run(source, overrides, replicates=8, years=20).trajectories
    assert len(paths) == 13 * 8 * 20
    assert paths.year.min() == first_year
    assert (np.isfinite(paths.catch) & (paths.catch > 0)).all()
    assert paths.assessment_failed.mean() < 0.01

    # The first TAC comes from the real observations alone.
    first = paths.query("step == 1 and procedure == 'composite-f0.1-0'")
    assert first.tac.nunique() == 1
    assert_allclose(
        first.target_ratio, mse.assess(source, overrides=overrides).reference_points.multiplier["f0.1"]
    )
