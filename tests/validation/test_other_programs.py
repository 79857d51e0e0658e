"""Against the answers of other programs, within the tolerances that come with them.

The tuned runs go through `mse.assess`, from CSV files. `pytest -s` prints the largest differences.
"""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.vpa import back_calculation
from mse.equations import per_recruit
from mse.equations.biology import Biology
from mse.equations.catch import survivors_from_catch
from mse.numerics.batch import replicate
from mse.numerics.jit import kernel


def matrix(path):
    return np.ascontiguousarray(pd.read_csv(path, index_col="year").to_numpy(float))[..., None].copy()


def agree(what, ours, theirs, tolerance, relative=True):
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    difference = np.abs(ours - theirs) / (np.where(theirs == 0, 1, np.abs(theirs)) if relative else 1)
    print(f"{what} {difference.max():.1e}", end="  ")
    assert difference.max() < tolerance, what


def agree_with(folder, result, tolerance, relative_f=True):
    print(f"\n{folder.parent.name}/{folder.name}:", end=" ")
    agree("N", result.n, matrix(folder / "out_n.csv")[: len(result.n), :, 0], tolerance)
    agree("F", result.f, matrix(folder / "out_f.csv")[..., 0], tolerance, relative_f)


@pytest.fixture
def assess(tmp_path):
    def from_answers(folder, timing=None, m=None, **settings):
        """Weights and maturity play no part in these runs."""
        shutil.copyfile(folder / "in_catch_n.csv", tmp_path / "catch_numbers.csv")
        m = pd.read_csv(folder / "in_m.csv", index_col="year") if m is None else m
        m.to_csv(tmp_path / "natural_mortality.csv")
        for name in "catch_weights", "stock_weights", "maturity":
            (0 * m + 1).to_csv(tmp_path / f"{name}.csv")
        index = pd.read_csv(folder / ("in_fleets.csv" if timing is None else "in_index.csv"))
        index = index if timing is None else index.assign(timing=timing)
        index.rename(columns={"weight": "residual_factor"}).to_csv(tmp_path / "tuning.csv", index=False)
        data = {"data.ages": [int(m.columns[0]), int(m.columns[-1])], "diagnostics.retrospective_years": 0}
        return mse.assess(tmp_path, overrides={"assessment": settings, **data})

    return from_answers


@kernel
def back_calculate(catch, m, terminal, ratio, rules, cohorts):
    back_calculation.back_calculate(catch, m, terminal, ratio, rules, cohorts)


@pytest.mark.parametrize(
    ("name", "plus_group"), [("noplus", "none"), ("lowestoftplus", "catch"), ("fratio1", "linked")]
)
def test_vpa_matches_flassess(shared, name, plus_group):
    folder = shared / "answers/vpa_flassess/cod_northsea_1963_89"
    catch, m, given = (matrix(folder / f"in_{part}.csv") for part in ("catch_n", "m", "terminal_f"))
    rules = back_calculation.conventions(11, plus_group, range(0))
    cohorts = back_calculation.Cohorts(*np.full((4, *catch.shape), np.nan))
    given[:, rules.free_ages] = given[:, -1]
    ends = rules.free_ages + len(catch) * (plus_group != "linked")  # otherwise the oldest age's F is given
    terminal = back_calculation.at_ends(survivors_from_catch(catch, given, m), rules, ends)
    back_calculate(catch, m, terminal, np.ones((2, 11, 1)), rules, cohorts)
    assert_allclose(cohorts.n, matrix(folder / f"out_{name}_n.csv"), rtol=1e-12)
    if plus_group == "none":  # without a catch, no survivors can pass the given F on
        cohorts.f[:, -1] = np.where(catch[:, -1] > 0, cohorts.f[:, -1], given[:, -1])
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
    assert_allclose(per_recruit.f_at_spr(0.3, pattern, biology, plus), expected["spr.30"], rtol=1e-4)


@pytest.mark.parametrize("fleets", ["one_fleet", "six_fleets"])
def test_laurec_shepherd_matches_the_crosscheck(shared, assess, fleets):
    folder = shared / f"answers/laurec_shepherd_crosscheck/cod_northsea_1978_89_{fleets}"
    result = assess(folder, oldest_f_ages=[5, 7])
    agree_with(folder, result, 1e-8)
    stats = result.catchability.merge(pd.read_csv(folder / "out_fleet_stats.csv"), validate="1:1")
    assert len(stats) == len(result.catchability)
    agree("ln q", np.log(stats.q), stats.mean_log_q, 1e-8)
    agree("se", stats.residual_sd * np.sqrt(1 + 1 / stats.observations), stats.se_pred, 1e-8)


