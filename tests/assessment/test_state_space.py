"""SAM in `assess` and `risk`, on simulated stocks: its configuration, its results and its refusals."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import state_space_stocks as stocks
from helpers import FAULTS, SYNTHETIC, edit
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse
from mse.assessment.state_space.diagnostics import fit_notes
from mse.scenario.source import load
from mse.workflows.single_assessment import assess_once

pytestmark = pytest.mark.slow

SAM = {"assessment.method": "sam", "diagnostics.retrospective_years": 0}
QUICK = {"diagnostics.retrospective_years": 0}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A stock's folder, its truth and its fit, which is stored in out/."""
    folder = tmp_path_factory.mktemp("stock")
    truth = stocks.write_stock(folder, seed=1, ahead=True)
    keys = {"assessment.method": "sam", "diagnostics.retrospective_years": 2}
    return folder, truth, mse.assess(folder, overrides=keys, out=folder / "out", report=False)


@pytest.fixture
def configured(fitted, tmp_path):
    """A copy of that folder, with the model.cfg that its fit wrote."""
    folder = shutil.copytree(fitted[0], tmp_path / "stock", ignore=shutil.ignore_patterns("out"))
    shutil.copy(fitted[0] / "out/model.cfg", folder)
    return folder


def codes(result):
    return {note.code for note in result.notes}


def test_the_intervals_hold_the_truth_and_the_tables_run_to_the_last_survey(fitted):
    _, truth, result = fitted
    summary, fit = result.summary, result.fit.iloc[0]
    assert summary.index[-1] == result.n.index[-1] == result.survivors["year"].iloc[0] == 2021
    assert ((summary["ssb_low"] < truth.ssb) & (truth.ssb < summary["ssb_high"])).mean() > 0.85
    assert_allclose(result.survivors["n"], result.n.iloc[-1, 1:])
    assert fit["aic"] == 2 * fit["nll"] + 2 * len(result.parameters) == 2 * fit["nll"] + 2 * fit["parameters"]
    assert result.mohns_rho["fits"].tolist() == [2] * 3


def test_one_step_residuals_are_independent_and_standard_normal(fitted):
    table = fitted[2].one_step_residuals.dropna()
    by_year = table.pivot(index="year", columns=["fleet", "age"], values="residual")
    assert abs(table["residual"].mean()) < 0.1
    assert table["residual"].std() == pytest.approx(1, abs=0.02)  # which fitting the variances ensures
    assert abs((by_year * by_year.shift()).mean(axis=None)) < 0.1
    assert (
        np.log(table["observed"] / table["fitted"]) / table["observation_sd"]
    ).std() < 0.9  # plain ones are too small


def test_stored_results_open_whole_and_a_folder_with_their_model_file_gives_the_same_fit(fitted, configured):
    folder, _, result = fitted
    stored, again = mse.load(folder / "out"), mse.assess(configured, overrides=QUICK)
    for name in "parameters", "one_step_residuals", "summary":
        assert_frame_equal(
            getattr(stored, name), getattr(result, name), check_dtype=False, check_index_type=False
        )
        assert_frame_equal(getattr(again, name), getattr(result, name))
    assert "model-file" in codes(again)
    with pytest.raises(mse.InputError, match=r"could replace: model\.cfg"):
        mse.assess(configured, overrides=QUICK, out=configured, report=False)
    by_vpa = mse.assess(configured, overrides={"assessment.method": "xsa"})
    assert "model-file-unused" in codes(by_vpa)
    assert by_vpa.parameters.empty


def test_plain_keys_write_a_model_file_that_gives_their_fit(fitted, tmp_path):
    keys = {
        "recruitment_model": "constant",
        "f_correlation": "compound",
        "f_plateau_age": 3,
        "plateau_age": 2,
    }
    keys = {f"assessment.{key}": x for key, x in (keys | {"correlated_fleets": ["catch", "autumn"]}).items()}
    result = mse.assess(fitted[0], overrides=SAM | keys, out=tmp_path, report=False)
    assert result.parameters["name"].value_counts()[["logFpar", "transfIRARdist", "rec_pars"]].tolist() == [
        4,
        2,
        1,
    ]
    assert (result.f[3] == result.f[6]).all()
    again = mse.assess(fitted[0], overrides=QUICK | {"assessment.config": str(tmp_path / "model.cfg")})
    assert_frame_equal(again.fit, result.fit)


