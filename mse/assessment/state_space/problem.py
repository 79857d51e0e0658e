"""The arrays that the likelihood's kernels work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.assessment.state_space.equations import Theta
from mse.numerics.banded import Band
from mse.numerics.batch import Flags, Floats, Integers

Records = NDArray[np.void]

PROCESS = -1  # the fleet of a recruitment or survival term

CELL = np.dtype(
    [
        ("state", "u4"),  # the position of its ln N among the states
        ("fishing", "u4"),  # the position of its ln F, or `state` again if it has no F
        ("outcome", "u4"),  # in a process term, the predicted state, which is subtracted from the cell's log
        ("place", "u4"),  # year * ages + age
        ("measure", "u1"),
        ("has_outcome", "?"),
        ("timing", "f8"),  # share of the year
        # The kernels fill in the rest.
        ("share", "f8"),  # of its term's sum
        ("by_f", "f8"),  # the derivatives of its log by ln F
        ("by_f2", "f8"),
        ("by_f3", "f8"),
        ("by_share", "f8"),  # the derivative of ln det H / 2 by its share
    ],
    align=True,
)

TERM = np.dtype(
    [
        ("start", "u4"),  # the range of its cells
        ("stop", "u4"),
        ("fleet", "i2"),  # 0 is the catch
        ("year", "i2"),  # the year and the age are positions
        ("age", "i2"),
        ("series", "i2"),  # among the tuning series, or -1
        ("level", "i2"),  # the positions of its parameters, or -1: ln q, the catch's scaling, or r0
        ("shape", "i2"),  # the log power, or r1
        ("sd", "i2"),
        ("extra", "i2"),
        ("link", "i2"),
        ("distance", "i2"),  # from the term before, if their errors are correlated
        ("form", "u1"),
        ("joined", "?"),  # it only adds to the prediction of the term before
        ("listed", "?"),  # its fleet has a row for its year, even if the value is missing
        ("sign", "f8"),  # of x in the prediction
        ("level_sign", "f8"),
        ("weighting", "f8"),  # a factor on the standard deviation
        # The kernels fill in the rest. Q is the inverse of the correlations of the terms' errors.
        ("seen", "?"),  # its value is not missing
        ("active", "?"),  # seen, or missing with a linked variance
        ("partner", "i4"),  # the earlier term that Q couples it to, or -1
        ("correlation", "f8"),  # with that partner
        ("q_own", "f8"),
        ("q_partner", "f8"),
        ("precision", "f8"),  # 1 / s
        ("x", "f8"),
        ("predicted", "f8"),
        ("z", "f8"),  # the residual over s, and its derivatives by x
        ("z1", "f8"),
        ("z2", "f8"),
        ("qz", "f8"),
        ("log_sd1", "f8"),  # the derivatives of ln s by x
        ("log_sd2", "f8"),
        ("shift", "f8"),  # the mean of x minus its mode, and the variance of x, given the data
        ("variance", "f8"),
        ("covariance", "f8"),  # with the partner's x
        ("q_covariance", "f8"),  # Q times the covariances of its x with every z
        ("q_shift", "f8"),  # Q times the shifts of z
    ],
    align=True,
)


class Walk(NamedTuple):
    """The random walk of ln F."""

    structure: int  # of the correlations: INDEPENDENT, COMPOUND or AR1
    rho: int  # the position of the correlation among the parameters
    sd: Integers  # [F state]: the position of the log SD among the parameters
    of_age: Integers  # [age]: the F state, or -1
    precision: Floats  # [F state, F state]: the inverse covariance of a year's increments
    moments: Floats  # the same shape, as work space


class Work(NamedTuple):
    """Work space. Most arrays have one value per state. The states run year by year: ln N, then ln F."""

    f: Floats  # [year and age]
    slope: Floats  # of the joint negative log density, by the states
    step: Floats
    start: Floats
    pull: Floats  # the derivatives of ln det H / 2 by the states
    spare: Floats
    factors: Floats  # of H, the Hessian in the states
    inverse: Floats  # of H, within its band


class Problem(NamedTuple):
    """One data set, with the model laid out for its years."""

    terms: Records
    cells: Records
    band: Band
    walk: Walk
    work: Work
    theta: Theta
    observed: Floats  # [term]: the log value, NaN if it is missing, or 0 in a process term
    known: Floats  # [year and age, column]: the biology, and whether there is any fishing

    @property
    def states_per_year(self) -> int:
        """The number of ln N and ln F states in one year."""
        return len(self.walk.of_age) + len(self.walk.sd)

    @property
    def parents(self) -> Integers:
        """The terms of a stock-recruit curve, whose x is ln SSB. The term before each holds its recruits."""
        return np.flatnonzero(self.terms["joined"] & (self.terms["fleet"] == PROCESS))

    def above_breakpoint(self) -> Floats:
        """Return ln(parent SSB / a hockey stick's breakpoint) by year, at the states last evaluated."""
        parents = self.terms[self.parents]
        return np.asarray(parents["x"] - self.theta.value[parents["shape"]])

    def set_hockey_stick(self, slopes: Floats | Flags) -> None:
        """Set each year's slope of ln recruits by ln SSB: 1 below the breakpoint, and 0 above it."""
        self.terms["sign"][self.parents] = slopes

    def predictions(self) -> Floats:
        """Return each term's predicted log value, with that of any term that is joined to it."""
        predicted = np.where(self.terms["seen"], self.terms["predicted"], 0.0)
        return self.with_joined(predicted)

    def with_joined(self, values: Floats) -> Floats:
        """Return values by term, with that of a joined term moved onto the term before."""
        return np.bincount(np.arange(len(values)) - self.terms["joined"], values, len(values)).astype(float)
