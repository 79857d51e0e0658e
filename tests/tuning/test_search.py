"""The search on made-up problems, where every point of a fine grid can be tried."""

from itertools import product

import numpy as np
import pytest

from mse.performance.config import TuneKeys
from mse.performance.statistics import mean, share
from mse.tuning.goals import Goal, margin
from mse.tuning.search import Search, Trial
from mse.tuning.space import Space

LIMIT, ONE, REPLICATES = Goal("a", "prob3", "all", max=0.05, is_fraction=True), np.ones(1), 1000


class Problem:
    """Each replicate has its own productivity, and its own level of strain at which it fails."""

    def __init__(self, catch, strain, seed=1, confidence=None):
        self.catch, self.strain, self.errors = catch, strain, margin(TuneKeys(confidence=confidence))
        self.productivity, self.tolerance = np.random.default_rng(seed).lognormal(0, 0.2, (2, REPLICATES))

    def risk(self, point, size=REPLICATES):
        return share(1.0 * (self.strain(*point) > self.tolerance[None, :size]), ONE)

    def simulate(self, points, size):
        trials = []
        for point in points:
            level = self.productivity[None, :size]
            catch, risk = mean(level * self.catch(point[0] / level, *point[1:]), ONE), self.risk(point, size)
            se = risk.se * np.sqrt(size / REPLICATES)
            excesses = ([LIMIT.excess(risk.value, se, errors)] for errors in (0, self.errors))
            trials.append(Trial(catch.value, -self.strain(*point), *excesses, np.nan_to_num(catch.se)))
        return trials

    def solved(self, settings):
        search = Search(Space([(0, 1)] * settings), REPLICATES, self.simulate)
        choice = search.run()
        return (
            choice,
            search.trials[choice.point, REPLICATES],
            sum(size for _, size in search.trials) / REPLICATES,
        )


def dome(x, top):
    return x / top * np.exp(1 - x / top)


PROBLEMS = {
    "binding": (lambda x: dome(x, 0.7), lambda x: 2.3 * x, 1),
    "slack": (lambda x: dome(x, 0.23), lambda x: x, 1),
    "narrow": (lambda x: dome(x, 0.03) ** 2, lambda x: 0.0, 1),
    "undefined at zero": (lambda x: np.where(x > 0, dome(x, 0.1), np.nan), lambda x: x, 1),
    "along an edge": (lambda x, y: dome(x, 0.8) * (1 - 0.3 * y * y), lambda x, y: 2.5 * x - 0.6 * y, 2),
    "along a steep edge": (lambda x, y: dome(x, 0.8) * (1 - 0.8 * y * y), lambda x, y: 3 * x - 2 * y, 2),
    "three": (
        lambda x, y, z: dome(x, 0.5) * (1 - (y - 0.3) ** 2 / 4 - (z - y) ** 2 / 4),
        lambda x, y, z: 2 * x - z / 4,
        3,
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_choice_is_within_monte_carlo_error_of_an_exhaustive_grid(name):
    catch, strain, settings = PROBLEMS[name]
    problem = Problem(catch, strain)
    axes = [
        np.linspace(0, 1, 201 if settings < 2 else 101 if settings < 3 else 41),
        *[np.linspace(0, 1, 11)] * (settings - 1),
    ]
    grid = problem.simulate(list(product(*axes)), REPLICATES)
    choice, trial, runs = problem.solved(settings)
    assert choice[1:] == (True, True, True)
    assert trial.cautious_excess[0] <= 0
    assert trial.objective > np.nanmax([x.objective for x in grid if x.cautious_excess[0] <= 0]) - trial.se
    assert runs < 4 + 5 * settings
    assert all(round(value, 3) == value for value in choice.point)


@pytest.mark.parametrize("top", [0.27, 0.46, 0.47])
def test_a_flat_peak_is_not_rounded_to_a_much_lower_ssb(top):
    """The made-up SSB falls in proportion to the setting."""
    problem = Problem(lambda x: 20 - (x - top) ** 2, lambda x: x / 10)
    problem.productivity /= problem.productivity**0.9  # so that the peak stays near `top`
    choice, *_ = problem.solved(1)
    assert choice.point[0] <= 1.05 * top


def test_where_nothing_is_allowed_the_choice_is_the_nearest():
    choice, *_ = Problem(lambda x, y: x + y, lambda x, y: 0.9 + x / 5 + (1 - y) / 5).solved(2)
    assert not choice.allowed
    assert choice.point == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("confidence", "least", "most"), [(None, 0.85, 1.0), (0.5, 0.4, 0.7)])
def test_the_check_passes_about_as_often_as_is_asked(confidence, least, most):
    catch, strain, _ = PROBLEMS["binding"]
    chosen = [Problem(catch, strain, seed, confidence).solved(1)[0].point for seed in range(15)]
    checks = [Problem(catch, strain, seed) for seed in range(100, 140)]
    assert least < np.mean([check.risk(point).value <= 0.05 for point in chosen for check in checks]) < most


def test_round_values_have_fewer_digits():
    space = Space([(0.15, 0.45)])
    assert sorted([(0.243,), (0.24,), (0.3,), (0.245,), (0.25,)], key=space.digits) == [
        (0.3,),
        (0.25,),
        (0.24,),
        (0.245,),
        (0.243,),
    ]
    assert {(0.2,), (0.24,), (0.241,), (0.242,), (0.25,), (0.3,)} < set(
        space.roundings(space.places([(0.24140625,)])[0])
    )