def test_a_parameter_held_near_its_estimate_raises_the_nll_as_its_standard_error_foretells(fitted):
    folder, _, free = fitted
    estimate, se = free.parameters.loc[0, ["estimate", "se"]]
    held = mse.assess(
        folder, overrides=SAM | {"assessment.fixed_parameters": {"logFpar_0": estimate + se / 5}}
    )
    assert held.parameters.loc[0, ["estimate", "status"]].tolist() == [estimate + se / 5, "fixed"]
    assert held.fit["nll"][0] - free.fit["nll"][0] == pytest.approx(0.02, rel=0.01)
    assert held.fit["parameters"][0] == free.fit["parameters"][0] - 1


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt", "hockey-stick"])
def test_a_curve_fits_no_better_with_its_shape_held_elsewhere(curve):
    def nll(**keys):
        return mse.assess(SYNTHETIC, overrides=SAM | {f"assessment.{k}": x for k, x in keys.items()})

    result = nll(recruitment_model=curve)
    r1 = result.parameters.query("name == 'rec_pars'")["estimate"].iloc[1]
    for change in -0.3, 0.3:
        held = nll(recruitment_model=curve, fixed_parameters={"rec_pars_1": r1 + change})
        assert result.fit["nll"][0] <= held.fit["nll"][0] + 1e-5


def test_a_corner_in_the_year_after_the_last_catch_is_named(fitted):
    source = load(fitted[0], SAM | {"assessment.recruitment_model": "hockey-stick"})
    assessed = assess_once(source.scenario, source.read_stock_data([]), source.plugins, [])
    slopes = assessed.fit.optimum.slopes.round()
    slopes[-1] = 0.5
    fit = replace(assessed.fit, starts=[assessed.fit.optimum._replace(slopes=slopes)])
    (note,) = (x for x in fit_notes(fit, assessed.stock) if x.code == "hockey-stick-corner")
    assert "the recruits of 2021." in note


