"""Against the answers of other programs, within the tolerances that come with them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mse.assessment import vpa
from mse.assessment.fit import Settings, fit
from mse.data.observations import Observations, Series
from mse.equations import per_recruit
from mse.equations.biology import Biology
from mse.equations.catch import survivors_from_catch
from mse.numerics.batch import replicate


def matrix(path):
    return np.ascontiguousarray(pd.read_csv(path, index_col="year").to_numpy(float))[..., None].copy()


def tuned(folder, index, timing, method, plus_group, oldest):
    catch, m = matrix(folder / "in_catch_n.csv"), matrix(folder / "in_m.csv")
    wide = index[index["index"] > 0].pivot(index="year", columns=["age", "fleet"], values="index")
    wide = wide.sort_index(axis=1).reindex(pd.read_csv(folder / "in_m.csv").year)
    size = wide.shape[1]
    ages = np.array(wide.columns.get_level_values("age")) - 1
    series = Series(np.arange(size), ages, np.full(size, timing[0]), np.full(size, timing[1]))
    data = Observations(catch, Biology(*[m] * 6), series, np.log(wide.to_numpy())[..., None].copy())
    rules = vpa.conventions(catch.shape[1], plus_group, oldest)
    result = fit(data, Settings(method, method == "laurec-shepherd", rules, 100))
    assert result.converged.all()
    return result, wide.columns


@pytest.mark.parametrize(
    ("name", "plus_group"), [("noplus", "none"), ("lowestoftplus", "catch"), ("fratio1", "linked")]
)
def test_vpa_matches_flassess(shared, name, plus_group):
    folder = shared / "answers/vpa_flassess/cod_northsea_1963_89"
    catch, m, given = (matrix(folder / f"in_{part}.csv") for part in ("catch_n", "m", "terminal_f"))
    rules = vpa.conventions(11, plus_group, range(0))
    cohorts = vpa.Cohorts(*np.full((3, *catch.shape), np.nan))
    if plus_group != "linked":
        rules.averaged[:] = 0  # the oldest ages' F is given, not averaged
        cohorts.f[:, -2:] = given[:, -1:]
    terminal = survivors_from_catch(catch[-1], given[-1], m[-1])[: rules.free_ages]
    vpa.back_calculate(catch, m, terminal, rules, cohorts)
    assert_allclose(cohorts.n, matrix(folder / f"out_{name}_n.csv"), rtol=1e-12)
    assert_allclose(cohorts.f, matrix(folder / f"out_{name}_f.csv"), rtol=1e-12)


@pytest.mark.parametrize("stock", ["cod_northsea", "herring_irlw_plusgroup", "herring_irlw_noplus"])
def test_reference_points_match_flbrp(shared, stock):
    folder = shared / "answers/refpts_flbrp" / stock
    given = pd.read_csv(folder / "in_vectors.csv", index_col="age").astype(float)
    first, last, plus = pd.read_csv(folder / "in_settings.csv").iloc[0]
    plus = bool(plus)
    pattern = replicate((given.sel / given.sel.loc[first:last].mean()).to_numpy(), 1)
    columns = ["m", "catch_wt", "stock_wt", "mat", "f_spwn", "m_spwn"]
    biology = Biology(*(replicate(given[column].to_numpy(), 1) for column in columns))

    curve = pd.read_csv(folder / "out_per_recruit_curve.csv")
    f = pattern * curve.fbar.to_numpy()
    assert_allclose(per_recruit.yield_per_recruit(f, biology, plus), curve.ypr, rtol=1e-12)
    assert_allclose(per_recruit.ssb_per_recruit(f, biology, plus), curve.spr, rtol=1e-12)

    expected = pd.read_csv(folder / "out_refpts.csv").query("sr == 'constant'").set_index("refpt").fbar
    f01 = per_recruit.f01(pattern, biology, plus)
    assert_allclose(f01, expected["f0.1"], rtol=1e-4)
    fmax = np.nan if stock.startswith("herring") else expected["fmax"]  # FLBRP prints 8.7e17 for none
    assert_allclose(per_recruit.fmax(pattern, biology, plus, f01), fmax, rtol=1e-4)


@pytest.mark.parametrize("fleets", ["one_fleet", "six_fleets"])
def test_laurec_shepherd_matches_the_crosscheck(shared, fleets):
    folder = shared / f"answers/laurec_shepherd_crosscheck/cod_northsea_1978_89_{fleets}"
    index = pd.read_csv(folder / "in_fleets.csv")
    result, series = tuned(folder, index, (0.0, 1.0), "laurec-shepherd", "catch", range(4, 7))
    assert_allclose(result.n, matrix(folder / "out_n.csv"), rtol=1e-8)
    assert_allclose(result.f, matrix(folder / "out_f.csv"), rtol=1e-8)
    stats = pd.read_csv(folder / "out_fleet_stats.csv").set_index(["age", "fleet"]).loc[series]
    assert_allclose(result.catchabilities().log_q[:, 0], stats.mean_log_q, rtol=1e-8)
    assert_allclose(
        result.catchabilities().residual_sd[:, 0] * np.sqrt(1 + 1 / stats.n), stats.se_pred, rtol=1e-8
    )


@pytest.mark.parametrize(("case", "plus_group"), [("plusgroup", "linked"), ("noplus", "none")])
def test_adapt_matches_frasyr(shared, case, plus_group):
    folder = shared / f"answers/adapt_frasyr/cod_northsea_1978_89_{case}"
    index = pd.read_csv(folder / "in_index.csv")
    result, _ = tuned(folder, index, (0.5, 0.5), "adapt", plus_group, range(6, 7))
    assert_allclose(result.n, matrix(folder / "out_n.csv"), rtol=1e-4)
    assert_allclose(result.f, matrix(folder / "out_f.csv"), rtol=1e-4)


def test_adapt_matches_the_published_noaa_haddock_run(shared):
    folder = shared / "answers/adapt_noaa/haddock_georgesbank"
    result, _ = tuned(folder, pd.read_csv(folder / "in_index.csv"), (0.0, 0.0), "adapt", "catch", range(4, 7))
    assert_allclose(result.n, matrix(folder / "out_n.csv")[:-1], rtol=1e-3)
    assert_allclose(result.f, matrix(folder / "out_f.csv"), atol=1e-3)
