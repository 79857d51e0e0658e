"""Real SAM fits and FLStocks, as R saved them, and changed copies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from r_objects import R, write_rds

import mse
from mse.data.readers.r_files import read_r

QUICK = {"diagnostics.retrospective_years": 0}
ONE_RULE = QUICK | {"procedure": [{"rule": "f0.1"}]}


def history(path, **keys):
    result = mse.run(path, replicates=1, years=1, jobs=1, overrides=ONE_RULE | keys)
    return result.history.query("quantity == 'ssb'").set_index("year")["median"], {
        x.code for x in result.notes
    }


@pytest.mark.parametrize("name", ["nscod.rds", "bluewhiting_2025.RData"])
def test_a_saved_sam_fit_is_the_truth_with_its_own_ssb_and_likelihood(shared, name):
    expected = pd.read_csv(shared / "answers/sam" / name.split(".")[0] / "out_summary.csv", index_col=0)[
        "SSB"
    ]
    for keys, code in ({}, "saved-fit-agrees"), ({"truth.method": "given"}, "truth-given"):
        ssb, codes = history(shared / "r_objects" / name, **keys)
        assert_allclose(ssb, expected[ssb.index], rtol=1e-5)
        assert code in codes


def test_the_flstocks_run_and_a_vpa_far_from_the_truth_is_warned_of(shared):
    ssb, codes = history(shared / "r_objects/ple4.RData")
    assert ssb[2017] == pytest.approx(913_289.56, abs=0.01)
    assert "assessment-far-from-truth" in codes
    assert any(
        "913,290 t in the accepted assessment" in x
        for x in mse.assess(shared / "r_objects/ple4.RData", overrides=QUICK).notes
    )
    assert "truth-fit" in history(shared / "r_objects/ple7e_stk.rds")[1]


def plain(r_object):
    """Return an object that was read in the form that the writer takes."""
    attributes = {name: plain(x) for name, x in r_object.attributes.items() if name != "dim"}
    if isinstance(r_object.value, np.ndarray):
        return R(r_object.array.copy(), attributes)
    return R(
        np.array(r_object.strings) if r_object.strings else [plain(x) for x in r_object.objects], attributes
    )


@pytest.fixture
def cod(shared):
    """The saved fit's data, conf, pl and opt, each as a dict."""
    (fit,) = read_r(shared / "r_objects/nscod.rds").values()
    return {x: {name: plain(y) for name, y in fit[x].members.items()} for x in ("data", "conf", "pl", "opt")}


def assessed(tmp_path, fit):
    result = mse.assess(write_rds(tmp_path / "fit.rds", R(fit, {"class": "sam"})), overrides=QUICK)
    return result, {note.code: note for note in result.notes}


def test_a_fit_of_an_old_version_with_a_held_and_a_tied_parameter(cod, tmp_path):
    cod["conf"] = dict(list(cod["conf"].items())[:21]) | {"maxAgePlusGroup": 1}
    cod["data"]["propF"] = cod["data"]["propF"].value[..., 0]
    cod["pl"]["logFpar"].value[3] = cod["pl"]["logFpar"].value[2]
    values, names = cod["opt"]["par"].value, cod["opt"]["par"].attributes["names"].value
    kept = ~np.isin(np.arange(len(values)), [3, list(names).index("logSdLogN")])
    cod["opt"]["par"] = R(values[kept], {"names": names[kept]})
    result, notes = assessed(tmp_path, cod)
    assert "logFpar_3, logSdLogN_0" in notes["parameters-held"]
    assert result.fit["parameters"][0] == 32
    assert result.catchability["q"][2] == result.catchability["q"][3]


def test_a_file_whose_configuration_or_weights_are_not_those_of_its_likelihood_is_warned_of(cod, tmp_path):
    cod["data"]["weight"].value[:6] = 0.1
    assert "our NLL is" in assessed(tmp_path, cod)[1]["saved-fit-differs"]
    cod["data"]["fleetTypes"].value[2] = 5
    with pytest.raises(mse.InputError, match="fleet 3 is tagging data, which is not supported"):
        assessed(tmp_path, cod)


