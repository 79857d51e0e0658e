from dataclasses import replace

import numpy as np
import pytest
import reference_loop
from helpers import COD, EXACT_XSA, PAPER, SYNTHETIC, cell, observed_stock, run, true_cod, write_cod
from numpy.testing import assert_allclose

import mse
from mse.assessment.vpa import adapt, laurec_shepherd, least_squares, search
from mse.assessment.vpa.fit import fit
from mse.assessment.vpa.separable import separable_selectivity
from mse.numerics.draws import Draws
from mse.operating.realisations import Realisations

METHODS = ["laurec-shepherd", "adapt"]
RULES = {
    "oldest_f_mean": "n-weighted",
    "oldest_f_ratio": 0.9,
    "tie": [{"ages": [2, 2], "to": 4, "ratio": 0.8}],
}
EFFORTS = (1, 1.2, 0.9, 0.7, 1.1, 0.5, 0.3, 0.4, 0.2, 0.25)


def noisy(replicates, **overrides):
    chosen = cell("c", **overrides)
    draws = Draws(3, range(replicates))
    _, observer = observed_stock(Realisations(chosen.model, draws, 0))
    return observer.report(), chosen.procedure.assessment.settings


@pytest.mark.parametrize("method", METHODS)
def test_exact_data_give_the_true_artificial_stock(method):
    result = mse.assess(PAPER, overrides={"assessment.method": method})
    n, f, _ = true_cod()
    assert_allclose(result.n, n, rtol=1e-6)
    assert_allclose(result.f, f, rtol=1e-6)


@pytest.mark.parametrize("weights", ["equal", "inverse-variance"])
@pytest.mark.parametrize("plus_group", ["catch", "linked", "projected"])
@pytest.mark.parametrize("method", METHODS)
def test_exact_files_give_the_true_stock_and_catchabilities(tmp_path, method, plus_group, weights):
    settings = {"method": method, "plus_group": plus_group, "weights": weights}
    result = mse.assess(write_cod(tmp_path, EFFORTS), overrides={"assessment": settings})
    n, f, _ = true_cod(EFFORTS)
    assert_allclose(result.n, n, rtol=1e-6)
    assert_allclose(result.f, f, rtol=1e-6)
    assert_allclose(
        result.survivors.n, reference_loop.advance(n[-1], f[-1], COD["stock"]["m"], 0)[1:], rtol=1e-6
    )
    assert_allclose(result.catchability.query("fleet == 'Autumn survey'").q, 0.002, rtol=1e-6)


@pytest.mark.parametrize("plus_group", ["catch", "linked", "none"])
@pytest.mark.parametrize("method", METHODS)
def test_exact_data_give_the_truth_in_every_year_of_the_loop(method, plus_group):
    overrides = {
        "assessment.method": method,
        "assessment.plus_group": plus_group,
        "procedure": [{"rule": ["f0.1", "status-quo"]}],
        "stock.m": [0.8, 0.35, 0.25, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.3],
    }
    paths = run(overrides=overrides, cases=["a"], years=50).trajectories
    assert_allclose(paths.ssb_estimated, paths.ssb, rtol=1e-6)
    assert_allclose(paths.fbar_estimated, paths.fbar, rtol=1e-6)
    assert_allclose(paths.groupby(["procedure", "replicate"]).mu.tail(49), 1, rtol=1e-6)


@pytest.mark.parametrize(
    "assessment",
    [
        EXACT_XSA,
        {**EXACT_XSA, "plus_group": "none", "taper_years": 20, "power_age": 1, "population_shrinkage": False},
        {"method": "adapt", "plus_group": "projected", "transform": "sqrt", "oldest_f_mean": "n-weighted"},
        {"method": "adapt", "tie": [{"ages": [6, 8], "to": 5}], "window": 8},
        {
            "method": "laurec-shepherd",
            "taper_years": 15,
            "tie": [{"ages": [1, 1], "to": 3, "ratio": 0.14 / 1.04}],
        },
    ],
)
def test_exact_data_give_the_truth_in_the_loop_with_other_options(assessment):
    overrides = {
        "assessment": {**assessment, **({"plateau_age": 5} if assessment["method"] == "xsa" else {})},
        "procedure": [{"rule": "f0.1"}],
        "stock.fleet": [
            {"name": "trawl", "share": 0.1},
            {"name": "survey", "share": 0.01, "timing": [0.1, 0.3]},
        ],
        "case": [{"name": "a", "observation": {"year_ahead": ["survey"]}}],
    }
    paths = run(overrides=overrides, years=15).trajectories
    assert_allclose(paths.ssb_estimated, paths.ssb, rtol=1e-5)
    assert_allclose(paths.fbar_estimated, paths.fbar, rtol=1e-5)