@pytest.mark.parametrize(("case", "plus_group"), [("plusgroup", "linked"), ("noplus", "none")])
def test_adapt_matches_frasyr(shared, assess, case, plus_group):
    folder = shared / f"answers/adapt_frasyr/cod_northsea_1978_89_{case}"
    result = assess(folder, 0.5, method="adapt", plus_group=plus_group, oldest_f_ages=[7, 7])
    agree_with(folder, result, 1e-4)
    expected = pd.read_csv(folder / "out_fit.csv")
    agree("SSQ", result.fit.sum_of_squares, expected.ssq, 1e-4)
    assert result.fit.residuals[0] == expected.n_obs[0]


def test_the_case_with_no_finite_optimum_is_reported_and_matches_in_the_limit(shared, assess):
    folder = shared / "answers/adapt_frasyr/haddock_georgesbank_1988_2016_no_finite_optimum"
    expected, ssq = matrix(folder / "out_n.csv")[..., 0], pd.read_csv(folder / "out_fit.csv").ssq
    held = assess(folder, 0.0, method="adapt", plus_group="linked")
    assert any("no finite optimum. F at age 7 in 2016" in note for note in held.notes)
    assert held.survivors.query("on_bound").age.tolist() == [8]
    assert held.f.loc[2016, 7] == pytest.approx(10)

    # As F grows, N tends to the catch. At F = 10 it is still M / F = 2% more, unless that M is removed.
    print(f"\n{folder.name}, at the bound:", end=" ")
    agree("N", held.n, expected, 0.021)
    m = pd.read_csv(folder / "in_m.csv", index_col="year")
    m.loc[2016, "7"] = 1e-6
    limit = assess(folder, 0.0, m, method="adapt", plus_group="linked")
    agree("in the limit: N", limit.n, expected, 1e-4)
    agree("SSQ", limit.fit.sum_of_squares, ssq, 1e-4)


def test_adapt_matches_the_published_noaa_haddock_run(shared, assess):
    folder = shared / "answers/adapt_noaa/haddock_georgesbank"
    result = assess(folder, 0.0, method="adapt", oldest_f_ages=[5, 7])
    agree_with(folder, result, 1e-3, relative_f=False)
    agree("SSQ", result.fit.sum_of_squares, 533.63, 1e-3)
    assert result.fit.residuals[0] == 821


def test_adapt_matches_the_published_noaa_herring_run_and_its_standard_errors(shared, assess):
    folder = shared / "answers/adapt_noaa/herring_iceland"
    result = assess(folder, 0.0, method="adapt", plus_group="projected", oldest_f_ages=[8, 11])
    agree_with(folder, result, 1e-3, relative_f=False)
    agree("survivors", result.survivors.n, matrix(folder / "out_n.csv")[-1, 1:, 0], 1e-3)
    agree("se", result.survivors.se[:-1], pd.read_csv(folder / "out_survivors.csv").stderr, 1e-3)
    agree("q", result.catchability.q, pd.read_csv(folder / "out_q.csv").q, 1e-3)
    agree("SSQ", result.fit.sum_of_squares, 52.0119, 1e-3)
    assert result.fit.residuals[0] == 232


def xsa_settings(control, oldest_true_age):
    return {
        "method": "xsa",
        "min_se": control["min.nse"],
        "shrinkage_se": control["fse"],
        "shrinkage_years": control["shk.yrs"],
        "plateau_age": control["qage"],
        "oldest_f_ages": [oldest_true_age - control["shk.ages"], oldest_true_age - 1],
    }


def test_xsa_matches_flxsa(shared, assess):
    folder = shared / "answers/xsa_flxsa/cod_northsea_1963_89"
    (control,) = pd.read_csv(folder / "in_control.csv").to_dict("records")
    agree_with(folder, assess(folder, **xsa_settings(control, 7)), 1e-3)


@pytest.mark.parametrize("stock", ["cod4", "ple7a"])
def test_xsa_matches_the_reference_runs_where_they_stopped(shared, assess, stock):
    folder = shared / "answers/xsa_reference_exe" / stock
    expected = pd.read_csv(folder / "out_n_f.csv").set_index(["key", "year", "age"])
    ours, notes = [], []
    for control in pd.read_csv(folder / "in_control.csv").to_dict("records"):
        result = assess(folder, iterations=control["maxit"], **xsa_settings(control, 8))
        ours.append(pd.DataFrame({"n": result.n.stack(), "f": result.f.stack()}))
        notes += [note for note in result.notes if "stopped after 30 iterations" in note]
    ours = pd.concat(ours, keys=range(1, 17)).loc[expected.index]
    print(f"\nxsa_reference_exe/{stock}:", end=" ")
    agree("N", ours.n, expected.n, 1e-3)
    agree("F", ours.f, expected.f, 1e-3, relative=False)  # theirs has five decimals
    agree("F above 0.01", ours.f[expected.f > 0.01], expected.f[expected.f > 0.01], 1e-3)
    print(*notes[::8], end=" ")
    assert len(notes) == 16 or stock == "ple7a"
