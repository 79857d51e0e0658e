"""The search for the best settings: a grid on few replicates, then more replicates near the best point.

docs/methods/tuning.md describes the steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.numerics.batch import Flags, Floats, whole_vectors
from mse.tuning.space import Point, Space
from mse.tuning.surface import Response, Surface

GRID = {1: 9, 2: 7, 3: 4, 4: 3}  # values of each setting in the first grid, by the number of settings
FINE_GRID = {1: 257, 2: 49, 3: 17, 4: 9}  # where the search of the surface starts
MIN_REPLICATES = 64  # in the first stage
MAX_SPACING = 1 / 12  # as a share of a range: zooming continues at least to this spacing
ZOOMS, MOVES, FULL_RUNS = 6, 3, 12  # the most rounds on few replicates, on more, and on all
TOLERANCE = (2e-5, 5e-3)  # bounds on the share of the objective that may be lost for fewer digits
SSB_TOLERANCE = 0.05  # the share of mean SSB that may be lost too. Yield is flat at its peak, but SSB is not


class Trial(NamedTuple):
    """The results at one point. The first four fields are as in a `Response`."""

    objective: float  # NaN if it is undefined
    ssb: float
    excess: list[float]
    cautious_excess: list[float]
    se: float  # of the objective, on this trial's replicates: 0 if unknown


class Choice(NamedTuple):
    """The end of a search: a point that was tried on all the replicates."""

    point: Point
    allowed: bool  # it meets the constraints. If false, it is the nearest point
    cautious: bool  # the constraints include their safety margins
    settled: bool  # the search converged within FULL_RUNS


class Search:
    """Finds the point with the highest objective and no excess. `simulate` takes points and replicates."""

    def __init__(
        self, space: Space, replicates: int, simulate: Callable[[list[Point], int], list[Trial]]
    ) -> None:
        self.space, self.simulate, self.sizes = space, simulate, _sizes(replicates)
        self.trials: dict[tuple[Point, int], Trial] = {}  # by point and replicates
        self.early_stages: list[list[Point]] = [[] for _ in self.sizes[:-1]]  # the points of each
        self.surface = Surface()

    @property
    def tried_in_full(self) -> list[Point]:
        """The points that were tried on all the replicates."""
        return [point for point, size in self.trials if size == self.sizes[-1]]

    @property
    def stages(self) -> list[list[Point]]:
        """The points that were tried at each stage."""
        return [*self.early_stages, self.tried_in_full]

    def run(self) -> Choice:
        """Search with the safety margins. If no point is then allowed, search again without them."""
        self._try(0, self.space.points(self.space.grid(GRID[len(self.space)])))
        for cautious in True, False:
            spacing = self._zoom(cautious)
            if len(self.sizes) > 2:
                self._refine(spacing, cautious)
            if (choice := self._settle(cautious)).allowed:
                break
        return choice

    def as_good(self, choice: Choice) -> list[tuple[float, float]]:
        """Return each setting's range around the choice that is allowed and loses at most one SE."""
        trial, ranges = self.trials[choice.point, self.sizes[-1]], []
        for setting in range(len(self.space)):
            line = self.space.line(choice.point, setting)
            response, here = self._expected(line), line.index(choice.point)
            worse = (response.worst(choice.cautious) > 0) | (response.objective < trial.objective - trial.se)
            first = max((x + 1 for x in np.flatnonzero(worse[:here])), default=0)
            last = min((here + x - 1 for x in np.flatnonzero(worse[here:])), default=len(line) - 1)
            ranges.append(self.space.inward(setting, line[first], choice.point, line[last]))
        return ranges

    def _zoom(self, cautious: bool) -> float:
        """Halve the grid around the best place until the surface predicts it well. Return the spacing."""
        spacing = 1 / (GRID[len(self.space)] - 1)
        for _ in range(ZOOMS):
            spacing /= 2
            points, errors = self._try_around(0, self._best(cautious), spacing)
            noise = max(self.trials[point, self.sizes[0]].se for point in points)
            if spacing <= MAX_SPACING and np.abs(errors).max() <= max(noise, self._tolerance(0, points)):
                break
        return spacing

    def _refine(self, spacing: float, cautious: bool) -> None:
        """Correct the surface around its best place on more replicates, and follow that place as it moves."""
        best = self._best(cautious)
        for move in range(MOVES):
            points, errors = self._try_around(1, best, spacing)
            if not move:  # few replicates can give the wrong shape, as at the edge of a collapse
                se = max(self._full_se(1, point) for point in points)
                rough = np.ptp(errors) > 3 * max(se, self._tolerance(1, points))
            before, best = best, self._best(cautious)
            if np.ptp(self.surface(np.array([before, best])).objective) <= self._tolerance(1, points):
                break
        if rough:
            self._try_around(2, best, spacing / 2)

    def _settle(self, cautious: bool) -> Choice:
        """Try the most promising round point on all the replicates, until a point is proposed again."""
        last = len(self.sizes) - 1
        for runs in range(FULL_RUNS + 1):
            tried = self.tried_in_full
            # Until a trial breaks a limit, the surface may be wrong by as much as the distance to the limit.
            slack = max(-self._measured(last, tried).worst(cautious).max(), 0.0) if tried else 0.0
            candidates = dict.fromkeys(tried + self.space.roundings(self._best(cautious, slack)))
            point = self._pick(list(candidates), cautious, slack)
            if (settled := point in tried) or runs == FULL_RUNS:
                break
            self._try(last, [point])
        point = point if settled else self._pick(tried, cautious)
        return Choice(point, bool(self._measured(last, [point]).worst(cautious)[0] <= 0), cautious, settled)

    def _pick(self, points: list[Point], cautious: bool, slack: float = 0.0) -> Point:
        """Pick among the nearly best points: by fewest digits, then already tried, then highest SSB."""
        response, tried = self._expected(points), self._were_tried_in_full(points)
        worst, leeway = response.worst(cautious), np.where(tried, 1.5, 1.0)  # a tried point saves a run
        if (allowed := worst <= slack).any():
            stage = max(place for place, points in enumerate(self.stages) if points)
            tolerance = self._tolerance(stage, self.stages[stage], response.objective[allowed].max())
            good = allowed & (response.objective >= response.objective[allowed].max() - leeway * tolerance)
            best_ssb = response.ssb[allowed][response.objective[allowed].argmax()]
            good &= ~(response.ssb < best_ssb - SSB_TOLERANCE * abs(best_ssb))
            ranks = [
                (self.space.digits(points[x]), not tried[x], -response.ssb[x], x)
                for x in np.flatnonzero(good)
            ]
        else:
            good = worst <= worst.min() + 1e-9
            ranks = [(0, False, -response.ssb[x], x) for x in np.flatnonzero(good)]
        return points[min(ranks)[-1]]

    def _tolerance(self, stage: int, points: list[Point], near: float = np.inf) -> float:
        """Return the loss of objective that does not matter: half a standard error, within TOLERANCE.

        The error is that of the best trial, or of the trial whose objective is nearest to `near`.
        """
        objectives = self._measured(stage, points).objective
        place = objectives.argmax() if np.isinf(near) else np.abs(objectives - near).argmin()
        least, most = np.multiply(TOLERANCE, abs(objectives[place]))
        return float(np.clip(self._full_se(stage, points[place]) / 2, least, most))

    def _full_se(self, stage: int, point: Point) -> float:
        """Return the standard error that all the replicates would give."""
        return self.trials[point, self.sizes[stage]].se * math.sqrt(self.sizes[stage] / self.sizes[-1])

    def _best(self, cautious: bool, slack: float = 0.0) -> Floats:
        tried = self.space.places(point for point, _ in self.trials)
        return self.surface.best(
            np.vstack([self.space.grid(FINE_GRID[len(self.space)]), tried]), cautious, slack
        )

    def _try_around(self, stage: int, place: Floats, spacing: float) -> tuple[list[Point], Floats]:
        """Try a grid's nearest point and its neighbours. Return them, and the surface's errors there."""
        cells, moves = round(1 / spacing), np.eye(len(place))
        points = self.space.points((np.round(place * cells) + np.vstack([0 * place, -moves, moves])) / cells)
        expected = self.surface(self.space.places(points)).objective
        self._try(stage, points)
        return points, self._measured(stage, points).objective - expected

    def _try(self, stage: int, points: list[Point]) -> None:
        """Simulate the points that are new at this stage's replicates, and update the surface."""
        size = self.sizes[stage]
        if new := [point for point in points if (point, size) not in self.trials]:
            self.trials |= {(x, size): trial for x, trial in zip(new, self.simulate(new, size), strict=True)}
        if stage < len(self.early_stages):
            self.early_stages[stage] = list(dict.fromkeys(self.early_stages[stage] + points))
        # Every layer is fitted again: a new trial can lower the value that stands for an undefined objective.
        self.surface = Surface()
        for place, tried in enumerate(self.stages):
            if tried:
                self.surface = self.surface.through(self.space.places(tried), self._measured(place, tried))

    def _measured(self, stage: int, points: list[Point]) -> Response:
        """Return the trials' results. An undefined objective counts as the lowest, and as a broken limit."""
        trials = [self.trials[point, self.sizes[stage]] for point in points]
        objective, ssb, excess, cautious, _ = map(np.array, zip(*trials, strict=True))
        lowest = min((x.objective for x in self.trials.values() if not math.isnan(x.objective)), default=0.0)
        undefined = np.where(np.isnan(objective), 10.0, -10.0)
        limits = (np.column_stack([values, undefined]) for values in (excess, cautious))
        return Response(np.nan_to_num(objective, nan=lowest), ssb, *limits)

    def _expected(self, points: list[Point]) -> Response:
        """Return the surface's response, but the exact results of points tried on all the replicates."""
        columns = self.surface(self.space.places(points)).columns
        if known := np.flatnonzero(self._were_tried_in_full(points)).tolist():
            columns[known] = self._measured(-1, [points[place] for place in known]).columns
        return Response.of(columns)

    def _were_tried_in_full(self, points: list[Point]) -> Flags:
        return np.array([(point, self.sizes[-1]) in self.trials for point in points])


def _sizes(replicates: int) -> list[int]:
    """Return the replicates of each stage. Below twice MIN_REPLICATES, every stage uses all replicates."""
    if replicates < 2 * MIN_REPLICATES:
        return [replicates, replicates]
    first = max(MIN_REPLICATES, whole_vectors(replicates // 16))
    between = [whole_vectors(math.isqrt(first * replicates))] if replicates >= 4 * first else []
    return [first, *between, replicates]
