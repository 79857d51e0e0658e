"""What all figures share. None touches pyplot's state, so they need no display."""

import io
import math
from collections.abc import Callable, Sequence
from importlib import import_module
from itertools import cycle, islice
from textwrap import fill
from types import ModuleType
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter
from numpy.typing import ArrayLike

from mse.performance.criteria import ICES_RISK

LIMIT = "limit"  # the id of a line that marks a limit or a reference level

# Okabe and Ito's colours, which stay apart for the colour-blind. Markers and dashes say the same again.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000"]
BLUE, ORANGE, _, RED = COLOURS[:4]
MARKERS = "osD^vPX<>*"
_DASHES = [(), (3.7, 1.6), (6.4, 1.6, 1, 1.6), (1, 1.65)]

_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "0.8",
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # finding a place for it is slow
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
    "xtick.bottom": False,
    "ytick.left": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's name is only a $
    "text.usetex": False,
}


class NotebookFigure(Figure):
    """A figure that Jupyter shows with no magic command."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def new_figure(width: float, height: float, side_padding: float | None = None) -> Figure:
    """Return an empty figure with a constrained layout. The sizes are in inches."""
    return NotebookFigure(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=side_padding))


def seaborn() -> ModuleType:
    """Return seaborn, which is slow to import and so is left out of a process that draws nothing."""
    return import_module("seaborn")


def styled(draw: Callable[[], Figure]) -> Figure:
    """Return the figure that `draw` makes, in the style of the reports."""
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        return draw()


def panels(count: int, most: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """Return a figure and `count` panels, at `most` that many to a row. The sizes are a panel's inches."""
    columns = min(count, most)
    rows = math.ceil(count / columns)
    figure = new_figure(max(width * columns, 8), height * rows + 0.8)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def lines(
    axes: Axes, x: ArrayLike, y: ArrayLike, by: ArrayLike = 0, *, dashed: bool = False, **look: Any
) -> tuple[list[Line2D], list[str]]:
    """Draw a line for each value of `by`, broken at missing points, and return a key's handles and names.

    `x`, `y` and `by` are broadcast together. The lines take the `palette` and `markers` of `look` in turn,
    and differ by their dashes too if `dashed`. The rest of `look` goes to seaborn.
    """
    x, y, by = (values.ravel() for values in np.broadcast_arrays(x, y, by))
    (codes, names), first_line = pd.factorize(by), len(axes.lines)
    palette, shapes = look.pop("palette", COLOURS), look.pop("markers", None) or [""]
    cycles: list[Any] = [palette, _DASHES if dashed else [()], shapes]
    colours, dashes, markers = (list(islice(cycle(choices), len(names))) for choices in cycles)
    if len(names) > 1:  # seaborn is slower with groups
        look |= {"hue": codes, "palette": colours}
    if len(set(zip(dashes, markers, strict=True))) > 1:
        look |= {"style": codes, "dashes": dashes, "markers": markers}
    if (missing := ~np.isfinite(x + y)).any() and not missing.all():  # seaborn would draw across a gap
        look["units"] = pd.Series(missing).groupby(codes).cumsum().to_numpy()
    look |= {"color": palette[0], "marker": shapes[0]}
    labels = {"xlabel": axes.get_xlabel(), "ylabel": axes.get_ylabel()}
    axes.set(xlabel="x", ylabel="y")  # seaborn lays out the ticks of an axis with no label, which is slow
    seaborn().lineplot(x=x, y=y, estimator=None, sort=False, legend=False, ax=axes, **look).set(**labels)
    for line in axes.lines[first_line:]:
        if np.size(line.get_xdata()) == 1 and not any(markers):
            line.set_marker("o")
    looks = zip(colours, dashes, markers, strict=True)
    return [Line2D([], [], color=c, dashes=d, marker=m) for c, d, m in looks], list(map(str, names))


def band(axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
    """Shade an interval that is already computed, as a bar if `x` is one value."""
    shade, width = (axes.fill_between, 0) if np.size(x) > 1 else (axes.vlines, 10)
    shade(x, low, high, color=colour, alpha=0.25, lw=width)


def mark(marker: str, colour: str, size: float, **look: Any) -> Line2D:
    """Return a lone marker for a key."""
    return Line2D([], [], ls="", marker=marker, color=colour, ms=size, **look)


def settle(figure: Figure) -> None:
    """Lay the figure out once, and keep that layout."""
    if engine := figure.get_layout_engine():
        for axes in figure.axes:  # spines and empty labels take no room, and are slow to measure
            axes.spines[:].set_in_layout(False)
            for axis in (x for x in (axes.xaxis, axes.yaxis) if not x.get_label_text()):
                axis.set_label_coords(0.5, 0.5)
        engine.execute(figure)
        figure.set_layout_engine(None)


def key(
    figure: Figure,
    handles: Sequence[mpl.artist.Artist],
    names: Sequence[str],
    title: str | None = None,
    columns: int | None = None,
) -> None:
    """Put a legend below the panels, in as many columns as fit."""
    labels = [fill(name, 45) for name in names]
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    columns = columns or max(int(figure.get_figwidth() / (0.8 + 0.1 * longest)), 1)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)


def by_year(axes: Axes, label: str) -> None:
    """Label a panel of years, and start the y axis at zero. The data must be drawn first."""
    axes.set(xlabel="Year", ylabel=label, ylim=(0, 1.08 * max(axes.dataLim.ymax, 0) or 1.0))
    axes.locator_params(axis="x", nbins=6, integer=True)


def risk_limit(axes: Axes, name: str, size: float = 1.0) -> None:
    """Mark ICES's 5% on the x or the y axis, whose risks have been divided by `size`."""
    (axes.axvline if name == "x" else axes.axhline)(ICES_RISK / size, color=RED, ls="--", lw=1.2, gid=LIMIT)


def reference_lines(axes: Axes, levels: dict[str, float], size: float) -> None:
    """Draw a horizontal line at each level, divided by `size`, and name the lines in a legend."""
    handles = [
        axes.axhline(level / size, color="0.25", lw=1, ls=dashes, gid=LIMIT)
        for level, dashes in zip(levels.values(), cycle(["--", ":"]))
    ]
    if handles:
        axes.legend(
            handles, levels, fontsize=9, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderpad=0
        )


def log_scale(axes: Axes, *names: str) -> None:
    """Make the named axes logarithmic, with a few plain numbers. The data must be drawn first."""
    for name in names:
        axes.set(**{f"{name}scale": "log"})
        low, high = getattr(axes, f"get_{name}lim")()
        steps = (1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 150 * low else (1,)
        getattr(axes, f"{name}axis").set(
            major_locator=LogLocator(subs=steps), major_formatter="{x:g}", minor_locator=NullLocator()
        )


def sequence(count: int) -> list[tuple[float, float, float, float]]:
    """Return colours for values that have an order."""
    return [mpl.colormaps["viridis"](0.9 * place / max(count - 1, 1)) for place in range(count)]


def probability_axis(axes: Axes, label: str) -> None:
    """Make the y axis one of probabilities, in percent."""
    axes.set(ylabel=label, ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
