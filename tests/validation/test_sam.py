"""SAM's own fits, with the tolerances in their SETTINGS.md, and the real stocks with SAM's defaults."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.methods import Context, build_assessment
from mse.assessment.state_space import laplace
from mse.assessment.state_space.layout import problems
from mse.scenario.source import load

FITS = [
    *("bluewhiting_2025", "cod_greenland_inshore", "haddock_gb_defcon", "nea_haddock", "nea_saithe_bevholt"),
    *("nscod", "nscod_ar_cor0", "nscod_defcon", "nsher", "nsher_ricker", "plaice_northsea_2022"),
    *("saithe_2025", "turbot_defcon"),
]


@pytest.mark.parametrize("name", FITS)
def test_the_fit_equals_sams_from_our_own_start(shared, name):
    folder = shared / "answers/sam" / name
    answers = {path.stem: pd.read_csv(path, index_col=0) for path in folder.glob("[of]*.csv")}
    result = mse.assess(folder, overrides={"diagnostics.retrospective_years": 5 * ("out_mohn" in answers)})
    assert result.fit["nll"][0] == pytest.approx(answers["out_nll"]["value"]["nll_at_optimum"], abs=1e-5)
    assert_allclose(result.n, answers["out_n"], rtol=1e-4)
    assert_allclose(result.f, answers["out_f"], rtol=1e-4)
    assert_allclose(
        result.summary[["recruits", "ssb", "fbar"]], answers["out_summary"][["R", "SSB", "Fbar"]], rtol=1e-4
    )
    if name == "turbot_defcon":  # SAM has no intervals for it
        assert result.parameters.query("status == 'at-limit'")[["name", "index"]].to_numpy().tolist() == [
            ["logSdLogN", 1]
        ]
    else:
        assert_allclose(result.parameters["estimate"], answers["out_parameters"]["estimate"], atol=1e-3)
        assert_allclose(result.parameters["se"], answers["out_parameters"]["sd"], rtol=1e-3)
        columns = [x + side for x in ("recruits", "ssb", "fbar") for side in ("", "_low", "_high")]
        assert_allclose(result.summary[columns], answers["out_summary"], rtol=1e-3)
    if "out_mohn" in answers:
        rho = result.mohns_rho.drop(columns="fits")
        assert_allclose(rho, answers["out_mohn"].iloc[:, : rho.shape[1]], atol=1e-4)
        peels = result.retrospective[
            result.retrospective["last_year"] < result.retrospective["last_year"].max()
        ]
        assert_allclose(peels.drop(columns="last_year"), answers["out_retro"], rtol=1e-4)

    source, fixed = load(folder, {}), answers["fixed_parameters"]
    stock = source.scenario.real_stock(source.read_stock_data([]), [])
    model = build_assessment(source.scenario.assessment, Context(stock, "", source.plugins, [])).model
    problem, gradient = next(problems(model, stock.observations())), np.empty(len(fixed) + 1)
    problem.theta.value[:-1], states = fixed["value"], answers["fixed_states"].to_numpy().flatten()
    nll = laplace.negative_log_likelihood(problem, states, 1e-13, False, gradient)
    assert nll == pytest.approx(answers["out_nll"]["value"]["nll_at_fixed"], abs=1e-6)
    assert_allclose(gradient[:-1], fixed["nll_gradient"], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("cod_northsea_sam_2015", "nscod_defcon"),
        ("haddock_georgesbank_2017", "haddock_gb_defcon"),
        ("turbot_northsea_2017", "turbot_defcon"),
        *[(x, None) for x in ("bluefin_east_2014", "cod_northsea_2012", "hake_southern_2007")],
        *[(x, None) for x in ("plaice_7e_2024", "plaice_northsea_2012")],
    ],
)
def test_the_defaults_fit_each_real_stock_as_sams_do(shared, name, answer):
    keys = {"assessment.method": "sam", "diagnostics.retrospective_years": 0}
    result = mse.assess(shared / "lowestoft" / name, overrides=keys)
    assert (result.summary["ssb_high"] > result.summary["ssb"]).all()
    if answer:
        nll = pd.read_csv(shared / "answers/sam" / answer / "out_nll.csv")["value"][0]
        assert result.fit["nll"][0] == pytest.approx(nll, abs=1e-5)
