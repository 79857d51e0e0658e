"""The stochastic equilibrium, ICES's steps, and reference points by name."""

import numpy as np
import pytest
from helpers import SYNTHETIC, by_step, cell, run, warnings_of, write_exact_stock
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse
from mse.equations.biology import Biology, Exhausted
from mse.equations.equilibrium import equilibrium
from mse.equations.recruitment import Recruits
from mse.equations.stock_recruit import CURVE_FORMS, Curve
from mse.numerics.draws import Draws
from mse.reference_points.blim import blim_choice
from mse.reference_points.curves import f_at_risk, loess, msy_range
from mse.reference_points.projection import KEPT, YEARS, Conditions, project

FEW = {"refpts.replicates": 96}
SELECTIVITY, WEIGHT = np.array([0.1, 0.6, 1.0, 1.2, 1.1]), np.array([0.2, 0.7, 1.5, 2.4, 3.5])
CURVES = Curve("mixture", np.array([900.0, 3.0, 2.0]), np.array([300.0, 1e-3, 400.0]), np.arange(3.0))


def points(**keys):
    result = mse.refpts(SYNTHETIC, overrides=FEW | {key.replace("__", "."): x for key, x in keys.items()})
    return result.reference_points.set_index("point"), result


@pytest.fixture(scope="module")
def usual():
    return points()


def conditions(age, noise, kind=Biology):
    rng = np.random.default_rng(1)

    def varied(values):
        return np.reshape(values, (-1, 1)) * rng.lognormal(0, noise, (YEARS, 5, 3))

    before = np.full((1, 5, 1), 0.3), np.full((1, 5, 1), 0.4)
    biology = kind(
        varied(0.25), varied(WEIGHT), varied(0.9 * WEIGHT), varied([0.1, 0.4, 0.8, 0.9, 0.9]), *before
    )
    landed = varied([0.2, 0.6, 0.8, 0.8, 0.8])
    return Conditions(biology, varied(SELECTIVITY), landed, age, kind is Biology, 500.0)


def plain_replicate(stock, r, factors, errors, target, btrigger):
    """One replicate, a year at a time."""
    b, age, curve = stock.biology, stock.recruit_age, Curve(CURVE_FORMS[r], CURVES.a[r], CURVES.b[r])
    m, f = b.m.mean(axis=(0, 2)), target * stock.selectivity.mean(axis=(0, 2))
    n = 500 * np.exp(-np.cumsum([0, *(f + m)[:-1]]))
    n[-1] /= 1 - np.exp(-f[-1] - m[-1])
    mature = b.stock_weight.mean(axis=(0, 2)) * b.maturity.mean(axis=(0, 2))
    parents, fbar, rows = [n @ (mature * np.exp(-0.3 * f - 0.4 * m))] * age, target, []
    for y in range(YEARS):
        m, selectivity = b.m[y, :, r], stock.selectivity[y, :, r]
        mature = b.stock_weight[y, :, r] * b.maturity[y, :, r] * np.exp(-0.4 * m)
        n[0] = curve.recruits(parents[-age]) * factors[y, r] if age else 0.0
        seen = n @ (mature * np.exp(-0.3 * fbar * selectivity))
        fbar = target * errors[y, r] * min(1, seen / btrigger)
        f = fbar * selectivity
        parents.append(n @ (mature * np.exp(-0.3 * f)))
        if age == 0:
            n[0] = curve.recruits(parents[-1]) * factors[y, r]
        tonnes = n * f / (f + m) * (1 - np.exp(-f - m)) * b.catch_weight[y, :, r]
        rows.append([n[0], n @ (mature * np.exp(-0.3 * f)), tonnes.sum(), tonnes @ stock.landed[y, :, r]])
        left = n * np.exp(-f - m)
        n = np.array([0, *left[:-2], left[-2] + left[-1]])
    return np.transpose(rows[-KEPT:])


@pytest.mark.parametrize("age", [0, 1, 3])
def test_the_projection_equals_a_plain_one(age):
    stock, (factors, errors) = conditions(age, 0.1), np.random.default_rng(2).lognormal(0, 0.3, (2, YEARS, 3))
    outcomes = np.array(project(stock, Recruits(CURVES, factors), errors, np.array([0.2, 0.7]), 900.0))
    for place, target in enumerate([0.2, 0.7]):
        for r in range(3):
            assert_allclose(
                outcomes[:, place, :, r], plain_replicate(stock, r, factors, errors, target, 900.0), rtol=1e-9
            )


