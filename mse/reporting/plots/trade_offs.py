"""The figures for choosing a procedure: the Pareto front, the sweeps of λ, and a tuning's search."""

from itertools import cycle, takewhile
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.reporting.plots.labels import Label, place_labels
from mse.reporting.plots.style import BLUE, COLOURS, DASHES, MARKERS, ORANGE, key, panels, settle, wrapped
from mse.reporting.run_text import Unit, spread

_LABELS = 12  # on one front or curve
_SETTINGS = {"ftarget": "Ftarget (per year)", "btrigger": "Btrigger (t)", "tac": "TAC (t)", "lambda": "λ"}
_HAIRPINS = (("yield_variability", "cumulative_yield"), ("yield_variability", "effort_variability"))


def pareto(
    criteria: pd.DataFrame, units: dict[str, Unit], x: str, y: str, only_two: bool, title: str
) -> Figure:
    """One period, with a panel for each case. The front is a line if it rests on `only_two` criteria."""
    cases = criteria["case"].unique()
    words = zip(*(name.split("-")[:-1] for name in criteria["procedure"].unique()), strict=False)
    start = "".join(f"{same[0]}-" for same in takewhile(lambda each: len(set(each)) == 1, words))
    (figure, grid), labelled = panels(len(cases), 2, 6.5, 4.8), []
    for case, axes in zip(cases, grid, strict=True):
        own = criteria[criteria["case"] == case].set_index("procedure")
        across, up = (
            own.loc[own["criterion"] == name, ["value", "low", "high"]] / units[name].size for name in (x, y)
        )
        best = own.loc[own["criterion"] == x, "pareto"].fillna(False).astype(bool)
        front = list(up["value"][best].sort_values().index)
        axes.hlines(up["value"], across["low"], across["high"], color="0.8", lw=0.8)
        axes.vlines(across["value"], up["low"], up["high"], color="0.8", lw=0.8)
        others = axes.scatter(across["value"][~best], up["value"][~best], fc="white", ec="0.4", zorder=3)
        (line,) = axes.plot(
            across["value"][front],
            up["value"][front],
            "o-" if only_two else "o",
            color=BLUE,
            lw=1.2,
            zorder=4,
        )
        axes.set(xlabel=units[x].title(), ylabel=units[y].title(), title=wrapped(f"Case {case}", 55))
        axes.margins(0.14)
        labels = [
            Label(across["value"][name], up["value"][name], name.removeprefix(start), BLUE)
            for name in spread(front, _LABELS)
        ]
        labelled.append((axes, labels))
    key(
        figure,
        [line, others],
        ["efficient", "other procedures"],
        wrapped(f"Each name begins with {start}", 80) if start else None,
    )
    figure.suptitle(title)
    return _labelled(figure, labelled)


def hairpins(table: pd.DataFrame, units: dict[str, Unit], title: str) -> Figure:
    """Pelletier and Laurec's figure 3: a row for each sweep of λ, with a curve for each case."""
    families, cases = table["family"].unique(), table["case"].unique()
    looks = [
        {"color": colour, "marker": marker, "ms": 5}
        for _, colour, marker in zip(cases, cycle(COLOURS), cycle(MARKERS))
    ]
    figure, labelled = Figure(figsize=(13, 0.8 + 4.8 * len(families)), layout="constrained"), []
    for family, row in zip(families, figure.subplots(len(families), 2, squeeze=False), strict=True):
        for (x, y), axes in zip(_HAIRPINS, row, strict=True):
            labels = []
            for case, look in zip(cases, looks, strict=True):
                labels += _curve(
                    axes, table[(table["family"] == family) & (table["case"] == case)], x, y, units, look
                )
            axes.set(xlabel=units[x].title(), ylabel=units[y].title(), title=wrapped(family, 55))
            axes.margins(0.1)
            labelled.append((axes, labels))
    key(figure, axes.lines, [f"case {case}" for case in cases])
    figure.suptitle(title)
    return _labelled(figure, labelled)


def targets(tables: dict[str, pd.DataFrame], units: dict[str, Unit], title: str) -> Figure:
    """Their figure 7: the sweeps side by side in one case. `tables` are by the years of their period."""
    figure = Figure(figsize=(13, 0.8 + 3.4 * len(tables)), layout="constrained")
    grid = figure.subplots(len(tables), 3, squeeze=False)
    for (years, table), row in zip(tables.items(), grid, strict=True):
        for name, axes in zip(
            ("cumulative_yield", "yield_variability", "effort_variability"), row, strict=True
        ):
            sweeps = table.groupby("family", sort=False)
            for (_, own), colour, marker, dash in zip(sweeps, COLOURS, MARKERS, cycle(DASHES), strict=False):
                axes.plot(
                    own["lambda"], own[name] / units[name].size, color=colour, marker=marker, ls=dash, ms=5
                )
            axes.set(xlabel="λ (1 is status quo)", ylabel=units[name].title(), title=years.capitalize())
    key(figure, axes.lines, list(table["family"].unique()))
    figure.suptitle(wrapped(title, 100))
    return figure


def search(tried: pd.DataFrame, settings: list[str], unit: Unit, period: str) -> Figure:
    """The objective against one setting, or as a colour over two."""
    figure, title = Figure(figsize=(9, 6), layout="constrained"), unit.title(period)
    axes, table = figure.subplots(), tried.assign(**{title: tried["objective"] / unit.size})
    x, y = (*settings, title)[:2]
    good, bad, best = table[table["qualifies"]], table[~table["qualifies"]], table[table["best"]]
    axes.scatter(bad[x], bad[y], marker="x", color="0.5", lw=1, label="misses a constraint")
    if y == title or good.empty:
        axes.scatter(good[x], good[y], color=BLUE, label="qualifies")
    else:
        figure.colorbar(
            axes.scatter(good[x], good[y], c=good[title], cmap="viridis", label="qualifies"), label=title
        )
    axes.scatter(best[x], best[y], s=220, fc="none", ec=ORANGE, lw=2, label="best")
    axes.set(xlabel=_SETTINGS.get(x, x), ylabel=_SETTINGS.get(y, y))
    key(figure, *axes.get_legend_handles_labels())
    return figure


def _curve(
    axes: Axes, sweep: pd.DataFrame, x: str, y: str, units: dict[str, Unit], look: dict[str, Any]
) -> list[Label]:
    sweep = sweep.dropna(subset=[x, y])
    across, up = sweep[x] / units[x].size, sweep[y] / units[y].size
    axes.plot(across, up, **look)
    labels = [
        Label(left, top, f"{value:g}", look["color"])
        for left, top, value in zip(across, up, sweep["lambda"], strict=True)
    ]
    return spread(labels, _LABELS)


def _labelled(figure: Figure, labelled: list[tuple[Axes, list[Label]]]) -> Figure:
    settle(figure)
    for axes, labels in labelled:
        if labels:
            place_labels(axes, labels)
    return figure
