"""The way to a target under a sweep of λ: Pelletier and Laurec's figures 2, 4, 5 and 6."""

from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from mse.reporting.paths import Paths
from mse.reporting.plots.style import by_year, key, lines, new_figure, panels, sequence
from mse.reporting.units import tonnes_unit

SINGLE_PATHS = 4
_TARGETS = {"fmax": "Fmax", "f0.1": "F0.1", "status-quo": "Status quo F"}


def transitions(sweep: dict[float, Paths], target: str, title: str) -> Figure:
    """Return a figure of the median approach to the target and the median TAC, with a line for each λ."""
    (figure, grid), years = panels(2, 2, 6, 4), next(iter(sweep.values())).years
    for (name, (label, size)), axes in zip(_rows(sweep, target).items(), grid, strict=True):
        medians = [paths.bands[name][1] / size for paths in sweep.values()]
        handles, _ = lines(axes, years, medians, np.c_[list(sweep)], palette=sequence(len(sweep)))
        by_year(axes, label)
    key(figure, handles, [f"{value:g}" for value in sweep], "λ (1 is status quo)")
    figure.suptitle(fill(title, 100))
    return figure


def single_paths(sweep: dict[float, Paths], target: str, title: str) -> Figure:
    """Return a figure of the first replicates, with a column for each λ."""
    figure = new_figure(12, 6)
    grid = figure.subplots(2, len(sweep), squeeze=False, sharex=True, sharey="row")
    for (name, (label, size)), row in zip(_rows(sweep, target).items(), grid, strict=True):
        for paths, axes in zip(sweep.values(), row, strict=True):
            singles = paths.singles[name][:, :SINGLE_PATHS] / size
            lines(axes, np.c_[paths.years], singles, range(singles.shape[1]), dashed=True, lw=1.2)
            axes.locator_params(axis="x", nbins=5, integer=True)
        row[0].set(ylabel=label, ylim=(0, None))
    for value, column in zip(sweep, grid.T, strict=True):
        column[0].set_title("λ = 1 (status quo)" if value == 1 else f"λ = {value:g}")
        column[1].set_xlabel("Year")
    figure.suptitle(fill(title, 100))
    return figure


def _rows(sweep: dict[float, Paths], target: str) -> dict[str, tuple[str, float]]:
    unit, size = tonnes_unit(max(np.max(paths.bands["tac"]) for paths in sweep.values()))
    return {
        "target_ratio": (f"{_TARGETS[target]} / reference F, as estimated", 1.0),
        "tac": (f"TAC ({unit})", size),
    }
