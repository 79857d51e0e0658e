"""The figures of one assessment."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from mse.reporting.plots import style
from mse.reporting.plots.style import (
    BLUE,
    COLOURS,
    MARKERS,
    ORANGE,
    band,
    by_year,
    key,
    lines,
    mark,
    new_figure,
)
from mse.reporting.units import fbar_label, scales

_RECENT_YEARS = 20  # in the retrospective figure
_LARGEST_BUBBLE = 170.0  # square points


def stock_summary(summary: pd.DataFrame, fbar_ages: list[int], levels: dict[str, dict[str, float]]) -> Figure:
    """Return a figure of the catch, recruits, Fbar and SSB by year, with lines at any `levels`."""
    figure, units = new_figure(7.6, 5.4), scales(summary["ssb"].max(), fbar_ages)
    for name, axes in zip(("catch", "recruits", "fbar", "ssb"), figure.subplots(2, 2).flat, strict=True):
        label, divisor = units[name]
        estimate = "fitted_catch" if name == "catch" and "fitted_catch" in summary else name
        lines(axes, summary["year"], summary[estimate] / divisor)
        if f"{estimate}_low" in summary:
            low, high = (summary[f"{estimate}_{x}"] / divisor for x in ("low", "high"))
            band(axes, summary["year"], low, high, BLUE)
        if estimate != name:
            axes.plot(summary["year"], summary[name] / divisor, "x", color="black", ms=4)
        style.reference_lines(axes, levels.get(name, {}), divisor)
        by_year(axes, label)
    return figure


def retrospective(fits: pd.DataFrame, rho: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    """Return a figure of SSB, Fbar and recruits from fits that end in different years, with Mohn's rho."""
    first, last = fits["last_year"].min(), fits["last_year"].max()
    fits = fits[fits["year"] > min(last - _RECENT_YEARS, first - 5)].sort_values(["last_year", "year"])
    ends = fits[fits["last_year"] < last].drop_duplicates("last_year", keep="last")
    figure, units = new_figure(12, 4), scales(fits["ssb"].max(), fbar_ages)
    colours = style.sequence(len(ends) + 1)[:-1]
    for name, axes in zip(("ssb", "fbar", "recruits"), figure.subplots(1, 3), strict=True):
        (label, divisor), value = units[name], rho.set_index("quantity")["rho"][name]
        entries = lines(axes, fits["year"], fits[name] / divisor, fits["last_year"], palette=[*colours, "k"])
        axes.scatter(ends["year"], ends[name] / divisor, color=colours, zorder=3)
        axes.set_title("No shorter fit converged" if math.isnan(value) else f"Mohn's rho {value:+.2f}")
        by_year(axes, label)
    key(figure, *entries, "Data to")
    return figure


def residuals(table: pd.DataFrame, largest: float, title: str) -> Figure:
    """Return a figure with a panel of bubbles for each fleet, on the scale of the `largest` residual.

    The table has the columns fleet, series, year, residual and weight.
    """
    fleets = table.groupby("fleet", sort=False)
    heights = [max(cells["series"].nunique(), 2) + 1.0 for _, cells in fleets]
    figure = new_figure(11, 1.0 + 0.4 * len(heights) + 0.2 * sum(heights))
    grid = figure.subplots(len(heights), squeeze=False, sharex=True, height_ratios=heights)
    largest = max(largest, 0.1)
    area = _LARGEST_BUBBLE * min(1.0, 45 / (np.ptp(table["year"]) + 1)) ** 2 / largest
    for (fleet, cells), axes in zip(fleets, grid[:, 0], strict=True):
        rows, labels = pd.factorize(cells["series"])
        hues = np.where(cells[["residual"]] > 0, to_rgb(BLUE), to_rgb(ORANGE))
        colours = np.column_stack([hues, np.where(cells["weight"] > 0, 0.9, 0.25)])
        axes.scatter(cells["year"], rows, s=area * cells["residual"].abs(), c=colours, linewidths=0)
        axes.set_yticks(range(len(labels)), labels)
        axes.set(ylabel="Age", ylim=(-0.8, len(labels) - 0.2))
        axes.set_title(str(fleet), fontsize=10)
    axes.set_xlabel("Year")
    axes.locator_params(axis="x", integer=True)
    size = float(f"{largest / 1.5:.1g}")
    sizes = [-size, -size / 4, size / 4, size]
    keys = [mark("o", BLUE if x > 0 else ORANGE, math.sqrt(area * abs(x))) for x in sizes]
    key(figure, keys, [f"{x:+g}" for x in sizes], title)
    return figure


def catchability(table: pd.DataFrame) -> Figure:
    """Return a figure of each fleet's catchability and scatter of residuals, by age."""
    figure = new_figure(11, 3.8 + 0.25 * math.ceil(table["fleet"].nunique() / 4))
    relative = table["q"] / table.groupby("fleet")["q"].transform("max")
    quantities = {"Catchability, relative": relative, "SD of log residuals": table["residual_sd"]}
    for (label, values), axes in zip(quantities.items(), figure.subplots(1, 2), strict=True):
        entries = lines(axes, table["age"], values, table["fleet"], markers=MARKERS)
        axes.set(xlabel="Age", ylabel=label, ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
    key(figure, *entries)
    return figure


def per_recruit(curve: pd.DataFrame, points: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    """Return a figure of yield and SSB per recruit against Fbar, with the reference points marked."""
    figure, points = new_figure(11, 4.4), points.dropna(subset="fbar")
    names = points["point"].replace({"status-quo": "status quo F", "spr": "SPR", "^f": "F"}, regex=True)
    labels = [f"{name} = {fbar:.2f}" for name, fbar in zip(names, points["fbar"], strict=True)]
    titles = {"yield_per_recruit": "Yield per recruit (kg)", "ssb_per_recruit": "SSB per recruit (kg)"}
    for (name, title), axes in zip(titles.items(), figure.subplots(1, 2), strict=True):
        lines(axes, curve["fbar"], curve[name], palette=["0.35"])
        marks = zip(points["fbar"], points[name], cycle(MARKERS), cycle(COLOURS))
        keys = [axes.plot(x, y, shape, c=colour, mfc="none", mew=2, ms=9)[0] for x, y, shape, colour in marks]
        axes.set(xlabel=fbar_label(fbar_ages), ylabel=title, xlim=(0, None), ylim=(0, None))
    key(figure, keys, labels)
    return figure
