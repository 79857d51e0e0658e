import numpy as np
import pytest
from helpers import by_step, run, score

PAPERS = ["cumulative_yield", "yield_variability", "effort_variability", "collapse_share"]


def scores(catch, mu=None, collapsed=None):
    flags = np.zeros(catch.shape, bool) if collapsed is None else collapsed
    paths = {"landings": catch, "mu": catch if mu is None else mu, "collapsed": flags}
    found = score(paths, only=PAPERS)
    return {key: x for key, x in found.items() if key[1] != "all" or key[0] == "collapse_share"}


def test_each_criterion_covers_the_papers_years():
    steps = np.arange(1.0, 31.0)[:, None]
    found = scores(steps**2, mu=1 + steps)
    expected = {
        ("cumulative_yield", "short"): sum(y**2 for y in range(1, 6)),
        ("cumulative_yield", "long"): sum(y**2 for y in range(10, 21)),
        ("yield_variability", "short"): (sum((2 * y + 1) ** 2 for y in range(1, 6)) / 5) ** 0.5,
        ("yield_variability", "long"): (sum((2 * y + 1) ** 2 for y in range(9, 20)) / 11) ** 0.5,
        ("effort_variability", "short"): (sum((y + 1) ** 2 for y in range(1, 6)) / 5) ** 0.5,
        ("effort_variability", "long"): (sum((y + 1) ** 2 for y in range(9, 20)) / 11) ** 0.5,
        ("collapse_share", "all"): 0,
    }
    assert {key: row.value for key, row in found.items()} == pytest.approx(expected)


def test_an_undefined_mu_is_left_out():
    mu = np.full((6, 2), 1.3)
    mu[2, 0] = np.nan
    assert scores(np.ones((6, 2)), mu)["effort_variability", "short"].value == pytest.approx(0.3)


@pytest.mark.slow
def test_standard_errors_match_the_spread_between_studies():
    rng = np.random.default_rng(0)

    def study():
        values = rng.normal(1, rng.uniform(0.1, 1, 100), (20, 100))  # years of a replicate share a scale
        return scores(values, np.where(rng.random((20, 100)) < 0.1, np.nan, values), values < -1)

    studies = [study() for _ in range(1000)]
    for key in studies[0]:
        spread = np.std([each[key].value for each in studies])
        assert np.mean([each[key].se for each in studies]) == pytest.approx(spread, rel=0.08)


def test_a_period_that_the_run_does_not_cover_is_left_out_and_said_to_be():
    result = run(overrides={"procedure": [{"rule": "fmax"}]}, cases=["a"], years=19)
    assert set(result.criteria.period) == {"short", "all"}
    assert any("period long are left out" in note for note in result.notes)


def test_pooled_medians_and_the_risk_by_year_are_those_of_the_trajectories():
    keys = {"criteria": {"medians": True, "blim": 60_000}, "procedure": [{"rule": "status-quo"}]}
    result = run(overrides=keys, cases="c", replicates=40)
    paths, values = result.trajectories, result.criteria.query("period == 'all'").set_index("criterion")
    changes = paths.groupby("replicate")["catch"].pct_change().abs()
    for name, expected in {f"pooled_median_{x}": paths[x] for x in ("catch", "ssb", "fbar")}.items():
        assert values["value"][name] == pytest.approx(expected.median())
    assert values["value"]["median_catch_change"] == pytest.approx(changes.median())
    risks = (paths["ssb"] < 60_000).groupby(paths["year"]).mean()
    assert result.risk_by_year.set_index("year")["value"].to_dict() == pytest.approx(risks.to_dict())
    assert 0 < risks.max() == pytest.approx(values["value"]["prob3"])

    ssb, rng = by_step(result, "ssb"), np.random.default_rng(1)
    resampled = [np.median(ssb[:, rng.integers(40, size=40)]) for _ in range(300)]
    assert values["se"]["pooled_median_ssb"] == pytest.approx(np.std(resampled), rel=0.35)
