"""The figures of `mse risk` on the medium term and on past recruitment."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mse.reporting.plots.style import (
    BLUE,
    COLOURS,
    ORANGE,
    band,
    by_year,
    key,
    lines,
    new_figure,
    panels,
    probability_axis,
    seaborn,
    sequence,
)
from mse.reporting.profiles import Spreads
from mse.reporting.units import tonnes_unit


def sequences(bands: pd.DataFrame, scales: dict[str, tuple[str, float]]) -> Figure:
    """Return a figure of each sequence of F. `scales` holds each quantity's label and divisor."""
    figure, grid = panels(len(scales), 3, 3.8, 3.4)
    for (name, (label, divisor)), axes in zip(scales.items(), grid, strict=True):
        rows = bands[bands["quantity"] == name]
        for (_, one), colour in zip(rows.groupby("sequence", sort=False), COLOURS, strict=False):
            axes.fill_between(
                one["year"], one["low"] / divisor, one["high"] / divisor, color=colour, alpha=0.12, lw=0
            )
        handles, names = lines(
            axes, rows["year"], rows["median"] / divisor, rows["sequence"], dashed=True, lw=2
        )
        by_year(axes, label)
    key(figure, handles, names)
    return figure


def profiles(curves: dict[str, tuple[str, Spreads]], histograms: Spreads) -> Figure:
    """Return a figure with a panel of probability profiles for each title, and one of any histograms."""
    figure, grid = panels(len(curves) + bool(histograms), 3, 4.1, 3.3)
    for (title, (quantity, spreads)), axes in zip(curves.items(), grid, strict=False):
        (unit, size), limits = _scale(spreads)
        for (label, spread), colour in zip(spreads.items(), sequence(len(spreads)), strict=True):
            values, weights = spread.weighted()
            lines(axes, values / size, np.cumsum(weights), palette=[colour], drawstyle="steps-post")
            axes.lines[-1].set_label(label)
        axes.set(title=title, xlabel=f"{quantity} ({unit})", xlim=limits)
        probability_axis(axes, "Cumulative probability")
        axes.legend(fontsize=8, loc="lower right")
    if histograms:
        (unit, size), limits = _scale(histograms)
        for (label, spread), colour in zip(histograms.items(), sequence(len(histograms)), strict=True):
            look = {"element": "step", "alpha": 0.15, "color": colour, "label": label}
            seaborn().histplot(x=spread.values / size, bins=25, binrange=limits, ax=grid[-1], **look)
        grid[-1].set(title="The same, as histograms", xlabel=f"SSB ({unit})", ylabel="Replicates")
        grid[-1].legend(fontsize=8)
    return figure


def analytic_band(bands: pd.DataFrame, analytic: pd.DataFrame, scale: tuple[str, float]) -> Figure:
    """Return a figure of the recruits by year, with the replicates' band and the assessment's own."""
    figure, (label, size) = new_figure(10, 4.6), scale
    axes = figure.subplots()
    band(axes, bands["year"], bands["low"] / size, bands["high"] / size, BLUE)
    (median,), _ = lines(axes, bands["year"], bands["median"] / size, palette=[BLUE], lw=1.8)
    (own, _), _ = lines(
        axes, analytic["year"], analytic[["low", "high"]].T / size, [[0], [1]], palette=[ORANGE], lw=1.2
    )
    by_year(axes, label)
    key(
        figure,
        [median, Patch(color=BLUE, alpha=0.25, lw=0), own],
        ["Median", "The replicates' interval", "Analytic interval"],
    )
    return figure


def _scale(spreads: Spreads) -> tuple[tuple[str, float], tuple[float, float]]:
    """Return a unit with its tonnes, and the limits of an axis in that unit."""
    ends = np.array([spread.quantiles([0.005, 0.995]) for spread in spreads.values()])
    unit, margin = tonnes_unit(ends.max()), 0.02 * np.ptp(ends) or 0.05 * ends.max() or 1.0
    return unit, ((ends.min() - margin) / unit[1], (ends.max() + margin) / unit[1])
