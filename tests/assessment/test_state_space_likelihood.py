"""SAM's likelihood against a plain second implementation, and its linear algebra against NumPy's."""

import numpy as np
import pytest
import state_space_stocks as stocks
from numpy.testing import assert_allclose
from state_space_stocks import FIRST_YEAR, fleet_text, write_table

from mse.assessment.methods import Context, build_assessment
from mse.assessment.state_space import laplace, starts
from mse.assessment.state_space.layout import problems
from mse.assessment.state_space.parameters import Parameters
from mse.numerics import banded
from mse.scenario.source import load

YEARS, AGES = 8, 4
NONE = [[-1] * AGES] * 4
BASE = {
    "minAge": 1,
    "maxAgePlusGroup": [1, 1, 1, 0],
    "keyLogFsta": [[0, 1, 2, 2], *NONE[1:]],
    "corFlag": 2,
    "keyLogFpar": [NONE[0], [0, 1, 2, -1], [3, 3, 4, 4], [5, -1, -1, -1]],
    "keyQpow": NONE,
    "keyVarF": [[0, 1, 1, 1], *NONE[1:]],
    "keyVarLogN": [0, 1, 1, 2],
    "keyVarObs": [[0, 1, 1, 1], [2, 2, 2, -1], [3, 3, 3, 4], [5, -1, -1, -1]],
    "obsCorStruct": ["ID"] * 4,
    "keyCorObs": [[-1] * 3] * 4,
    "stockRecruitmentModelCode": 0,
    "constRecBreaks": [],
    "keyScaledYears": [],
    "keyParScaledYA": [],
    "keyBiomassTreat": [-1, -1, -1, 0],
    "fixVarToWeight": [0] * 4,
    "predVarObsLink": NONE,
    "keyXtraSd": [],
}
CORRELATED = {
    "obsCorStruct": ["AR", "AR", "AR", "ID"],
    "keyCorObs": [[0, 0, 1], [2, 2, -1], [1, 3, 3], [-1] * 3],
}
LINKED = {"predVarObsLink": [[0] * 4, [1, 1, -1, -1], [1, 1, 1, 1], [1, -1, -1, -1]]}
POWERS = {"keyQpow": [NONE[0], [0, 0, 1, -1], [-1, -1, 1, 1], [2, -1, -1, -1]]}
CASES = {
    "hockey stick, total biomass, extra sds": POWERS
    | LINKED
    | {
        "stockRecruitmentModelCode": 61,
        "corFlag": 1,
        "keyBiomassTreat": [-1, -1, -1, 5],
        "keyXtraSd": [[1, FIRST_YEAR + 2, 2, 0], [2, FIRST_YEAR + 1, 1, 0], [3, FIRST_YEAR + 4, 4, 1]],
        "maxAgePlusGroup": [1, 0, 1, 0],
    },
    "periods, fishable biomass, variances as weights": POWERS
    | CORRELATED
    | {
        "stockRecruitmentModelCode": 3,
        "constRecBreaks": [FIRST_YEAR + 3],
        "keyBiomassTreat": [-1, -1, -1, 2],
        "fixVarToWeight": [0, 1, 0, 1],
        "keyScaledYears": [FIRST_YEAR + 2, FIRST_YEAR + 5],
        "keyParScaledYA": [[0, 0, 1, 1], [-1, 0, 0, 2]],
    },
    "Ricker, links with correlations and gaps": POWERS
    | CORRELATED
    | LINKED
    | {"stockRecruitmentModelCode": 1},
    "Beverton-Holt, an unfished age, no plus group": CORRELATED
    | {
        "stockRecruitmentModelCode": 2,
        "corFlag": 0,
        "keyLogFsta": [[-1, 0, 1, 1], *NONE[1:]],
        "maxAgePlusGroup": [0] * 4,
    },
}


def cfg_text(cfg):
    lines = [
        f"${name}\n" + "".join(" ".join(map(str, row)) + "\n" for row in np.atleast_2d(values).tolist())
        for name, values in cfg.items()
    ]
    return "\n".join(lines)


