"""The catch options, and the targets and tables of the papers that go with them."""

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, run, warnings_of
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse

QUICK = {"diagnostics.retrospective_years": 0}
RULES = [
    {"name": "plan", "rule": "hockey-stick", "ftarget": 0.3, "btrigger": 90_000},
    {"name": "limited", "rule": "f0.1", "management": {"max_decrease": 0.1}},
    {"name": "steady", "rule": "fixed-f", "ftarget": 0.25},
]
SURVIVORS = {
    "year": 2000,
    "ages": [1, 3],
    "fbar": [2, 3],
    "n": [1000, 600, 500],
    "se": [0, 0, 100],
    "f": [0.1, 0.4, 0.4],
    "m": [0.2, 0.2, 0.2],
    "weight": [0.5, 1, 2],
    "maturity": [0, 0, 1],
}


def risk(keys, source=SYNTHETIC, replicates=24, **options):
    return mse.risk(source, replicates=replicates, overrides=QUICK | keys, **options)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {
            "management": {
                "management_lag": 1,
                "initial_tac": 16_000,
                "recruitment_years": 5,
                "biology_years": 3,
            }
        },
        {"management": {"management_lag": 2, "recruitment_mean": "geometric", "recruitment_skip": 1}},
        {"management": {"management_lag": 1, "intermediate_year": "last-f", "reference_years": 2}},
        {"management": {"management_lag": 1, "intermediate_year": "status-quo", "scale_f": True}},
        {"management.management_lag": 1, "fishery.discards": True},
    ],
)
def test_a_procedures_row_is_the_loops_first_tac_in_the_same_forecast(keys):
    keys = keys | {"procedure": RULES, "refpts.fmsy": 0.25, "observation.keep_lags": True}
    result, loop = risk(keys), run(SYNTHETIC, QUICK | keys, years=3, replicates=1)
    options, year = result.options.set_index("option"), result._findings.record["tac_year"]
    first = loop.trajectories.dropna(subset="advice").groupby("procedure").first()
    assert set(first["year"]) == {year}
    counted = "landings" if keys.get("fishery.discards") else "catch"
    assert_allclose(options[counted][first.index], first["tac"], rtol=1e-9)
    columns = ["catch", "landings", "fbar", "ssb", "spr"]
    assert_allclose(
        options.loc["steady", columns].astype(float), options.loc["Fmsy", columns].astype(float), rtol=1e-6
    )
    assert options["remark"]["steady"] == ""
    assert "max_decrease" in options["remark"]["limited"]


def test_a_procedure_that_sees_another_stock_says_so():
    result = risk({"procedure": RULES})
    assert "this TAC gives an Fbar of 0.250" in result.options.set_index("option")["remark"]["steady"]
    assert any("do not use the indices of 2021" in note for note in result.notes)


def test_every_column_against_a_forecast_by_hand():
    keys = {
        "survivors": SURVIVORS,
        "landing_ratios": [0.2, 0.9, 1],
        "current_tac": 400,
        "tac_changes": [-0.5],
    }
    scenario = {"risk": keys, "refpts": {"blim": 1400, "btrigger": 5000, "fmsy": 0.2, "flim": 9.0}}
    options = mse.risk(scenario, replicates=4000).options.set_index("option")
    n, f, weight = np.array(SURVIVORS["n"]), np.array([0.05, 0.2, 0.2]), np.array(SURVIVORS["weight"])
    left, caught = np.exp(-f - 0.2), n * f / (f + 0.2) * (1 - np.exp(-f - 0.2)) * weight
    landings, ssb = caught @ keys["landing_ratios"], 2 * 1100 * left[2]
    spr = left[0] * left[1] / (1 - left[2]) / (np.exp(-0.4) / (1 - np.exp(-0.2)))
    expected = [
        landings,
        caught.sum(),
        landings,
        caught.sum() - landings,
        0.2,
        ssb,
        ssb / 1000 - 1,
        landings / 400 - 1,
    ]
    assert_allclose(options.loc["Fmsy", "tac":"tac_change"].astype(float), expected)
    assert options["spr"]["Fmsy"] == pytest.approx(spr)
    assert options["ssb"]["SSB at Blim"] == pytest.approx(1400)
    assert options["tac"][["TAC -50%", "TAC unchanged", "no fishing"]].tolist() == [200, 400, 0]
    oldest = np.random.default_rng(1).lognormal(np.log(500) - np.log(1.04) / 2, np.sqrt(np.log(1.04)), 10**6)
    assert options["p_below_blim"]["no fishing"] == pytest.approx(
        (2 * (600 + oldest) * np.exp(-0.2) < 1400).mean(), abs=0.002
    )
    assert options["p_below_blim"]["SSB at Blim"] == pytest.approx((oldest < 500).mean(), abs=0.025)
    missed = options[~options["reached"]]
    assert missed["catch"].isna().all()
    assert "no fishing" in missed["remark"]["SSB at Btrigger"]
    assert "max_f" in missed["remark"]["Flim"]


