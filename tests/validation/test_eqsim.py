"""The reference points against EqSim's for North Sea cod, within the answers' own tolerances."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.equations.mixture import median_curve, mixture
from mse.equations.recruitment import Recruitment
from mse.equations.stock_recruit import CURVE_FORMS, Curve
from mse.numerics.draws import Draws
from mse.reference_points import curves
from mse.reference_points.inputs import drawn_conditions
from mse.reference_points.simulation import Simulation, advice_errors, drawn_recruits, pooled
from mse.scenario.source import load
from mse.workflows.truths import true_history

KEYS = {"truth.method": "given", "data.fbar": [2, 4], "refpts.blim": 70_000, "refpts.years": [2002, 2011]}
COLUMNS = {
    "stock_numbers": "n",
    "fishing_mortality": "f",
    "natural_mortality": "m",
    "catch_numbers": "catch_numbers",
    "catch_weights": "catch_weight",
    "stock_weights": "stock_weight",
    "maturity": "maturity",
}
GRID, DRAWS = np.linspace(0, 1.2, 41), Draws(1, range(1000))


@pytest.fixture(scope="module")
def answers(shared):
    return lambda name: pd.read_csv(shared / f"answers/eqsim_cod/{name}.csv")


@pytest.fixture(scope="module")
def cod(answers, tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("cod"), answers("in_stock")
    for role, column in COLUMNS.items():
        table.pivot(index="year", columns="age", values=column).to_csv(folder / f"{role}.csv")
    return folder


@pytest.fixture(scope="module")
def conditions(cod):
    source = load(cod, KEYS)
    scenario = source.scenario
    stock = scenario.real_stock(source.read_stock_data([]), [], as_truth=True)
    past, _ = true_history(scenario, stock, slice(1, 4), source.plugins, [])
    return drawn_conditions(past, slice(1, 4), scenario.refpts, scenario.fishery, DRAWS, [])


@pytest.fixture(scope="module")
def result(cod):
    return mse.refpts(cod, overrides=KEYS)


def recruitment_of(table, limit=3.0):
    """EqSim's curves as ours. Its Beverton-Holt is a S / (1 + b S)."""
    kinds = table["model"].map({"Bevholt": 0.0, "Ricker": 1.0, "Segreg": 2.0}).to_numpy()
    a, b = table["a"].to_numpy(), table["b"].to_numpy()
    curve = Curve("mixture", np.where(kinds == 0, a / b, a), np.where(kinds == 0, 1 / b, b), kinds)
    rho = table["rho"].to_numpy() if "rho" in table else np.zeros(1)
    return Recruitment(curve, table["sigma"].to_numpy(), np.zeros(1), rho, limit=limit)


@pytest.mark.parametrize(
    ("run", "draws", "fcv", "btrigger"),
    [
        ("plain", "out_fit_break_at_blim", 0.0, 0.0),
        ("msy", "in_draws_three_models", 0.212, 0.0),
        ("rule", "in_draws_three_models", 0.212, 97_300.0),
        ("flim", "in_draws_break_at_blim", 0.0, 0.0),
    ],
)
def test_on_eqsims_own_curves(answers, conditions, run, draws, fcv, btrigger):
    recruits = drawn_recruits(recruitment_of(answers(draws), 10.0 if run == "plain" else 3.0), DRAWS)
    simulation = Simulation(conditions, recruits, advice_errors(fcv, 0.423, DRAWS), btrigger)
    pool, expected = pooled(simulation, GRID, "landings", 70_000, 97_300), answers("out_reference_points")
    expected, (fine, smoother) = expected.set_index("run").loc[run], curves.loess(GRID)
    fmsy, *ends = curves.msy_range(fine, smoother @ pool.median_yield[0], pool.median_yield[0].max())
    assert_allclose(fmsy, expected["fmsy"], rtol=0.05)
    assert_allclose(ends, [expected["flower"], expected["fupper"]], rtol=0.025)
    crossings = [curves.f_at_risk(GRID, pool.below_blim[0], level) for level in (0.05, 0.5)]
    assert_allclose(crossings, [expected["f05"], expected["f50"]], rtol=0.015)
    theirs, safe = (
        answers("out_quantiles").set_index(["run", "quantity"]).sort_index(),
        expected["f05"] > GRID,
    )
    for name in "ssb", "landings":
        assert_allclose(pool.quantiles[name][1][safe], theirs.loc[run, name]["p50"][safe], rtol=0.03)
    assert_allclose(
        pool.quantiles["ssb"][::2].T[safe], theirs.loc[run, "ssb"][["p05", "p95"]][safe], rtol=0.12
    )


def test_on_our_own_bootstrap(answers, result):
    ours, theirs = (
        result.reference_points.set_index("point")["value"],
        answers("out_reference_points").set_index("run"),
    )
    assert_allclose(ours["fmsy"], theirs["fmsy"]["msy"], rtol=0.06)
    assert_allclose(ours[["flower", "fupper"]], theirs.loc["msy", ["flower", "fupper"]], rtol=0.08)
    assert_allclose(ours[["fp05", "flim"]], [theirs["f05"]["rule"], theirs["f50"]["flim"]], rtol=0.02)
    assert_allclose(ours[["blim", "bpa", "btrigger"]], [70_000, 97_300, 97_300], atol=50)
    quantiles = answers("out_quantiles").set_index(["run", "quantity"]).sort_index()
    for run, rows in result.equilibrium.groupby("run"):
        safe = rows[rows["ftarget"].between(0.03, theirs["f05"][run])]
        for name in "ssb", "landings":
            expected = np.interp(safe["ftarget"], GRID, quantiles.loc[run, name]["p50"])
            assert_allclose(safe[f"{name}_median"], expected, rtol=0.07)


def test_the_fits_and_the_autocorrelation_are_eqsims(answers, result):
    ssb, recruits = (result.pairs[[x]].to_numpy() for x in ("ssb", "recruits"))
    theirs = answers("out_fit_three_models").set_index("model").loc["Segreg", ["a", "b", "sigma"]]
    assert_allclose(result.curve_fits.set_index("curve").loc["hockey-stick"][:3], theirs, rtol=1e-5)
    broken, theirs = median_curve("hockey-stick", ssb, recruits, 70_000), answers("out_fit_break_at_blim")
    assert_allclose([broken.curve.a, broken.log_sd], [theirs["a"], theirs["sigma"]], rtol=1e-5)
    rho = mixture(CURVE_FORMS[2:], ssb, recruits, None, 70_000).autocorrelation
    assert_allclose(rho, answers("in_draws_break_at_blim")["rho"][0], rtol=1e-6)


def test_from_a_stocks_files_to_advice_with_no_file_edited(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, few = mse.init(shared / "lowestoft/cod_northsea_sam_2015"), {"refpts.replicates": 96}
    points = mse.refpts(path, overrides=few).reference_points.set_index("point")["value"]
    evaluated = mse.run(path, overrides=few, replicates=4, years=2, jobs=1)
    assert (
        evaluated.criteria[["ftarget", "btrigger"]].iloc[0].tolist() == points[["fmsy", "btrigger"]].tolist()
    )
    options = mse.risk(path, overrides=few).options.set_index("option")
    assert_allclose(
        evaluated.trajectories.query("step == 2")["tac"], options["landings"]["ices-rule"], rtol=1e-6
    )
    ssb = options["ssb"]["ices-rule"] / (1 + options["ssb_change"]["ices-rule"])
    assert_allclose(options["fbar"]["ices-rule"], points["fmsy"] * ssb / points["btrigger"], rtol=1e-4)
    assert (options["discards"].dropna() <= options["landings"].dropna()).all()
