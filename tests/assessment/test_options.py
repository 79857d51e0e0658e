"""Each option of the three methods against a plain second implementation, on the synthetic stock."""

import numpy as np
import pandas as pd
import pytest
import reference_fits as plain
from helpers import SYNTHETIC, SYNTHETIC_FILES
from numpy.testing import assert_allclose

import mse

pytestmark = pytest.mark.slow

FIRST_YEAR = 2009
YEARS = 2021 - FIRST_YEAR
OLDEST = slice(3, 6)
FLEETS = ["Trawlers", "Winter survey", "Autumn survey", "Egg survey"]
SEPARABLE = {"reference_age": 4, "terminal_f": 0.5, "oldest_selectivity": 1.1}


def table(name):
    return pd.read_csv(SYNTHETIC_FILES / f"csv/{name}.csv", index_col="year").loc[FIRST_YEAR:].to_numpy()


CATCH = table("catch_numbers")
M, WEIGHT, MATURITY = (table(name)[0] for name in ("natural_mortality", "stock_weights", "maturity"))


def read_indices():
    tuning = pd.read_csv(SYNTHETIC_FILES / "csv/tuning.csv").query("year >= @FIRST_YEAR")
    for (fleet, age), rows in tuning.groupby(["fleet", "age"], sort=False):
        ages, per_fish = (list(range(8)), WEIGHT * MATURITY) if age == "all" else ([int(age) - 1], None)
        values = (rows.catch / rows.effort).to_numpy()
        yield plain.Index(FLEETS.index(fleet), ages, rows.start.min(), rows.end.min(), values, per_fish)


INDICES = list(read_indices())


def assess(fleets=None, **settings):
    overrides = {f"assessment.{key}": value for key, value in settings.items()}
    overrides |= {"data.years": [FIRST_YEAR, 2020], "diagnostics.retrospective_years": 0}
    return mse.assess(SYNTHETIC, overrides=overrides | ({"data.fleet": fleets} if fleets else {}))


def taper(years, power=3, rows=YEARS + 1):
    back = np.maximum(YEARS - 1 - np.arange(rows), 0)
    return (1 - np.minimum(back / years, 1) ** power) ** power


def by_fleet(*weights):
    return [weights[index.fleet] for index in INDICES]


ONES = np.ones(YEARS + 1)


@pytest.mark.parametrize(
    ("settings", "same"),
    [
        ({}, {}),
        ({"transform": "sqrt"}, {"power": 0.5}),
        ({"transform": "none", "taper_years": 15}, {"power": 1, "year_weights": taper(15)}),
        ({"window": 8}, {"year_weights": 1.0 * (np.arange(YEARS + 1) >= YEARS - 8)}),
        (
            {"taper_years": 10, "taper_power": 2, "year_weights": {2018: 0.2, 2021: 3}},
            {"year_weights": taper(10, 2) * [*ONES[:9], 0.2, 1, 1, 3]},
        ),
        ({"fleet_weights": {"Trawlers": 0, "egg survey": 4}}, {"weights": by_fleet(0, 1, 1, 4)}),
        ({"oldest_f_ratio": 0.8, "oldest_f_mean": "n-weighted"}, {"ratio": 0.8, "by_numbers": True}),
        ({"plus_group": "projected"}, {"projected": True}),
        (
            {"tie": [{"ages": [1, 1], "to": 4, "ratio": 0.2}, {"ages": [4, 6], "to": 4}]},
            {"ties": {0: (3, 0.2), 4: (3, 1), 5: (3, 1)}},
        ),
    ],
)
def test_adapt(settings, same):
    result = assess(**settings)
    n, f, errors = plain.adapt(CATCH, M, INDICES, OLDEST, **{"year_weights": ONES, **same})
    assert_allclose(result.n, n, rtol=1e-6)
    assert_allclose(result.f, f, rtol=1e-6)
    assert result.fit.sum_of_squares[0] == pytest.approx(errors @ errors)