def test_an_interim_in_risk_replaces_the_managers():
    own = risk({"procedure": RULES, "risk.interim": 8000}).options
    managed = risk({"procedure": RULES, "management": {"management_lag": 1, "initial_tac": 8000}}).options
    assert_frame_equal(own, managed)
    without = risk({"procedure": RULES, "risk.interim": "none", "management.management_lag": 1})
    assert_frame_equal(without.options, risk({"procedure": RULES}).options)
    assert "a lag that does not apply" in warnings_of(without)


def test_procedures_leave_the_risk_curves_alone_and_one_that_cannot_be_calculated_says_so(tmp_path):
    odd = [
        {"name": "late", "rule": "f0.1", "management": {"management_lag": 1}},
        {"name": "absent", "rule": "custom", "function": "missing"},
        {"name": "ideal", "rule": "f0.1", "assessment": {"method": "perfect"}},
        {"name": "huge", "rule": "fixed-catch", "tac": 1e9},
    ]
    result = risk({"procedure": odd, "management.recruitment_years": 3}, out=tmp_path, report=False)
    assert_frame_equal(result.risk_curves, risk({}).risk_curves)
    rows = result.options.set_index("option").iloc[:4]
    assert not rows["reached"].any()
    assert rows["ssb"].isna().all()
    assert "first TAC is for 2022" in rows["remark"]["late"]
    assert "absent gives no catch option" in warnings_of(result)
    assert_frame_equal(mse.load(tmp_path).options, result.options)


def test_targets_of_relative_f_and_of_biomass():
    cut = risk({"risk": {"target": "relative-f", "target_change": -0.4}}).replicates
    assert_allclose(cut["target_fbar"], 0.6 * cut["status_quo_fbar"])
    constant = risk({"risk": {"target": "biomass", "percentiles": "plain"}}).risk_curves
    assert_allclose(constant["p_f_above_target"], constant["p_biomass_decline"])
    assert 0 < constant["p_f_above_target"].mean() < 1
    level = risk({}).options.set_index("option")["ssb"]["F0.1"]
    keys = {"target": "biomass", "target_biomass": level, "biomass_threshold": level, "percentiles": "plain"}
    given = risk({"risk": keys}).risk_curves.query("tac > 0")
    assert_allclose(given["p_f_above_target"], given["p_biomass_below_threshold"])
    events = risk({"risk": {"target": "biomass", "target_change": 9.0}}).events.set_index("event")
    assert events["replicates"]["target_not_reached"] == 24


def test_sequences_of_f_share_one_run_and_ssb_goes_a_year_further():
    factors, plain = [0.5, 0.5, 0.0], {"risk.percentiles": "plain"}
    together, alone = (
        risk(plain | {"risk.f_sequences": {"cut": factors}}),
        risk(plain | {"risk.f_factors": [*factors, 0.0]}),
    )
    columns, bands = (
        ["year", "mean", "low", "high"],
        alone.bands_by_year.query("forecast and quantity == 'ssb'"),
    )
    assert_allclose(
        together.sequences.query("sequence == 'cut' and quantity == 'ssb'")[columns], bands[columns]
    )
    assert set(alone.sequences["sequence"]) == {"status quo", "f_factors"}
    last = together.sequences.query("sequence == 'status quo' and quantity == 'ssb'").iloc[-1]
    assert (last["year"], last["mean"]) == (2026, pytest.approx(together.replicates["final_ssb"].mean()))


def test_the_gains_in_yield_per_recruit_are_those_of_the_assessment():
    exact = {"risk": {"m": {"cv": 0.0}, "catch": {"cv": 0.0}, "index": {"cv": 0.0}}}
    yields = mse.assess(SYNTHETIC, overrides=QUICK).reference_points["yield_per_recruit"]
    gains = risk(exact, replicates=2).replicates[["fmax_gain", "f01_gain"]].iloc[0]
    assert_allclose(gains + 1, yields[["fmax", "f0.1"]] / yields.iloc[0], rtol=1e-4)


def test_the_analytic_band_is_the_spread_from_index_errors_alone():
    keys = {
        "assessment.method": "adapt",
        "risk": {"method": "bootstrap", "percentiles": "plain", "year_effects": False},
    }
    result = risk(keys, replicates=400)
    band, drawn = (
        result.analytic_band.set_index("year"),
        np.log(result.by_year.pivot(index="replicate", columns="year", values="recruits")),
    )
    assert_allclose(
        np.log(band["high"] / band["recruits"])[-4:] / 1.645, drawn.std()[band.index[-4:]], rtol=0.3
    )
    assert band["high"].iloc[0] / band["low"].iloc[0] < 1.01


