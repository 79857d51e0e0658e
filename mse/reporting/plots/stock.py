"""The figures of the true stock in a run: its paths, its status, its estimates and its equilibrium."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from mse.reporting.paths import Paths
from mse.reporting.plots.assessment import scales
from mse.reporting.plots.style import BLUE, COLOURS, DASHES, MARKERS, ORANGE, key, log_scale, panels, wrapped
from mse.reporting.tables import tonnes_unit

_THIN = 3  # single replicates on a band
_POINTS = {"status_quo": "F at the start", "f01": "F0.1", "fmax": "Fmax", "fmsy": "Fmsy"}


def trajectories(
    shown: dict[str, Paths], history: pd.DataFrame, fbar_ages: list[int], blim: float | None, title: str
) -> Figure:
    """One case, with a column for each procedure."""
    units = scales(max(np.nanmax(own.bands["ssb"]) for own in shown.values()), fbar_ages)
    figure = Figure(figsize=(max(1 + 2.1 * len(shown), 8), 7.8), layout=ConstrainedLayoutEngine(w_pad=0.08))
    grid = figure.subplots(3, len(shown), squeeze=False, sharex=True, sharey="row")
    for name, row in zip(("catch", "ssb", "fbar"), grid, strict=True):
        (label, size), past = units[name], history[history["quantity"] == name]
        for (years, bands, singles), axes in zip(shown.values(), row, strict=True):
            for x, band, colour in (
                (past["year"], past[["low", "median", "high"]].to_numpy().T, "0.15"),
                (years, bands[name], BLUE),
            ):
                axes.fill_between(x, band[0] / size, band[2] / size, color=colour, alpha=0.25, lw=0)
                axes.plot(x, band[1] / size, color=colour, lw=1.8, marker="o" * (len(x) == 1), zorder=3)
            axes.plot(years, singles[name][:, :_THIN] / size, color="0.35", lw=0.5)
            if name == "ssb" and blim is not None:
                axes.axhline(blim / size, color=ORANGE, ls="--", lw=1.2)
            axes.locator_params(axis="x", nbins=3, integer=True)
        row[0].set_ylabel(label)
    for procedure, column in zip(shown, grid.T, strict=True):
        column[0].set_title(wrapped(procedure, 22 if len(shown) > 2 else 40), fontsize=9)
        column[-1].set_xlabel("Year")
    fishing = np.concatenate([own.bands["fbar"].ravel() for own in shown.values()])
    runaway = 0 < 5 * np.median(fishing) < fishing.max()  # it would flatten every other panel
    for axes in grid[: 3 - runaway, 0]:
        axes.set_ylim(bottom=0)
    if runaway:
        log_scale(grid[-1, 0], "y")
    figure.suptitle(wrapped(title, 70))
    return figure


def kobe(cases: dict[str, dict[str, Paths]]) -> Figure:
    """A panel for each case, with each procedure's median path and where its first replicates end."""
    figure, grid = panels(len(cases), 3, 4.4, 4.2)
    for (case, shown), axes in zip(cases.items(), grid, strict=True):
        for (_, bands, singles), colour, marker in zip(shown.values(), cycle(COLOURS), cycle(MARKERS)):
            x, y = bands["ssb_over_bmsy"][1], bands["f_over_fmsy"][1]
            axes.plot(
                x, y, color=colour, lw=1.2, marker=marker, markevery=[-1], ms=10, mfc="none", mew=2, zorder=3
            )
            ends = singles["ssb_over_bmsy"][-1], singles["f_over_fmsy"][-1]
            axes.scatter(*ends, color=colour, marker=marker, s=9, alpha=0.45, lw=0)
        right, top = (max(1.08 * np.nan_to_num(limit, neginf=0), 2) for limit in axes.dataLim.max)
        for x, y, colour in ((1, right), (0, 1), COLOURS[2]), ((0, 1), (1, top), COLOURS[3]):
            axes.fill_between(x, *y, color=colour, alpha=0.1, lw=0)
        axes.set(xlim=(0, right), xlabel="SSB / Bmsy", ylabel="F / Fmsy", title=wrapped(f"Case {case}", 36))
        if top > 6:
            axes.axhline(2, color="0.5", lw=0.6, ls=":")
            axes.set_yscale("symlog", linthresh=2, linscale=2)
            axes.set_yticks(ticks := [x for x in (0, 1, 2, 5, 20, 100, 1000) if x < top], map(str, ticks))
        axes.set_ylim(0, top)
    key(figure, axes.lines[: len(shown)], list(shown))
    return figure


