"""Abundance that draws on several cohorts: totals over ages, and any index in the year after the last catch.

Each such value gets a root of its own, after those of the cohorts. In the year ahead, F, M and the weights
are taken to be last year's, and the youngest age is unknown.
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.abundance import Abundance
from mse.assessment.sensitivity import Sensitivity
from mse.assessment.vpa import Cohorts, Conventions, project_plus_group
from mse.data.observations import Series
from mse.equations.catch import log_share_seen_slope, share_caught, share_caught_slope, share_seen
from mse.equations.projection import next_year
from mse.numerics.batch import Floats, total


class _Cells(NamedTuple):
    """One year of a VPA, [age, replicate], with its derivatives, [age, parameter, replicate]."""

    n: Floats
    f: Floats
    m: Floats
    d_n: Floats
    d_f: Floats


def wanted(series: Series, years: int, rows: int) -> dict[int, list[int]]:
    """By year, one series for each measure that is worked out here."""
    firsts = np.unique(series.measure, return_index=True)[1].tolist()
    totals = [s for s in firsts if series.total[s]]
    return {y: totals if y < years else firsts for y in range(0 if totals else years, rows)}


def fill(
    catch: Floats,
    m: Floats,
    stock_weight: Floats,
    maturity: Floats,
    series: Series,
    rules: Conventions,
    max_f: float,
    cohorts: Cohorts,
    by_root: Sensitivity,
    out: Abundance,
) -> None:
    years, ages, _ = catch.shape
    needed, row = wanted(series, years, out.log.shape[1]), years + ages - 1
    short = None
    if rules.projected and (series.last_age == ages - 1).any():
        cohorts = cohorts._replace(n=cohorts.n.copy(), f=cohorts.f.copy())
        short = project_plus_group(catch, m, cohorts.n, cohorts.f, max_f)

    cells = None
    with np.errstate(divide="ignore", invalid="ignore"):  # an empty cell has no logarithm, and is left out
        for y in range(min(*needed, years - 1), out.log.shape[1]):
            if cells is not None and y == years:
                cells = _aged(cells, rules.plus_group)
            else:
                before, cells = cells, _cells(y, m, rules, cohorts, by_root)
                if short is not None and before is not None:
                    cells.d_n[-1], f = _aged(before, True).d_n[-1], cells.f[-1]
                    per_fish = share_caught(f, m[y, -1]) / share_caught_slope(f, m[y, -1]) / cells.n[-1]
                    cells.d_f[-1] = np.where(short[y] | (f == 0), 0.0, -per_fish * cells.d_n[-1])
            known = min(y, years - 1)
            for s in needed.get(y, []):
                weight = series.per_fish(s, stock_weight[known], maturity[known])
                g = series.measure[s]
                out.log[g, y], by_root.root[row] = _seen(cells, weight, series, s)
                out.slope[g, y], out.root[g, y] = 1.0, row
                row += 1


def _cells(y: int, m: Floats, rules: Conventions, cohorts: Cohorts, by_root: Sensitivity) -> _Cells:
    n, ages = cohorts.n[y], m.shape[1]
    root = by_root.root[y : y + ages][::-1].copy()
    if rules.plus_group:  # its F is that of the age below
        root[-1] = by_root.f[y, -2] * root[-2]
    d_n = np.where(n > 0, n * by_root.log_n[y], 0.0)
    return _Cells(n, cohorts.f[y], m[y], d_n[:, None] * root, by_root.f[y][:, None] * root)


def _aged(cells: _Cells, plus_group: bool) -> _Cells:
    n, f, m, d_n, d_f = cells
    f = np.where(np.isnan(f), 0.0, f)  # the youngest age has no F where it has no fish
    change = d_n - n[:, None] * d_f
    return cells._replace(
        n=next_year(n, f, m, np.full_like(n[0], np.nan), plus_group),
        d_n=next_year(change, f[:, None], m[:, None], np.zeros_like(d_n[0]), plus_group),
    )


def _seen(cells: _Cells, weight: Floats, series: Series, s: int) -> tuple[Floats, Floats]:
    """The log of the stock that series `s` follows, and its derivatives."""
    ages, timing = series.ages(s), (series.start[s], series.end[s])
    n, f, m, d_n, d_f = (values[ages] for values in cells)
    counts = (weight[ages] > 0) & (n != 0)
    each = weight[ages] * share_seen(f + m, *timing)
    stock = total(np.where(counts, each * n, 0.0))
    change = each[:, None] * (d_n + (n * log_share_seen_slope(f + m, *timing))[:, None] * d_f)
    return np.log(stock), np.where(stock > 0, total(np.where(counts[:, None], change, 0.0)) / stock, 0.0)