def test_cvs_from_a_table_equal_the_same_as_keys(tmp_path):
    pd.DataFrame({1: [0.5, 0.5], 2: [0.3, np.nan]}, pd.Index([2019, 2020], name="year")).to_csv(
        path := tmp_path / "cv.csv"
    )
    where = [
        {"years": [2019, 2020], "ages": [1, 1], "cv": 0.5},
        {"years": [2019, 2019], "ages": [2, 2], "cv": 0.3},
    ]
    in_fleet = [x | {"fleet": "Winter survey"} for x in where]
    typed = risk({"risk.catch.where": where, "risk.index.where": in_fleet})
    read = risk(
        {"risk.catch.cv_table": path, "risk.index.where": [{"fleet": "Winter survey", "cv_table": path}]}
    )
    assert_frame_equal(read.replicates, typed.replicates)
    path.write_text("year,1\n2020,35\n")
    with pytest.raises(mse.InputError, match=r"line 2: a CV of 35 is above 5"):
        risk({"risk.catch.cv_table": path})


@pytest.mark.parametrize("method", ["monte-carlo", "survivors"])
@pytest.mark.parametrize("lag", [0, 1])
def test_a_tac_of_landings_is_that_in_every_table(method, lag):
    keys = {"procedure": RULES, "fishery.discards": True, "management.management_lag": lag}
    result = risk(keys | {"risk.method": method})
    loop = run(SYNTHETIC, QUICK | keys, years=2, replicates=1).trajectories.dropna(subset="advice")
    options = result.options.set_index("option")
    assert_allclose(options["landings"][:3], loop.groupby("procedure", sort=False)["tac"].first(), rtol=1e-9)
    best = result.advice.set_index("basis")["tac"]["best estimate"]
    assert best == pytest.approx(options["landings"]["status quo F"], rel=0.002)
    assert "Landings" in repr(result)


def test_writing_the_interim_that_is_assumed_changes_nothing():
    keys = {"management": {"management_lag": 1, "initial_tac": 9000, "recruitment_years": 4}}
    assert_frame_equal(risk(keys).risk_curves, risk(keys | {"risk.interim": 9000}).risk_curves)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"refpts": {"blim": "auto", "replicates": 48}, "truth.m_factor": 2}, "refpts-other-scale"),
        ({"refpts": {"blim": 23_000, "fmsy": 0.3}, "criteria.blim": 35_000}, "blim-differs"),
        ({"refpts": {"bpa": 9000, "replicates": 48}}, "refpts-out-of-order"),
        ({"risk.interim": 1e6}, "interim-not-taken"),
        ({"risk.current_tac": 9000, "management.initial_tac": 15_000}, "two-current-tacs"),
    ],
)
def test_what_does_not_go_together_is_warned_of(keys, code):
    assert code in {note.code for note in risk(keys).notes if note.level == "warning"}


def test_the_users_own_blim_and_btrigger_come_before_derived_ones():
    keys = {"refpts": {"blim": "auto", "replicates": 48}, "criteria.blim": 21_000}
    options = risk(keys | {"procedure": [RULES[0] | {"btrigger": 40_000}]}).options.set_index("option")
    assert_allclose(options["ssb"][["SSB at Blim", "SSB at Btrigger"]], [21_000, 40_000])


@pytest.mark.parametrize(
    "recruitment", ["geometric-mean", "arithmetic-mean", "ricker", "beverton-holt", "hockey-stick"]
)
def test_the_options_assume_the_recruitment_that_the_replicates_draw_from(recruitment):
    """Without errors in the data, the SSB of an option is the median SSB of the replicates."""
    exact = {name: {"cv": 0.0} for name in ("m", "catch", "index")}
    keys = {"recruitment": recruitment, "interim": "status-quo", "f_factors": [0, 0]}
    result = risk({"risk": exact | keys}, replicates=1000)
    ssb = result.by_year.query("year == 2023")["ssb"]
    assert result.options.set_index("option")["ssb"]["no fishing"] == pytest.approx(ssb.median(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({}, 0.16),  # the options assume the mean recruits, which are 1.4 times the median
        ({"management.management_lag": 0}, 0.05),
        ({"management.recruitment_years": 14}, 0.05),
        ({"risk.recruitment": "arithmetic-mean"}, 0.05),
        ({"risk.recruitment": "ricker"}, 0.05),
    ],
)
def test_ssb_and_its_risk_agree_for_the_skewed_recruitment_of_north_sea_cod(shared, keys, tolerance):
    plan = {"name": "plan", "rule": "hockey-stick", "ftarget": 0.3, "btrigger": 150_000}
    keys = {"procedure": [plan], "criteria.blim": 70_000, "management.management_lag": 1} | keys
    options = risk(keys, shared / "lowestoft/cod_northsea_2012", 1000).options.set_index("option")
    assert options["ssb_median"]["plan"] == pytest.approx(options["ssb"]["plan"], rel=tolerance)
    assert options["p_below_blim"]["SSB at Blim"] == pytest.approx(0.5, abs=0.13)