def test_totals_over_ages_are_simulated_as_they_are_assessed():
    fleets = [
        {"name": "Egg survey", "total": "ssb"},
        {"name": "Trawlers", "ages": [4, 7], "total": "numbers"},
    ]
    ties = [{"ages": [4, 6], "to": 3}]
    overrides = {"data.fleet": [*fleets, {"name": "Autumn survey"}], "observation.cpue_cv": 0}
    procedure = {"rule": "fmax", "assessment": {"window": 10}}
    overrides |= {"assessment.tie": ties, "assessment.oldest_f_ages": [3, 6], "procedure": [procedure]}
    model = cell("base", SYNTHETIC, **overrides).model
    draws, past = Draws(1, range(2)), model.past
    stock, observer = observed_stock(Realisations(model, draws, 1))
    outcome = stock.fish(np.array([5e3, 2e4]))
    observer.record()
    series, (_, f, catch) = past.stock.tuning.series, stock.annual_state
    index = np.exp(observer.report().log_index[-1] - past.history.log_q)
    assert_allclose(index[series.fleet == 0][0], outcome.ssb)
    assert_allclose(index[series.fleet == 1][0], (catch / f)[3:7].sum(axis=0))
    assert not run(SYNTHETIC, overrides).trajectories.assessment_failed.any()


@pytest.mark.parametrize("method", [*METHODS, "xsa"])
def test_a_totals_catchability_in_the_truth_is_of_that_total_whatever_the_method(method):
    past = cell("base", SYNTHETIC, assessment__method=method).model.past
    (eggs,) = np.flatnonzero(past.stock.tuning.series.total)
    log_ratios = (past.stock.tuning.log_index[:, eggs] - np.log(past.ssb[:, 0]))[
        : -1 if method == METHODS[0] else None
    ]
    assert past.history.log_q[eggs] == pytest.approx(log_ratios.mean())
    assert past.residual_sd[eggs] == pytest.approx(log_ratios.std(ddof=1))


def test_xsa_copes_with_no_catch_at_the_oldest_true_age():
    data, settings = noisy(8, assessment__method="xsa")
    data.catch[3, -2] = data.catch[7, -2] = 0
    data.log_index[7, data.series.age == 8] = np.nan
    result = fit(data, settings)
    assert result.converged.all()
    assert_allclose(result.f[3, -1], result.f[3, -3])


@pytest.mark.slow
def test_the_separable_vpa_gives_an_uncaught_age_nothing_and_its_failure_fails_the_fit():
    separable = {"reference_age": 3, "terminal_f": 1.0}
    data, settings = noisy(
        3, assessment={"method": "adapt", "weights": "fitted-alone", "separable": separable}
    )
    data.catch[:, 0, 1] = data.catch[-4:-2, :, 2] = 0
    selectivity = separable_selectivity(data.catch, data.biology.m, settings)
    assert selectivity[0, 1] == 0
    assert (selectivity[1:, :2] > 0).all()
    assert fit(data, settings).converged.tolist() == [True, True, False]


def test_an_index_a_year_ahead_sharpens_adapt_in_the_loop():
    def error(fleets):
        overrides = {"observation.year_ahead": fleets, "procedure": [{"rule": "fmax"}]}
        overrides["data.fleet"] = [{"name": "Winter survey"}]
        paths = run(SYNTHETIC, overrides, replicates=24).trajectories
        return np.log(paths.fbar_estimated / paths.fbar).std()

    assert error(["Winter survey"]) < 0.9 * error([])