@pytest.mark.parametrize("total", ["numbers", "biomass"])
def test_a_fleets_ages_can_be_summed_to_tune_a_fixed_selectivity(total):
    ties = [{"ages": [1, 2], "to": 3, "ratio": 0.4}, {"ages": [4, 6], "to": 3}]
    result = assess([{"name": "Trawlers", "ages": [3, 6], "total": total}], tie=ties)
    values = sum(index.values for index in INDICES if index.fleet == 0 and 2 <= index.ages[0] <= 5)
    index = plain.Index(0, [2, 3, 4, 5], 0, 1, values, WEIGHT if total == "biomass" else None)
    same = {0: (2, 0.4), 1: (2, 0.4), 3: (2, 1), 4: (2, 1), 5: (2, 1)}
    assert_allclose(result.n, plain.adapt(CATCH, M, [index], OLDEST, ONES, ties=same)[0], rtol=1e-6)


def test_reweighting_ends_at_the_inverse_variances_times_the_prior_weights():
    result = assess(weights="inverse-variance", fleet_weights={"Trawlers": 0.5})
    series = result.residuals.groupby(["fleet", "age"], sort=False)
    weights = by_fleet(0.5, 1, 1, 1) / series.log_residual.var()
    assert_allclose(series.weight.first(), weights, rtol=1e-5)
    assert_allclose(result.n, plain.adapt(CATCH, M, INDICES, OLDEST, ONES, list(weights))[0], rtol=1e-5)


def test_restrepos_steps_separable_vpa_then_each_index_alone_then_all():
    ties = [{"ages": [1, 1], "to": 4, "ratio": "separable"}, {"ages": [5, 6], "to": 4}]
    result = assess(separable=SEPARABLE, tie=ties, weights="fitted-alone")
    s = plain.separable(CATCH[-6:, :7], M[:7], 3, 0.5, 1.1)
    assert_allclose(result.separable.selectivity, s, rtol=1e-8)

    flat_topped, weights = {a: (3, s[a] if a < 3 else 1) for a in (0, 1, 2, 4, 5)}, []
    for index in INDICES:
        errors = plain.adapt(CATCH, M, [index], OLDEST, ONES, ties=flat_topped)[2]
        weights.append((len(errors) - 2) / (errors @ errors))
    n, _, _ = plain.adapt(CATCH, M, INDICES, OLDEST, ONES, weights, ties={0: (3, s[0]), 4: (3, 1), 5: (3, 1)})
    assert_allclose(result.n, n, rtol=1e-6)


@pytest.mark.parametrize(("bounds", "word"), [([0.55, 10], "lower"), ([0, 0.3], "upper")])
@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
def test_a_fit_keeps_within_its_bounds_and_says_so(method, bounds, word):
    result = assess(
        method=method, f_bounds=bounds, **({"catch_equation": "baranov"} if method == "xsa" else {})
    )
    last_f = result.f.iloc[-1, :6].to_numpy()
    assert_allclose(np.clip(last_f, *bounds), last_f)
    assert result.fit.on_bound[0]
    assert list(result.survivors.on_bound[:6]) == list(np.isclose(last_f, bounds[word == "upper"]))
    assert any(f"held at its {word} bound" in note for note in result.notes)


@pytest.mark.parametrize(
    ("settings", "year_weights", "shrinkage"),
    [
        ({"shrinkage": True}, ONES[1:], (0.5, 5)),
        ({"window": 9, "shrinkage_se": 0.2, "shrinkage_years": 3}, 1.0 * (np.arange(YEARS) > 2), (0.2, 3)),
        ({"taper_years": 11, "shrinkage": True}, taper(11, rows=YEARS), (0.5, 5)),
    ],
)
def test_laurec_shepherd(settings, year_weights, shrinkage):
    fleets = [
        {"name": "Trawlers"},
        {"name": "Autumn survey", "ages": [2, 4], "timing": [0, 1]},
    ]  # none at age 1
    result = assess(fleets, method="laurec-shepherd", fleet_weights={"Trawlers": 2}, **settings)
    indices = [index for index in INDICES if index.fleet in (0, 2) and index.ages != [0]]
    weights = [2 if index.fleet == 0 else 1 for index in indices]
    n, _ = plain.laurec_shepherd(CATCH, M, indices, OLDEST, year_weights, weights, shrinkage)
    assert_allclose(result.n, n, rtol=1e-7)


