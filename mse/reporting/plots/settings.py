"""Yield over the settings of a rule: the grid of a sweep, and the surface of a tuning."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.performance.criteria import ICES_RISK, above_risk_limit
from mse.reporting.plots import style
from mse.reporting.plots.style import BLUE, key, lines, new_figure, seaborn
from mse.reporting.units import Unit

_TITLES = {"ftarget": "Ftarget (per year)", "btrigger": "Btrigger (t)", "tac": "TAC (t)", "lambda": "λ"}
_SHADES = "YlGnBu"
_LIMIT: dict[str, Any] = {"color": style.RED, "lw": 2.5}
_CHOICE: dict[str, Any] = {
    "marker": "*",
    "color": "w",
    "mec": "k",
    "ms": 15,
    "ls": "",
    "clip_on": False,
    "zorder": 5,
}
_NUMBERED = 100  # the most cells that have their numbers written in


def grid(cells: pd.DataFrame, settings: list[str], unit: Unit, title: str) -> Figure:
    """Return a sweep's grid in each case. `cells` has its settings, `case`, `value` and `risk` (or NaN)."""
    (x, y), cases = settings, cells["case"].unique()
    width, height = (
        min(max(5.5, 0.75 * cells[x].nunique() + 2), 10),
        min(max(3.6, 0.5 * cells[y].nunique()), 7),
    )
    figure, panels = style.panels(len(cases), 2, width, height)
    for case, axes in zip(cases, panels, strict=True):
        table = cells[cells["case"] == case].pivot(index=y, columns=x, values=["value", "risk"])
        value, risk = (table[name].rename(index=_number, columns=_number) for name in ("value", "risk"))
        texts = value.map(lambda x: unit.number(x, x)) + risk.map(_percent)
        seaborn().heatmap(
            value / unit.size,
            annot=texts if value.size <= _NUMBERED else None,
            fmt="",
            annot_kws={"size": 9},
            cmap=_SHADES,
            cbar_kws={"label": unit.title()},
            ax=axes,
        )
        axes.invert_yaxis()
        axes.tick_params(rotation=0)
        axes.set(xlabel=_TITLES.get(x, x), ylabel=_TITLES.get(y, y), title=fill(f"Case {case}", 55))
        axes.grid(False)
        _mark_cells(axes, value.to_numpy(), above_risk_limit(risk.to_numpy()))
    if cells["risk"].notna().any():
        names = [f"edge of the area with Prob3 above {ICES_RISK:.0%}", "the highest within that limit"]
        key(figure, [Line2D([], [], **_LIMIT), Line2D([], [], **_CHOICE)], names)
    else:
        key(figure, [Line2D([], [], **_CHOICE)], ["the highest"])
    figure.suptitle(fill(title, 100))
    return figure


def search(
    trials: pd.DataFrame, surface: pd.DataFrame | None, settings: list[str], unit: Unit, period: str
) -> Figure:
    """Return a tuning's trials on its fitted surface: a curve for one setting, or else a heat map."""
    figure, title = new_figure(7.4, 5.4), unit.title(period)
    axes, table = figure.subplots(), trials.assign(**{title: trials["objective"] / unit.size})
    x, y = (*settings, title)[:2]
    if surface is not None and y == title:
        _curve(axes, surface[x], surface["objective"] / unit.size, surface["excess"] > 0)
    elif surface is not None:
        _heat_map(axes, surface.pivot(index=y, columns=x, values=["objective", "excess"]), unit.size, title)
    for place, (size, rows) in enumerate(table.groupby("replicates")):
        look = {"s": 14 * 2.5**place, "color": "w", "edgecolor": "0.2", "linewidth": 0.8, "clip_on": False}
        seaborn().scatterplot(
            rows, x=x, y=y, label=f"tried on {size:,} replicates", legend=False, ax=axes, **look
        )
    if surface is None and len(missed := table[~table["qualifies"]]):
        axes.plot(missed[x], missed[y], "x", color=_LIMIT["color"], label="misses a constraint")
    if len(best := table[table["best"]]):
        axes.plot(best[x], best[y], label="the choice", **_CHOICE)
    axes.set(xlabel=_TITLES.get(x, x), ylabel=_TITLES.get(y, y))
    key(figure, *axes.get_legend_handles_labels())
    return figure


def _curve(axes: Axes, x: pd.Series, objective: pd.Series, missed: pd.Series) -> None:
    lines(axes, x, objective, palette=[BLUE], label="fitted")
    if missed.any():
        shade = {"color": _LIMIT["color"], "alpha": 0.12, "lw": 0, "transform": axes.get_xaxis_transform()}
        axes.fill_between(x, 0, 1, where=missed, label="misses a constraint", **shade)


def _heat_map(axes: Axes, table: pd.DataFrame, size: float, title: str) -> None:
    """Draw the surface. The colours span the top 75% of the values, so that a collapse hides no detail."""
    objective, excess = table["objective"] / size, table["excess"]
    x, y, lowest = objective.columns, objective.index, float(np.quantile(objective, 0.25))
    shades = axes.pcolormesh(x, y, objective, cmap=_SHADES, vmin=lowest, shading="gouraud")
    axes.figure.colorbar(shades, ax=axes, label=f"{title}, fitted", extend="min")
    axes.grid(False)
    if (worst := excess.to_numpy().max()) > 0:
        axes.contourf(x, y, excess, [0, worst], colors="none", hatches=["/"])
        axes.fill([], [], fc="none", ec="k", lw=0, hatch="//", label="misses a constraint")
        if excess.to_numpy().min() < 0:
            axes.contour(x, y, excess, [0], colors=_LIMIT["color"], linewidths=_LIMIT["lw"])


def _mark_cells(axes: Axes, value: np.ndarray, risky: np.ndarray) -> None:
    """Draw the outline of the risky cells, and star the best of the others."""
    padded = np.pad(risky, 1)
    rows, columns = np.nonzero(np.diff(padded[1:-1], axis=1))
    axes.vlines(columns, rows, rows + 1, clip_on=False, **_LIMIT)
    rows, columns = np.nonzero(np.diff(padded[:, 1:-1], axis=0))
    axes.hlines(rows, columns, columns + 1, clip_on=False, **_LIMIT)
    if np.isfinite(allowed := np.where(risky, np.nan, value)).any():
        row, column = np.unravel_index(np.nanargmax(allowed), allowed.shape)
        axes.plot(column + 0.14, row + 0.8, **_CHOICE)


def _number(value: float) -> str:
    return f"{value:,.10g}"


def _percent(risk: float) -> str:
    return "" if np.isnan(risk) else f"\n{risk:.1%}"
