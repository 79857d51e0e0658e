from dataclasses import replace

import numpy as np
import pytest
import reference_loop
from helpers import COD
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

from mse.equations import per_recruit
from mse.equations.back_step import back_step
from mse.equations.biology import Biology
from mse.equations.catch import MAX_M, log_share_seen_slope, odds_of_dying, seen_all_year, share_seen
from mse.equations.projection import effort_for, spawning_biomass
from mse.numerics import elementary
from mse.numerics.batch import replicate
from mse.numerics.jit import kernel
from mse.numerics.linear import solve_linear

NAMES = ["exp", "expm1", "log", "log1p"]


@kernel
def polynomials(x, out):
    out[0], out[1] = elementary.exp(x[()]), elementary.expm1(x[()])
    out[2], out[3] = elementary.log(x[()]), elementary.log1p(x[()])


@kernel
def step_back(catch, survivors, m, f, odds):
    back_step(catch, survivors, m, f, odds, len(f))


def compiled(name, x):
    out = np.empty((4, len(x)))
    polynomials(x, out)
    return out[NAMES.index(name)]


def cod(replicates):
    m, weight, maturity, f = (
        replicate(np.array(COD["stock"][key], float), replicates) for key in ("m", "weight", "maturity", "f")
    )
    return f, Biology(m, weight, weight, maturity, 0 * m, 0 * m)


SMALL = np.geomspace(1e-300, 1, 20_000)
EXPONENTS = np.concatenate([np.linspace(-708, 709, 200_001), SMALL, -SMALL])


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", EXPONENTS),
        ("expm1", EXPONENTS),
        ("log", np.concatenate([np.geomspace(5e-324, 1e308, 200_001), np.linspace(0.5, 2, 100_001)])),
        (
            "log1p",
            np.concatenate([np.geomspace(1e-300, 1e300, 200_001), -SMALL[:-1], np.linspace(-0.9, 2, 9999)]),
        ),
    ],
)
def test_polynomials_are_right_over_their_whole_range(name, x):
    assert_allclose(compiled(name, x), getattr(np, name)(x), rtol=1e-15)


def test_polynomials_beyond_their_range():
    x = np.array([-np.inf, -800, 800, np.inf, np.nan])
    assert_array_equal(compiled("exp", x), [0, 0, np.inf, np.inf, np.nan])
    assert_array_equal(compiled("expm1", x), [-1, -1, np.inf, np.inf, np.nan])
    assert_array_equal(compiled("log", np.array([0, -1, np.inf, np.nan])), [-np.inf, np.nan, np.inf, np.nan])


@pytest.mark.parametrize("before", [np.nan, 1.0, 1 + 1e-9, 1 + 1.9e-5, 0.999, 1.09, 0.3, 5.0])
@pytest.mark.parametrize("m", [0.001, 0.2, 1.3, MAX_M])
def test_the_back_step_inverts_the_catch_equation_from_any_start(m, before):
    f = np.array([[0.0, *np.geomspace(1e-12, 50, 500)]])
    catch, solved_f, odds = -1000 * f / (f + m) * np.expm1(-f - m), before * f, np.expm1(before * f + m)
    step_back(catch, 1000 * np.exp(-f - m), np.full_like(f, m), solved_f, odds)
    assert_allclose(solved_f, f, rtol=1e-13)
    assert_allclose(odds, np.expm1(f + m), rtol=1e-13)


def test_the_odds_of_dying_give_what_the_mortality_does():
    z = np.geomspace(1e-3, 60, 100)
    expected = share_seen(z, 0.0, 1.0), log_share_seen_slope(z, 0.0, 1.0)
    assert_allclose(seen_all_year(z, odds_of_dying(z)), expected, rtol=1e-11)


def test_a_survey_sees_the_mean_numbers_alive_while_it_fishes():
    assert share_seen(1.3, 0.25, 0.75) == pytest.approx(quad(lambda t: np.exp(-1.3 * t), 0.25, 0.75)[0] / 0.5)
    assert share_seen(1.3, 0.5, 0.5) == pytest.approx(np.exp(-0.65))


def test_spawning_biomass_allows_for_mortality_before_spawning():
    biology = Biology(*(np.array([value]) for value in (0.2, 9.0, 2.0, 0.5, 0.25, 0.5)))
    assert spawning_biomass(np.array([100.0]), np.array([0.8]), biology) == pytest.approx(100 * np.exp(-0.3))


def test_effort_takes_the_tac_or_stops_at_the_ceiling():
    f, biology = cod(5)
    n = replicate(np.array(COD["stock"]["numbers"], float), 5)
    efforts = np.array([0, 1e-9, 1, 4.5, 20])
    tonnes = (reference_loop.baranov(n, efforts * f, biology.m) * biology.catch_weight).sum(axis=0)
    multipliers, short = effort_for(tonnes, n, f, biology, max_f=5.0)
    assert_allclose(multipliers, [*efforts[:-1], 5 / 1.04], rtol=1e-12)
    assert short.tolist() == [False] * 4 + [True]


@pytest.mark.slow
def test_fmax_is_the_first_peak_under_noisy_weights():
    f, biology = cod(40)
    weight = biology.catch_weight * np.random.default_rng(0).normal(1, 0.2, f.shape)
    biology = replace(biology, catch_weight=weight)
    f01 = per_recruit.f01(f, biology, True)
    fmax = per_recruit.fmax(f, biology, True, f01)
    for r in range(40):
        curve = (f[:, r], biology.m[:, r], weight[:, r])
        assert_allclose(
            [f01[r], fmax[r]], [reference_loop.first_fall(x, *curve) for x in (0.1, 0)], rtol=1e-9
        )


def test_a_singular_system_spoils_only_its_own_replicate():
    matrix = np.stack([[[2.0, 1.0], [1.0, 3.0]], np.ones((2, 2))], axis=-1)
    solved = solve_linear(matrix, np.array([[3.0, 1.0], [4.0, 2.0]]))
    assert_allclose(solved[:, 0], [1, 1])
    assert not np.isfinite(solved[:, 1]).any()
