"""The figures of a state-space fit, and of several methods side by side."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.reporting.plots import style
from mse.reporting.plots.style import COLOURS, band, by_year, key, lines, log_scale, mark, new_figure
from mse.reporting.units import scales

_OBSERVED = {"ls": "", "marker": "x", "color": "black", "ms": 4}


def fit_to_fleet(table: pd.DataFrame) -> Figure:
    """Return a figure of one fleet's observed and fitted values, with a panel for each age."""
    ages, years = table.groupby("age", dropna=False), range(table["year"].min(), table["year"].max() + 1)
    figure, grid = style.panels(len(ages), 4, 2.8, 2.1)
    for (_, cells), axes in zip(ages, grid, strict=True):
        age, cells = cells["age"].iloc[0], cells.set_index("year").reindex(years)
        lines(axes, years, cells["fitted"])
        axes.plot(years, cells["observed"], **_OBSERVED)  # type: ignore[arg-type]
        axes.set_title("All ages" if np.isnan(age) else f"Age {age:g}", fontsize=10)
        axes.locator_params(axis="x", nbins=3, integer=True)
        log_scale(axes, "y")
    figure.suptitle(table["fleet"].iloc[0])
    key(figure, [mark("x", "black", 5), *grid[0].lines[:1]], ["Observed", "Fitted"])
    return figure


def f_at_age(f: pd.DataFrame) -> Figure:
    """Return a figure of F by year for each age, and of selectivity as a heat map."""
    figure, by_age = new_figure(12, 4.8), f.set_index("year")
    left, right = figure.subplots(1, 2)
    ages = [str(age) for age in by_age.columns]
    entries = lines(left, f[["year"]], by_age, ages, palette=style.sequence(len(ages)))
    by_year(left, "F (per year)")
    selectivity = by_age.div(by_age.max(axis=1), axis=0).T.iloc[::-1]
    colour_bar = {"label": "F / the year's highest F"}
    style.seaborn().heatmap(
        selectivity,
        vmin=0,
        vmax=1,
        cmap="Blues",
        cbar_kws=colour_bar,
        xticklabels=max(len(f) // 7, 1),
        ax=right,
    )
    right.set(xlabel="Year", ylabel="Age")
    right.tick_params(rotation=0)
    right.grid(False)
    key(figure, *entries, "Age")
    return figure


def stock_and_recruits(summary: pd.DataFrame, recruit_age: int, fbar_ages: list[int]) -> Figure:
    """Return a figure of each year class's recruits against the SSB that it came from."""
    figure, units = new_figure(8, 5.2), scales(summary["ssb"].max(), fbar_ages)
    (ssb_label, ssb_size), (label, size), axes = units["ssb"], units["recruits"], figure.subplots()
    parents, recruits = summary.iloc[: len(summary) - recruit_age], summary.iloc[recruit_age:]
    ssb = parents["ssb"] / ssb_size
    axes.vlines(ssb, recruits["recruits_low"] / size, recruits["recruits_high"] / size, color="0.8")
    points = axes.scatter(ssb, recruits["recruits"] / size, c=parents["year"], s=28, zorder=3)
    figure.colorbar(points, label="Year class", format="{x:.0f}")
    axes.set(xlabel=ssb_label, ylabel=f"{label}, age {recruit_age}", xlim=(0, None), ylim=(0, None))
    return figure


def comparison(methods: pd.DataFrame, paths: pd.DataFrame) -> Figure:
    """Return a figure of each method's SSB, Fbar and recruits by year, and its Mohn's rho."""
    fbar_ages = [methods["fbar_from"].iloc[0], methods["fbar_to"].iloc[0]]
    figure, units = new_figure(11, 7.2), scales(paths["ssb"].max(), fbar_ages)
    *grid, bars = figure.subplots(2, 2).flat
    names = {"ssb": "SSB", "fbar": "Fbar", "recruits": "Recruits"}
    fitted = methods[methods["fitted"]]
    for name, axes in zip(names, grid, strict=True):
        label, size = units[name]
        entries = lines(axes, paths["year"], paths[name] / size, paths["method"], dashed=True)
        for (_, path), colour in zip(paths.groupby("method", sort=False), COLOURS, strict=False):
            if f"{name}_low" in path:
                band(axes, path["year"], path[f"{name}_low"] / size, path[f"{name}_high"] / size, colour)
        by_year(axes, label)
    rho = fitted.melt("method", [f"rho_{x}" for x in names]).replace({f"rho_{x}": names[x] for x in names})
    palette = COLOURS[: len(fitted)]
    style.seaborn().barplot(
        rho,
        x="variable",
        y="value",
        hue="method",
        palette=palette,
        saturation=1,
        errorbar=None,
        legend=False,
        ax=bars,
    )
    bars.axhline(0, color="black", lw=0.8)
    bars.set(xlabel="", ylabel="Mohn's rho")
    key(figure, *entries)
    return figure
