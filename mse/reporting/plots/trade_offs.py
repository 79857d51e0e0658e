"""The figures for choosing a procedure: the Pareto front, and the sweeps of λ."""

from textwrap import fill

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.reporting.plots import style
from mse.reporting.plots.labels import Label, place_labels
from mse.reporting.plots.style import BLUE, MARKERS, key, lines, mark, new_figure, seaborn
from mse.reporting.units import Unit
from mse.reporting.words import evenly_spaced

_PALE = "#a6cee3"
_LABELS = 12  # on one front or curve
_TARGET_CRITERIA = ("cumulative_yield", "yield_variability", "effort_variability")


def pareto(
    criteria: pd.DataFrame, units: dict[str, Unit], x: str, y: str, only_two: bool, title: str
) -> Figure:
    """Return the Pareto front of one period in each case, as a line if there are `only_two` criteria."""
    cases = criteria["case"].unique()

    (figure, grid), labelled = style.panels(len(cases), 2, 6.5, 4.8), []
    for case, axes in zip(cases, grid, strict=True):
        table = criteria[criteria["case"] == case].pivot(index="procedure", columns="criterion")
        value, low, high = (
            table[end][[x, y]] / [units[x].size, units[y].size] for end in ("value", "low", "high")
        )
        best = table["pareto"][x].eq(True).fillna(False)
        perhaps = table["perhaps"][x].eq(True)
        front = value[best].dropna().sort_values(y)
        axes.hlines(value[y], low[x], high[x], color="0.8", lw=0.8)
        axes.vlines(value[x], low[y], high[y], color="0.8", lw=0.8)
        seaborn().scatterplot(value[~best], x=x, y=y, color="w", ec="0.4", linewidth=1, zorder=3, ax=axes)
        seaborn().scatterplot(value[perhaps], x=x, y=y, color=_PALE, ec=BLUE, linewidth=1, zorder=3, ax=axes)
        if units[x].is_risk:
            style.risk_limit(axes, "x", units[x].size)
        if units[y].is_risk:
            style.risk_limit(axes, "y", units[y].size)
        lines(axes, front[x], front[y], markers="o", ms=7.5, lw=1.2 if only_two else 0, zorder=4)
        axes.set(xlabel=units[x].title(), ylabel=units[y].title(), title=fill(f"Case {case}", 55))
        axes.margins(0.14)
        labels = [Label(left, top, name, BLUE) for name, left, top in front.itertuples()]
        labelled.append((axes, evenly_spaced(labels, _LABELS)))
    marks = mark("o", BLUE, 6), mark("o", BLUE, 6, mfc=_PALE), mark("o", "0.4", 6, mfc="w")
    key(figure, marks, ["efficient", "within Monte Carlo error of that", "other procedures"])
    return _labelled(figure, title, labelled)


def hairpins(table: pd.DataFrame, units: dict[str, Unit], title: str) -> Figure:
    """Return Pelletier and Laurec's figure 3: a row for each sweep of λ, with a curve for each case."""
    sweeps, x = table.groupby("family", sort=False), "yield_variability"
    figure, labelled = new_figure(13, 0.8 + 4.8 * len(sweeps)), []
    for (family, sweep), row in zip(sweeps, figure.subplots(len(sweeps), 2, squeeze=False), strict=True):
        for y, axes in zip(("cumulative_yield", "effort_variability"), row, strict=True):
            points, labels = sweep[[x, y, "lambda"]] / [units[x].size, units[y].size, 1], []
            handles, cases = lines(axes, points[x], points[y], sweep["case"], markers=MARKERS)
            for case, handle in zip(cases, handles, strict=True):
                curve = evenly_spaced(points[sweep["case"] == case].dropna().to_numpy().tolist(), _LABELS)
                labels += [Label(left, top, f"{value:g}", handle.get_color()) for left, top, value in curve]
            axes.set(xlabel=units[x].title(), ylabel=units[y].title(), title=fill(str(family), 55))
            axes.margins(0.1)
            labelled.append((axes, labels))
    key(figure, handles, [f"case {case}" for case in cases])
    return _labelled(figure, title, labelled)


def targets(tables: dict[str, pd.DataFrame], units: dict[str, Unit], title: str) -> Figure:
    """Return Pelletier and Laurec's figure 7: the sweeps in one case. `tables` are by a period's years."""
    figure = new_figure(13, 0.8 + 3.4 * len(tables))
    grid = figure.subplots(len(tables), 3, squeeze=False)
    for (years, table), row in zip(tables.items(), grid, strict=True):
        for name, axes in zip(_TARGET_CRITERIA, row, strict=True):
            values = table[name] / units[name].size
            entries = lines(axes, table["lambda"], values, table["family"], dashed=True, markers=MARKERS)
            axes.set(xlabel="λ (1 is status quo)", ylabel=units[name].title(), title=years.capitalize())
    key(figure, *entries)
    figure.suptitle(fill(title, 100))
    return figure


def _labelled(figure: Figure, title: str, labelled: list[tuple[Axes, list[Label]]]) -> Figure:
    figure.suptitle(title)
    style.settle(figure)
    for axes, labels in labelled:
        if labels:
            place_labels(axes, labels)
    return figure
