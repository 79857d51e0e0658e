"""The options that the loop and `mse risk` share, against plain calculations."""

import numpy as np
import pytest
import reference_loop
from helpers import COD, SYNTHETIC, by_step, run, true_cod, write_cod
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import mse

EFFORTS = (1, 1, 1, 1, 1, 1, 0.9, 0.5, 0.7, 0.4)
M, WEIGHT = (np.array(COD["stock"][key]) for key in ("m", "weight"))
QUIET = {"m": {"cv": 0}, "catch": {"cv": 0}, "index": {"cv": 0}}


@pytest.mark.parametrize(
    ("management", "effort"),
    [
        ({}, np.mean(EFFORTS[-3:])),
        ({"reference_years": 1}, EFFORTS[-1]),
        ({"reference_years": 5}, np.mean(EFFORTS[-5:])),
        ({"reference_years": 5, "scale_f": True}, EFFORTS[-1]),
    ],
)
def test_status_quo_is_the_mean_f_of_the_reference_years(tmp_path, management, effort):
    keys = {"procedure": [{"rule": "status-quo"}], "management": management, "assessment.method": "perfect"}
    (year,) = run(write_cod(tmp_path, EFFORTS), keys, replicates=1, years=1).trajectories.itertuples()
    n, f, _ = true_cod(EFFORTS)
    numbers = reference_loop.advance(n[-1], f[-1], M, year.recruits)
    catch = reference_loop.baranov(numbers, effort * np.array(COD["stock"]["f"]), M)
    assert year.tac == pytest.approx(catch @ WEIGHT, rel=1e-6)


@pytest.mark.parametrize("rule", ["status-quo", "f0.1", "fifty-percent", "midpoint"])
def test_the_loops_first_tac_is_the_target_catch_of_risk_with_the_same_assumptions(rule):
    method = {"assessment.method": "laurec-shepherd"}  # in `risk`, ADAPT would see one more year of a survey
    errors = {"catch_cv": 0, "cpue_cv": 0, "effort_cv": 0, "weight_cv": 0}
    management = {"reference_years": 4, "scale_f": True, "biology_years": 5}
    keys = {"procedure": [{"rule": rule}], "management": management, "observation": errors} | method
    assumed = {"f_years": [2017, 2020], "scale_f": True, "biology_years": [2016, 2020]}
    risk = QUIET | assumed | {"target": rule, "recruitment": "arithmetic-mean", "interim": "none"}
    catches = mse.risk(SYNTHETIC, replicates=2, overrides={"risk": risk} | method).replicates.target_catch
    assert_allclose(by_step(run(SYNTHETIC, keys, replicates=1, years=1), "tac")[0, 0], catches, rtol=1e-6)


@pytest.mark.parametrize("key", ["reference_years", "biology_years"])
def test_more_years_than_the_first_assessment_has_are_refused(key):
    with pytest.raises(mse.InputError, match=f"management.{key}.*10 years"):
        run(overrides={f"management.{key}": 11})


@pytest.mark.parametrize("form", ["beverton-holt", "hockey-stick"])
def test_risk_fits_the_curve_that_the_operating_model_fits(form):
    summary = mse.assess(SYNTHETIC).summary
    ssb, recruits = summary.ssb.to_numpy()[:-1], summary.recruits.to_numpy()[1:]
    result = mse.risk(SYNTHETIC, replicates=400, overrides={"risk": QUIET | {"recruitment": form}})
    a, b = result.replicates.loc[0, ["curve_a", "curve_b"]]

    def shape(ssb, b):
        return ssb / (b + ssb) if form == "beverton-holt" else np.minimum(ssb, b)

    def residuals(log_b):
        logs = np.log(recruits / shape(ssb, np.exp(log_b)))
        return logs - logs.mean()

    starts = np.log(np.quantile(ssb, [0.1, 0.3, 0.5, 0.7, 0.9]))
    bounds = np.log([ssb.min(), ssb.max()] if form == "hockey-stick" else [ssb.min() / 100, ssb.max() * 10])
    least = min(2 * least_squares(residuals, x, bounds=bounds).cost for x in starts)
    assert (residuals(np.log(b)) ** 2).sum() == pytest.approx(least, rel=1e-4)
    assert np.mean(recruits / (a * shape(ssb, b))) == pytest.approx(1)
    drawn = np.unique(result.by_year.query("year == 2021").recruits)
    possible = recruits / shape(ssb, b) * shape(summary.ssb.iloc[-1], b)
    assert len(drawn) > len(possible) / 2
    assert np.abs(drawn[:, None] / possible - 1).min(axis=1).max() < 1e-6
