"""The figures behind a run's answer: its main trade-off, and its risk by year."""

from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.reporting.plots import style
from mse.reporting.plots.labels import Label, folded, place_labels
from mse.reporting.plots.style import BLUE, RED, by_year, key, lines, mark, new_figure, risk_limit, seaborn
from mse.reporting.units import Unit


def trade_off(points: pd.DataFrame, front: list[str], across: Unit, up: Unit, risk: str) -> Figure:
    """Return every procedure on two aims. `points` has `x`, `y`, `safe`, `chosen` and any `label`."""
    figure, points = new_figure(7.2, 4.9), points.dropna(subset=["x", "y"])
    axes, points = figure.subplots(), points.assign(x=points["x"] / across.size, y=points["y"] / up.size)
    kinds: dict[str, tuple[Any, Line2D]] = {
        "the front of best trade-offs": (points.index.isin(front), mark("o", BLUE, 6)),
        "other procedures": (points["safe"] & ~points.index.isin(front), mark("o", "0.4", 6, mfc="w")),
        f"{risk} above 5%": (~points["safe"], mark("X", RED, 7, mew=0)),
        "the choice": (points["chosen"], mark("o", "k", 14, mfc="none", mew=1.5)),
    }
    kinds = {name: kind for name, kind in kinds.items() if kind[0].any()}
    if len(front) > 1:
        lines(axes, points["x"][front], points["y"][front], lw=1.2)
    for rows, look in reversed(kinds.values()):  # the front goes on top
        colours = {
            "color": look.get_markerfacecolor(),
            "edgecolor": look.get_color(),
            "linewidth": look.get_markeredgewidth(),
        }
        shape = {"marker": look.get_marker(), "s": look.get_markersize() ** 2}
        seaborn().scatterplot(points[rows], x="x", y="y", zorder=3, ax=axes, **colours, **shape)
    if across.is_risk:
        risk_limit(axes, "x", across.size)
    axes.set(xlabel=across.title(), ylabel=up.title())
    axes.margins(0.12)
    key(figure, [look for _, look in kinds.values()], list(kinds), columns=2 if len(kinds) > 3 else 3)
    style.settle(figure)
    named = points.dropna(subset="label")[["x", "y", "label"]].to_numpy()
    place_labels(axes, [Label(x, y, folded(text), "0.1") for x, y, text in named], size=9.5, clear=8)
    return figure


def risk_by_year(risks: pd.DataFrame) -> Figure:
    """Return the risk of an SSB below Blim by year: a panel for each case, and a line for each `label`."""
    cases, top = risks["case"].unique(), max(110 * risks["value"].max(), 7)
    figure, panels = style.panels(len(cases), 2, 6, 3.4)
    for case, axes in zip(cases, panels, strict=True):
        rows = risks[risks["case"] == case]
        entries = lines(axes, rows["year"], 100 * rows["value"], rows["label"], dashed=True, lw=1.8)
        by_year(axes, "Risk of SSB below Blim (%)")
        risk_limit(axes, "y", 0.01)
        axes.set(ylim=(0, top), title=fill(f"Case {case}", 55))
    key(figure, *entries)
    return figure
