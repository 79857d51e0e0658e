"""Recruitment, equilibrium, and the ways in which the truth may differ from what is assumed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import COD, SYNTHETIC, by_step, cell, exact, observed_stock, run, true_cod, write_cod
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq, least_squares, minimize_scalar

import mse
from mse.equations.biology import Biology
from mse.equations.equilibrium import equilibrium, msy
from mse.equations.stock_recruit import Curve, fit_b
from mse.loop import simulate
from mse.numerics.draws import Draws
from mse.operating.future_biology import future_biology
from mse.operating.realisations import Realisations

STOCK = {key: np.array(COD["stock"][key]) for key in ("m", "weight", "maturity", "f")}
CURVES = {
    "constant": ({"mean": 4e5}, lambda s: 4e5 + 0 * s),
    "beverton-holt": ({"a": 6e5, "b": 1e5}, lambda s: 6e5 * s / (1e5 + s)),
    "ricker": ({"a": 4.0, "b": 2e-6}, lambda s: 4 * s * np.exp(-2e-6 * s)),
    "hockey-stick": ({"a": 3.0, "b": 1.5e5}, lambda s: 3 * np.minimum(s, 1.5e5)),
}
FIXED_F = {"rule": "fixed-f", "ftarget": 0.4}
PERFECT = {"method": "perfect"}


def steady(model):
    return {"model": model, "log_sd": 0, **CURVES[model][0]}


def plain_equilibrium(fbar, curve, m=STOCK["m"], landed=1.0, exhausted=False):
    """Landings and SSB, with the plus group written out as 300 more ages."""
    f = fbar * STOCK["f"] / STOCK["f"][1:4].mean()
    ages = np.arange(10) if exhausted else np.minimum(np.arange(310), 9)
    f, z = f[ages], (f + m)[ages]
    n = np.exp(-np.r_[0, np.cumsum(z[:-1])])
    dying = 1 - np.exp(-z)
    dying[-1] = 1 if exhausted else dying[-1]
    ypr, spr = (
        n * f / z * dying @ (STOCK["weight"] * landed)[ages],
        n @ (STOCK["weight"] * STOCK["maturity"])[ages],
    )
    ssb = brentq(lambda s: curve(s) * spr - s, 1, 1e9, xtol=1e-9)
    return ssb / spr * ypr, ssb


@pytest.mark.parametrize("model", CURVES)
def test_a_long_run_at_fixed_f_reaches_the_equilibrium(model):
    result = exact(FIXED_F, 120, 1, recruitment=steady(model))
    end = result.trajectories.iloc[-1]
    assert_allclose([end.catch, end.ssb], plain_equilibrium(0.4, CURVES[model][1]), rtol=1e-6)
    best = minimize_scalar(
        lambda f: -plain_equilibrium(f, CURVES[model][1])[0], bounds=(0.05, 0.7), options={"xatol": 1e-9}
    )
    points = result.reference_points.iloc[0]
    assert_allclose([points.fmsy, points.msy], [best.x, -best.fun], rtol=1e-6)
    assert_allclose([end.f_over_fmsy, end.ssb_over_bmsy], [0.4 / best.x, end.ssb / points.bmsy], rtol=1e-6)


def test_msy_is_reached_where_fish_of_age_0_are_mature():
    keys = {"stock__ages": [0, 9], "stock__maturity": [0.3, *STOCK["maturity"][1:]], "assessment": PERFECT}
    points = exact(FIXED_F, 1, 1, recruitment=steady("beverton-holt"), **keys).reference_points.iloc[0]
    paths = exact(
        FIXED_F | {"ftarget": points.fmsy}, 120, 1, recruitment=steady("beverton-holt"), **keys
    ).trajectories
    assert_allclose(paths[["catch", "ssb"]].iloc[-1], [points.msy, points.bmsy], rtol=1e-8)


def test_a_hockey_sticks_msy_may_be_on_the_edge_of_its_crash():
    point = exact(FIXED_F, 1, 1, recruitment={"model": "hockey-stick", "a": 0.25, "b": 1e5}).reference_points
    assert point.bmsy[0] == pytest.approx(1e5, rel=1e-6)
    assert plain_equilibrium(point.fmsy[0], lambda s: 25_000)[1] == pytest.approx(1e5, rel=1e-6)


@pytest.mark.parametrize("stock", ["cod_northsea", "herring_irlw_noplus", "herring_irlw_plusgroup"])
@pytest.mark.parametrize(("theirs", "form"), [("bevholt", "beverton-holt"), ("ricker", "ricker")])
def test_msy_matches_flbrp(shared, stock, theirs, form):
    folder = shared / "answers/refpts_flbrp" / stock
    given = pd.read_csv(folder / "in_vectors.csv", index_col="age").astype(float)
    first, last, plus = pd.read_csv(folder / "in_settings.csv").iloc[0]
    pattern = (given.sel / given.sel.loc[first:last].mean()).to_numpy()[:, None]
    biology = Biology(
        *(given[[x]].to_numpy() for x in ["m", "catch_wt", "stock_wt", "mat", "f_spwn", "m_spwn"])
    )
    expected = pd.read_csv(folder / "out_refpts.csv").query("sr == @theirs").set_index("refpt")
    inputs = pattern, biology, bool(plus), Curve(form, expected.a.iloc[0], expected.b.iloc[0])
    found = np.ravel(msy(*inputs))
    print(
        f"MSY, {stock}, {form}: {np.abs(found / expected.loc['msy', ['fbar', 'yield', 'ssb']] - 1).max():.1e}"
    )
    assert_allclose(found, expected.loc["msy", ["fbar", "yield", "ssb"]].astype(float), rtol=1e-4)
    assert_allclose(equilibrium(np.zeros(1), *inputs).ssb, expected.ssb["virgin"], rtol=1e-4)


@pytest.mark.parametrize("age", [0, 1, 3])
def test_recruits_come_from_the_ssb_of_the_year_they_were_spawned(age):
    ages = {"stock__ages": [age, age + 9], "stock__fbar": [age + 1, age + 3], "assessment": PERFECT}
    result = exact(
        FIXED_F, 8, 1, recruitment=steady("ricker"), stock__maturity=[0, *STOCK["maturity"][1:]], **ages
    )
    past = true_cod()[0][:, 1:] @ (STOCK["weight"] * STOCK["maturity"])[1:]
    ssb = np.r_[past, result.trajectories.ssb]
    assert_allclose(result.trajectories.recruits, CURVES["ricker"][1](ssb[10 - age : 18 - age]), rtol=1e-12)


def test_recruits_of_age_0_feel_the_fishing_before_spawning():
    chosen = cell(
        recruitment=steady("ricker"),
        stock__ages=[0, 9],
        assessment={},
        stock__maturity=[0, *STOCK["maturity"][1:]],
        procedure=[{"rule": "fixed-catch", "tac": 1e5}],
    )
    past = chosen.model.past
    past = replace(past, biology=replace(past.biology, f_before_spawning=np.full(10, 0.5)))
    paths = simulate(Realisations(replace(chosen.model, past=past), Draws(1, range(1)), 6), chosen.procedure)
    assert_allclose(paths["recruits"], CURVES["ricker"][1](paths["ssb"]), rtol=1e-10)
    assert_allclose(paths["catch"], 1e5)


@pytest.mark.parametrize("model", list(CURVES)[1:])
def test_a_fitted_curve_is_the_least_squares_one(model):
    keys, curve = CURVES[model]
    ssb = np.linspace(3e4, 6e5, 30)
    recruits = curve(ssb) * np.exp(np.random.default_rng(1).normal(0, 0.2, 30))
    plain = least_squares(
        lambda x: np.log(Curve(model, *np.exp(x)).recruits(ssb) / recruits),
        np.log([keys["a"], keys["b"]]),
        xtol=1e-14,
        ftol=1e-14,
    )
    b, on_bound = fit_b(model, ssb[:, None], recruits[:, None])
    assert b[0] == pytest.approx(np.exp(plain.x[1]), rel=1e-5)
    assert not on_bound[0]


def test_the_fit_pairs_recruits_with_their_parents_and_keeps_their_mean():
    n = true_cod()[0]
    ssb, recruits = (n @ (STOCK["weight"] * STOCK["maturity"]))[:-1], n[1:, 0]
    given = {"model": "beverton-holt", "b": 1e5, "deviations": "resample"}
    found = cell(recruitment=given).model.recruitment
    factors = recruits / (ssb / (1e5 + ssb))
    assert found.curve.a == pytest.approx(factors.mean())
    drawn = np.unique(found.drawn(Draws(1, range(20)).uniform("recruitment", 20)).factors)
    assert_allclose(drawn, np.sort(factors / factors.mean()))


def test_a_curve_that_the_data_do_not_determine_gets_a_warning():
    result = exact(FIXED_F, 1, 1, recruitment={"model": "beverton-holt"}, stock__recruits=[511_000] * 10)
    assert any("do not determine b" in note for note in result.notes)


def test_autocorrelated_deviations_keep_their_mean_and_spread():
    factors = (
        cell(recruitment__autocorrelation=0.7)
        .model.recruitment.drawn(Draws(1, range(2000)).uniform("recruitment", 50))
        .factors
    )
    logs = np.log(factors)
    assert factors.mean() == pytest.approx(1, abs=0.015)
    assert_allclose([logs[0].std(), logs.std()], 0.55, rtol=0.04)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.7, abs=0.01)


def test_a_shift_changes_recruits_and_msy_from_its_year_on():
    before = exact(FIXED_F, 6)
    after = exact(FIXED_F, 6, recruitment__shift_year=1992, recruitment__shift_factor=0.5)
    assert_allclose(
        (by_step(after, "recruits") / by_step(before, "recruits"))[:, 0], [1, 1, 1, 0.5, 0.5, 0.5]
    )
    points = after.reference_points.set_index("from_year")
    assert points.msy[1992] == pytest.approx(points.msy[1989] / 2)
    assert_allclose((by_step(after, "ssb") / by_step(after, "ssb_over_bmsy"))[2:4, 0], points.bmsy)


def test_the_papers_plus_group_is_the_same_in_the_stock_the_vpa_and_the_forecast():
    result = exact({"rule": "fmax"}, 60, 1, recruitment=steady("constant"), truth__plus_group="exhausted")
    paths, curve = result.trajectories, CURVES["constant"][1]
    best = minimize_scalar(
        lambda f: -plain_equilibrium(f, curve, exhausted=True)[0], bounds=(0.05, 0.7), options={"xatol": 1e-9}
    )
    assert_allclose(paths.fbar, best.x, rtol=1e-6)
    assert_allclose(paths.ssb_estimated, paths.ssb, rtol=1e-6)
    assert_allclose(
        paths[["catch", "ssb"]].iloc[-1], plain_equilibrium(best.x, curve, exhausted=True), rtol=1e-6
    )


def test_discards_die_but_do_not_count_against_the_tac():
    landed = np.array([0.2, 0.6] + [1.0] * 8)
    fishery = {"discards": True, "landing_ratios": landed}
    paths = exact(FIXED_F, 60, 1, recruitment=steady("constant"), fishery=fishery).trajectories
    assert_allclose(paths.landings, paths.tac)
    assert_allclose(paths.fbar, 0.4, rtol=1e-6)
    expected = [plain_equilibrium(0.4, CURVES["constant"][1], landed=x)[0] for x in (landed, 1.0)]
    assert_allclose(paths[["landings", "catch"]].iloc[-1], expected, rtol=1e-6)


def test_landing_ratios_come_from_the_data():
    tables = mse.convert(SYNTHETIC).tables
    landed, discarded = (
        (tables[f"{x}_numbers"] * tables[f"{x}_weights"]).tail(3).sum() for x in ("landings", "discards")
    )
    found = cell("base", SYNTHETIC, fishery__discards=True).model.fishery.landed
    assert_allclose(found[:, 0], landed / (landed + discarded))


def test_the_true_m_may_differ_from_the_assumed_one(tmp_path):
    keys = {"recruitment": steady("constant"), "truth__m_factor": 1.3}
    end = exact(FIXED_F, 60, 1, assessment=PERFECT, **keys).trajectories.iloc[-1]
    assert_allclose(
        [end.catch, end.ssb], plain_equilibrium(0.4, CURVES["constant"][1], 1.3 * STOCK["m"]), rtol=1e-6
    )
    paths = exact(FIXED_F, **keys).trajectories
    assert (paths.ssb_estimated < 0.97 * paths.ssb).all()

    index = write_cod(tmp_path, noise=0.2)
    model = cell("base", index, truth__m_factor=1.3).model
    (n, f, m), stock = (x[..., 0] for x in model.past.history[:3]), model.past.stock
    assert_allclose(m, 1.3 * stock.biology.m)
    assert_allclose(n * f / (f + m) * (1 - np.exp(-f - m)), stock.catch)


def test_implementation_error_has_its_bias_and_cv():
    fishery = {"implementation_bias": 0.2, "implementation_cv": 0.1}
    paths = exact(FIXED_F, 10, 400, fishery=fishery, assessment=PERFECT).trajectories
    assert (paths.catch / paths.tac).mean() == pytest.approx(1.2, rel=0.005)
    assert (paths.catch / paths.tac).std() == pytest.approx(0.12, rel=0.04)


def observed(replicates=1, **keys):
    model, draws = cell(**keys).model, Draws(1, range(replicates))
    stock, observer = observed_stock(Realisations(model, draws, 3))
    for _ in range(3):
        stock.fish(np.full(replicates, 1e5))
        observer.record()
    return observer.report()


def test_creep_and_misreporting_start_with_the_managed_years_and_m_stays_as_assumed():
    plain, changed = observed(), observed(observation={"creep": [0.1, 0, 0, 0], "reported_share": 0.8})
    growth = np.exp(changed.log_index - plain.log_index)[..., 0]
    assert_allclose(growth[:, 0], [1] * 10 + [1.1, 1.21, 1.331])
    assert_allclose(growth[:, plain.series.fleet > 0], 1)
    assert_allclose((changed.catch / plain.catch)[:, 0, 0], [1] * 10 + [0.8] * 3)
    assert_array_equal(observed(truth__m_factor=2).biology.m, plain.biology.m)


def test_lognormal_observation_errors_keep_the_mean():
    factors = (
        observed(200, observation={"distribution": "lognormal", "catch_cv": 0.6}).catch / observed(200).catch
    )
    assert factors.mean() == pytest.approx(1, abs=0.012)
    assert np.log(factors).std() == pytest.approx(np.sqrt(np.log(1.36)), rel=0.015)


def test_all_that_is_resampled_in_a_year_comes_from_one_past_year():
    truth = {"resample": ["weights", "maturity", "m", "selectivity"], "resample_years": [2005, 2009]}
    model = cell("base", SYNTHETIC, truth=truth).model
    past = model.past
    trend = past.stock.biology.map(lambda values: values * np.linspace(0.5, 1, 20)[:, None])
    past = replace(
        past, stock=replace(past.stock, biology=trend), history=past.history._replace(m=trend.m[..., None])
    )
    biology, pattern, _ = future_biology(replace(model, past=past), Draws(1, range(4)), 30)
    rows = np.abs(biology.m[20:, 0, :, None] - trend.m[:, 0]).argmin(axis=-1)
    assert set(rows.ravel()) == set(range(4, 9))
    for name in "catch_weight", "stock_weight", "maturity", "m":
        assert_array_equal(getattr(biology, name)[20:], getattr(trend, name)[rows].swapaxes(1, 2))
    f = past.history.f[..., 0][rows].swapaxes(1, 2)
    assert_allclose(pattern / pattern[:, :1], f / f[:, :1])


@pytest.mark.parametrize("start", ["monte-carlo", "bootstrap"])
def test_starting_states_are_spread_as_in_the_risk_analysis(start):
    overrides = {
        "truth.start": start,
        "risk.method": start,
        "risk.f_factors": [1],
        "procedure": [{"rule": "no-fishing"}],
    }
    own = run(SYNTHETIC, overrides, replicates=400, years=1).trajectories.ssb
    risk = mse.risk(SYNTHETIC, replicates=400, overrides=overrides).by_year.query("year == 2021").ssb
    assert own.mean() == pytest.approx(risk.mean(), rel=0.04)
    assert own.std() == pytest.approx(risk.std(), rel=0.2)


def test_a_starting_fit_that_fails_is_drawn_again_and_counted():
    overrides = {"truth.start": "monte-carlo", "assessment.f_bounds": [0, 0.75], "procedure": [FIXED_F]}
    few, more = (run(SYNTHETIC, overrides, replicates=size, years=2) for size in (9, 40))
    assert any("were drawn again" in note for note in more.notes)
    assert_array_equal(by_step(few, "ssb"), by_step(more, "ssb")[:, :9])
