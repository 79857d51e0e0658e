"""The way to a target under a sweep of λ: Pelletier and Laurec's figures 2, 4, 5 and 6."""

import numpy as np
from matplotlib.figure import Figure

from mse.reporting.paths import Paths
from mse.reporting.plots.style import COLOURS, DASHES, key, panels, sequence, wrapped
from mse.reporting.tables import tonnes_unit

SINGLE_PATHS = 4
_TARGETS = {"fmax": "Fmax", "f0.1": "F0.1", "status-quo": "Status quo F"}


def transitions(sweep: dict[float, Paths], target: str, title: str) -> Figure:
    """The medians for each λ."""
    figure, grid = panels(2, 2, 6, 4)
    for (name, (label, size)), axes in zip(_rows(sweep, target).items(), grid, strict=True):
        for own, colour in zip(sweep.values(), sequence(len(sweep)), strict=True):
            axes.plot(own.years, own.bands[name][1] / size, color=colour, marker="o" * (len(own.years) == 1))
        axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
        axes.locator_params(axis="x", nbins=6, integer=True)
    key(figure, axes.lines, [f"{value:g}" for value in sweep], "λ (1 is status quo)")
    figure.suptitle(wrapped(title, 100))
    return figure


def single_paths(sweep: dict[float, Paths], target: str, title: str) -> Figure:
    """The first replicates, with a column for each λ."""
    figure = Figure(figsize=(12, 6), layout="constrained")
    grid = figure.subplots(2, len(sweep), squeeze=False, sharex=True, sharey="row")
    for (name, (label, size)), row in zip(_rows(sweep, target).items(), grid, strict=True):
        for own, axes in zip(sweep.values(), row, strict=True):
            for path, colour, dash in zip(own.singles[name].T[:SINGLE_PATHS], COLOURS, DASHES, strict=False):
                axes.plot(
                    own.years, path / size, color=colour, ls=dash, lw=1.2, marker="o" * (len(path) == 1)
                )
            axes.locator_params(axis="x", nbins=5, integer=True)
        row[0].set(ylabel=label, ylim=(0, None))
    for value, column in zip(sweep, grid.T, strict=True):
        column[0].set_title(f"λ = {value:g}" + " (status quo)" * (value == 1))
        column[1].set_xlabel("Year")
    figure.suptitle(wrapped(title, 100))
    return figure


def _rows(sweep: dict[float, Paths], target: str) -> dict[str, tuple[str, float]]:
    unit, size = tonnes_unit(max(np.max(own.bands["tac"]) for own in sweep.values()))
    return {
        "target_ratio": (f"{_TARGETS[target]} / reference F, as estimated", 1.0),
        "tac": (f"TAC ({unit})", size),
    }
