"""What all figures share. None touches pyplot's state, so they need no display."""

import math
import textwrap
from collections.abc import Callable, Sequence

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

# Okabe and Ito's colours, which stay apart for the colour-blind. Markers and dashes say the same again.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000"]
BLUE, ORANGE, *_ = COLOURS
MARKERS = "osD^vPX<>*"
DASHES = ["-", "--", "-.", ":"]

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


def styled(draw: Callable[[], Figure]) -> Figure:
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        return draw()


def panels(count: int, most: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """In rows of at `most` that many. The sizes are of one panel, in inches."""
    columns = min(count, most)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(width * columns, 8), height * rows + 0.8), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def settle(figure: Figure) -> None:
    """Lay the figure out once, and keep it so."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def wrapped(name: str, width: int) -> str:
    return textwrap.fill(name, width)


def key(
    figure: Figure, handles: Sequence[mpl.artist.Artist], names: Sequence[str], title: str | None = None
) -> None:
    """Below the panels, in as many columns as fit."""
    labels = [wrapped(name, 45) for name in names]
    longest = max(len(line) for label in labels for line in label.splitlines() or [""])
    columns = max(int(figure.get_figwidth() / (0.8 + 0.1 * longest)), 1)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)


def log_scale(axes: Axes, *names: str) -> None:
    """With plain numbers, and few enough to read. Call it once the data are drawn."""
    for name in names:
        axes.set(**{f"{name}scale": "log"})
        low, high = getattr(axes, f"get_{name}lim")()
        steps = (1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 150 * low else (1,)
        getattr(axes, f"{name}axis").set(
            major_locator=LogLocator(subs=steps), major_formatter="{x:g}", minor_locator=NullLocator()
        )


def sequence(count: int) -> list[tuple[float, float, float, float]]:
    """Colours for values that have an order."""
    return [mpl.colormaps["viridis"](0.9 * place / max(count - 1, 1)) for place in range(count)]
