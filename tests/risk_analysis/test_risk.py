"""`mse risk` against plain calculations and the papers' own identities."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import COD, PAPER, ROOT, SYNTHETIC, SYNTHETIC_FILES, run, true_cod, write_cod
from numpy.testing import assert_allclose
from reference_fits import share
from scipy.optimize import brentq
from scipy.stats import linregress, lognorm, norm
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.risk_analysis import replicates as risk_replicates

pytestmark = pytest.mark.slow

QUIET = {"m": {"cv": 0}, "catch": {"cv": 0}, "index": {"cv": 0}, "recruitment": "geometric-mean"}
M, WEIGHT, MATURITY = (np.array(COD["stock"][key]) for key in ("m", "weight", "maturity"))
EFFORTS = (1, 1, 1, 1, 1, 1, 0.9, 0.5, 0.7, 0.4)


def risk(source=SYNTHETIC, replicates=60, other=None, **keys):
    overrides = {f"risk.{key}": value for key, value in keys.items()}
    return mse.risk(
        source,
        replicates=replicates,
        overrides={"diagnostics.retrospective_years": 0, **overrides, **(other or {})},
    )


def aged(n, f, recruits):
    left = n * np.exp(-f - M)
    return np.array([recruits, *left[:-2], left[-2:].sum()])


@pytest.fixture(scope="module")
def mesnil():
    return risk(
        "mesnil", 300, margins=[0.1], current_tac=90_000, limits=[0.1, 0.4], biomass_threshold=200_000
    )


@pytest.mark.parametrize("interim", ["none", "status-quo", 100_000])
@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt"])
def test_no_noise_gives_the_plain_forecast_from_the_true_stock(tmp_path, method, interim):
    ratios, tacs = [0.5, 0.8] + [1] * 8, [0, 60_000, 200_000]
    keys = {
        "f_years": [1985, 1987],
        "scale_f": True,
        "landing_ratios": ratios,
        "f_factors": [0.5, 2],
        "recent_years": 2,
    }
    other = {"assessment.method": method, "data.fbar": [2, 4]}
    result = risk(
        write_cod(tmp_path, EFFORTS),
        3,
        other,
        **QUIET,
        **keys,
        interim=interim,
        tacs=tacs,
        target=0.3,
        biomass_ages=[3, 10],
    )

    past, fs, _ = true_cod(EFFORTS)
    recruits, f = np.exp(np.log(past[:, 0]).mean()), fs[-1]
    n, yields = aged(past[-1], f, recruits), []

    def landings(n, f):
        return n * share(f, M) @ (WEIGHT * ratios)

    def taking(n, tonnes):
        return brentq(lambda x: landings(n, x * f) - tonnes, 0, 20)

    if interim != "none":
        f = f * (1 if interim == "status-quo" else taking(n, interim))
        n, yields = aged(n, f, recruits), [landings(n, f)]
    target = landings(n, 0.3 * f / f[1:4].mean())
    assert_allclose(result.replicates.target_catch, target, rtol=1e-6)
    assert_allclose(result.advice.tac, target, rtol=1e-6)
    assert_allclose(result.risk_curves.p_f_above_target, np.array(tacs) > target)
    assert_allclose(result.risk_curves.yield_foregone, np.maximum(target - np.array(tacs), 0), rtol=1e-5)

    for tac, row in result.by_tac.query("replicate == 1").set_index("tac").iterrows():
        after = aged(n, taking(n, tac) * f, recruits)
        change = after[2:] @ WEIGHT[2:] / (n[2:] @ WEIGHT[2:]) - 1
        expected = [taking(n, tac), after @ (WEIGHT * MATURITY), change]
        assert_allclose(row[["f_factor", "ssb", "biomass_change"]], expected, rtol=1e-5)
    grown = np.exp(-M[2:]) * n[2:] @ [*WEIGHT[3:], WEIGHT[-1]] / (n[2:] @ WEIGHT[2:]) - 1
    assert_allclose(result.replicates.growth_if_left, grown, rtol=1e-6)

    yields += [landings(n, 0.5 * f), landings(aged(n, 0.5 * f, recruits), 2 * f)]
    path = result.by_year.query("replicate == 1").set_index("year")
    assert_allclose(path["yield"].loc[1989:], yields, rtol=1e-6)
    assert_allclose(result.replicates.mean_yield, np.mean(yields), rtol=1e-6)
    assert_allclose(path.fbar_ratio.loc[:1988], EFFORTS, rtol=1e-6)
    assert_allclose(
        result.replicates.years_below_recent_ssb, (path.ssb.loc[1989:] < path.ssb.loc[1987:1988].mean()).sum()
    )


@pytest.mark.parametrize("target", ["status-quo", "fmax", "f0.1", "fifty-percent"])
def test_no_noise_gives_the_loops_first_tac(target):
    overrides = {"stock.recruits": [511_000] * 10, "case": [{"name": "a"}], "procedure": [{"rule": target}]}
    tac = run(PAPER, overrides, years=1).trajectories.tac[0]
    assert_allclose(risk(PAPER, 2, overrides, **QUIET, target=target).replicates.target_catch, tac, rtol=1e-8)


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
def test_no_noise_gives_the_assessment_and_its_reference_points(method):
    other = {"assessment.method": method}
    result, assessed = (
        risk(SYNTHETIC, 2, other, **QUIET, target="spr"),
        mse.assess(SYNTHETIC, overrides=other),
    )
    assert_allclose(result.by_age.query("replicate == 2").n, assessed.n.stack(), rtol=1e-6)
    assert result.bands_by_age.cv.max() < 1e-6
    points, row = assessed.reference_points, result.replicates.iloc[0]
    values = [row.fmax_multiplier, row.f01_multiplier, row.spr_multiplier, row.spr, row.target_fbar]
    assert_allclose(
        values,
        [*points.multiplier[["fmax", "f0.1", "f30%spr"]], points.spr["status-quo"], points.fbar["f30%spr"]],
        rtol=1e-5,
    )


def test_mesnils_two_probabilities_sum_to_one(mesnil):
    """One comes from solving for F in the short term, and the other from the medium term at status quo F."""
    landings = mesnil.by_year.query("year == 1993")["yield"].to_numpy()
    curves = mesnil.risk_curves
    assert_allclose(curves.p_f_below_status_quo + [(landings < tac).mean() for tac in curves.tac], 1)
    assert curves.p_f_below_status_quo.between(0.2, 0.8).sum() > 3


def test_yield_foregone_falls_one_for_one_where_risk_is_low_and_by_one_less_the_risk_elsewhere(mesnil):
    curves = mesnil.risk_curves
    slopes, risks = np.diff(curves.yield_foregone) / np.diff(curves.tac), curves.p_f_above_target.to_numpy()
    assert (risks[1:] < 0.02).sum() >= 2
    assert_allclose(slopes[risks[1:] < 0.02], -1, atol=0.02)
    assert ((slopes >= risks[:-1] - 1 - 1e-9) & (slopes <= risks[1:] - 1 + 1e-9)).all()


def test_the_curves_and_the_advice_are_what_the_replicates_show(mesnil):
    curves, by_tac, advice = (
        mesnil.risk_curves,
        mesnil.by_tac.groupby("tac"),
        mesnil.advice.set_index("basis"),
    )
    assert curves.p_f_above_target.iloc[0] < 0.01 < 0.99 < curves.p_f_above_target.iloc[-1]
    assert_allclose(curves["p_f_10%_above_target"], by_tac.f_factor.agg(lambda x: (x > 1.1).mean()))
    assert_allclose(curves.p_biomass_decline, by_tac.biomass_change.agg(lambda x: (x < 0).mean()))
    assert_allclose(curves.p_biomass_below_threshold, by_tac.ssb.agg(lambda x: (x < 200_000).mean()))
    assert_allclose(mesnil.bands_by_tac.query("quantity == 'fbar'").high, by_tac.fbar.quantile(0.95))
    assert_allclose(advice.p_f_above_target[:4], [0.05, 0.1, 0.25, 0.5])
    assert advice.p_f_above_target["current TAC"] > 0.9
    assert advice.p_f_above_target["within the limits"] == pytest.approx(0.4)
    kept = risk("mesnil", 60, current_tac=68_000, limits=[0.1, 0.6]).advice.set_index("basis")
    assert kept.tac["within the limits"] == 68_000


def test_each_replicate_keeps_its_own_m_through_every_step(tmp_path):
    result = risk(SYNTHETIC, 4, **QUIET | {"m": {"cv": 0.4}}, target="f0.1")
    m = pd.read_csv(SYNTHETIC_FILES / "csv/natural_mortality.csv", index_col="year")
    assert result.replicates.m.std() > 0.01
    (m * result.replicates.m[2] / 0.2).to_csv(tmp_path / "m.csv")
    alone = risk(SYNTHETIC, 1, {"data.files.natural_mortality": tmp_path / "m.csv"}, **QUIET, target="f0.1")
    columns = ["target_catch", "fmax_multiplier", "spr", "growth_if_left", "mean_yield"]
    assert_allclose(
        alone.replicates.loc[0, columns].astype(float),
        result.replicates.loc[2, columns].astype(float),
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    ("source", "lag", "first"), [("mesnil", 0, 1992), (SYNTHETIC, 1, 2021), ("hoenig", 3, 1990)]
)
def test_ricker_recruits_come_from_the_right_years_ssb_and_a_past_residual(source, lag, first):
    result = risk(source, 6, recruitment="ricker", interim="none", f_factors=[1, 0.2, 3, 1, 1])
    for replicate, path in result.by_year.set_index("year").groupby("replicate"):
        parents, row = path.ssb.shift(lag), result.replicates.iloc[replicate - 1]
        log_ratio = np.log(path.recruits / parents).dropna()
        past, ssb = log_ratio.loc[: first - 1], parents[log_ratio.index]
        b = max(-linregress(ssb[past.index], past).slope, 0)
        intercepts = log_ratio + b * ssb
        assert row.ricker_b == pytest.approx(b)
        assert row.no_density_dependence == (b == 0)
        assert row.ricker_a == pytest.approx(
            intercepts[past.index].mean() + intercepts[past.index].var(ddof=2) / 2
        )
        for value in intercepts.loc[first:]:
            assert np.abs(intercepts[past.index] - value).min() < 1e-9


def test_the_other_recruitment_options():
    def drawn(**keys):
        by_year = risk(SYNTHETIC, 400, **QUIET | keys, recruitment_years=[2005, 2015]).by_year
        return by_year.query("replicate == 1 and 2005 <= year <= 2015").recruits, by_year.query(
            "year > 2020"
        ).recruits

    past, future = drawn(recruitment="resample")
    assert set(future.round(2)) == set(past.round(2))
    for keys, sd in ({}, np.log(past).std()), ({"recruitment_cv": 0.2}, np.sqrt(np.log(1.04))):
        logs = np.log(drawn(recruitment="lognormal", **keys)[1])
        assert logs.mean() == pytest.approx(np.log(past).mean(), abs=3 * sd / np.sqrt(len(logs)))
        assert logs.std() == pytest.approx(sd, rel=0.05)


def test_an_interim_catch_resets_the_status_quo_and_says_so_but_a_closure_does_not():
    fished, closed, neither = (risk(interim=x) for x in (30_000, 0, "none"))
    fbar = fished.by_year.query("year == 2021").fbar
    assert_allclose(fished.replicates.status_quo_fbar, fbar)
    assert any(
        f"rescaled to that year's Fbar, whose median is {fbar.median():.2f}" in x for x in fished.notes
    )
    assert (closed.by_year.query("year == 2021").fbar == 0).all()
    assert_allclose(closed.replicates.status_quo_fbar, neither.replicates.status_quo_fbar)


def test_the_best_estimate_is_of_the_weightiest_formulation():
    models = [{"name": "a"}, {"name": "b", "weight": 2, "assessment": {"oldest_f_ratio": 0.5}}]
    results = (
        risk(model=models, target="f0.1"),
        risk(SYNTHETIC, 5, {"assessment.oldest_f_ratio": 0.5}, target="f0.1"),
    )
    assert results[0].advice.tac.iloc[-1] == results[1].advice.tac.iloc[-1]


def test_a_tac_that_is_too_safe_is_raised_into_the_limits():
    keys = {"current_tac": 1000, "limits": [0.05, 0.3]}
    advice = risk(SYNTHETIC, 50, percentiles="plain", **keys).advice.set_index("basis")
    assert advice.p_f_above_target["within the limits"] == 0.06
    result = risk(SYNTHETIC, 50, **keys)
    catches, raised = result.replicates.target_catch, result.advice.iloc[-1]
    one_less = risk(SYNTHETIC, 50, tacs=[catches[catches < raised.tac].max()]).risk_curves
    assert one_less.p_f_above_target[0] < 0.05 <= raised.p_f_above_target


def test_doubtful_forecasts_get_warnings():
    notes = " ".join(
        risk(recruitment_years=[2011, 2011], tacs=[1e4, 1e6], max_residual_sd=0.36, correlated=False).notes
    )
    for text in (
        "times those of the last 10",
        "TACs of 1,000,000 t or more",
        "creening drops",
        "no effect: risk.correlated",
    ):
        assert text in notes


def test_landings_from_the_files():
    landed, caught = (
        (
            pd.read_csv(SYNTHETIC_FILES / f"csv/{part}_numbers.csv", index_col="year")
            * pd.read_csv(SYNTHETIC_FILES / f"csv/{part}_weights.csv", index_col="year")
        )
        .loc[2018:]
        .sum()
        for part in ("landings", "catch")
    )
    results = [
        risk(SYNTHETIC, 3, biology_years=[2018, 2020], **x)
        for x in ({"landings": True}, {"landing_ratios": list(landed / caught)}, {})
    ]
    from_files, from_key, whole = (result.replicates.target_catch for result in results)
    assert_allclose(from_files, from_key)
    assert (from_files < 0.98 * whole).all()


def test_formulations_are_drawn_by_weight_and_each_is_its_own_assessment():
    domed = {"oldest_f_ratio": 0.6}
    models = [{"name": "flat", "weight": 7}, {"name": "domed", "weight": 3, "assessment": domed}]
    alone = risk(SYNTHETIC, 400, {"assessment.oldest_f_ratio": 0.6}, index={"cv": 0.3}).replicates
    mixed = risk(SYNTHETIC, 400, model=models, index={"cv": 0.3}).replicates
    assert (mixed.model == "domed").mean() == pytest.approx(0.3, abs=0.06)
    assert list(np.isclose(mixed.target_catch, alone.target_catch, rtol=1e-6)) == list(mixed.model == "domed")


def test_screening_drops_a_series_that_fits_badly():
    def noisy(cv, **keys):
        index = {"cv": 0, "where": [{"fleet": "Egg survey", "cv": cv}]}
        return risk(SYNTHETIC, 20, **QUIET | {"index": index}, **keys).replicates

    screened, unweighted = (
        noisy(5, max_residual_sd=0.6),
        risk(SYNTHETIC, 1, {"assessment.fleet_weights": {"Egg survey": 0}}, **QUIET),
    )
    assert (screened.series_screened == 1).all()
    assert_allclose(screened.target_catch, unweighted.replicates.target_catch[0], rtol=1e-6)
    assert noisy(5).target_catch.std() > 10


def test_failed_fits_keep_their_rows_and_are_counted():
    result = risk(SYNTHETIC, 100, {"assessment.max_iterations": 14}, index={"cv": 0.7})
    failed = result.replicates.failed
    assert len(failed) == 100
    assert 0 < failed.sum() == result.events.set_index("event").replicates["failed"]
    assert result.replicates.target_catch.isna().equals(failed)
    assert set(result.by_age.replicate) == set(result.replicates.replicate[~failed])
    assert any(f"Warning: {failed.sum()} of 100 fits failed" in note for note in result.notes)
    assert result.risk_curves.p_f_above_target_or_failed.iloc[0] >= failed.mean()


@pytest.mark.parametrize(
    ("source", "keys"), [("restrepo", {}), (SYNTHETIC, {"method": "bootstrap"}), ("sinclair-gavaris", {})]
)
def test_a_replicate_does_not_depend_on_the_others(monkeypatch, source, keys):
    whole = risk(source, 21, **keys).replicates
    assert not whole.failed.any()
    monkeypatch.setattr(risk_replicates, "BATCH", 5)
    assert risk(source, 13, **keys).replicates.equals(whole[:13])


def test_jobs_and_seeds():
    one, two, other = (
        mse.risk(SYNTHETIC, replicates=300, **x) for x in ({"jobs": 1}, {"jobs": 2}, {"seed": 2})
    )
    assert one.replicates.equals(two.replicates)
    assert not set(one.replicates.target_catch) & set(other.replicates.target_catch)


def test_the_bootstrap_agrees_with_adapts_own_standard_errors():
    """They are two routes to the same conditional variance."""
    other = {"assessment.method": "adapt"}
    by_age = risk("sinclair-gavaris", 600, other, method="bootstrap", correlated=True).by_age.query(
        "year == 1994"
    )
    survivors = (by_age.n * np.exp(-by_age.f - 0.2)).groupby(by_age.age).std()
    assert_allclose(survivors[:6], mse.assess("sinclair-gavaris").survivors.se[:6], rtol=0.2)


def test_the_delta_method_and_correlated_monte_carlo_agree_when_errors_are_small():
    keys = {
        "recruitment": "lognormal",
        "recruitment_cv": 0.05,
        "biomass_threshold": 24_500,
        "interim": "none",
        "biomass_ages": [1, 8],
    }
    result = risk(
        "sinclair-gavaris",
        6000,
        {"observation.cpue_cv": 0.03, "assessment.tie": [{"ages": [4, 6], "to": 3}]},
        **keys,
        tacs=np.arange(3500.0, 7000, 25),
    )
    table = result.approaches.set_index(["approach", "tac"])
    correlated = table.loc["correlated"]
    assert (correlated.apply(lambda p: p.between(0.1, 0.9).sum()) >= 3).all()
    for approach in "delta-a", "delta-b":
        assert_allclose(table.loc[approach], correlated, atol=0.025)
    misses = (table - table.loc["delta-a"]).abs().max(axis=1).groupby("approach").max()
    assert misses["independent"] > 2 * misses["correlated"]
    assert_allclose(result.risk_curves.p_f_above_target, table.loc["independent"].p_f_above_target)


def supplied(tmp_path, **changes):
    """A stock in which only the second age is fished, so that the catch is lognormal."""
    table = {
        "year": 1995,
        "ages": [1, 3],
        "fbar": [2, 2],
        "n": [900, 1000, 500],
        "se": [0, 300, 100],
        "bias": [0, 50, 0],
    }
    table |= {"f": [0, 0.4, 0], "m": [0.2] * 3, "weight": [1, 2, 3], "maturity": [0, 1, 1], **changes}
    path = tmp_path / "survivors.toml"
    path.write_text(
        "[risk.survivors]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
    )
    return path


def test_supplied_survivors_give_the_exact_lognormal_and_both_bias_adjustments(tmp_path):
    tacs = np.array([300.0, 500, 800])
    table = risk(supplied(tmp_path), 8000, tacs=tacs).approaches.groupby("approach").p_f_above_target
    sd = np.sqrt(np.log1p((300 / 950) ** 2))
    exact = lognorm(sd, scale=950 * np.exp(-(sd**2) / 2) * 2 * share(0.4, 0.2)).cdf(tacs)
    assert_allclose(table.get_group("correlated"), exact, atol=0.015)

    def normal_risk(tac, n, bias):
        low, f, high = (
            brentq(lambda x, n=n + step: 2 * n * share(x, 0.2) - tac, 0, 20, xtol=1e-14)
            for step in (-1, 0, 1)
        )
        slope = (high - low) / 2
        mean = f if bias is None else f - slope * bias - (high + low - 2 * f) * 300**2 / 2
        return norm.sf(0.4, mean, abs(slope) * 300)

    assert_allclose(table.get_group("delta-a"), [normal_risk(tac, 950, None) for tac in tacs], atol=1e-5)
    assert_allclose(table.get_group("delta-b"), [normal_risk(tac, 1000, 50) for tac in tacs], atol=1e-5)


def test_supplied_correlations_reach_the_draws(tmp_path):
    path = supplied(tmp_path, correlation=[[1, 0, 0], [0, 1, -0.6], [0, -0.6, 1]])
    ssb = risk(path, 8000).by_year.query("year == 1995").ssb
    assert ssb.mean() == pytest.approx(2 * 950 + 3 * 500, rel=0.01)
    assert ssb.var() == pytest.approx(600**2 + 300**2 - 2 * 0.6 * 600 * 300, rel=0.06)
    with pytest.raises(mse.InputError, match="only `mse risk` works from survivors"):
        mse.assess(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"se": [0, 300]}, "se: has 2 values. Give 3"),
        ({"bias": [0, 1000, 0]}, "at age 2, the number is no more than its bias"),
        ({"f": [0.1, 0, 0]}, "0 at every age in Fbar"),
        ({"correlation": [[1, 0, 0], [0, 1, 0.5], [0, 0.1, 1]]}, "symmetric"),
        ({"correlation": [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]}, "recruits, which are independent"),
    ],
)
def test_bad_survivors_are_refused(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.risk(supplied(tmp_path, **changes))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target": "msy"}, 'Give a number from 0.001 to 10, or "status-quo"'),
        ({"m": {"cv": [0.1, 0.2]}}, "risk.m.cv.* Give one, or 8"),
        ({"m": {"bounds": [1.2, 2]}}, "one below 1 and one above"),
        ({"catch": {"cv": [0.1] * 8, "sample_size": 100}}, "the CV is of each year's total"),
        ({"index": {"where": [{"fleet": "Trawler", "cv": 0.1}]}}, "Did you mean 'Trawlers'"),
        ({"index": {"where": [{"fleet": "Trawlers", "ages": [1, 1], "cv": 0.1}]}}, "no index has that fleet"),
        ({"index": {"where": [{"years": [1990, 2005], "cv": 0.1}]}}, "Stay within 2001-2021"),
        ({"method": "bootstrap", "index": {"cv": 0.2}}, "resamples the residuals"),
        ({"method": "survivors", "recruitment": "ricker"}, "the delta method needs"),
        (
            {"model": [{"name": "x", "assessment": {"oldest_f_ages": [5, 9]}}]},
            r"model\[1\].assessment.oldest_f_ages",
        ),
        ({"f_years": [2019, 2025]}, "Stay within 2001-2020"),
        ({"biomass_base_year": 2022}, "Stay within 2001-2021"),
        ({"base_year": 1900}, "a year with a catch: 2001-2020"),
        ({"recruitment": "ricker", "recruitment_years": [2001, 2003]}, "a Ricker curve needs 4"),
        ({"recruitment_cv": 0.3}, "has no effect"),
        ({"limits": [0.1, 0.5]}, "Give it as current_tac"),
        ({"landing_ratios": [1, 1]}, "give 8 values"),
        ({"max_residual_sd": 0.01}, "60 of 60 fits fail"),
        ({"replicates": 10**6}, "would not fit in memory"),
    ],
)
def test_settings_that_cannot_work_are_refused(keys, message):
    with pytest.raises(mse.InputError, match=message):
        risk(**keys)


@pytest.mark.parametrize("name", ["mesnil", "restrepo", "hoenig", "sinclair-gavaris"])
def test_each_papers_scenario_runs_and_says_that_it_is_synthetic(tmp_path, name):
    drawn = name == "hoenig"
    shown = CliRunner().invoke(
        app, ["risk", name, "--out", str(tmp_path), "--replicates", "40", *["--no-report"] * (not drawn)]
    )
    assert shown.exit_code == 0
    assert "The stock is artificial" in shown.stdout
    record = json.loads((tmp_path / "run.json").read_text())
    assert "synthetic stock" in record["scenario"]["name"]
    assert record["events"]["failed"] == 0
    assert {"tac", "p_f_above_target", "p_biomass_decline", "yield_foregone"} <= set(
        pd.read_csv(tmp_path / "risk_curves.csv")
    )
    assert list(pd.read_csv(tmp_path / "replicates.csv"))[:2] == ["replicate", "target_catch"]
    assert (tmp_path / "figures/risk-and-cost.png").exists() == drawn


def test_the_smallest_study_still_gets_a_report(tmp_path):
    overrides = {"risk": {**QUIET, "tacs": [10_000], "f_factors": [0], "interim": 1e9}}
    result = mse.risk(SYNTHETIC, out=tmp_path, replicates=1, overrides=overrides)
    assert result.replicates.interim_not_taken.all()
    assert "interim catch cannot be taken" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("stock", ["cod_northsea_2012", "hake_southern_2007", "haddock_georgesbank_2017"])
def test_real_stocks_from_their_files_alone(shared, stock):
    result = mse.risk(shared / "lowestoft" / stock)
    risks = result.risk_curves.p_f_above_target
    assert len(result.replicates) == 1000
    assert result.replicates.failed.mean() < 0.01
    assert risks.is_monotonic_increasing
    assert risks.iloc[0] < 0.01 < 0.99 < risks.iloc[-1]
    assert all(
        any(note.startswith(f"{what}: ") for note in result.notes)
        for what in ("M", "Catch at age", "Indices")
    )


def test_the_manuals_survivors_run(tmp_path):
    manual = (ROOT / "docs/methods/risk.md").read_text(encoding="utf-8")
    (tmp_path / "s.toml").write_text(manual.split("```toml")[1].split("```")[0], encoding="utf-8")
    result = mse.risk(tmp_path / "s.toml", out=tmp_path / "out", replicates=50)
    assert_allclose(result.replicates.target_fbar, 0.25)
    assert (tmp_path / "out/figures/approaches.png").exists()


@pytest.mark.parametrize("base", [1985, 1989, 1990])
def test_biomass_is_compared_with_the_base_year(base):
    result = risk("hoenig", 20, biomass_base_year=base, tacs=[100_000, 200_000])
    then = result.by_year.query("year == @base").set_index("replicate").biomass
    rows = result.by_tac
    assert_allclose(rows.biomass_change, rows.biomass / then[rows.replicate].to_numpy() - 1)
    assert_allclose(result.risk_curves.p_biomass_decline, (rows.biomass_change < 0).groupby(rows.tac).mean())


def test_sinclair_and_gavaris_biomass_curves_are_flatter_than_their_f_curves():
    table = risk("sinclair-gavaris", 1000, tacs=np.arange(0.0, 15_000, 500)).approaches
    steepest = table.set_index("tac").groupby("approach").agg(lambda risks: risks.diff().max())
    assert (steepest.p_f_above_target > 1.5 * steepest.p_biomass_decline).all()
    assert (steepest.p_f_above_target > 1.5 * steepest.p_biomass_below_threshold).all()


def test_restrepos_target_is_the_midpoint_without_hoenigs_cap():
    plain, capped = (risk("restrepo", 20, **keys).replicates for keys in ({}, {"target": "fifty-percent"}))
    f01 = plain.f01_multiplier * plain.status_quo_fbar
    assert_allclose(plain.target_fbar, (plain.status_quo_fbar + f01) / 2)
    assert_allclose(capped.target_fbar, np.minimum(plain.target_fbar, 2 * f01))
    assert (capped.target_fbar < plain.target_fbar).any()