def test_modelled_maturity_is_taken_as_known(cod, tmp_path):
    cod["conf"]["matureModel"], cod["pl"]["logitMO"] = 1, np.zeros((63, 6))
    cod["opt"]["objective"] = 0.0
    result, notes = assessed(tmp_path, cod)
    assert {"biology-taken-as-known", "saved-fit-agrees"} <= notes.keys()
    assert_allclose(result.summary["ssb"], result.summary["biomass"] / 2)


def test_lowestoft_files_of_n_and_f_are_the_truth(shared):
    folder = shared / "lowestoft/herring_irlw_2012"
    keys = {"truth.method": "given", "assessment.method": "perfect"}
    result = mse.run(folder, replicates=1, years=1, jobs=1, overrides=ONE_RULE | keys)
    n = np.loadtxt(folder / "n.txt", skiprows=5)
    assert_allclose(result.history.query("quantity == 'recruits'")["median"], n[:55, 0])
    assert any("has no process error" in note for note in result.notes)


def test_a_vpa_in_the_loop_leaves_the_saved_fit_as_the_truth(shared):
    path = shared / "r_objects/nscod.rds"
    ssb, codes = history(path, **{"assessment.method": "xsa"})
    assert_allclose(ssb, history(path)[0])
    assert "no-effect" not in codes


def test_given_recruits_that_a_survey_has_seen_start_the_run(shared):
    keys = ONE_RULE | {"truth.method": "given", "assessment.method": "perfect"}
    result = mse.run(shared / "r_objects/nscod.rds", replicates=2, years=1, jobs=1, overrides=keys)
    saved = pd.read_csv(shared / "answers/sam/nscod/out_summary.csv", index_col=0)
    assert_allclose(result.trajectories["recruits"], saved.iloc[-1, 0], rtol=1e-5)


def test_a_lower_plus_group_keeps_the_given_ssb(shared):
    ssb, _ = history(shared / "r_objects/ple4.RData", **{"data.ages": [1, 6], "assessment.method": "perfect"})
    assert ssb[2017] == pytest.approx(913_289.56, abs=0.01)


def test_keys_that_need_a_refit_are_refused_for_an_flstock(shared):
    with pytest.raises(mse.InputError, match=r"truth\.m_factor.*cannot be refitted"):
        history(shared / "r_objects/ple4.RData", **{"truth.m_factor": 1.5})


def test_another_stocks_indices_are_not_taken(shared, tmp_path):
    for name in "ple7e_stk.rds", "ple4.indices.RData":
        (tmp_path / name).write_bytes((shared / "r_objects" / name).read_bytes())
    with pytest.raises(mse.InputError, match="indices"):
        mse.assess(tmp_path / "ple7e_stk.rds")


@pytest.mark.parametrize(("fishery", "level"), [({}, "warning"), ({"discards": False}, "info")])
def test_cods_discards_are_not_called_landings_without_a_warning(shared, fishery, level):
    keys = {"fishery": fishery, "assessment.method": "perfect", "procedure": [{"rule": "f0.1"}]}
    result = mse.run(shared / "r_objects/nscod.rds", overrides=keys, replicates=1, years=1, jobs=1)
    (note,) = (x for x in result.notes if x.code == "whole-catch")
    assert note.level == level


@pytest.mark.parametrize(("breakpoint", "warned"), [(107_000, True), (50_000, False)])
def test_a_breakpoint_above_most_of_cods_recent_ssb_is_called_an_extrapolation(shared, breakpoint, warned):
    keys = {"recruitment": {"model": "hockey-stick", "b": breakpoint, "years": [1998, 2014]}}
    keys |= {"assessment.method": "perfect", "procedure": [{"rule": "f0.1"}]}
    result = mse.run(shared / "r_objects/nscod.rds", overrides=keys, replicates=1, years=1, jobs=1)
    assert any(x.code == "recruitment-extrapolated" for x in result.notes) == warned
