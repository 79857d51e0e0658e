"""A tuning problem as kernels see it, with room for one VPA and its derivatives."""

from typing import NamedTuple

import numpy as np

from mse.assessment.abundance import Abundance, at_age
from mse.assessment.residuals import Emphasis, Residuals, Sums, compare_logs, compare_powers
from mse.assessment.sensitivity import Sensitivity, differentiate
from mse.assessment.vpa import Cohorts, Conventions, back_calculate
from mse.data.observations import Series
from mse.numerics.batch import Flags, Floats
from mse.numerics.blocks import row
from mse.numerics.elementary import exp
from mse.numerics.jit import equation, glue, routine
from mse.numerics.lanes import where


class Worksheet(NamedTuple):
    """What it shares with a `Problem` is described there."""

    given: tuple[Floats, Floats, Floats]  # the problem's catch, M and log indices
    stock_weight: Floats
    maturity: Floats
    ratio: Floats
    weights: Floats
    tuned: Flags
    lower: Floats
    upper: Floats
    series: Series
    emphasis: Emphasis
    rules: Conventions
    power: float  # of the indices' transform
    max_f: float
    max_iterations: int

    catch: Floats  # `load` copies these three from `given`
    m: Floats
    log_index: Floats  # [series, year]
    trial: Floats  # [cohort]: log survivors
    cohorts: Cohorts
    by_root: Sensitivity
    by_parameter: tuple[Floats, Floats]  # [parameter, age]: dN and dF in one year
    stock: Abundance


@equation
def load(sheet: Worksheet) -> None:
    """Bring a block's data together, as they are read many times and lie far apart in a batch."""
    load_catches(sheet)
    log_index = sheet.given[2]
    for y in range(len(log_index)):
        for s in range(log_index.shape[1]):
            sheet.log_index[s, y] = log_index[y, s]


@equation
def load_catches(sheet: Worksheet) -> None:
    """And forget the last block's VPA."""
    catch, m, _ = sheet.given
    for y in range(len(catch)):
        for a in range(catch.shape[1]):
            sheet.catch[y, a], sheet.m[y, a] = catch[y, a], m[y, a]
            sheet.cohorts.f[y, a] = sheet.cohorts.odds[y, a] = np.nan


@routine
def reconstruct(sheet: Worksheet, log_survivors: Floats) -> None:
    """The VPA."""
    terminal = row(len(log_survivors))
    for cohort in range(len(terminal)):
        terminal[cohort] = where(sheet.tuned[cohort], exp(log_survivors[cohort]), 0.0)
    back_calculate(sheet.catch, sheet.m, terminal, sheet.ratio, sheet.rules, sheet.cohorts)


@glue
def evaluate(sheet: Worksheet, log_survivors: Floats, slopes: bool) -> None:
    """The VPA, and the stock at each age as the indices see it. `slopes` are by the last year's free ages."""
    reconstruct(sheet, log_survivors)
    if slopes:
        differentiate(sheet.catch, sheet.m, sheet.ratio, sheet.rules, sheet.cohorts, sheet.by_root)
    at_age(sheet.series, sheet.m, sheet.cohorts, sheet.by_root, sheet.stock, slopes)


@equation
def compare(sheet: Worksheet, s: int, out: Residuals) -> Sums:
    log_index, log_stock = sheet.log_index[s], sheet.stock.log[sheet.series.measure[s]]
    if sheet.power:
        return compare_powers(log_index, log_stock, sheet.emphasis, s, sheet.power, out)
    return compare_logs(log_index, log_stock, sheet.emphasis, s, out)
