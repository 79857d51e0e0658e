"""Abundance that depends on several cohorts: totals over ages, and indices in the year after the last catch.

Each such value gets a root of its own, after those of the cohorts. In the year ahead, F, M and the weights
are taken to be last year's, and the youngest age is unknown.
"""

import numpy as np

from mse.assessment.vpa.back_calculation import project_plus_group
from mse.assessment.vpa.sensitivity import cohort_of
from mse.assessment.vpa.workspace import Workspace
from mse.data.observations import Series, per_fish
from mse.equations.catch import log_share_seen_slope, share_caught, share_caught_slope, share_seen, survival
from mse.numerics.batch import Floats
from mse.numerics.blocks import row
from mse.numerics.elementary import log
from mse.numerics.jit import equation, routine
from mse.numerics.lanes import where, zero


def count(series: Series, years: int, rows: int) -> int:
    """Return how many values need a root of their own, for `rows` years of indices and `years` of catch."""
    totals = set(series.measure[series.total > 0].tolist())
    return years * len(totals) + (rows - years) * int(series.measure[-1] + 1)


@routine
def fill(space: Workspace) -> None:
    """Fill in the log stock and its derivatives, for totals over ages and for the year ahead."""
    (years, ages), series, rules = space.catch.shape, space.series, space.rules
    (n, f, _, _), (d_n, d_f), m = space.cohorts, space.by_parameter, space.m
    last, root, first, projected = ages - 1, years + ages - 1, years - 1, False
    for s in range(len(series.age)):
        projected |= rules.projected and series.last_age[s] == last
        first = 0 if projected or series.total[s] else first
    numbers, carried = row(ages), row(rules.free_ages)  # the plus group's derivatives, from the year before

    for y in range(first, space.log_index.shape[1]):
        data_year = min(y, years - 1)
        if y < years:
            _differentiate(space, y)
            if projected and y > 0:
                short = project_plus_group(space.catch, m, n, f, space.max_f, y)
                plus_f, plus_m = f[y, last], m[y, last]
                per_plus = share_caught(plus_f, plus_m) / share_caught_slope(plus_f, plus_m) / n[y, last]
                for k in range(rules.free_ages):
                    d_n[k, last] = carried[k]
                    d_f[k, last] = where(short | (plus_f == 0.0), 0.0, -per_plus * carried[k])
            for a in range(ages):
                numbers[a] = n[y, a]
        for s in range(len(series.age)):
            g = series.measure[s]
            if (s == 0 or g != series.measure[s - 1]) and (series.total[s] or y >= years):
                _fill_log_stock(space, numbers, data_year, s, y, root)
                root += 1
        _advance_one_year(numbers, f[data_year], m[data_year], d_n, d_f, rules.plus_group)
        for k in range(rules.free_ages):
            carried[k] = d_n[k, last]


@equation
def _differentiate(space: Workspace, y: int) -> None:
    """Fill in the derivatives of one year's N and F. A plus group's F is that of the age below."""
    ages, n, by_root, (d_n, d_f) = space.catch.shape[1], space.cohorts.n, space.by_root, space.by_parameter
    for k in range(len(d_n)):
        for a in range(ages):
            follows = space.rules.plus_group and a == ages - 1
            root = d_f[k, a - 1] if follows else by_root.root[cohort_of(y, a, ages), k]
            d_n[k, a] = where(n[y, a] > 0.0, n[y, a] * by_root.log_n[y, a], 0.0) * root
            d_f[k, a] = by_root.f[y, a] * root


@equation
def _advance_one_year(n: Floats, f: Floats, m: Floats, d_n: Floats, d_f: Floats, plus_group: bool) -> None:
    """Move the numbers and their derivatives on to the next 1 January."""
    last = len(n) - 1
    for a in range(last, -1, -1):
        alive = survival(where(f[a] != f[a], 0.0, f[a]) + m[a])  # the youngest has no F where it has no fish
        to, joins = min(a + 1, last), a == last - 1 and plus_group
        for k in range(len(d_n)):
            d_n[k, to] = (d_n[k, a] - n[a] * d_f[k, a]) * alive + (d_n[k, to] if joins else 0.0)
        n[to] = n[a] * alive + (n[to] if joins else 0.0)
    n[0] = np.nan
    for k in range(len(d_n)):
        d_n[k, 0] = 0.0


@equation
def _fill_log_stock(space: Workspace, n: Floats, data_year: int, s: int, y: int, root: int) -> None:
    """Fill in the log stock of series `s` and its derivatives, with the F and M of `data_year`."""
    series, (d_n, d_f), change = space.series, space.by_parameter, space.by_root.root[root]
    stock = zero()
    for k in range(len(change)):
        change[k] = 0.0
    for a in range(series.age[s], series.last_age[s] + 1):
        z = space.cohorts.f[data_year, a] + space.m[data_year, a]
        weight = per_fish(series.total[s], space.stock_weight[data_year, a], space.maturity[data_year, a])
        counts = (weight > 0.0) & (n[a] != 0.0)
        per_number = weight * share_seen(z, series.start[s], series.end[s])
        through_f = n[a] * log_share_seen_slope(z, series.start[s], series.end[s])
        stock += where(counts, per_number * n[a], 0.0)
        for k in range(len(change)):
            change[k] += where(counts, per_number * (d_n[k, a] + through_f * d_f[k, a]), 0.0)
    for k in range(len(change)):
        change[k] = where(stock > 0.0, change[k] / stock, 0.0)
    g = series.measure[s]
    space.stock.log[g, y], space.stock.slope[g, y], space.stock.root[g, y] = log(stock), 1.0, root
