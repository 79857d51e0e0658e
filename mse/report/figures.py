"""The figures of a run. None touches pyplot's state, so they need no display."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from mse.numerics.batch import Floats
from mse.report.labels import Label, place_labels
from mse.report.run_text import units
from mse.report.tables import tonnes_unit

_PATHS = 3  # single replicates drawn on each trajectory panel
_MARKERS = "osD^vPX<>*"
_TRADE_OFFS = (("yield_variability", "cumulative_yield"), ("yield_variability", "effort_variability"))


@contextmanager
def style() -> Iterator[None]:
    """Draw and save inside this. It keeps a $ in a user's name from starting mathematics."""
    with mpl.rc_context({**sns.axes_style("whitegrid"), "grid.color": "0.92", "text.parse_math": False}):
        yield


def trade_offs(criteria: pd.DataFrame, period: str) -> Figure:
    """A row for each λ sweep, with a curve for each case. The other procedures are hollow points."""
    shown = units(criteria)
    rows = criteria[criteria["period"] == period]
    rows = rows.assign(value=rows["value"] / rows["criterion"].map(lambda name: shown[name].size))
    labels = rows.drop_duplicates(["case", "procedure"])[["case", "procedure", "family", "lambda"]]
    values = rows.pivot(index=["case", "procedure"], columns="criterion", values="value")
    table = labels.join(values, on=["case", "procedure"]).sort_values("lambda", kind="stable")
    swept = table.groupby(["case", "family"])["procedure"].transform("size") > 1
    families = [family for family in labels["family"].unique() if family in set(table[swept]["family"])]

    cases = list(labels["case"].unique())
    colours = dict(zip(cases, sns.color_palette("colorblind", len(cases)), strict=True))
    markers = {case: _MARKERS[place % len(_MARKERS)] for place, case in enumerate(cases)}
    figure = Figure(figsize=(13, 0.4 + 4.8 * max(len(families), 1)), layout="constrained")
    grid = figure.subplots(max(len(families), 1), 2, squeeze=False, sharex=True, sharey="col")
    to_label = []
    for family, row in zip(families or [None], grid, strict=True):
        curves, others = table[swept & (table["family"] == family)], table[~swept]
        for (x, y), axes in zip(_TRADE_OFFS, row, strict=True):
            for case in cases:
                look = {"color": colours[case], "marker": markers[case], "ax": axes}
                sns.lineplot(curves[curves["case"] == case], x=x, y=y, sort=False, estimator=None, **look)
                sns.scatterplot(others[others["case"] == case], x=x, y=y, fc="none", ec=colours[case], **look)
            texts = [*others["procedure"], *(f"{value:g}" for value in curves["lambda"])]
            points = pd.concat([others, curves]).assign(text=texts).dropna(subset=[x, y])
            to_label.append(
                (axes, [Label(p[x], p[y], p["text"], colours[p["case"]]) for _, p in points.iterrows()])
            )
            axes.set(xlabel=shown[x].title(), ylabel=shown[y].title())
            axes.set_title(f"{family}, labelled with λ (1 is status quo)" if family else "", loc="left")
            axes.xaxis.label.set_visible(True)
            axes.tick_params(labelbottom=True)
            axes.margins(0.1)
    handles = [Line2D([], [], color=colours[case], marker=markers[case]) for case in cases]
    figure.legend(
        handles, [f"case {case}" for case in cases], loc="outside lower center", ncols=6, frameon=False
    )
    figure.suptitle(
        f"Trade-offs in the {period} term" if period in ("short", "long") else f"Trade-offs: {period}"
    )
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, points_to_label in to_label:
        if points_to_label:
            place_labels(axes, points_to_label)
    return figure


def band(values: Floats) -> Floats:
    """From [year, replicate]: rows for the 5th, 50th and 95th percentiles, and the first few replicates."""
    return np.vstack([np.quantile(values, [0.05, 0.5, 0.95], axis=1), values[:, :_PATHS].T])


def trajectories(years: Floats, bands: dict[str, dict[str, Floats]], title: str, key: str) -> Figure:
    """One case's true catch, SSB and Fbar, from each one's `band`, by procedure."""
    unit, size = tonnes_unit(max(own["ssb"].max() for own in bands.values()))
    fished, procedures = np.median([own["fbar"][1] for own in bands.values()]) > 0, list(bands)
    rows = {
        "catch": (f"Catch ({unit})", size),
        "ssb": (f"SSB ({unit})", size),
        "fbar": ("Fbar (per year, log scale)" if fished else "Fbar (per year)", 1.0),
    }
    figure = Figure(figsize=(max(1 + 2.1 * len(procedures), 8), 7.8), layout="constrained")
    grid = figure.subplots(len(rows), len(procedures), squeeze=False, sharex=True, sharey="row")
    colour = sns.color_palette("colorblind")[0]
    for procedure, column in zip(procedures, grid.T, strict=True):
        for (name, (label, divisor)), axes in zip(rows.items(), column, strict=True):
            low, median, high, *paths = bands[procedure][name] / divisor
            axes.fill_between(years, low, high, color=colour, alpha=0.25, lw=0)
            axes.plot(years, np.transpose(paths), color="0.35", lw=0.5)
            axes.plot(years, median, color=colour, lw=1.8)
            axes.set(xlabel="Year", ylabel=label)
            axes.locator_params(axis="x", nbins=3, integer=True)
            axes.label_outer()
        column[0].set_title(
            procedure.replace("-", "-\n", 1) if len(procedure) > 24 else procedure, fontsize=9
        )
    for axes in grid[:-1, 0]:
        axes.set_ylim(bottom=0)
    if fished:  # one runaway F would flatten every other panel
        grid[-1, 0].set_yscale("log")
        grid[-1, 0].yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_locator=NullLocator()
        )
    figure.suptitle(title)
    figure.supxlabel(key, fontsize=9)
    return figure
