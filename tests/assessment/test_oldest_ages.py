"""The default `oldest_f_ages`, against stocks whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, warnings_of, write_cod, write_exact_stock
from numpy.testing import assert_allclose

import mse

pytestmark = pytest.mark.slow

FEW_AGES = FAULTS / "oldest-f-takes-young-ages"


def assess(source, **keys):
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    return mse.assess(source, overrides={"diagnostics.retrospective_years": 0, **overrides})


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
def test_a_stock_of_six_ages_is_recovered(method):
    result = assess(FEW_AGES / "stock", assessment__method=method)
    assert_allclose(result.summary.ssb, pd.read_csv(FEW_AGES / "truth.txt").true_ssb, rtol=0.05)
    assert any("Age 2-3 is left out, because it is only partly selected" in note for note in result.notes)


@pytest.mark.parametrize("ages", range(4, 16))
def test_flat_topped_selectivity_is_recovered_wherever_it_levels_off(tmp_path, ages):
    rng = np.random.default_rng(ages)
    for full in range(max(ages - 5, 1), ages - 1):
        selectivity = np.ones(ages)
        selectivity[: full - 1] = np.sort(rng.uniform(rng.choice([0.02, 0.9]), 1, full - 1))
        ssb = write_exact_stock(tmp_path, selectivity, rng.uniform(0.1, 0.8) * rng.lognormal(0, 0.2, 20))
        for method in "laurec-shepherd", "adapt":
            assert_allclose(assess(tmp_path, assessment__method=method).summary.ssb, ssb, rtol=0.05)


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt"])
def test_the_indices_may_end_before_full_selection(tmp_path, method):
    ssb = write_exact_stock(tmp_path, [0.05, 0.2, 0.5, 0.8, 1, 1, 1, 1], np.linspace(0.6, 0.3, 15), 3)
    assert_allclose(assess(tmp_path, assessment__method=method).summary.ssb, ssb, rtol=1e-5)


@pytest.mark.parametrize(
    ("selectivity", "ages"), [([0.3, 1, 1, 1, 1, 1], "2-4"), ([0.1, 0.3, 1, 1, 1, 1], "3-4")]
)
def test_noise_neither_hides_a_partly_selected_age_nor_makes_one(tmp_path, selectivity, ages):
    for seed in range(5):
        write_exact_stock(tmp_path, selectivity, np.linspace(0.4, 0.7, 20), noise=0.15, seed=seed)
        assert any(f"follows the mean over ages {ages}." in note for note in assess(tmp_path).notes)


def test_a_partly_selected_age_that_is_asked_for_gets_a_warning():
    assert "oldest_f_ages includes age 2," in warnings_of(
        assess(FEW_AGES / "stock", assessment__oldest_f_ages=[2, 4])
    )
    assert "oldest_f_ages" not in warnings_of(assess(FEW_AGES / "stock"))


@pytest.mark.parametrize(("last_effort", "warned"), [(0.3, True), (0.7, False), (1.6, False), (2.5, True)])
def test_a_leap_in_the_last_f_gets_a_warning(tmp_path, last_effort, warned):
    index = write_cod(tmp_path, (1,) * 9 + (last_effort,))
    for result in assess(index), mse.risk(index, replicates=5), mse.run(index, replicates=1, years=1, jobs=1):
        assert (
            f"Fbar in 1988 is {last_effort} times its mean over 1985-1987" in warnings_of(result)
        ) == warned


def test_a_leap_in_the_last_ssb_gets_a_warning(tmp_path):
    write_exact_stock(tmp_path, [0.3, 1, 1, 1, 1, 1], [0.4] * 12)
    survey = pd.read_csv(tmp_path / "survey.csv", index_col="year")
    survey.iloc[-1, :-1] *= 10
    survey.to_csv(tmp_path / "survey.csv")
    assert "SSB in 2012 is" in warnings_of(assess(tmp_path))