def test_an_old_model_file_with_few_entries_takes_the_defaults(fitted, configured):
    old = (
        "$minAge\n# the youngest\n 1\n$maxAgePlusGroup\n 1\n$keyVarLogN \n0 1 1 1 1 1\n$fixVarToWeight\n 0\n"
    )
    (configured / "model.cfg").write_text(old.replace("\n", "\r\n"))
    assert_frame_equal(mse.assess(configured, overrides=QUICK).fit, fitted[2].fit)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("$corFlag\n  2", "$corFlag\n  3", r"line \d+: \$corFlag is 3, which is not supported"),
        ('"ID" "ID" "ID"', '"ID" "US" "ID"', r"\$obsCorStruct is US"),
        ('"ID" "ID" "ID"', '"ID" "AR" "ID"', r"\$keyCorObs has no key for Spring at age 1"),
        ('"LN" "LN" "LN"', '"ALN" "LN" "LN"', r"\$obsLikelihoodFlag is ALN"),
        ("Code\n  0", "Code\n 50", r"\$stockRecruitmentModelCode is 50"),
        ("$keyXtraSd", "$fracMixN\n0 0.1\n$keyXtraSd", r"\$fracMixN asks for a heavy-tailed"),
        ("$keyXtraSd", "$matureModel\n1\n$keyXtraSd", r"\$matureModel asks for a model of maturity"),
        ("$keyXtraSd", "$keyNovel\n1\n$keyXtraSd", r"\$keyNovel is not supported"),
        ("$keyXtraSd", "$corFlag\n1\n$keyXtraSd", r"\$corFlag is given twice"),
        ("4   4\n -1  -1", "4   4\n  5  -1", "several catch fleets"),
        ("sta\n  0   1   2", "sta\n  0   1   1", r"\$keyLogFsta must count up"),
        ("$keyVarLogN\n  0", "$keyVarLogN\n", r"\$keyVarLogN has 5 values\. Give 6"),
        ("$keyVarLogN\n  0", "$keyVarLogN\n 0.5", "Give whole numbers"),
        (
            "$keyVarObs\n",
            "$keyVarObs\n0 0 0 0 0 0\n",
            "has 4 rows, but there are 3 fleets: catch, Spring, Autumn",
        ),
        ("$maxAge\n  6", "$maxAge\n  9", "must give 3 or more of the data's ages, 1-6"),
        ("Group\n  1   0   1", "Group\n  1   0   0", "the same for Autumn as for the catch"),
    ],
)
def test_a_model_file_that_asks_for_more_or_is_wrong_is_refused_by_name(configured, old, new, message):
    edit(configured / "model.cfg", old, new)
    with pytest.raises(mse.InputError, match=message):
        mse.assess(configured)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"assessment.f_correlation": "ar1"}, r"model\.cfg decides this"),
        ({"assessment.method": "sam", "data.ages": [1, 5]}, r"model\.cfg sets the ages to 1-6"),
        ({"assessment.fixed_parameters": {"logSdLogN_7": 0}}, "Did you mean 'logSdLogN_"),
        ({"assessment.config": "other.cfg"}, r"assessment\.config.*is not there"),
        ({"assessment.observation_weights": "model.cfg"}, "found no header"),
    ],
)
def test_keys_at_odds_with_a_model_file_are_refused(configured, keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.assess(configured, overrides=keys)


@pytest.mark.parametrize(
    ("row", "message"),
    [("9,1995,1,2", "is not a fleet"), ("2,1995,1,0", "above 0"), ("spring,1996,1,2", "already on line 2")],
)
def test_wrong_weights_are_refused_with_their_line(configured, row, message):
    (configured / "weights.csv").write_text(f"fleet,year,age,weight\n2,1996,1,3\n{row}\n")
    with pytest.raises(mse.InputError, match=f"weights.csv, line 3: .*{message}"):
        mse.assess(configured)


def test_a_missing_catch_year_is_fitted_and_a_vpa_says_why_it_cannot_follow(configured):
    lines = (configured / "cn.dat").read_text().splitlines()
    lines[15] = "-1 " * 6
    (configured / "cn.dat").write_text("\n".join(lines))
    result = mse.assess(configured, overrides=QUICK)
    assert "catch-missing" in codes(result)
    assert result.summary["catch"].isna().to_numpy().nonzero()[0].tolist() == [10, 30]
    assert result.summary["fbar"][2001] == pytest.approx(result.summary["fbar"][[2000, 2002]].mean(), rel=0.2)
    with pytest.raises(mse.InputError, match="a VPA needs every catch, and some are missing in 2001"):
        mse.run(configured, overrides={"procedure": [{"rule": "fmax", "assessment": {"method": "xsa"}}]})


def test_risk_draws_have_the_spread_of_the_intervals_and_start_from_the_survey_of_the_tac_year(fitted):
    folder, _, fit = fitted
    result = mse.risk(folder, replicates=4000, overrides=SAM | {"risk.interval": 95.45, "risk.tacs": [0]})
    bands = result.bands_by_year.set_index(["quantity", "year"])
    assert "joint-draws" in codes(result)
    for name, year in ("recruits", 2000), ("fbar", 2020), ("ssb", 2020), ("ssb", 2021), ("recruits", 2021):
        low, high = bands.loc[(name, year), ["low", "high"]]
        expected = fit.summary.loc[year, [f"{name}_low", f"{name}_high"]].to_numpy(float)
        assert_allclose([low, high], expected, rtol=0.04)
        assert np.log(high / low) == pytest.approx(np.log(expected[1] / expected[0]), rel=0.06)


def test_risk_can_refit_sam_and_refuses_joint_draws_from_a_vpa(fitted):
    result = mse.risk(fitted[0], replicates=20, overrides=SAM | {"risk.method": "bootstrap"})
    assert "risks-unmeasured" in codes(result)
    assert result.replicates["target_catch"].nunique() == 20
    with pytest.raises(mse.InputError, match="no joint distribution"):
        mse.risk(fitted[0], overrides={"risk.method": "joint", "assessment.method": "adapt"})


def test_compare_sets_each_methods_own_fit_side_by_side_and_every_figure_is_drawn(fitted, tmp_path):
    folder, _, sam = fitted
    keys = {"diagnostics.retrospective_years": 2}
    result = mse.assess(folder, overrides=keys | {"assessment.method": "sam"}, compare=True, out=tmp_path)
    table, xsa = (
        result.comparison.set_index("method"),
        mse.assess(folder, overrides=keys | {"assessment.method": "xsa"}),
    )
    assert table.index.tolist() == ["sam", "laurec-shepherd", "adapt", "xsa"]
    for method, alone in ("sam", sam), ("xsa", xsa):
        expected = [*alone.summary.loc[2020, ["ssb", "fbar"]], alone.mohns_rho["rho"]["ssb"]]
        assert table.loc[method, ["ssb", "fbar", "rho_ssb"]].tolist() == expected
    assert_frame_equal(mse.load(tmp_path).comparison, result.comparison, check_dtype=False)
    drawn = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert drawn >= {"comparison", "fit-1", "fit-3", "residuals-1", "f-at-age", "stock-recruit"}


def test_where_the_default_cannot_fit_another_method_stands_in_unless_it_was_asked_for():
    stock = FAULTS / "default-refuses-unindexed-recruits/stock"
    result = mse.assess(stock, overrides=QUICK, compare=True)
    assert "default-replaced" in codes(result)
    assert result.summary["ssb"].iloc[-1] == pytest.approx(10_409, rel=0.1)  # the true SSB
    assert "No index gives F at age 1" in result.comparison.set_index("method")["remarks"]["laurec-shepherd"]
    assert "default-replaced" in codes(
        mse.run(stock, replicates=2, years=2, jobs=1, overrides={"procedure": [{"rule": "fmax"}]})
    )
    with pytest.raises(mse.InputError, match="no index gives F at age 1"):
        mse.assess(stock, overrides={"assessment.method": "laurec-shepherd"})


def test_a_model_file_of_another_program_is_passed_over_with_a_warning():
    result = mse.assess(FAULTS / "cfg-taken-as-index/stock")
    assert result.fit["method"][0] == "laurec-shepherd"
    assert "model-file-unused" in codes(result)


def test_a_doubtful_default_fit_names_compare(fitted, configured):
    table = pd.read_csv(configured / "cn.dat", sep=" ", skiprows=5, header=None).to_numpy().copy()
    table[-1] *= 4
    stocks.write_table(configured / "cn.dat", table, *table.shape)
    notes = mse.assess(configured, overrides={"assessment.config": ""}).notes
    assert ["--compare" in note for note in notes if note.code == "compare-methods"] == [True]
