"""A smooth surface through the results of the settings that were tried, and its best place.

All settings use the same random draws. So a few replicates give the shape, and more only correct it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import Bounds, differential_evolution

from mse.numerics.batch import Floats

POPULATION, GENERATIONS = 30, 40  # of differential evolution. The population is per setting


class Response(NamedTuple):
    """The results at some points. An excess is how far a limit is broken, on a common scale with 0 at it."""

    objective: Floats  # [point]
    ssb: Floats  # [point]: breaks ties
    excess: Floats  # [point, limit]
    cautious_excess: Floats  # [point, limit]: with a margin for Monte Carlo error

    @classmethod
    def of(cls, columns: Floats) -> Self:
        """Return the response whose `columns` these are."""
        return cls(columns[:, 0], columns[:, 1], *np.hsplit(columns[:, 2:], 2))

    @property
    def columns(self) -> Floats:
        """All the values, [point, column]."""
        return np.column_stack(self)

    def worst(self, cautious: bool) -> Floats:
        """Return the largest excess at each point. A point is allowed if this is at most 0."""
        return np.asarray((self.cautious_excess if cautious else self.excess).max(axis=1))


@dataclass(frozen=True)
class Surface:
    """A spline through the first results, plus corrections from results on more replicates."""

    layers: tuple[RBFInterpolator, ...] = ()

    def __call__(self, places: Floats) -> Response:
        """Return the response at places, [point, setting]."""
        return Response.of(np.sum([layer(places) for layer in self.layers], axis=0))

    def through(self, places: Floats, response: Response) -> "Surface":
        """Return this surface, corrected to pass through more results. A single result shifts all of it."""
        if not self.layers:
            return Surface((RBFInterpolator(places, response.columns, kernel="thin_plate_spline"),))
        errors = response.columns - self(places).columns
        correction = RBFInterpolator(places, errors, kernel="linear", degree=0)  # it never overshoots
        return Surface((*self.layers, correction))

    def best(self, starts: Floats, cautious: bool, slack: float = 0.0) -> Floats:
        """Return the best place with an excess of at most `slack`, or else that with the least excess."""
        at_starts = self(starts)
        objective_size, ssb_size = (np.abs(x).max() or 1.0 for x in (at_starts.objective, at_starts.ssb))

        def cost(places: Floats) -> Any:
            response = self(places.T)
            worst = response.worst(cautious)
            costs = np.where(worst > slack, 10 + worst, -response.objective / objective_size)
            return costs - 1e-6 * response.ssb / ssb_size

        first = starts[np.argsort(cost(starts.T), kind="stable")[: POPULATION * starts.shape[1]]]
        options: dict[str, Any] = {"tol": 0, "polish": False, "vectorized": True, "updating": "deferred"}
        options |= {"bounds": Bounds(0 * first[0], 1), "maxiter": GENERATIONS, "init": first, "seed": 1}
        return np.asarray(differential_evolution(cost, **options).x)
