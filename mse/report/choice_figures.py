"""The figures for choosing a procedure: the Pareto front, and a tuning's search."""

from itertools import takewhile

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from mse.report.labels import Label, place_labels
from mse.report.run_text import Unit, units

BLUE, ORANGE, *_ = sns.color_palette("colorblind")
_SETTINGS = {"ftarget": "Ftarget (per year)", "btrigger": "Btrigger (t)", "tac": "TAC (t)", "lambda": "λ"}


def pareto(criteria: pd.DataFrame, x: str, y: str, title: str) -> Figure:
    """One period's criteria, with a panel for each case. Labels leave off what all names begin with."""
    shown, cases = units(criteria), criteria["case"].unique()
    words = zip(*(name.split("-")[:-1] for name in criteria["procedure"].unique()), strict=False)
    start = "".join(f"{same[0]}-" for same in takewhile(lambda each: len(set(each)) == 1, words))
    columns, rows = min(len(cases), 2), (len(cases) + 1) // 2
    figure = Figure(figsize=(13 if columns > 1 else 9, 0.4 + 5 * rows), layout="constrained")
    to_label = []
    for place, case in enumerate(cases, start=1):
        axes, own = (
            figure.add_subplot(rows, columns, place),
            criteria[criteria["case"] == case].set_index("procedure"),
        )
        across, up = (
            own.loc[own["criterion"] == name, ["value", "low", "high"]] / shown[name].size for name in (x, y)
        )
        best = own.loc[own["criterion"] == x, "pareto"].astype("boolean").fillna(False)
        axes.hlines(up["value"], across["low"], across["high"], color="0.75", lw=0.8)
        axes.vlines(across["value"], up["low"], up["high"], color="0.75", lw=0.8)
        axes.scatter(across["value"][~best], up["value"][~best], fc="white", ec="0.4", zorder=3)
        axes.scatter(across["value"][best], up["value"][best], color=BLUE, zorder=4)
        axes.set(xlabel=shown[x].title(), ylabel=shown[y].title())
        axes.set_title(f"Case {case}", loc="left")
        axes.margins(0.12)
        labels = [
            Label(across["value"][name], up["value"][name], name.removeprefix(start), BLUE)
            for name in best.index[best]
        ]
        to_label.append((axes, labels))
    figure.suptitle(title)
    figure.supxlabel(f"Each name begins with {start}" * bool(start), fontsize=9)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, labels in to_label:
        if labels:
            place_labels(axes, labels)
        for text in axes.texts:  # over the error bars
            text.set_path_effects([withStroke(linewidth=3, foreground="white")])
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
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
