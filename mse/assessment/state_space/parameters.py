"""The parameters, and the coordinates in which the search moves them.

On SAM's scales, a variance of 0 or a correlation of 1 is infinitely far away, and a search that has gone far
toward such a limit cannot come back. In these coordinates each limit is an ordinary point, about which the
likelihood is symmetric. The optimum is the same.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mse.assessment.state_space.configuration import Configuration
from mse.assessment.state_space.equations import CONSTANT, INDEPENDENT, LINEAR
from mse.numerics.batch import Floats, Integers
from mse.numerics.jit import plain

PLAIN, POSITIVE, CORRELATION, DISTANCE = range(4)  # kinds of coordinate
VECTORS = {  # in SAM's order, each with its kind and its default start
    "logFpar": (PLAIN, -5.0),
    "logQpow": (PLAIN, 0.0),
    "logSdLogFsta": (POSITIVE, -1.2),
    "logSdLogN": (POSITIVE, -0.7),
    "logSdLogObs": (POSITIVE, -0.7),
    "transfIRARdist": (DISTANCE, 0.05),
    "rec_pars": (PLAIN, 0.0),
    "itrans_rho": (CORRELATION, 0.5),
    "logScale": (PLAIN, 0.0),
    "predVarObs": (POSITIVE, 0.0),
    "logXtraSd": (POSITIVE, 0.0),
}

LEAST_SD = 3e-4  # stands for 0. With a smaller SD, rounding error hides the likelihood's gradient
LINEAR_SD = 0.1  # a coordinate follows a standard deviation below this size, and its log above
MARGIN = 1e-6  # the distance by which a correlation stays inside its limits
AT_LIMIT = 3e-3  # a coordinate this near to its limit counts as at the limit
NUDGE = 0.2  # the least distance from a limit at which a warm search starts


@dataclass(frozen=True)
class Parameters:
    """SAM's vectors of parameters, joined into one vector."""

    sizes: dict[str, int]
    fixed: dict[int, float]  # by position: the values that are not estimated

    @classmethod
    def of(cls, configuration: Configuration) -> "Parameters":
        """Return the parameters that a configuration's keys require."""
        c, periods = configuration, len(configuration.recruitment_breaks) + 1
        curve = {LINEAR: 0, CONSTANT: periods}.get(c.recruitment, 2)
        keys = [c.catchability, c.power, c.f_sd, c.n_sd, c.observation_sd, c.distance, np.arange(curve)]
        keys += [np.arange(int(c.f_correlation != INDEPENDENT)), c.scaling, c.link, c.extra_sd[:, 3]]
        return cls({name: int(x.max(initial=-1)) + 1 for name, x in zip(VECTORS, keys, strict=True)}, {})

    @cached_property
    def labels(self) -> list[tuple[str, int]]:
        """Each parameter's vector, and its position there."""
        return [(name, index) for name, size in self.sizes.items() for index in range(size)]

    @property
    def names(self) -> list[str]:
        """The names, as SAM prints them."""
        return [f"{name}_{index}" for name, index in self.labels]

    @cached_property
    def free(self) -> Integers:
        """The positions of the parameters that are estimated."""
        return np.array([x for x in range(len(self.labels)) if x not in self.fixed], dtype=np.int64)

    @cached_property
    def kinds(self) -> Integers:
        """The kind of each coordinate of the search."""
        return np.array([VECTORS[name][0] for name, _ in self.labels], dtype=np.int64)[self.free]

    def at(self, vector: str, keys: ArrayLike) -> Integers:
        """Return the positions of a vector's `keys` among all the parameters. A key of -1 stays -1."""
        offset = sum(self.sizes[name] for name in list(VECTORS)[: list(VECTORS).index(vector)])
        return np.where((np.asarray(keys) >= 0) & (self.sizes[vector] > 0), offset + np.asarray(keys), -1)

    def defaults(self) -> Floats:
        """Return the fixed values and the default starts of the others, with a last 0 for keys of -1."""
        return np.array(
            [self.fixed.get(x, VECTORS[name][1]) for x, (name, _) in enumerate(self.labels)] + [0.0]
        )

    def values_at(self, point: Floats) -> tuple[Floats, Floats]:
        """Return all the parameters at a point of the search, and the free ones' derivatives."""
        values, slopes = self.defaults(), np.empty(len(point))
        set_values(point, self.kinds, self.free, values, slopes)
        return values, slopes

    def point_at(self, values: Floats) -> Floats:
        """Return the point of the search that has these parameters."""
        point, kinds = values[self.free], self.kinds
        sd = np.sqrt(np.maximum(np.exp(2 * point[kinds == POSITIVE]) - LEAST_SD**2, 0.0))
        point[kinds == POSITIVE] = np.arcsinh(sd / LINEAR_SD)
        point[kinds == CORRELATION] = np.arcsin(
            np.clip(np.tanh(point[kinds == CORRELATION]) / (1 - MARGIN), -1, 1)
        )
        share = (0.5 ** np.exp(point[kinds == DISTANCE]) - MARGIN) / (1 - 2 * MARGIN)
        point[kinds == DISTANCE] = np.arcsin(np.sqrt(np.clip(share, 0, 1)))
        return point

    def past_limit(self, point: Floats) -> Floats:
        """Return each coordinate's signed distance from its nearest limit, or infinity if it has no limit."""
        past = np.empty(len(point))
        _set_past_limit(point, self.kinds, past)
        return past

    def left_to_gain(self, point: Floats, by_theta: Floats) -> float:
        """Return how much lower the NLL is at the limits themselves than at the values that stand for them.

        Near a limit, the NLL is linear in the variance, or in 1 - |rho|.
        """
        at_limit = (np.abs(self.past_limit(point)) < AT_LIMIT) & (self.kinds != DISTANCE)
        return float(np.abs(by_theta[self.free[at_limit]]).sum() / 2)

    def nudged(self, point: Floats) -> Floats:
        """Return the point, moved away from any limit. At a limit, the gradient is 0 for any data."""
        past = self.past_limit(point)
        return np.where(np.abs(past) < NUDGE, point - past + np.copysign(NUDGE, past), point)