@pytest.mark.parametrize("power_age", [None, 2])
def test_xsa_with_a_taper_and_the_power_model(power_age):
    result = assess(method="xsa", taper_years=15, plateau_age=4, power_age=power_age, min_se=0.2)
    indices = [index._replace(values=index.values[:YEARS]) for index in INDICES if index.fleet < 3]
    n = plain.xsa(CATCH, M, indices, OLDEST, taper(15, rows=YEARS), 3, (power_age or 0) - 1, min_se=0.2)
    assert_allclose(result.n.iloc[:, :-1], n, rtol=1e-6)

    row = result.catchability.query("fleet == 'Winter survey' and age == 1").iloc[0]
    z = result.f[1] + M[0]
    fitted = result.residuals.query("fleet == 'Winter survey' and age == 1").fitted
    assert_allclose(fitted, row.q * result.n[1] ** row.power * plain.seen(z, 0, 0.1), rtol=1e-10)
    assert (row.power != 1) == bool(power_age)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "xsa", "plus_group": "linked"}, "XSA tunes the oldest true age"),
        ({"method": "xsa", "power_age": 5, "plateau_age": 4}, "below the plateau"),
        ({"method": "xsa", "max_iterations": 3}, "did not converge.*assessment.iterations"),
        (
            {"method": "laurec-shepherd", "weights": "equal", "shrinkage": True},
            "cannot be used with .equal. weights",
        ),
        ({"method": "laurec-shepherd", "weights": "fitted-alone"}, "works only with ADAPT"),
        ({"weights": "fitted-alone"}, "a separable VPA is needed"),
        ({"tie": [{"ages": [5, 7], "to": 4}]}, "from age 7 on, F follows oldest_f_ages"),
        ({"tie": [{"ages": [1, 2], "to": 3}, {"ages": [3, 3], "to": 4}]}, "age 3 is tied"),
        ({"tie": [{"ages": [1, 2], "to": 3}, {"ages": [2, 2], "to": 4}]}, "age 2 is tied twice"),
        ({"tie": [{"ages": [1, 1], "to": 3, "ratio": -1}]}, "Give a number from 0.001"),
        ({"year_weights": {1850: 0.5}}, "the data cover 2009-2020"),
        ({"year_weights": {"recent": 0.5}}, "'recent' is not a year"),
        ({"fleet_weights": {"Trawler": 0.5}}, "Did you mean 'Trawlers'"),
        ({"fleet_weights": dict.fromkeys(FLEETS, 0)}, "no index gives F"),
        ({"weights": "inverse-variance", "window": 5}, "short enough to be fitted exactly"),
        ({"tie": [{"ages": [4, 4], "to": 4}]}, "tied to itself"),
        ({"f_bounds": [1, 1]}, "upper bound must be above the lower"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(mse.InputError, match=message):
        assess(**settings)


def test_the_taper_is_that_of_mesnils_table():
    printed = [0.482, 0.610, 0.725, 0.820, 0.893, 0.944, 0.976, 0.993, 0.999, 1.000]
    weights = assess(taper_years=15).residuals.query("fleet == 'Egg survey'").weight
    assert_allclose(weights[-10:], printed, atol=5e-4)


def test_what_a_method_cannot_use_is_pointed_out():
    notes = " ".join(assess(method="laurec-shepherd", transform="sqrt", min_se=0.1).notes)
    assert "these keys have no effect: transform, min_se" in notes
    assert "laurec-shepherd leaves out: Egg survey" in notes
