"""A tuning problem in the form that kernels use, with work space for one VPA and its derivatives."""

from typing import NamedTuple

import numpy as np

from mse.assessment.vpa.abundance import Abundance, at_age
from mse.assessment.vpa.back_calculation import Cohorts, Conventions, back_calculate
from mse.assessment.vpa.residuals import Residuals, Sums, YearWeights, compare_logs, compare_powers
from mse.assessment.vpa.sensitivity import Sensitivity, differentiate
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats
from mse.numerics.blocks import row
from mse.numerics.elementary import exp
from mse.numerics.jit import equation, inlined, routine
from mse.numerics.lanes import where


class Workspace(NamedTuple):
    """A problem's arrays and a kernel's work space. `Problem` describes the fields that the two share."""

    inputs: tuple[Floats, Floats, Floats]  # the problem's catch, M and log indices
    stock_weight: Floats
    maturity: Floats
    ratio: Floats
    weights: Floats
    tuned: Flags
    lower: Floats
    upper: Floats
    series: Series
    year_weights: YearWeights
    rules: Conventions
    power: float  # the power of the indices' transform
    max_f: float
    max_iterations: int

    catch: Floats  # `load` copies these three from `inputs`
    m: Floats
    log_index: Floats  # [series, year]
    current: Floats  # [cohort]: log survivors
    cohorts: Cohorts
    by_root: Sensitivity
    by_parameter: tuple[Floats, Floats]  # [parameter, age]: dN and dF in one year
    stock: Abundance


@equation
def load(space: Workspace) -> None:
    """Copy a block's data into the work space, as the data are read often and lie far apart in a batch."""
    load_catches(space)
    log_index = space.inputs[2]
    for y in range(len(log_index)):
        for s in range(log_index.shape[1]):
            space.log_index[s, y] = log_index[y, s]


@equation
def load_catches(space: Workspace) -> None:
    """Copy a block's catch and M into the work space, and clear the last block's VPA."""
    catch, m, _ = space.inputs
    for y in range(len(catch)):
        for a in range(catch.shape[1]):
            space.catch[y, a], space.m[y, a] = catch[y, a], m[y, a]
            space.cohorts.f[y, a] = space.cohorts.odds[y, a] = np.nan


@routine
def reconstruct(space: Workspace, log_survivors: Floats) -> None:
    """Fill `space.cohorts` with the VPA from these log survivors."""
    terminal = row(len(log_survivors))
    for cohort in range(len(terminal)):
        terminal[cohort] = where(space.tuned[cohort], exp(log_survivors[cohort]), 0.0)
    back_calculate(space.catch, space.m, terminal, space.ratio, space.rules, space.cohorts)


@inlined
def evaluate(space: Workspace, log_survivors: Floats, slopes: bool) -> None:
    """Fill in the VPA and the stock that each index at age follows, and with `slopes` their derivatives."""
    reconstruct(space, log_survivors)
    if slopes:
        differentiate(space.catch, space.m, space.ratio, space.rules, space.cohorts, space.by_root)
    at_age(space.series, space.m, space.cohorts, space.by_root, space.stock, slopes)


@equation
def compare(space: Workspace, s: int, out: Residuals) -> Sums:
    """Fill `out` with the residuals of series `s` under the chosen transform, and return its sums."""
    log_index, log_stock = space.log_index[s], space.stock.log[space.series.measure[s]]
    if space.power:
        return compare_powers(log_index, log_stock, space.year_weights, s, space.power, out)
    return compare_logs(log_index, log_stock, space.year_weights, s, out)