@pytest.mark.parametrize(("age", "kind"), [(0, Biology), (2, Biology), (1, Exhausted)])
def test_with_no_noise_it_reaches_the_exact_equilibrium(age, kind):
    stock, ones = conditions(age, 0.0, kind), np.ones((YEARS, 3))
    outcomes = project(stock, Recruits(CURVES, ones), ones, np.array([0.3]))
    exact = equilibrium(
        np.full(3, 0.3), stock.selectivity[0], stock.biology.year(0), stock.plus_group, CURVES, age == 0
    )
    assert_allclose([outcomes.catch[0, -1], outcomes.ssb[0, -1]], exact[1:], rtol=1e-6)


def test_the_smoother_keeps_a_parabola_and_its_range():
    fs = np.linspace(0, 1, 41)
    (fine, smoother), yields = loess(fs), 1 - 5 * (fs - 0.4) ** 2
    assert_allclose(smoother @ yields, 1 - 5 * (fine - 0.4) ** 2, atol=1e-12)
    assert_allclose(msy_range(fine, smoother @ yields, 1.0), [0.4, 0.3, 0.5], atol=0.001)
    assert np.isnan(msy_range(fine, fine, 1.0).fmsy)


def test_a_crossing_is_after_the_last_f_under_the_level():
    fs = np.arange(5.0)
    assert f_at_risk(fs, np.array([0, 0.06, 0.04, 0.08, 1]), 0.05) == pytest.approx(2.25)
    assert f_at_risk(fs, np.full(5, 0.1), 0.05) == 0
    assert np.isnan(f_at_risk(fs, np.zeros(5), 0.05))


@pytest.mark.parametrize(
    ("breaks", "name", "value"), [(40, "breakpoint", 40), (5, "lowest", 10), (500, "highest", 100)]
)
def test_blim_goes_by_the_shape_of_the_pairs(breaks, name, value):
    ssb = np.linspace(10, 100, 19)
    choice = blim_choice(ssb, 3 * np.minimum(ssb, breaks))
    assert (choice.suggested, choice.candidates[name]) == (name, pytest.approx(value))


def test_with_occasional_huge_year_classes_blim_is_the_lowest_ssb_that_gave_one():
    ssb, recruits = np.arange(10.0, 30.0), np.linspace(1, 2, 20)
    recruits[[6, 15]] = 100
    choice = blim_choice(ssb, recruits)
    assert choice.candidates[choice.suggested] == 16


def test_a_blim_that_is_not_given_is_named_and_warned_of(usual):
    table, result = usual
    (used,) = result.blim_candidates.query("used")["value"]
    assert table["value"]["blim"] == pytest.approx(used, rel=1e-3)
    assert table["value"]["bpa"] == pytest.approx(used * np.exp(1.645 * 0.2), rel=1e-3)
    assert "Blim is a judgement" in warnings_of(result)
    assert "judgement" not in warnings_of(points(criteria__blim=20_000)[1])


def test_fp05_caps_fmsy_and_moves_its_range(usual):
    free, (capped, result) = (
        usual[0]["value"],
        points(refpts__fp05=0.1, refpts__blim=usual[0]["value"]["blim"]),
    )
    assert capped["value"][["fmsy", "fupper"]].tolist() == [0.1, 0.1]
    assert capped["uncapped"]["fmsy"] == free["fmsy"] > 0.1
    rows = result.equilibrium.query("run == 'msy'")
    low, top = np.interp(capped["value"][["flower", "fmsy"]], rows["ftarget"], rows["landings_median"])
    assert low / top == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("light_years", "sd", "basis"),
    [(4, 0.2, "Bpa, as F has not"), (5, 0.6, "of the last SSB"), (5, 0.0, "of SSB at Fmsy")],
)
def test_btrigger_rises_only_after_five_years_at_fmsy_and_no_higher_than_the_stock(
    tmp_path, light_years, sd, basis
):
    efforts = [0.8] * (25 - light_years) + [0.3] * light_years
    ssb = write_exact_stock(tmp_path, [0.2, 0.6, 1, 1, 1, 1, 1], efforts)
    keys = {
        "assessment.method": "adapt",
        "refpts": {"blim": 1000, "fcv": 0.0, "fmsy": 0.35, "ssb_log_sd": sd, "replicates": 96},
    }
    result = mse.refpts(tmp_path, overrides=keys)
    table, rows = result.reference_points.set_index("point"), result.equilibrium.query("run == 'msy'")
    expected = (
        min(np.interp(0.35, rows["ftarget"], rows["ssb_low"]), ssb[-1] / np.exp(1.645 * sd))
        if light_years > 4
        else 1389.5
    )
    assert table["value"]["btrigger"] == pytest.approx(expected, rel=0.02)
    assert basis in table["basis"]["btrigger"]
    assert table["value"][["flower", "fupper"]].isna().all()