def test_accelerated_xsa_reaches_the_fixed_point_of_plain_iteration():
    data, settings = noisy(64, assessment={"method": "xsa", "shrinkage_se": 1.5})
    quick = fit(data, replace(settings, max_iterations=60))
    plain = fit(data, replace(settings, xsa=settings.xsa._replace(iterations=500)))
    assert quick.converged.all()
    assert_allclose(quick.n, plain.n, rtol=1e-6)


def test_the_separable_vpa_recovers_an_exact_selectivity(tmp_path):
    separable = {"reference_age": 3, "terminal_f": 1.04 * EFFORTS[-1], "oldest_selectivity": 0.76 / 1.04}
    result = mse.assess(write_cod(tmp_path, EFFORTS), overrides={"assessment.separable": separable})
    assert_allclose(result.separable.selectivity, np.array(COD["stock"]["f"][:-1]) / 1.04, rtol=1e-8)


def test_a_projected_plus_group_that_cannot_give_its_catch_is_flagged():
    data, settings = noisy(2, assessment={"method": "adapt", "plus_group": "projected"})
    data.catch[5, -1, 1] *= 100
    result = fit(data, settings)
    assert np.argwhere(result.capped[:6]).tolist() == [[5, 1]]
    assert result.f[5, -1, 1] == 10


@pytest.mark.parametrize("method", METHODS)
def test_a_past_closure_leaves_an_exact_assessment_exact(tmp_path, method):
    efforts = (1, 1, 1, 1, 0, 1, 0.5, 0.5, 0.8, 1)
    result = mse.assess(write_cod(tmp_path, efforts), overrides={"assessment.method": method})
    n, f, _ = true_cod(efforts)
    assert_allclose(result.n, n, rtol=1e-6)
    assert_allclose(result.f, f, rtol=1e-6)


@pytest.mark.parametrize("plus_group", ["catch", "linked", "projected", "none"])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (laurec_shepherd, {}),
        (laurec_shepherd, {"shrinkage": True, "taper_years": 12, **RULES}),
        (adapt, {"method": "adapt"}),
        (adapt, {"method": "adapt", "transform": "sqrt", "taper_years": 12, **RULES}),
    ],
)
def test_analytic_derivatives_match_numerical_ones(monkeypatch, method, options, plus_group):
    fleets = [{"name": "trawl", "share": 0.1}, {"name": "survey", "share": 0.01, "timing": [0.2, 0.4]}]
    data, settings = noisy(
        1,
        assessment={**options, "plus_group": plus_group},
        stock__fleet=fleets,
        stock__m=[0.8, 0.35, 0.25, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.4],
        case=[{"name": "c", "observation": {"catch_cv": 0.2, "cpue_cv": 0.2, "year_ahead": "survey"}}],
    )
    data.catch[4, 8:] = data.catch[6, 2] = 0
    data.log_index[5, 3] = data.log_index[9, 0] = np.nan
    data.series.total[5], data.series.last_age[5] = 2, 9  # the survey's biomass at 3+
    factors = np.random.default_rng(1).uniform(0.5, 1, (10, len(data.series.age)))
    calls = []
    module = least_squares if method is adapt else method
    monkeypatch.setattr(
        module, "search", lambda *arguments: calls.append(arguments) or search.search(*arguments)
    )
    assert fit(replace(data, residual_factor=factors), settings).converged.all()
    problem, _, _, start = calls[0]

    def point_at(x):
        if method is adapt:
            return least_squares.linearised(problem, x)
        point = search.new_point(problem, whole_batch=True)
        laurec_shepherd._search(search.one_step(problem), x, point)
        return point

    tuned = problem.tuned[:, 0]

    def differences(measure):
        steps = 1e-5 * np.eye(len(start))[tuned, :, None]
        return np.array([(measure(start + step) - measure(start - step)) / 2e-5 for step in steps])

    point = point_at(start)
    matrix = point.matrix[..., 0][np.ix_(tuned, tuned)]
    if method is adapt:
        roots = np.sqrt(problem.year_weights.value.T)
        jacobian = differences(lambda x: (roots * problem.evaluate(x).residuals.value[..., 0]).ravel())
        assert_allclose(matrix, jacobian @ jacobian.T, atol=1e-7)
        assert_allclose(-2 * point.vector[tuned], differences(lambda x: point_at(x).misfit), atol=1e-6)
    else:
        assert_allclose(matrix, -differences(lambda x: point_at(x).vector[tuned, 0]).T, atol=1e-7)


