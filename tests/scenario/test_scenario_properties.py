"""Random valid scenarios, collapses included, run to the end and give sane numbers."""

import random

import numpy as np
import pytest
from helpers import PAPER, SYNTHETIC, run

from mse.operating.population import TrueStock

pytestmark = pytest.mark.slow


def random_scenario(seed):
    pick = random.Random(seed).choice
    real = pick([True, False])
    tonnes, first_year, fleet = (2e4, 2021, "Trawlers") if real else (2e5, 1989, "fleet 1")

    def some(**options):
        return {key: pick(values) for key, values in options.items() if pick([True, False])}

    model = pick(["constant", "beverton-holt", "ricker", "hockey-stick"])
    recruitment = {"model": model} | pick(
        [some(log_sd=[0, 1.5], autocorrelation=[0.9, -0.5, "fitted"]), {"deviations": "resample"}]
    )
    recruitment |= pick(
        [{}, {"shift_year": first_year + pick([0, 5]), "shift_factor": pick([0.001, 0.3, 5])}]
    )
    rule = pick(
        [
            {"rule": pick(["status-quo", "fmax", "f0.1", "fifty-percent", "no-fishing"])},
            {"rule": "composite", "weights": {"status-quo": 0.5, "fmax": 0.25, "f0.1": 0.25}},
            {"rule": "fixed-f", "ftarget": pick([0, 0.3, 3, 10])},
            {"rule": "fixed-catch", "tac": tonnes * pick([0.5, 2, 100])},
            {"rule": "spr", "spr_percent": pick([1, 40])},
            {"rule": "hockey-stick", "ftarget": pick([0.3, 2]), "btrigger": tonnes * pick([0, 1, 10])},
            {"rule": "two-over-three", "index": fleet},
            {
                "rule": "hold-tac",
                "target": pick(["fmax", "status-quo"]),
                "risk_limits": [0.2, 0.6],
                "cv": 0.3,
            },
        ]
    )
    management = some(
        data_lag=[2, 3],
        management_lag=[1, 2],
        intermediate_year=["status-quo"],
        interval=[2, 5],
        skipped_years=["hold" if "index" in rule else "predict"],
        recruitment_years=[1, 100],
        initial_tac=[0, 10 * tonnes],
        max_increase=[0, 0.2],
        max_decrease=[0.1, 1],
        limits_above=[tonnes],
        min_tac=[0, tonnes],
        max_tac=[tonnes, 5 * tonnes],
        banking=[0.1, 1],
        borrowing=[0.1, 1],
    )
    truth = some(m_factor=[0.7, 1.5], plus_group=["exhausted"])
    fishery = some(max_f=[1, 10], implementation_bias=[-0.5, 1], implementation_cv=[0.1, 1])
    observation = some(
        distribution=["lognormal"],
        catch_cv=[0.1, 1],
        weight_cv=[0.3],
        cpue_cv=[0, 1],
        creep=[0.05],
        reported_share=[0.3],
    )
    observation |= some(recruitment=["observed"], year_ahead=[fleet])
    overrides = {}
    if real:
        truth |= some(
            start=["monte-carlo", "bootstrap"], resample=[["weights", "maturity", "m", "selectivity"]]
        )
        fishery |= some(discards=[True])
        overrides["data.fleet"] = [{"name": name} for name in ("Trawlers", "Winter survey", "Autumn survey")]
    else:
        age = pick([0, 1, 3])
        overrides |= {"stock.ages": [age, age + 9], "stock.fbar": [age + 1, age + 3], "assessment": {}}
    method = pick(["laurec-shepherd", "adapt", "xsa", "perfect", "shortcut"])
    assessment = {"method": method} | ({"log_sd": pick([0.2, 1])} if method == "shortcut" else {})
    return SYNTHETIC if real else PAPER, overrides | {
        "procedure": [rule | {"assessment": assessment}],
        "case": [{"name": "only"}],
        "criteria.blim": tonnes,
        "recruitment": recruitment,
        "management": management,
        "truth": truth,
        "fishery": fishery,
        "observation": observation,
    }


def check(seed, monkeypatch):
    fish = TrueStock.fish

    def watched(stock, *given):
        outcome = fish(stock, *given)
        assert (stock.n >= 0).all()
        assert (stock.annual_state.catch >= 0).all()
        return outcome

    source, overrides = random_scenario(seed)
    with monkeypatch.context() as patch:
        patch.setattr(TrueStock, "fish", watched)
        result = run(source, overrides, replicates=8, years=25, seed=seed)
    paths = result.trajectories[["tac", "quota", "catch", "landings", "ssb", "fbar", "recruits"]].to_numpy()
    assert np.isfinite(paths).all()
    assert (paths >= 0).all()
    risks = result.criteria.pivot(index="period", columns="criterion", values="value")
    assert ((risks.prob1 <= risks.prob3 + 1e-12) & (risks.prob3 <= risks.prob2 + 1e-12)).all()
    return result.trajectories.collapsed.any()


@pytest.mark.parametrize("first", [0, 30])
def test_random_scenarios_give_no_crash_negative_fish_or_missing_catch(first, monkeypatch):
    collapsed = [check(seed, monkeypatch) for seed in range(first, first + 30)]
    assert 3 < sum(collapsed) < 27