@plain
def set_values(point: Floats, kinds: Integers, free: Integers, values: Floats, slopes: Floats) -> None:
    """Put the free parameters at a point in `values`, and their derivatives by the point in `slopes`."""
    for k in range(len(point)):
        at, value, slope = point[k], point[k], 1.0
        if kinds[k] == POSITIVE:
            square = LEAST_SD**2 + (LINEAR_SD * math.sinh(at)) ** 2
            value, slope = 0.5 * math.log(square), 0.5 * LINEAR_SD**2 * math.sinh(2.0 * at) / square
        elif kinds[k] == CORRELATION:
            rho = (1.0 - MARGIN) * math.sin(at)
            value, slope = math.atanh(rho), (1.0 - MARGIN) * math.cos(at) / (1.0 - rho * rho)
        elif kinds[k] == DISTANCE:
            rho = MARGIN + (1.0 - 2.0 * MARGIN) * math.sin(at) ** 2
            value = math.log(-math.log2(rho))
            slope = (1.0 - 2.0 * MARGIN) * math.sin(2.0 * at) / (rho * math.log(rho))
        values[free[k]], slopes[k] = value, slope


@plain
def _set_past_limit(point: Floats, kinds: Integers, past: Floats) -> None:
    for k in range(len(point)):
        if kinds[k] == CORRELATION:
            past[k] = point[k] % math.pi - math.pi / 2
        elif kinds[k] == DISTANCE:
            past[k] = (point[k] + math.pi / 4) % (math.pi / 2) - math.pi / 4
        else:
            past[k] = point[k] if kinds[k] == POSITIVE else math.inf
