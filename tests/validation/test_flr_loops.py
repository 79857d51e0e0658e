"""Whole closed loops against FLR's mse package. With -s, the largest differences are printed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse

COLUMNS = ["tac", "catch", "landings", "ssb", "fbar", "recruits"]


def assert_paths_agree(name, ours, theirs, keys):
    both = theirs.merge(ours, on=keys, suffixes=("_flr", ""))
    assert len(both) == len(theirs)
    expected = both[[f"{column}_flr" for column in COLUMNS]].to_numpy()
    print(name, f"{np.abs(both[COLUMNS].to_numpy() / expected - 1).max():.0e}")
    assert_allclose(both[COLUMNS], expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["small", "cod", "cod_datalag2", "cod_midyear", "plaice_discards"])
def test_plans_without_noise(shared, name):
    folder = shared / "answers/loop_flr" / name
    ours = mse.run(folder / "scenario.toml", replicates=1, jobs=1).trajectories
    theirs = pd.read_csv(folder / "out_paths.csv").rename(columns={"plan": "procedure"})
    assert_paths_agree(name, ours, theirs, ["procedure", "year"])


def test_a_plan_on_shared_draws_of_recruitment(shared):
    folder = shared / "answers/loop_flr/small_stochastic"
    ours = mse.run(folder / "scenario.toml", replicates=30, jobs=1).trajectories
    theirs = pd.read_csv(folder / "out_paths_shared_draws.csv")
    below_the_ceilings = theirs.query("replicate != 8 or year < 2029")  # which differ between the programs
    assert_paths_agree("shared draws", ours, below_the_ceilings, ["replicate", "year"])


def test_a_plans_statistics_on_each_programs_own_draws(shared):
    folder = shared / "answers/loop_flr/small_stochastic"
    result = mse.run(folder / "scenario.toml", jobs=1)
    ours = result.criteria.set_index(["criterion", "period"]).value.to_dict()
    for period, steps in {"short": (1, 5), "medium": (6, 10), "long": (11, 20)}.items():
        ssb = result.trajectories.ssb[result.trajectories.step.between(*steps)]
        ours |= {(f"ssb_p{percent:02}", period): ssb.quantile(percent / 100) for percent in (5, 50, 95)}
    theirs = pd.read_csv(folder / "out_statistics.csv").set_index(["statistic", "period"])
    misses = (pd.Series(ours)[theirs.index] - theirs.value).abs()
    print("standard errors", f"{(misses / theirs.se).max():.1f}")
    assert (misses <= 3 * theirs.se).all()


def test_flrs_own_conventions(shared):
    folder = shared / "answers/loop_flr/small"
    conventions = {
        "only-ssb-year": {"ssb_year": "data"},
        "only-fsq": {"intermediate_year": "last-f"},
        "only-gm": {"recruitment_mean": "geometric", "recruitment_skip": 2},
        "only-bio3": {"biology_years": 3, "weights_mean": "plain"},
    }
    together = {key: value for keys in conventions.values() for key, value in keys.items()}
    rule = {"rule": "hockey-stick", "ftarget": 0.3, "btrigger": 100_000}
    procedures = []
    for name, keys in (conventions | {"all-flr": together, "shipped": together}).items():
        # FLR's mean recruits stand in for the true ones, which a perfect assessment would show.
        assessment = (
            {"method": "shortcut", "log_sd": 0} if "recruitment_mean" in keys else {"method": "perfect"}
        )
        procedures.append(rule | {"name": name, "management": keys, "assessment": assessment})
    ours = mse.run(
        folder / "scenario.toml", replicates=1, jobs=1, overrides={"procedure": procedures}
    ).trajectories
    theirs = pd.read_csv(folder / "out_flr_conventions.csv").rename(columns={"plan": "procedure"})
    assert_paths_agree("FLR's conventions", ours, theirs, ["procedure", "year"])