def test_reweighted_adapt_minimises_the_sum_of_log_variances():
    data, settings = noisy(1, assessment={"method": "adapt", "weights": "inverse-variance"})
    result = fit(data, settings)
    catch, last_f = data.catch[..., 0], result.f[-1, :-2, 0]

    def objective(factors):
        _, f = reference_loop.vpa(catch, np.array(COD["stock"]["m"]), last_f * factors, slice(5, 8))
        log_q = data.log_index[..., 0] - np.log(catch / f)[:, data.series.age]
        return np.log(log_q.var(axis=0)).sum()

    for step in 1e-4 * np.concatenate([np.eye(8), -np.eye(8)]):
        assert objective(1 + step) > objective(1)


@pytest.mark.parametrize("method", [*METHODS, "xsa"])
def test_the_start_does_not_change_the_answer(method):
    data, settings = noisy(200, assessment__method=method)
    first = fit(data, settings)
    assert first.converged.all()
    for factor in 0.1, 10:
        assert_allclose(fit(data, settings, forecast=factor * first.n[-1]).n, first.n, rtol=1e-6)


def test_an_age_without_an_index_follows_the_oldest_age_rule_or_is_refused(tmp_path):
    index = write_cod(tmp_path)
    older = mse.assess(
        index, overrides={"data.ages": [1, 10], "data.fleet": [{"name": "Trawl", "ages": [1, 7]}]}
    )
    assert_allclose(older.f, true_cod()[1], rtol=1e-6)
    assert any("No index gives F at age 8 in 1988" in note for note in older.notes)
    with pytest.raises(
        mse.InputError, match=r"no index gives F at age 1 in 1988.*converges with assessment.shrinkage=true"
    ):
        mse.assess(
            index,
            overrides={
                "assessment.method": "laurec-shepherd",
                "data.fleet": [{"name": "Trawl", "ages": [2, 9]}],
            },
        )
    shrunk = {"data.fleet": [{"name": "Trawl", "ages": [2, 9]}], "assessment.shrinkage": True}
    assert_allclose(mse.assess(index, overrides=shrunk).f, true_cod()[1], rtol=1e-6)


@pytest.mark.parametrize(("age", "held"), [(1, True), (7, False)])
def test_an_index_that_shows_fewer_fish_than_were_caught_is_flagged(age, held):
    fleets = [{"name": "survey", "share": 0.01, "timing": [0.0, 0.0]}]
    chosen = cell(stock__fleet=fleets, case=[{"name": "a"}])
    data = chosen.model.past.stock.observations()
    log_index = data.log_index.copy()
    log_index[-1, age] -= 2
    result = fit(replace(data, log_index=log_index), chosen.procedure.assessment.settings)
    assert np.flatnonzero(result.at_bound).tolist() == [age]
    assert result.f_on_bound.any() == held
    assert result.f[-1, age, 0] == pytest.approx(10 if held else 0.76)


@pytest.mark.parametrize("method", METHODS)
def test_an_age_that_is_never_caught_has_no_limit_on_its_numbers(method):
    data, settings = noisy(3, assessment__method=method)
    data.catch[:, 0] = 0
    small, large = fit(data, settings), fit(replace(data, catch=1e9 * data.catch), settings)
    assert small.converged.all()
    assert_allclose(large.n, 1e9 * small.n, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_fails_if_the_stock_grows_without_limit(method):
    data, settings = noisy(2, assessment__method=method)
    data.log_index[-1, data.series.age == 0, 1] += 30
    assert fit(data, settings).converged.tolist() == [True, False]
