"""The figures of `mse risk`."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.reporting.plots.style import (
    BLUE,
    COLOURS,
    ORANGE,
    RED,
    band,
    by_year,
    key,
    lines,
    new_figure,
    probability_axis,
    risk_limit,
    seaborn,
    sequence,
)
from mse.reporting.units import tonnes_unit
from mse.reporting.words import evenly_spaced
from mse.risk_analysis.percentiles import Percentiles

_PROFILES = 5  # TACs whose probability profiles are drawn
_NOT_RED = [x for x in COLOURS if x not in (ORANGE, RED)]  # unlike the line at 5%
_APPROACHES = {
    "delta-a": "delta method, survivors adjusted (A)",
    "delta-b": "delta method, outcome adjusted (B)",
    "independent": "Monte Carlo, independent",
    "correlated": "Monte Carlo, correlated",
}


def risk_and_cost(curves: pd.DataFrame, risks: dict[str, str], marks: dict[str, float], year: int) -> Figure:
    """Return a figure of the risks and the yield foregone by TAC.

    `risks` holds each column's label, and `marks` holds the TACs to mark, by label.
    """
    figure, (unit, size) = new_figure(7.2, 5.6), tonnes_unit(curves["tac"].max())
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    tacs, dots, names = curves["tac"] / size, "o" if len(curves) < 15 else "", list(risks)
    handles, _ = lines(
        upper, tacs, curves[names].T, np.c_[names], palette=_NOT_RED, dashed=True, lw=2, markers=dots
    )
    probability_axis(upper, "Probability")
    risk_limit(upper, "y")
    upper.legend(handles, risks.values(), loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=9)
    band(lower, tacs, curves["yield_foregone_low"] / size, curves["yield_foregone_high"] / size, "0.5")
    lines(lower, tacs, curves["yield_foregone"] / size, palette=["black"], lw=2, markers=dots)
    lower.set(xlabel=f"TAC in {year} ({unit})", ylabel=f"Yield foregone ({unit})", ylim=(0, None))
    for (label, tac), height in zip(marks.items(), (0.88, 0.72), strict=False):
        for axes in upper, lower:
            axes.axvline(tac / size, color="0.3", lw=1, ls=":")
        lower.text(tac / size, height, f" {label}", transform=lower.get_xaxis_transform(), fontsize=9.5)
    return figure


def against_tac(bands: pd.DataFrame, by_tac: pd.DataFrame, year: int, change: str) -> Figure:
    """Return a figure of what each TAC leads to, with the probability profiles of F for a few TACs."""
    unit, size = tonnes_unit(bands["tac"].max())
    ssb_unit, ssb_size = tonnes_unit(bands.query("quantity == 'ssb'")["high"].max())
    figure = new_figure(11, 7.5)
    *grid, profiles = figure.subplots(2, 2).flat
    panels = {
        "f_factor": ("F / status quo F", 1.0),
        "ssb": (f"SSB in {year + 1} ({ssb_unit})", ssb_size),
        "biomass_change": (f"Change in {change} (%)", 0.01),
    }
    for (name, (label, divisor)), axes in zip(panels.items(), grid, strict=True):
        _median_with_bands(axes, bands[bands["quantity"] == name], "tac", size, divisor, BLUE)
        axes.set(xlabel=f"TAC in {year} ({unit})", ylabel=label)
    grid[0].axhline(1, color="0.3", lw=0.8)
    grid[2].axhline(0, color="0.3", lw=0.8)

    chosen = evenly_spaced(list(by_tac["tac"].unique()), _PROFILES)
    shown = by_tac[by_tac["tac"].isin(chosen)]
    z0 = bands[bands["quantity"] == "f_factor"].set_index("tac").get("z0")
    for tac, colour in zip(chosen, sequence(len(chosen)), strict=True):
        shift = 0.0 if z0 is None else z0.iloc[np.abs(z0.index - tac).argmin()]
        factors = Percentiles(shown.loc[shown["tac"] == tac, "f_factor"].to_numpy(), np.array(shift))
        values, weights = factors.weighted()
        seaborn().ecdfplot(x=values, weights=weights, color=colour, label=f"{tac / size:g}", ax=profiles)
    profiles.set(xlabel="F / status quo F", xlim=(0, 1.05 * shown["f_factor"].quantile(0.99) or 1))
    probability_axis(profiles, "Cumulative probability")
    profiles.legend(title=f"TAC ({unit})", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def distributions(quantities: dict[str, Percentiles]) -> Figure:
    """Return a figure with a histogram, quartiles and a probability profile of each labelled quantity."""
    figure = new_figure(1 + 2.6 * max(len(quantities), 2), 6)
    grid = figure.subplots(3, len(quantities), squeeze=False, sharex="col", height_ratios=[4, 1, 4])
    for (label, spread), (counts, box, profile) in zip(quantities.items(), grid.T, strict=True):
        values, weights = spread.weighted()
        low, first, median, third, high = spread.quantiles([0.005, 0.25, 0.5, 0.75, 0.995])
        seaborn().histplot(x=values, bins=25, binrange=(low, high), color=BLUE, edgecolor="white", ax=counts)
        box.errorbar(median, 0, xerr=[[median - first], [third - median]], fmt="ok", capsize=5)
        seaborn().ecdfplot(x=values, weights=weights, color=BLUE, ax=profile)
        counts.set(ylabel="")
        box.set(yticks=[])
        profile.set(xlabel=label, xlim=counts.dataLim.intervalx)
        profile.locator_params(axis="x", nbins=4)
        probability_axis(profile, "")
    for axes, label in zip(grid[:, 0], ("Replicates", "Quartiles", "Cumulative probability"), strict=True):
        axes.set_ylabel(label)
    return figure


def over_time(bands: pd.DataFrame, panels: dict[str, tuple[str, float]]) -> Figure:
    """Return a figure of medians and bands by year. `panels` holds each quantity's label and divisor."""
    rows = (len(panels) + 1) // 2
    figure = new_figure(11, 3.3 * rows)
    for (name, (label, divisor)), axes in zip(panels.items(), figure.subplots(rows, 2).flat, strict=True):
        for forecast, period in bands[bands["quantity"] == name].groupby("forecast"):
            _median_with_bands(axes, period, "year", 1, divisor, ORANGE if forecast else BLUE)
        by_year(axes, label)
    return figure