def test_discards_lower_fmsy_unless_the_catch_is_maximised(usual):
    ages = len(usual[1]._findings.record["ages"])
    keys = {"fishery": {"discards": True, "landing_ratios": [0.0, 0.0, 0.2] + [1.0] * (ages - 3)}}
    landed, caught = (points(**keys, refpts__maximise=x)[0]["value"]["fmsy"] for x in ("landings", "catch"))
    assert landed < 0.9 * caught
    assert caught == points(refpts__maximise="catch")[0]["value"]["fmsy"]


def test_a_blim_out_of_reach_leaves_no_safe_f():
    table, result = points(refpts__blim=1e8)
    assert table["value"]["fmsy"] == table["value"]["fp05"] == 0
    assert "no F is precautionary" in warnings_of(result)


def test_names_stand_for_the_points_in_every_table(usual):
    value = usual[0]["value"]
    rule = {
        "rule": "hockey-stick",
        "ftarget": ["Flower", "fmsy"],
        "btrigger": "msy",
        "management": {"blim": "auto"},
    }
    numbers = rule | {"ftarget": value[["flower", "fmsy"]].tolist(), "btrigger": value["btrigger"]}
    numbers["management"] = {"blim": value["blim"]}
    named = run(SYNTHETIC, FEW | {"procedure": [rule], "criteria.blim": "auto"}, years=3)
    typed = run(SYNTHETIC, {"procedure": [numbers], "criteria.blim": value["blim"]}, years=3)
    assert_frame_equal(named.criteria, typed.criteria)
    assert any(f"Fmsy {value['fmsy']:.4g} (" in note for note in named.notes)


def test_agreed_points_need_no_simulation(monkeypatch):
    monkeypatch.delattr("mse.workflows.refpts.analysis")
    keys = {
        "refpts": {"fmsy": 0.3, "blim": 20_000},
        "procedure": [{"rule": "hockey-stick", "ftarget": "fmsy", "btrigger": "bpa"}],
    }
    criteria = run(SYNTHETIC, keys, years=2).criteria
    assert set(criteria["procedure"]) == {"hockey-stick-0.3-27790"}
    assert "prob3" in set(criteria["criterion"])


@pytest.mark.slow
def test_the_loops_mixture_at_a_fixed_f_reaches_the_same_equilibrium():
    years = [2011, 2020]
    keys = {
        "recruitment": {"model": "mixture", "autocorrelation": "fitted"},
        "truth": {
            "method": "adapt",
            "resample": ["weights", "maturity", "m", "selectivity"],
            "resample_fishery_separately": True,
        },
        "refpts": {"years": years, "fcv": 0.0, "replicates": 400},
    }
    result = mse.refpts(SYNTHETIC, overrides=keys)
    row = result.equilibrium.query("run == 'msy'").iloc[10]
    keys |= {"assessment.method": "perfect", "procedure": [{"rule": "fixed-f", "ftarget": row["ftarget"]}]}
    loop = run(SYNTHETIC, keys, years=70, replicates=400)
    assert np.median(by_step(loop, "ssb")[30:]) == pytest.approx(row["ssb_median"], rel=0.04)
    assert np.median(by_step(loop, "catch")[30:]) == pytest.approx(row["catch_median"], rel=0.04)


def test_a_replicates_curve_does_not_depend_on_its_batch(usual):
    truth = cell("base", SYNTHETIC, recruitment__model="mixture").truth
    whole, part = (truth.drawn(Draws(1, x))[0].recruitment.curve for x in (range(96), range(90, 93)))
    assert np.array_equal(np.array(whole[1:])[:, 90:93], part[1:])
    assert (
        np.bincount(whole.kinds.astype(int), minlength=3).tolist()
        == (96 * usual[1].curve_fits["share"]).round().tolist()
    )


@pytest.mark.slow
def test_results_are_stored_loaded_and_drawn(usual, tmp_path):
    result = usual[1]
    loaded = mse.load(result.save(tmp_path / "points"))
    for name in "reference_points", "equilibrium", "blim_candidates", "pairs", "curve_fits", "curves":
        assert_frame_equal(getattr(loaded, name), getattr(result, name))
    assert set(mse.figures(loaded)) == {"stock-recruit", "against-f"}
    assert "MSY Btrigger" in (tmp_path / "points/report.html").read_text()
    assert len(repr(result).splitlines()) <= 25


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"refpts.years": [1900, 1910]}, "refpts.years.*out of range"),
        ({"refpts": {"blim": 5e4, "bpa": 4e4}}, "refpts.bpa.*below blim"),
        ({"recruitment.years": [2017, 2020]}, "at least 5 years"),
        ({"procedure": [{"rule": "fixed-f", "ftarget": "msy"}]}, 'ftarget.*or "fmsy"'),
        ({"recruitment": {"model": "mixture", "b": 1.0}}, "recruitment.b.*fits its own"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.refpts(SYNTHETIC, overrides=keys)
