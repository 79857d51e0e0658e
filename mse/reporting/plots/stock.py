"""The figures of the true stock in a run: its paths, its status, its estimates and its equilibrium."""

from itertools import compress, cycle
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.reporting.paths import Paths
from mse.reporting.plots import style
from mse.reporting.plots.style import BLUE, COLOURS, MARKERS, ORANGE, band, key, lines, log_scale, new_figure
from mse.reporting.units import fbar_label, scales, tonnes_unit

KOBE_ENDS = 10  # single replicates of each procedure
_THIN = 3  # single replicates on a band
_POINTS = {"status_quo": "F at the start", "f01": "F0.1", "fmax": "Fmax", "fmsy": "Fmsy"}


def trajectories(
    shown: dict[str, Paths], history: pd.DataFrame, fbar_ages: list[int], blim: float | None, title: str
) -> Figure:
    """Return a figure of the catch, SSB and Fbar in one case, with a column for each procedure."""
    units = scales(max(np.nanmax(paths.bands["ssb"]) for paths in shown.values()), fbar_ages)
    figure = new_figure(max(1 + 2.1 * len(shown), 8), 7.8, side_padding=0.08)
    grid = figure.subplots(3, len(shown), squeeze=False, sharex=True)
    for name, row in zip(("catch", "ssb", "fbar"), grid, strict=True):
        (label, size), past = units[name], history[history["quantity"] == name]
        for (years, bands, singles), axes in zip(shown.values(), row, strict=True):
            band(axes, past["year"], past["low"] / size, past["high"] / size, "0.15")
            band(axes, years, bands[name][0] / size, bands[name][2] / size, BLUE)
            axes.plot(past["year"], past["median"] / size, color="0.15", lw=1.8, zorder=3)
            lines(axes, years, bands[name][1] / size, palette=[BLUE], lw=1.8, zorder=3)
            axes.plot(years, singles[name][:, :_THIN] / size, color="0.35", lw=0.5)
            if name == "ssb" and blim is not None:
                axes.axhline(blim / size, color=ORANGE, ls="--", lw=1.2)
            axes.locator_params(axis="x", nbins=3, integer=True)
        _share_scale(list(row), label)
    for procedure, column in zip(shown, grid.T, strict=True):
        column[0].set_title(fill(procedure, 22 if len(shown) > 2 else 40), fontsize=9)
        column[-1].set_xlabel("Year")

    figure.suptitle(fill(title, 70))
    return figure