def cv_tables(bands: pd.DataFrame) -> Figure:
    """Return heat maps of the coefficients of variation of N and F, by age and year."""
    figure = new_figure(11, 2 + 0.36 * bands["age"].nunique())
    for name, axes in zip("nf", figure.subplots(2), strict=True):
        cv = 100 * bands[bands["quantity"] == name].pivot(index="age", columns="year", values="cv")
        top, ticks = cv.max().max(), {"xticklabels": cv.shape[1] // 15 + 1, "yticklabels": len(cv) // 15 + 1}
        bar = {"label": f"CV of {name.upper()} (%)", "extend": "max" if top > 100 else "neither"}
        seaborn().heatmap(cv, cmap="viridis", vmin=0, vmax=min(top, 100) or 1, cbar_kws=bar, ax=axes, **ticks)
        axes.set(xlabel="Year", ylabel="Age", ylim=(0, len(cv)))
        axes.tick_params(rotation=0)
    return figure


def approaches(table: pd.DataFrame, risks: dict[str, str], year: int) -> Figure:
    """Return a figure with a panel for each risk, and a curve for each way to compute the risk."""
    figure, (unit, size) = new_figure(12, 4.4), tonnes_unit(table["tac"].max())
    for (name, title), axes in zip(risks.items(), figure.subplots(1, len(risks), sharey=True), strict=True):
        handles, names = lines(axes, table["tac"] / size, table[name], table["approach"], dashed=True, lw=2)
        axes.set(xlabel=f"TAC in {year} ({unit})", title=fill(title, 36))
        risk_limit(axes, "y")
    probability_axis(figure.axes[0], "Probability")
    key(figure, handles, [_APPROACHES[name] for name in names])
    return figure


def _median_with_bands(axes: Axes, table: pd.DataFrame, x: str, x_size: float, size: float, hue: str) -> None:
    for low, high in ("low", "high"), ("q25", "q75"):
        band(axes, table[x] / x_size, table[low] / size, table[high] / size, hue)
    lines(axes, table[x] / x_size, table["median"] / size, palette=[hue], lw=1.8)
