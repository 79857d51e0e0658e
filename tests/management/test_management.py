"""Rules, lags, limits on the TAC, and the assessments that stand in for a full one."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import COD, PAPER, SYNTHETIC, by_step, cell, exact, run, true_cod
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import lognorm

import mse
from mse import loop
from mse.numerics.draws import Draws
from mse.operating.observer import Observer
from mse.operating.realisations import Realisations

FIXED_F = {"rule": "fixed-f", "ftarget": 0.4}
STEADY = {"mean": 4e5, "log_sd": 0}
LEVEL = {
    "recruitment": STEADY,
    "stock__recruits": [4e5] * 10,
    "stock__numbers": [4e5, *COD["stock"]["numbers"][1:]],
}
NOISY = {"recruitment": "mean", "catch_cv": 0.2, "cpue_cv": 0.2, "weight_cv": 0.1}


def noisy(procedure, years=12, replicates=3, **keys):
    return exact(procedure, years, replicates, **{f"observation__{x}": NOISY[x] for x in NOISY}, **keys)


def test_fixed_rules_get_what_they_ask():
    assert_allclose(exact(FIXED_F).trajectories.fbar, 0.4, rtol=1e-7)
    assert_allclose(exact({"rule": "fixed-catch", "tac": 9e4}).trajectories.catch, 9e4)
    assert (exact({"rule": "no-fishing"}).trajectories.catch == 0).all()
    expected = mse.assess(PAPER).reference_points.fbar["f30%spr"]
    assert_allclose(exact({"rule": "spr", "spr_percent": 30}).trajectories.fbar, expected, rtol=1e-7)


def test_the_hockey_stick_cuts_f_below_btrigger():
    paths = exact({"rule": "hockey-stick", "ftarget": 0.4, "btrigger": 4e5}).trajectories
    assert paths.ssb.min() < 4e5 < paths.ssb.max()
    assert_allclose(paths.fbar, 0.4 * np.minimum(paths.ssb / 4e5, 1), rtol=1e-7)


def test_a_composite_of_three_is_the_weighted_mean_of_their_tacs():
    weights = {"status-quo": 0.5, "fmax": 0.3, "f0.1": 0.2}
    tacs = exact([{"rule": list(weights)}, {"rule": "composite", "weights": weights}], 1, 1).trajectories.tac
    assert tacs[3] == pytest.approx(tacs[:3] @ list(weights.values()))


def test_two_over_three_follows_the_biomass_index():
    fleets = [{"name": "survey", "share": 0.1, "timing": [0, 0]}]
    rule = {"rule": "two-over-three", "index": "Survey"}
    tac = exact(rule, 1, 1, stock__fleet=fleets, management__initial_tac=1e5).trajectories.tac[0]
    index = true_cod()[0][:, :9] @ (np.array(COD["stock"]["f"]) * COD["stock"]["weight"])[:9]
    assert tac == pytest.approx(1e5 * index[-2:].mean() / index[-5:-2].mean())


@pytest.mark.parametrize("lag", [1, 2, 6])
def test_two_over_three_uses_the_last_five_indices_of_a_late_fleet(lag):
    keys = {
        "stock__fleet": [{"name": "survey", "share": 0.1, "timing": [0, 0]}, {"name": "other", "share": 0.1}],
        "observation__fleet": [{"name": "survey", "lag": lag}],
        "management__initial_tac": 1e5,
    }
    paths = exact({"rule": "two-over-three", "index": "survey"}, 3, 1, **keys).trajectories
    index = true_cod()[0][:-lag, :9] @ (np.array(COD["stock"]["f"]) * COD["stock"]["weight"])[:9]
    assert paths.no_advice.tolist() == [len(index) < 5, False, False]
    if len(index) >= 5:
        assert paths.tac[0] == pytest.approx(1e5 * index[-2:].mean() / index[-5:-2].mean())


def test_hold_tac_changes_only_when_the_risk_leaves_its_limits():
    seen = []

    def target(stock):
        seen.append(stock.catch_at(stock.f01))
        return hold(stock._stock).tac

    rule = {"rule": "hold-tac", "target": "f0.1", "risk_limits": [0.1, 0.5], "cv": 0.3}
    hold = cell(procedure=[rule]).procedure.rule
    tac = by_step(exact({"rule": "custom", "function": "target"}, 30, 8, [target]), "tac")
    catch = lognorm(np.sqrt(np.log(1.09)), scale=np.array(seen)[1:])
    risk, held = catch.cdf(tac[:-1]), tac[1:] == tac[:-1]
    assert 0.2 < held.mean() < 0.9
    assert_array_equal(held, (risk >= 0.1) & (risk <= 0.5))
    assert_allclose(catch.cdf(tac[1:])[~held], 0.3)


@pytest.mark.parametrize("method", ["laurec-shepherd", "perfect"])
@pytest.mark.parametrize(("data_lag", "management_lag"), [(1, 1), (2, 0), (3, 2)])
def test_without_surprises_a_lag_still_hits_the_target(method, data_lag, management_lag):
    management = {"data_lag": data_lag, "management_lag": management_lag, "initial_tac": 1.5e5}
    paths = exact(FIXED_F, 10, 1, management=management, assessment__method=method, **LEVEL).trajectories
    assert_allclose(paths.tac[:management_lag], 1.5e5)
    assert_allclose(paths.fbar[management_lag:], 0.4, rtol=1e-6)
    assert_array_equal(paths.ssb_estimated.isna(), paths.step > 11 - data_lag)
    assert_allclose(paths.ssb_estimated.dropna(), paths.ssb[: 11 - data_lag], rtol=1e-6)


def test_a_status_quo_intermediate_year_ignores_its_tac():
    def advice(tac, year):
        management = {"management_lag": 1, "initial_tac": tac, "intermediate_year": year}
        return exact(FIXED_F, 2, 1, management=management).trajectories.advice[1]

    assert advice(5e4, "status-quo") == advice(1e5, "status-quo")
    assert advice(5e4, "tac") > advice(1e5, "tac")


@pytest.mark.parametrize("rule", [FIXED_F, {"rule": "two-over-three", "index": "fleet 1"}])
@pytest.mark.parametrize(("data_lag", "management_lag"), [(1, 0), (1, 1), (3, 0), (2, 2)])
@pytest.mark.parametrize("changed_step", [0, 4])
def test_data_that_the_lag_hides_cannot_change_the_advice(
    monkeypatch, rule, data_lag, management_lag, changed_step
):
    chosen = cell("c", procedure=[rule], management={"data_lag": data_lag, "management_lag": management_lag})

    class Changed(Observer):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            for values in self.catch, self.log_index, self.biology.catch_weight, self.biology.stock_weight:
                values[9 + changed_step :] *= 1.05

    def tacs():
        return loop.simulate(Realisations(chosen.model, Draws(1, range(2)), 10), chosen.procedure)["tac"]

    before = tacs()
    monkeypatch.setattr(loop, "Observer", Changed)
    first = 1 + np.flatnonzero((tacs() != before).any(axis=1))[0]
    seen_at_once = changed_step == 0 and data_lag == 1  # the last landings then stand as the first TAC
    assert first == (1 if seen_at_once else changed_step + data_lag + management_lag)


def test_a_multi_year_tac_is_held_between_assessments():
    result = noisy(FIXED_F, management={"interval": 3, "management_lag": 1})
    changed = (np.diff(by_step(result, "tac"), axis=0) != 0).all(axis=1)
    assert (2 + np.flatnonzero(changed)).tolist() == [2, 5, 8, 11]
    assert (1 + np.flatnonzero(np.isfinite(by_step(result, "ssb_estimated")[:, 0]))).tolist() == [3, 6, 9, 12]


@pytest.mark.parametrize("lag", [0, 1])
def test_without_surprises_predicted_years_are_as_good_as_assessed_ones(lag):
    rule = {"rule": "composite", "target": "fmax", "lambda": 0.5}
    yearly = exact(rule, management={"management_lag": lag}, **LEVEL)
    skipping = exact(
        rule, management={"management_lag": lag, "interval": 3, "skipped_years": "predict"}, **LEVEL
    )
    assert_allclose(skipping.trajectories.tac, yearly.trajectories.tac, rtol=1e-6)


@pytest.mark.parametrize("method", ["laurec-shepherd", "shortcut"])
def test_the_interval_leaves_the_draws_alone(method):
    """Under a fixed catch the truth is the same, so the estimates can differ only if the errors do."""
    keys = {
        "fishery": {"implementation_cv": 0.1, "tac_weights": "true"},
        "assessment": {"method": method, "log_sd": 0.3, "autocorrelation": 0.5},
    }
    yearly, seldom = (
        noisy({"rule": "fixed-catch", "tac": 8e4}, management__interval=x, **keys) for x in (1, 3)
    )
    for column in "recruits", "catch", "ssb":
        assert_array_equal(by_step(seldom, column), by_step(yearly, column))
    assert_allclose(by_step(seldom, "ssb_estimated")[2::3], by_step(yearly, "ssb_estimated")[2::3], rtol=1e-6)


@pytest.mark.parametrize("above", [0, "btrigger"])
def test_limits_match_a_plain_version(above):
    limits = {"max_increase": 0.1, "max_decrease": 0.05, "min_tac": 4e4, "max_tac": 3e5, "initial_tac": 2e5}
    rule = {"rule": "hockey-stick", "ftarget": 0.3, "btrigger": 3e5}
    paths = exact(rule, 30, 8, management=limits | {"limits_above": above}).trajectories
    for row in paths.itertuples():
        last = 2e5 if row.step == 1 else paths.tac[row.Index - 1]
        tac, limit = row.advice, "none"
        if not above or row.ssb >= 3e5:
            if tac > 1.1 * last:
                tac, limit = 1.1 * last, "max_increase"
            if tac < 0.95 * last:
                tac, limit = 0.95 * last, "max_decrease"
        if not 4e4 <= tac <= 3e5:
            tac, limit = (4e4, "min_tac") if tac < 4e4 else (3e5, "max_tac")
        assert (row.tac, row.limit) == (pytest.approx(tac), limit)
    assert paths.limit.nunique() >= 4


def test_banked_quota_balances_through_closures_too():
    def erratic(stock):
        return 0 if stock.year in (1994, 1995) else 10 if stock.year == 2001 else stock.catch_at(0.5)

    management = {"banking": 0.1, "borrowing": 0.2}
    result = exact({"rule": "custom", "function": "erratic"}, 25, 8, [erratic], management=management)
    tac, catch, banked = (by_step(result, x) for x in ("tac", "catch", "banked"))
    assert_allclose(np.cumsum(tac - catch, axis=0), banked, atol=1e-6)
    assert (catch[tac == 0] == 0).all()
    assert_allclose(
        [(banked[tac > 10] / tac[tac > 10]).min(), (banked[tac > 10] / tac[tac > 10]).max()], [-0.2, 0.1]
    )


def test_a_perfect_assessment_sees_through_the_noise():
    paths = noisy(FIXED_F, assessment__method="perfect").trajectories
    assert_allclose(paths.fbar, 0.4)
    assert_allclose(paths.ssb_estimated, paths.ssb)


def moments(result):
    errors = np.log(by_step(result, "ssb_estimated") / by_step(result, "ssb"))
    return errors.mean(), errors.std(), np.corrcoef(errors[1:].ravel(), errors[:-1].ravel())[0, 1]


def test_a_shortcut_has_the_error_it_is_given():
    assessment = {"method": "shortcut", "log_bias": 0.1, "log_sd": 0.2, "autocorrelation": 0.6}
    assert_allclose(moments(exact(FIXED_F, 20, 400, assessment=assessment)), [0.1, 0.2, 0.6], atol=0.02)


def test_a_calibrated_shortcut_errs_like_the_full_assessment():
    full, short = (noisy(FIXED_F, 20, 200, assessment__method=x) for x in ("laurec-shepherd", "shortcut"))
    assert (np.abs(np.subtract(moments(short), moments(full))) < [0.02, 0.015, 0.08]).all()
    again = noisy(FIXED_F, 20, 200, assessment={"method": "shortcut", **short.shortcuts.iloc[0, 2:]})
    assert_array_equal(again.trajectories.tac, short.trajectories.tac)


def test_trying_a_shortcut_keeps_the_truth():
    full, short = (cell("base", SYNTHETIC, **keys).model for keys in ({}, {"assessment__method": "shortcut"}))
    assert_array_equal(short.past.history.n, full.past.history.n)
    with pytest.raises(mse.InputError, match="only in the closed loop"):
        mse.assess(SYNTHETIC, overrides={"assessment.method": "perfect"})


def test_a_forecast_may_use_recent_recruits_only():
    seen = []

    def rule(stock):
        seen.append(stock.numbers[0, 0])
        return chosen.procedure.rule(stock)

    chosen = cell(case=[{"name": "a"}], management={"recruitment_years": 3, "management_lag": 1})
    loop.simulate(Realisations(chosen.model, Draws(1, range(1)), 2), replace(chosen.procedure, rule=rule))
    assert seen == pytest.approx([np.mean(COD["stock"]["recruits"][-3:])])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"procedure": [{"rule": "hockey-stick", "ftarget": 0.3}]},
            r"procedure\[1\].btrigger.*needs this key",
        ),
        ({"procedure": [{"rule": "fmax", "tac": 1}]}, "only the fixed-catch rule"),
        ({"procedure": [{"rule": "composite", "weights": {"fmax": 0.5}}]}, "add up to 0.5"),
        ({"procedure": [{"rule": "two-over-three", "index": "fleet 9"}]}, "has no 'fleet 9'"),
        ({"management": {"max_increase": 0.1, "limits_above": "btrigger"}}, "has no btrigger"),
        ({"management": {"min_tac": 2, "max_tac": 1}}, "above max_tac"),
        ({"management.data_lag": 8}, "fewer than 4 years"),
        ({"recruitment.model": "ricker"}, "recruitment.mean.*does not take this key"),
        ({"recruitment": {"shift_year": 5, "shift_factor": 0.5}}, "calendar year from 1989"),
        ({"truth.start": "bootstrap"}, "artificial stock"),
        ({"fishery.discards": True}, "landing_ratios.*give this key"),
        ({"case": [{"name": "a", "weight": 1}, {"name": "b"}]}, r"case\[2\].weight"),
        ({"case": [{"name": "a", "observation": {"creep": [0, 0]}}]}, r"case\[1\].observation.creep"),
        ({"criteria.pareto": ["prob3", "mean_catch"]}, "criteria.blim"),
        ({"criteria.periods": {"late": [2025, 2030]}}, "not calendar years"),
        ({"management.max_increase": 20}, "at most 2"),
        ({"criteria.baselines": "fmaks"}, "no procedure 'fmaks'"),
    ],
)
def test_a_mistake_in_a_plan_names_its_key(overrides, message):
    with pytest.raises(mse.InputError, match=message):
        run(overrides=overrides)


def test_a_level_of_ssb_in_kilotonnes_gets_a_warning():
    assert any("criteria.blim is in tonnes" in note for note in exact(FIXED_F, 1, 1, criteria__blim=70).notes)


def test_cases_that_a_shortcut_cannot_follow_get_warnings():
    keys = {
        "truth__m_factor": 1.2,
        "observation__creep": 0.02,
        "assessment": {"method": "shortcut", "log_sd": 0.2},
    }
    notes = " ".join(exact(FIXED_F, 1, 1, **keys).notes)
    assert "the wrong M" in notes
    assert "do not affect a shortcut assessment" in notes


def test_below_blim_the_catch_brings_ssb_to_blim_or_is_zero():
    rule, keys = (
        {"rule": "status-quo"},
        {"assessment__method": "perfect", "recruitment__log_sd": 0, "years": 6},
    )
    closed = by_step(exact({"rule": "no-fishing"}, **keys), "ssb")[:, 0]
    blim = (closed[1] + closed[2]) / 2  # out of reach in one year, and not in two
    result = exact(rule, management__blim=blim, management__max_decrease=0.1, **keys)
    tac, ssb = by_step(result, "tac")[:, 0], by_step(result, "ssb")[:, 0]
    assert tac[0] == 0 < tac[1]
    assert ssb[2] == pytest.approx(blim, rel=0.01)  # the forecast's recruits are a mean
    assert by_step(result, "limit")[:2, 0].tolist() == ["blim"] * 2


def test_fbar_has_a_ceiling_in_the_advice_or_in_the_fishery():
    rule, keys = {"rule": "fixed-catch", "tac": 1e7}, {"assessment__method": "perfect", "years": 3}
    advised, fished = (exact(rule, **keys, **{f"{x}__max_fbar": 0.7}) for x in ("management", "fishery"))
    for result, short in (advised, False), (fished, True):
        assert_allclose(by_step(result, "fbar"), 0.7)
        assert (by_step(result, "tac_not_taken") == short).all()
