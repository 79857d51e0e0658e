"""The search for the last year's log survivors that both tuning methods share.

Each replicate follows its own path and stops on its own, whatever else is in the batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mse.assessment import vpa
from mse.assessment.residuals import Residuals, compare
from mse.assessment.sensitivity import Sensitivity, differentiate
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats, Scratch, solve_linear, whole_vectors

TOLERANCE = 1e-8  # on the step in log survivors
MAX_STEP = 1.0  # in log survivors


@dataclass(frozen=True)
class Problem:
    """One tuning problem per replicate. Every float or flag array has the replicate last."""

    catch: Floats
    m: Floats
    log_index: Floats
    weights: Floats  # [series, replicate]
    tuned: Flags  # [free age, replicate]: false where no index bears on the survivors
    lower: Floats  # [free age, replicate]: bounds on log survivors
    upper: Floats
    series: Series
    rules: vpa.Conventions
    scratch: Scratch

    def take(self, replicates: Flags) -> Self:
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        taken: dict[str, Any] = {name: _take(value, replicates) for name, value in arrays.items()}
        return replace(self, **taken)

    def cohorts(self, log_survivors: Floats) -> vpa.Cohorts:
        """The VPA. It lives in `scratch`, until the next call."""
        cohorts = vpa.Cohorts(*(self.scratch.array(name, *self.catch.shape) for name in vpa.Cohorts._fields))
        cohorts.f[:, 0] = np.nan  # the first age has none younger to take an F from
        vpa.back_calculate(self.catch, self.m, np.exp(log_survivors) * self.tuned, self.rules, cohorts)
        return cohorts

    def evaluate(self, log_survivors: Floats, q_years: int) -> tuple[Sensitivity, Residuals]:
        """The VPA's derivatives and residuals. They too live in `scratch`."""
        years, ages, size = shape = self.catch.shape
        series, array = len(self.series.age), self.scratch.array
        cohorts = self.cohorts(log_survivors)

        root = array("root", years + ages - 1, self.rules.free_ages, size)
        by_root = Sensitivity(array("d ln n", *shape), array("d f", *shape), root)
        differentiate(self.catch, self.m, self.rules, cohorts, by_root)

        by_year = array("residuals", series, years, size), array("slopes", series, years, size)
        fitted = Residuals(*by_year, *np.zeros((4, series, size)))
        compare(self.log_index, self.series, self.m, cohorts, by_root, q_years, fitted)
        return by_root, fitted


class Point(NamedTuple):
    """Where a search stands. Its next step solves (matrix + damping × the diagonal's scale) step = vector."""

    log_survivors: Floats  # [free age, replicate]
    matrix: Floats  # [free age, free age, replicate]
    vector: Floats  # [free age, replicate]
    scale: Floats  # [free age, replicate]
    damping: Floats  # [replicate]
    misfit: Floats  # [replicate]


Move = Callable[[Problem, Floats, Point | None], Point]
"""A method: given trial log survivors and the point they were reached from, the point to go on from."""


class Solution(NamedTuple):
    log_survivors: Floats
    converged: Flags
    tuned: Flags  # the problem's, less any ages that the method gave up on


def search(problem: Problem, move: Move, start: Floats, max_iterations: int) -> Solution:
    best, converged = start.copy(), np.zeros(start.shape[-1], dtype=bool)
    tuned = problem.tuned.copy()
    places = np.arange(start.shape[-1])  # of the replicates still in `problem`
    going = np.ones(len(places), dtype=bool)
    trial, point = np.clip(start, problem.lower, problem.upper), None
    for _ in range(max_iterations):
        point = move(problem, trial, point)
        step = _step(problem, point)
        length = np.abs(step).max(axis=0)
        step *= MAX_STEP / np.maximum(length, MAX_STEP)
        trial = np.clip(point.log_survivors + step, problem.lower, problem.upper)

        arrived = length * (1.0 + point.damping) < TOLERANCE
        best[:, places[going]] = trial[:, going]
        converged[places[going & arrived]] = True
        going &= ~arrived & np.isfinite(length)
        if not going.any():
            break
        width = whole_vectors(going.sum())
        if width <= 0.6 * len(going):  # worth a copy to leave the finished ones behind
            kept = np.zeros_like(going)
            kept[np.argsort(~going, kind="stable")[:width]] = True
            problem, trial = problem.take(kept), _take(trial, kept)
            point = Point(*(_take(values, kept) for values in point))
            places, going = places[kept], going[kept]
    return Solution(best, converged, tuned)


def _step(problem: Problem, point: Point) -> Floats:
    """Ages that are not tuned, or that press against a bound, stay where they are."""
    held = (
        ~problem.tuned
        | ((point.log_survivors <= problem.lower) & (point.vector < 0))
        | ((point.log_survivors >= problem.upper) & (point.vector > 0))
    )
    matrix = np.where(held[:, None] | held[None, :], 0.0, point.matrix)
    ages = np.arange(len(held))
    matrix[ages, ages] += np.where(held, 1.0, point.damping * point.scale)
    return solve_linear(matrix, np.where(held, 0.0, point.vector))


def _take(values: Floats, replicates: Flags) -> Floats:
    return np.compress(replicates, values, axis=-1)
