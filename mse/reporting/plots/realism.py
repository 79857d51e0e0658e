"""The figures that compare a simulation with the history that it continues."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.reporting.paths import Paths
from mse.reporting.plots import style
from mse.reporting.plots.style import BLUE, ORANGE, by_year, key, lines, mark, new_figure
from mse.reporting.units import scales

_SHOWN, _MOST_FLEETS = 3, 10  # replicates, and panels of residuals


def continuity(history: pd.DataFrame, paths: Paths, residuals: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    """Return a figure of recruits, catch and each fleet's log residuals, past and simulated."""
    fleets = list(residuals.groupby("fleet", sort=False))[:_MOST_FLEETS]
    figure, grid = style.panels(2 + len(fleets), 2, 5.6, 2.5)
    units = scales(history.loc[history["quantity"] == "ssb", "median"].max(), fbar_ages)
    for name, axes in zip(("recruits", "catch"), grid, strict=False):
        (label, size), past = units[name], history[history["quantity"] == name]
        singles = paths.singles[name][:, :_SHOWN] / size
        lines(axes, past["year"], past["median"] / size, palette=["0.15"])
        lines(axes, paths.years[:, None], singles, np.arange(singles.shape[1]), palette=[BLUE], lw=0.9)
        by_year(axes, label)
    for (fleet, rows), axes in zip(fleets, grid[2:], strict=True):
        axes.scatter(
            rows["year"],
            rows["residual"],
            c=np.where(rows["simulated"], BLUE, "#262626"),
            s=7,
            alpha=0.6,
            lw=0,
        )
        axes.axhline(0, color="black", lw=0.6)
        axes.set(xlabel="Year", ylabel="Log residual", xlim=grid[0].get_xlim())
        axes.set_title(str(fleet), fontsize=10)
    return figure


def stock_recruit(table: pd.DataFrame, paths: Paths, recruit_age: int, fbar_ages: list[int]) -> Figure:
    """Return a figure of past and simulated recruits against SSB, with the fitted curves."""
    figure, units = new_figure(8.5, 5.6), scales(table["ssb"].max(), fbar_ages)
    (ssb_label, ssb_size), (label, size), axes = units["ssb"], units["recruits"], figure.subplots()
    table = table.assign(ssb=table["ssb"] / ssb_size, recruits=table["recruits"] / size)
    past, curves = table[table["kind"] == "past"], table[table["kind"] == "curve"]
    ssb, recruits = paths.singles["ssb"], paths.singles["recruits"][recruit_age:]
    axes.scatter(ssb[: len(recruits)] / ssb_size, recruits / size, color=BLUE, s=8, alpha=0.35, lw=0)
    if len(own := curves.dropna(subset="replicate")):
        lines(axes, own["ssb"], own["recruits"], own["replicate"], palette=[ORANGE], lw=0.5, alpha=0.5)
    best = curves[curves["replicate"].isna()]
    (curve,), _ = lines(axes, best["ssb"], best["recruits"], palette=[ORANGE], lw=2.2)
    axes.scatter(past["ssb"], past["recruits"], color="0.15", s=22, zorder=3)
    axes.set(xlabel=ssb_label, ylabel=f"{label}, age {recruit_age}", xlim=(0, None), ylim=(0, None))
    key(figure, [mark("o", "0.15", 5), mark("o", BLUE, 3), curve], ["History", "Simulated", "Fitted curve"])
    return figure
