"""A replicate's result depends on its seed, case and procedure, to the bit, and on nothing else."""

import pytest
from helpers import COD, SYNTHETIC, run
from pandas.testing import assert_frame_equal

from mse.workflows import runner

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
