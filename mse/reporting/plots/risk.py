"""The figures of `mse risk`."""

import textwrap
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.reporting.plots.style import COLOURS, DASHES, key, sequence
from mse.reporting.tables import tonnes_unit
from mse.risk_analysis.percentiles import Percentiles

_PROFILES = 5  # TACs whose probability profiles are drawn
_APPROACHES = {
    "delta-a": "delta method, survivors adjusted (A)",
    "delta-b": "delta method, outcome adjusted (B)",
    "independent": "Monte Carlo, independent",
    "correlated": "Monte Carlo, correlated",
}


def risk_and_cost(curves: pd.DataFrame, risks: dict[str, str], year: int) -> Figure:
    """`risks` gives the label of each column of probabilities."""
    unit, size = tonnes_unit(curves["tac"].max())
    figure = Figure(figsize=(10, 7.2), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    tacs, marker = curves["tac"] / size, "o" * (len(curves) < 15)
    for (name, label), colour, style in zip(risks.items(), cycle(COLOURS), cycle(DASHES)):
        upper.plot(tacs, curves[name], color=colour, ls=style, lw=2, marker=marker, label=label)
    _probability_axis(upper, "Probability")
    upper.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    band = (curves[f"yield_foregone_{end}"] / size for end in ("low", "high"))
    lower.fill_between(tacs, *band, color="0.5", alpha=0.25, lw=0)
    lower.plot(tacs, curves["yield_foregone"] / size, color="black", lw=2, marker=marker)
    lower.set(xlabel=f"TAC in {year} ({unit})", ylabel=f"Yield foregone ({unit})", ylim=(0, None))
    return figure


def against_tac(bands: pd.DataFrame, by_tac: pd.DataFrame, year: int, change: str) -> Figure:
    """Bands of what each TAC leads to, and the probability profiles of F for a few."""
    unit, size = tonnes_unit(bands["tac"].max())
    ssb_unit, ssb_size = tonnes_unit(bands.query("quantity == 'ssb'")["high"].max())
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    *grid, profiles = figure.subplots(2, 2).flat
    panels = {
        "f_factor": ("F over status quo F", 1.0),
        "ssb": (f"SSB in {year + 1} ({ssb_unit})", ssb_size),
        "biomass_change": (f"Change in {change} (%)", 0.01),
    }
    for (name, (label, divisor)), axes in zip(panels.items(), grid, strict=True):
        own = bands[bands["quantity"] == name]
        _band(axes, own["tac"] / size, own, divisor, COLOURS[0])
        axes.set(xlabel=f"TAC in {year} ({unit})", ylabel=label)
    grid[0].axhline(1, color="0.3", lw=0.8)
    grid[2].axhline(0, color="0.3", lw=0.8)

    tacs = by_tac["tac"].unique()
    chosen = tacs[np.unique(np.linspace(0, len(tacs) - 1, _PROFILES).round().astype(int))]
    shown = by_tac[by_tac["tac"].isin(chosen)]
    z0 = bands[bands["quantity"] == "f_factor"].set_index("tac").get("z0")
    for tac, colour in zip(chosen, sequence(len(chosen)), strict=True):
        shift = 0.0 if z0 is None else z0.iloc[np.abs(z0.index - tac).argmin()]
        factors = Percentiles(shown.loc[shown["tac"] == tac, "f_factor"].to_numpy(), np.array(shift))
        profiles.ecdf(*factors.weighted(), color=colour, label=f"{tac / size:g} {unit}")
    profiles.set(xlabel="F over status quo F", xlim=(0, 1.05 * shown["f_factor"].quantile(0.99) or 1))
    _probability_axis(profiles, "Probability of less")
    profiles.legend(title="TAC", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def distributions(quantities: dict[str, Percentiles]) -> Figure:
    """For each quantity, by its label: a histogram, the median with quartiles, and a probability profile."""
    figure = Figure(figsize=(1 + 2.6 * max(len(quantities), 2), 6), layout="constrained")
    grid = figure.subplots(3, len(quantities), squeeze=False, sharex="col", height_ratios=[4, 1, 4])
    for (label, each), (counts, box, profile) in zip(quantities.items(), grid.T, strict=True):
        values, weights = each.weighted()
        low, first, median, third, high = each.quantiles([0.005, 0.25, 0.5, 0.75, 0.995])
        counts.hist(values, bins=25, range=(low, high), color=COLOURS[0])
        box.errorbar(
            median, 0, xerr=[[median - first], [third - median]], marker="o", color="black", capsize=5
        )
        box.set_yticks([])
        profile.ecdf(values, weights, color=COLOURS[0])
        profile.set(xlabel=label, xlim=counts.dataLim.intervalx)
        profile.locator_params(axis="x", nbins=4)
        _probability_axis(profile, "")
    grid[0, 0].set_ylabel("Replicates")
    grid[1, 0].set_ylabel("Quartiles")
    grid[2, 0].set_ylabel("Probability of less")
    return figure


def over_time(bands: pd.DataFrame, panels: dict[str, tuple[str, float]]) -> Figure:
    """`panels` gives each quantity's label, and what to divide it by."""
    rows = (len(panels) + 1) // 2
    figure = Figure(figsize=(11, 3.3 * rows), layout="constrained")
    for (name, (label, divisor)), axes in zip(panels.items(), figure.subplots(rows, 2).flat, strict=True):
        for forecast, own in bands[bands["quantity"] == name].groupby("forecast"):
            _band(axes, own["year"], own, divisor, COLOURS[bool(forecast)])
        axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
        axes.locator_params(axis="x", nbins=6, integer=True)
    return figure


def cv_tables(bands: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 2 + 0.36 * bands["age"].nunique()), layout="constrained")
    for name, axes in zip("nf", figure.subplots(2), strict=True):
        cv = 100 * bands[bands["quantity"] == name].pivot(index="age", columns="year", values="cv")
        mesh = axes.pcolormesh(
            cv.columns, cv.index, cv, cmap="viridis", vmin=0, vmax=min(cv.max().max(), 100) or 1
        )
        figure.colorbar(
            mesh, label=f"CV of {name.upper()} (%)", extend="max" if cv.max().max() > 100 else "neither"
        )
        axes.set(xlabel="Year", ylabel="Age")
        axes.locator_params(integer=True)
    return figure


def approaches(table: pd.DataFrame, risks: dict[str, str], year: int) -> Figure:
    unit, size = tonnes_unit(table["tac"].max())
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    for (name, title), axes in zip(risks.items(), figure.subplots(1, len(risks), sharey=True), strict=True):
        for (approach, label), colour, style in zip(_APPROACHES.items(), COLOURS, DASHES, strict=False):
            own = table[table["approach"] == approach]
            axes.plot(own["tac"] / size, own[name], color=colour, ls=style, lw=2, label=label)
        axes.set(xlabel=f"TAC in {year} ({unit})", title=textwrap.fill(title, 36))
        _probability_axis(axes, "Probability")
        axes.label_outer()
    key(figure, *axes.get_legend_handles_labels())
    return figure


def _band(axes: Axes, x: "pd.Series[float]", table: pd.DataFrame, divisor: float, colour: str) -> None:
    for low, high in ("low", "high"), ("q25", "q75"):
        if len(x) > 1:
            axes.fill_between(x, table[low] / divisor, table[high] / divisor, color=colour, alpha=0.25, lw=0)
        else:
            axes.vlines(x, table[low] / divisor, table[high] / divisor, color=colour, alpha=0.25, lw=10)
    axes.plot(x, table["median"] / divisor, color=colour, lw=1.8, marker="o" * (len(x) == 1))


def _probability_axis(axes: Axes, label: str) -> None:
    axes.set(ylabel=label, ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