def small_stock(folder, cfg):
    """Write a stock with gaps, weights and a survey a year ahead. Return its data for the plain version."""
    truth, rng = stocks.write_stock(folder, 1, YEARS, AGES), np.random.default_rng(2)
    n, z = truth.n, truth.f + stocks.M
    catch, spring, autumn = (
        x * rng.lognormal(0, 0.2, n.shape) for x in (0.7 * n * truth.f, 0.01 * n, 0.02 * n / z)
    )
    catch[3], catch[5, 1], spring[2, 1], autumn[6, 1:3] = np.nan, 0.0, np.nan, np.nan
    biomass = 0.01 * truth.ssb[:-1, None] * rng.lognormal(0, 0.2, (YEARS, 1))
    biomass[4] = np.nan
    write_table(folder / "cn.dat", np.nan_to_num(catch[:-1], nan=-1), YEARS, AGES)
    for name, values in ("pf", 0.3), ("pm", 0.2), ("cw", 1.1 * truth.weight):
        write_table(folder / f"{name}.dat", values, YEARS + 1, AGES)
    fleets = [(catch[:-1], 0), (spring[:, :-1], 0.1), (autumn[:-1], 0.8), (biomass, 0.4)]
    texts = [fleet_text(f"S{i}", *x, "-1 -1" if i == 2 else None) for i, x in enumerate(fleets[1:])]
    (folder / "survey.dat").write_text("Test\n103\n" + "".join(texts))
    (folder / "model.cfg").write_text(cfg_text(cfg))
    weights = {(1, FIRST_YEAR + 1, 3): 0.5, (2, FIRST_YEAR + 1, 1): 0.2, (4, FIRST_YEAR + 2, 1): 0.1}
    lines = [f"{fleet},{year},{-1 if fleet == 4 else age},{x}" for (fleet, year, age), x in weights.items()]
    (folder / "weights.csv").write_text("\n".join(["fleet,year,age,weight", *lines]))
    biology = {"m": stocks.M, "w": truth.weight, "c": 1.1 * truth.weight, "mature": truth.maturity}
    return biology | {"pf": 0.3, "pm": 0.2, "fleets": fleets, "weights": weights}


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_equals_a_plain_one_and_its_gradient_equals_differences(tmp_path, case):
    cfg = BASE | CASES[case]
    data, source = small_stock(tmp_path, cfg), load(tmp_path, {})
    stock = source.scenario.real_stock(source.read_stock_data([]), [])
    model = build_assessment(source.scenario.assessment, Context(stock, "", source.plugins, [])).model
    problem = next(problems(model, stock.observations()))
    states = starts.first_states(model, problem)
    values = starts.first_values(model, problem, states)
    values[:-1] += np.random.default_rng(3).normal(0, 0.03, len(values) - 1)

    def nll(at, gradient):
        problem.theta.value[:] = at
        return laplace.negative_log_likelihood(problem, states, 1e-15, False, gradient)

    nll(values, np.empty(0))
    if cfg["stockRecruitmentModelCode"] == 61:  # a break point well inside the widest gap between two SSBs
        log_ssb = np.sort(problem.terms["x"][problem.parents])
        gap = np.diff(log_ssb).argmax()
        values[model.parameters.at("rec_pars", 1)] = log_ssb[gap : gap + 2].mean()
        problem.terms["sign"][problem.parents] = problem.terms["x"][problem.parents] <= log_ssb[gap]
    ours = nll(values, gradient := np.empty(len(values)))
    by_name = {
        name: values[model.parameters.at(name, np.arange(size))]
        for name, size in model.parameters.sizes.items()
    }
    plain, slope = stocks.plain_likelihood(
        states.reshape(YEARS + 1, -1), cfg, {name: x for name, x in by_name.items() if len(x)}, data
    )
    assert slope < 1e-3
    assert ours == pytest.approx(plain, abs=1e-4)
    steps, spare = 1e-5 * np.eye(len(values))[:-1], np.empty(len(values))
    differences = [(nll(values + x, spare) - nll(values - x, spare)) / 2e-5 for x in steps]
    assert_allclose(gradient[:-1], differences, rtol=1e-5, atol=1e-5)


def test_the_coordinates_of_the_search_give_back_the_parameters_and_their_slopes():
    parameters = Parameters({"logFpar": 1, "logSdLogN": 2, "transfIRARdist": 2, "itrans_rho": 1}, {1: -1.0})
    values = np.array([-4.0, -1.0, -5.0, -2.0, 1.5, -1.2, 0.0])
    point = parameters.point_at(values)
    back, slopes = parameters.values_at(point)
    assert_allclose(back, values, atol=1e-9)
    up, down = (parameters.values_at(point + x)[0] for x in (1e-6, -1e-6))
    assert_allclose(slopes, (up - down)[parameters.free] / 2e-6, rtol=1e-6)


def test_banded_factors_give_numpys_inverse_and_draws_with_that_covariance():
    root = np.random.default_rng(1).normal(size=(7, 7))
    matrix = root @ root.T + np.eye(7)
    assert_allclose(banded.dense_inverse(matrix), np.linalg.inv(matrix), atol=1e-12)
    assert banded.dense_inverse(matrix - 2 * np.linalg.eigvalsh(matrix)[0] * np.eye(7)) is None

    lower = np.linalg.cholesky(matrix)
    factors = lower / np.diag(lower)
    np.fill_diagonal(factors, np.diag(lower) ** -2)
    draws = banded.correlated(
        banded.band_from(np.zeros(7, dtype=int)), factors[np.tril_indices(7)], np.eye(7)
    )
    assert_allclose(draws @ draws.T, np.linalg.inv(matrix), atol=1e-12)
