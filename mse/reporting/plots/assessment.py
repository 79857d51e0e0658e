"""The figures of one assessment."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.reporting.plots.style import BLUE, COLOURS, MARKERS, ORANGE, key, sequence
from mse.reporting.tables import series_labels, tonnes_unit

_RECENT_YEARS = 20  # in the retrospective figure
_LARGEST_BUBBLE = 170.0  # square points


def stock_summary(summary: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    shown = scales(summary["ssb"].max(), fbar_ages)
    for name, axes in zip(("catch", "recruits", "fbar", "ssb"), figure.subplots(2, 2).flat, strict=True):
        label, divisor = shown[name]
        axes.plot(summary["year"], summary[name] / divisor, color=BLUE)
        _by_year(axes, label)
    return figure


def retrospective(fits: pd.DataFrame, rho: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    last = fits["last_year"].max()
    fits = fits[fits["year"] > min(last - _RECENT_YEARS, fits["last_year"].min() - 5)]
    colours = sequence(fits["last_year"].nunique())
    figure, shown = Figure(figsize=(12, 4), layout="constrained"), scales(fits["ssb"].max(), fbar_ages)
    for name, axes in zip(("ssb", "fbar", "recruits"), figure.subplots(1, 3), strict=True):
        label, divisor = shown[name]
        for (last_year, own), colour in zip(fits.groupby("last_year"), colours, strict=True):
            look = (
                {"color": "black", "lw": 2}
                if last_year == last
                else {"color": colour, "marker": "o", "markevery": [-1]}
            )
            axes.plot(own["year"], own[name] / divisor, label=str(last_year), **look)
        value = rho.set_index("quantity")["rho"][name]
        axes.set_title(
            "No shorter fit converged" if math.isnan(value) else f"Mohn's rho {value:+.2f}", loc="left"
        )
        _by_year(axes, label)
    key(figure, axes.lines, [str(line.get_label()) for line in axes.lines], "Data to")
    return figure


def residuals(table: pd.DataFrame, largest: float) -> Figure:
    """A panel of bubbles for each fleet, on the scale of the `largest` residual."""
    table = table.assign(series=series_labels(table))
    fleets = table.groupby("fleet", sort=False)
    heights = [max(own["series"].nunique(), 2) + 1.0 for _, own in fleets]
    figure = Figure(figsize=(11, 1.0 + 0.4 * len(heights) + 0.2 * sum(heights)), layout="constrained")
    grid = figure.subplots(len(heights), squeeze=False, sharex=True, height_ratios=heights)
    largest = max(largest, 0.1)
    area = _LARGEST_BUBBLE * min(1.0, 45 / (np.ptp(table["year"]) + 1)) ** 2 / largest
    for (fleet, own), axes in zip(fleets, grid[:, 0], strict=True):
        rows, labels = pd.factorize(own["series"])
        hues = np.where(own[["log_residual"]] > 0, to_rgb(BLUE), to_rgb(ORANGE))
        colours = np.column_stack([hues, np.where(own["weight"] > 0, 0.9, 0.25)])
        axes.scatter(own["year"], rows, s=area * own["log_residual"].abs(), c=colours, linewidths=0)
        axes.set_yticks(range(len(labels)), labels)
        axes.set(ylabel="Age", ylim=(-0.8, len(labels) - 0.2))
        axes.set_title(str(fleet), loc="left", fontsize=10)
    axes.set_xlabel("Year")
    axes.locator_params(axis="x", integer=True)
    size = float(f"{largest / 1.5:.1g}")
    sizes = [-size, -size / 4, size / 4, size]
    keys = [
        Line2D([], [], ls="", marker="o", ms=math.sqrt(area * abs(x)), color=BLUE if x > 0 else ORANGE)
        for x in sizes
    ]
    key(figure, keys, [f"{x:+g}" for x in sizes], "Log residual")
    return figure


def catchability(table: pd.DataFrame) -> Figure:
    fleets = table.groupby("fleet", sort=False)
    figure = Figure(figsize=(11, 3.8 + 0.25 * math.ceil(len(fleets) / 4)), layout="constrained")
    left, right = figure.subplots(1, 2)
    for (_, own), colour, marker in zip(fleets, cycle(COLOURS), cycle(MARKERS)):
        left.plot(own["age"], own["q"] / own["q"].max(), color=colour, marker=marker, ms=5)
        right.plot(own["age"], own["residual_sd"], color=colour, marker=marker, ms=5)
    for axes, label in (left, "Catchability, relative"), (right, "SD of log residuals"):
        axes.set(xlabel="Age", ylabel=label, ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
    key(figure, left.lines, list(table["fleet"].unique()))
    return figure


def per_recruit(curve: pd.DataFrame, points: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    figure, points = Figure(figsize=(11, 4.4), layout="constrained"), points.dropna(subset="fbar")
    titles = {"yield_per_recruit": "Yield per recruit (kg)", "ssb_per_recruit": "SSB per recruit (kg)"}
    for (name, title), axes in zip(titles.items(), figure.subplots(1, 2), strict=True):
        axes.plot(curve["fbar"], curve[name], color="0.35")
        marks = zip(points["fbar"], points[name], cycle(COLOURS), cycle(MARKERS))
        keys = [
            axes.plot(x, y, marker, color=colour, mfc="none", mew=2, ms=9)[0]
            for x, y, colour, marker in marks
        ]
        axes.set(xlabel=_fbar_label(fbar_ages), ylabel=title, xlim=(0, None), ylim=(0, None))
    names = [
        name.replace("status-quo", "status quo F").replace("spr", "SPR").replace("f", "F", 1)
        for name in points["point"]
    ]
    labels = [f"{name} = {fbar:.2f}" for name, fbar in zip(names, points["fbar"], strict=True)]
    key(figure, keys, labels)
    return figure


def scales(largest_ssb: float, fbar_ages: list[int]) -> dict[str, tuple[str, float]]:
    """Each quantity's label, and what to divide it by."""
    unit, size = tonnes_unit(largest_ssb)
    return {
        "catch": (f"Catch ({unit})", size),
        "ssb": (f"SSB ({unit})", size),
        "recruits": ("Recruits (millions)", 1000.0),
        "fbar": (_fbar_label(fbar_ages), 1.0),
    }


def _fbar_label(ages: list[int]) -> str:
    return f"Fbar, ages {ages[0]}-{ages[-1]} (per year)"


def _by_year(axes: Axes, label: str) -> None:
    axes.set(xlabel="Year", ylabel=label, ylim=(0, 1.08 * axes.dataLim.ymax or 1.0))
    axes.locator_params(axis="x", nbins=6, integer=True)
