"""A replicate's result depends on its seed, case and procedure, to the bit, and on nothing else."""

import pandas as pd
import pytest
from helpers import COD, SYNTHETIC, run
from pandas.testing import assert_frame_equal

from mse.workflows import runner, tasks, truths

RULES = [{"rule": ["status-quo", "fmax"], "assessment": {"method": ["laurec-shepherd", "adapt"]}}]
SEPARABLE = {"reference_age": 4, "terminal_f": 0.5}
OPTIONS = [
    {"method": "xsa", "power_age": 1, "taper_years": 20, "plus_group": "projected"},
    {"method": "laurec-shepherd", "shrinkage": True, "oldest_f_mean": "n-weighted"},
    {"transform": "sqrt", "weights": "inverse-variance"},
    {"bias_correction": True, "taper_years": 20},
    {
        "weights": "fitted-alone",
        "separable": SEPARABLE,
        "tie": [{"ages": [1, 1], "to": 4, "ratio": "separable"}],
    },
]


def study(procedures=RULES, **options):
    return run(
        overrides={"procedure": procedures}, **{"cases": ["c"], "replicates": 37, "years": 15, **options}
    )


def assert_same(left, right):
    assert_frame_equal(left.reset_index(drop=True), right.reset_index(drop=True), check_exact=True)


@pytest.fixture(scope="module")
def base():
    return study()


def test_jobs(base):
    other = study(jobs=2)
    assert_same(other.trajectories, base.trajectories)
    assert_same(other.criteria, base.criteria)


@pytest.mark.parametrize("size", [7, 12])
def test_batch_size(base, monkeypatch, size):
    monkeypatch.setattr(runner, "BATCH", size)
    assert_same(study().trajectories, base.trajectories)


@pytest.mark.parametrize("assessment", OPTIONS)
def test_batch_size_with_the_other_methods_and_options(monkeypatch, assessment):
    overrides = {
        "procedure": [{"rule": "fmax", "assessment": assessment}],
        "observation.year_ahead": "Winter survey",
    }
    whole = run(SYNTHETIC, overrides, replicates=16, years=3).trajectories
    assert not whole.assessment_failed.any()
    monkeypatch.setattr(runner, "BATCH", 5)
    assert_same(run(SYNTHETIC, overrides, replicates=16, years=3).trajectories, whole)


def test_more_replicates_and_years(base):
    assert_same(
        study(replicates=300, years=18).trajectories.query("replicate <= 37 and step <= 15"),
        base.trajectories,
    )


def test_another_rule_and_case(base):
    more = study([{"rule": "f0.1"}, *RULES], cases=["b", "c"])
    assert_same(more.trajectories.query("procedure != 'f0.1' and case == 'c'"), base.trajectories)
    assert_same(more.criteria.query("procedure != 'f0.1' and case == 'c'"), base.criteria)
    assert (more.trajectories.groupby(["replicate", "year"]).recruits.nunique() == 1).all()


def test_seeds_and_replicates_differ(base):
    assert not set(study(seed=2).trajectories.recruits) & set(base.trajectories.recruits)
    assert base.trajectories.recruits.nunique() == 37 * 15


def test_a_fleets_name_is_only_a_label(base):
    fleets = [{**fleet, "name": fleet["name"].upper()} for fleet in COD["stock"]["fleet"]]
    renamed = run(overrides={"procedure": RULES, "stock.fleet": fleets}, cases=["c"], replicates=37, years=15)
    assert_same(renamed.trajectories, base.trajectories)


SWEEPS = [
    {"rule": "hockey-stick", "ftarget": [0.2, 0.9], "btrigger": [0, 40_000]},
    {"rule": "composite", "target": "f0.1", "lambda": [0, 0.5], "management": {"limits_above": 0}},
    {"rule": "fixed-f", "ftarget": [0, 0.4], "management": {"limits_above": 30_000}},
    {"rule": "fixed-catch", "tac": [0, 20_000], "management": {"limits_above": 0}},
]
MIXED = {
    "truth.resample": ["weights", "selectivity"],
    "truth.survival_sd": 0.1,
    "recruitment": {"model": "mixture"},
}


@pytest.mark.parametrize(
    "keys",
    [
        {"observation.year_ahead": "Winter survey", "observation.recruitment": "observed"},
        {"assessment.method": "xsa", "truth.start": "best-fit", "management.data_lag": 2} | MIXED,
        {"assessment": {"method": "shortcut", "log_sd": 0.2}, "truth.method": "laurec-shepherd"},
        {"assessment.method": "sam", "truth.start": "joint", "procedure": SWEEPS[2:3]},
    ],
    ids=["adapt", "xsa", "shortcut", "sam"],
)
def test_procedures_that_share_a_batch_do_as_they_do_alone(monkeypatch, keys):
    def trajectories():
        return run(
            "ices-plan", {"procedure": SWEEPS} | keys, cases=["base"], replicates=7, years=4
        ).trajectories

    widths, simulate = [], tasks.simulate
    monkeypatch.setattr(tasks, "simulate", lambda *args: widths.append(args[0].columns) or simulate(*args))
    together = trajectories()
    assert min(widths) >= 16
    monkeypatch.setattr(runner, "STACK", 1)
    assert_same(trajectories(), together)
    assert widths[-1] == 8


def test_cases_share_a_fit_and_its_starts_unless_the_truth_differs(monkeypatch):
    cases = [
        {"name": "a"},
        {"name": "b", "fishery": {"implementation_bias": 0.1}},
        {"name": "c", "truth": {"m_factor": 1.5}},
    ]
    keys, calls = {"case": cases, "procedure": [{"rule": "f0.1"}], "management": {}}, []
    for name in "true_history", "drawn_history":
        function = getattr(truths, name)
        monkeypatch.setattr(
            truths, name, lambda *x, name=name, function=function: calls.append(name) or function(*x)
        )
    alone = [run("ices-plan", keys, cases=[name], replicates=8, years=3).trajectories for name in "abc"]
    calls.clear()
    together = run("ices-plan", keys, replicates=8, years=3).trajectories
    assert sorted(calls) == ["drawn_history"] * 2 + ["true_history"] * 2
    assert_same(together, pd.concat(alone))