def _share_scale(row: list[Axes], label: str) -> None:
    """Give the panels one y axis. A panel that would flatten the others, as if unfished, keeps its own."""
    tops = np.array([max(axes.dataLim.ymax, 0.0) for axes in row])
    is_usual = tops <= 2 * np.sort(tops)[(len(tops) - 1) // 2]
    first, *others = compress(row, is_usual)
    first.set(ylabel=label, ylim=(0, 1.05 * tops[is_usual].max() or 1))
    for axes in others:
        axes.sharey(first)
        axes.tick_params(labelleft=False)
    for axes in compress(row, ~is_usual):
        axes.set(ylabel=f"{label}, own scale", ylim=(0, None), facecolor="0.97")


def kobe(cases: dict[str, dict[str, Paths]]) -> Figure:
    """Return a Kobe plot for each case, with each procedure's median path and its first replicates' ends."""
    figure, grid = style.panels(len(cases), 3, 4.4, 4.2)
    for (case, shown), axes in zip(cases.items(), grid, strict=True):
        for (_, bands, singles), colour, marker in zip(shown.values(), cycle(COLOURS), cycle(MARKERS)):
            x, y = bands["ssb_over_bmsy"][1], bands["f_over_fmsy"][1]
            axes.plot(
                x, y, f"{marker}-", c=colour, lw=1.2, markevery=[-1], ms=10, mfc="none", mew=2, zorder=3
            )
            ends = singles["ssb_over_bmsy"][-1, :KOBE_ENDS], singles["f_over_fmsy"][-1, :KOBE_ENDS]
            axes.scatter(*ends, color=colour, marker=marker, s=9, alpha=0.45, lw=0)
        right, top = (max(1.08 * np.nan_to_num(limit, neginf=0), 2) for limit in axes.dataLim.max)
        for x, y, colour in ((1, right), (0, 1), COLOURS[2]), ((0, 1), (1, top), COLOURS[3]):
            axes.fill_between(x, *y, color=colour, alpha=0.1, lw=0)
        axes.set(xlim=(0, right), xlabel="SSB / Bmsy", ylabel="F / Fmsy", title=fill(f"Case {case}", 36))
        if top > 6:
            axes.axhline(2, color="0.5", lw=0.6, ls=":")
            axes.set_yscale("symlog", linthresh=2, linscale=2)
            axes.set_yticks(ticks := [x for x in (0, 1, 2, 5, 20, 100, 1000) if x < top], map(str, ticks))
        axes.set_ylim(0, top)
    key(figure, axes.lines[: len(shown)], list(shown))
    return figure


def estimates(cases: dict[str, dict[str, Paths]], fbar_ages: list[int]) -> Figure:
    """Return a figure of estimates over the truth, with a column for each case and a point for each year."""
    largest = max(paths.singles["ssb"].max() for shown in cases.values() for paths in shown.values())
    figure, units = new_figure(max(4.4 * len(cases), 8), 8.4), scales(largest, fbar_ages)
    grid = figure.subplots(2, len(cases), squeeze=False)
    for (case, shown), column in zip(cases.items(), grid.T, strict=True):
        for name, axes in zip(("ssb", "fbar"), column, strict=True):
            (label, size), singles = units[name], [paths.singles for paths in shown.values()]
            true = np.concatenate([values[name] for values in singles], axis=None) / size
            estimated = np.concatenate([values[f"{name}_estimated"] for values in singles], axis=None) / size
            seen = (true > 0) & (estimated > 0)
            ratios = estimated[seen] / true[seen]
            axes.plot(true[seen], ratios, ".", color=BLUE, ms=3, alpha=0.3, mew=0, rasterized=True)
            axes.axhline(1, color="black", lw=0.8)
            axes.set(xlabel=f"True {label}", ylabel="Estimated / true")
            if seen.any():
                reach = max(1.1 * np.exp(np.abs(np.log(ratios)).max()), 1.6)
                axes.set(xlim=(true[seen].min() / 1.5, true[seen].max() * 1.5), ylim=(1 / reach, reach))
                log_scale(axes, "x", "y")
        column[0].set_title(fill(f"Case {case}", 36))
    return figure


def equilibrium(curves: pd.DataFrame, points: pd.DataFrame, fbar_ages: list[int]) -> Figure:
    """Return landings and SSB against F (Pelletier and Laurec's figure 1). Equal curves are drawn once."""
    alike: dict[bytes, list[str]] = {}
    for case, curve in curves.groupby("case", sort=False):
        alike.setdefault(curve[["fbar", "landings", "ssb"]].to_numpy().tobytes(), []).append(str(case))
    curves = curves[curves["case"].isin([cases[0] for cases in alike.values()])]
    figure, grid = style.panels(2, 2, 5.8, 4)
    last = points.drop_duplicates("case", keep="last").set_index("case")[list(_POINTS)]
    for name, title, axes in zip(("landings", "ssb"), ("Landings", "SSB"), grid, strict=True):
        unit, size = tonnes_unit(curves[name].max())
        handles, _ = lines(axes, curves["fbar"], curves[name] / size, curves["case"], dashed=True)
        for (case, curve), colour in zip(curves.groupby("case", sort=False), cycle(COLOURS)):
            for fbar, marker in zip(last.loc[[case]].to_numpy()[0], MARKERS, strict=False):
                value = np.interp(fbar, curve["fbar"], curve[name] / size)
                axes.plot(fbar, value, marker, color=colour, mfc="none", mew=1.5, ms=9)
        axes.set(xlabel=fbar_label(fbar_ages), ylabel=f"{title} ({unit})", xlim=(0, None), ylim=(0, None))
    marks = [style.mark(marker, "black", 9, mfc="none") for marker in MARKERS[: len(_POINTS)]]
    names = ["case " + ", ".join([*same[:3], "..."] if len(same) > 3 else same) for same in alike.values()]
    key(figure, marks + handles, [*_POINTS.values(), *names])
    return figure