def estimates(cases: dict[str, dict[str, Paths]], fbar_ages: list[int]) -> Figure:
    """A column for each case, with a point for each year of the first replicates."""
    units = scales(
        max(own.singles["ssb"].max() for shown in cases.values() for own in shown.values()), fbar_ages
    )
    figure = Figure(figsize=(max(4.4 * len(cases), 8), 8.4), layout="constrained")
    for (case, shown), column in zip(
        cases.items(), figure.subplots(2, len(cases), squeeze=False).T, strict=True
    ):
        for name, axes in zip(("ssb", "fbar"), column, strict=True):
            label, size = units[name]
            true, found = (
                np.concatenate([own.singles[x].ravel() for own in shown.values()]) / size
                for x in (name, f"{name}_estimated")
            )
            seen = (true > 0) & (found > 0)
            ratios = found[seen] / true[seen]
            axes.plot(true[seen], ratios, ".", color=BLUE, ms=3, alpha=0.3, mew=0, rasterized=True)
            axes.axhline(1, color="black", lw=0.8)
            axes.set(xlabel=f"True {label}", ylabel="Estimated / true")
            if seen.any():
                reach = max(1.1 * np.exp(np.abs(np.log(ratios)).max()), 1.6)
                axes.set(xlim=(true[seen].min() / 1.5, true[seen].max() * 1.5), ylim=(1 / reach, reach))
                log_scale(axes, "x", "y")
        column[0].set_title(wrapped(f"Case {case}", 36))
    return figure


def equilibrium(curves: pd.DataFrame, points: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    """Pelletier and Laurec's figure 1. Cases with the same curve are drawn once."""
    alike: dict[bytes, list[str]] = {}
    for case, own in curves.groupby("case", sort=False):
        alike.setdefault(own[["fbar", "landings", "ssb"]].to_numpy().tobytes(), []).append(str(case))
    figure, grid = panels(2, 2, 5.8, 4)
    handles, last = list[Line2D](), points.drop_duplicates("case", keep="last").set_index("case")
    for name, title, axes in zip(("landings", "ssb"), ("Landings", "SSB"), grid, strict=True):
        (unit, size), handles = tonnes_unit(curves[name].max()), []
        for (case, *_), colour, dash in zip(alike.values(), cycle(COLOURS), cycle(DASHES)):
            fbar, values = curves.loc[curves["case"] == case, ["fbar", name]].to_numpy().T / [[1], [size]]
            handles += axes.plot(fbar, values, color=colour, ls=dash)
            for at, marker in zip(last[list(_POINTS)].loc[[case]].to_numpy()[0], MARKERS, strict=False):
                axes.plot(at, np.interp(at, fbar, values), marker, color=colour, mfc="none", mew=1.5, ms=9)
        axes.set(
            xlabel=scales(0, fbar_ages)["fbar"][0], ylabel=f"{title} ({unit})", xlim=(0, None), ylim=(0, None)
        )
    marks = [
        Line2D([], [], ls="", marker=x, color="black", mfc="none", ms=9) for x in MARKERS[: len(_POINTS)]
    ]
    names = [f"case {', '.join(cases[:3])}{', ...' * (len(cases) > 3)}" for cases in alike.values()]
    key(figure, marks + handles, [*_POINTS.values(), *names])
    return figure
