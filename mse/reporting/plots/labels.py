"""Labels on a plot's points, placed so that none covers another."""

from itertools import product
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.transforms import Affine2D
from matplotlib.typing import ColorType

from mse.numerics.batch import Floats
from mse.reporting.plots.style import LIMIT

_FONT_SIZE = 7.5  # points
_BACKING = {"pad": 0, "fc": "white", "ec": "none", "alpha": 0.8}  # over error bars
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_GAPS = (4, 9, 15, 22, 30, 40, 55, 75)  # points, between a point and its label


class Label(NamedTuple):
    """A point in the units of the data, with the text that names the point."""

    x: float
    y: float
    text: str
    colour: ColorType


def place_labels(axes: Axes, labels: list[Label], size: float = _FONT_SIZE, clear: float = 3.5) -> None:
    """Give each label the nearest free spot, in order, with a line to the point if the spot is far.

    The figure's layout must be final. A label with no room is left off. The font's `size`, and the room
    that is kept `clear` around a mark, are in points.
    """
    axes.autoscale_view()
    to_points = axes.transData + Affine2D().scale(72 / axes.figure.dpi)
    low, high = axes.bbox.get_points() * 72 / axes.figure.dpi
    curves = [to_points.transform(line.get_xydata()) for line in axes.lines if line.get_gid() != LIMIT]
    scatters = [x for x in axes.collections if isinstance(x, PathCollection)]
    dots = [to_points.transform(np.asarray(x.get_offsets())) for x in scatters]
    marks = np.concatenate([np.empty((0, 2)), *curves, *dots])
    along = np.concatenate([marks[:0], *(np.linspace(x[:-1], x[1:], 12).reshape(-1, 2) for x in curves)])
    # Each obstacle is a row: its centre, and half its width and height.
    taken = np.vstack([_boxes(marks, clear), _boxes(along, 0.0)])
    lines, colours = [], []
    for label in labels:
        point = to_points.transform(label[:2])
        rows = label.text.splitlines()
        half = np.array([0.3 * max(map(len, rows)) + 0.15, 0.6 * len(rows)]) * size
        if (placement := _free_spot(point, half, taken, low, high)) is None:
            continue
        spot, lead, gap = placement
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size, "color": label.colour}
        x, y = to_points.inverted().transform(spot)
        axes.text(x, y, label.text, bbox=_BACKING, **look).set_in_layout(False)
        taken = np.vstack([taken, [*spot, *half], _boxes(lead, 0.0)])
        outside = lead[(np.abs(lead - spot) > half).any(axis=1)]
        if (gap > _GAPS[0] or len(label.text) > 4) and len(outside):
            lines.append(to_points.inverted().transform(outside[[0, -1]]))
            colours.append(label.colour)
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.6, zorder=3), autolim=False)


def _boxes(centres: Floats, half: float) -> Floats:
    return np.column_stack([centres, np.full((len(centres), 2), half)])


def _free_spot(
    point: Floats, half: Floats, taken: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats, int] | None:
    """Return a free spot, points on the line to it, and the gap. The line avoids other marks if it can."""
    for may_cross, gap in product((False, True), _GAPS):
        near = taken[(np.abs(taken[:, :2] - point) < 2 * half + gap + taken[:, 2:4] + 10).all(axis=1)]
        spots = point + _DIRECTIONS * (half + gap)
        apart = np.abs(spots[:, None] - near[:, :2]) - half - near[:, 2:4]
        clearance = np.maximum(apart[..., 0], apart[..., 1]).min(axis=1, initial=10)
        clearance[((spots - half < low) | (spots + half > high)).any(axis=1)] = -1
        others = near[(near[:, 2] > 0) & (np.abs(near[:, :2] - point) > near[:, 2:4]).any(axis=1)]
        for way in np.argsort(-clearance, kind="stable")[: (clearance > 0).sum()]:
            lead = np.linspace(point + 3 * _DIRECTIONS[way], spots[way], 30)
            if may_cross or not (np.abs(lead[:, None] - others[:, :2]) < others[:, 2:4]).all(axis=2).any():
                return spots[way], lead, gap
    return None


def folded(label: str) -> str:
    """Return a label, with line breaks at its commas if it is long."""
    return label if len(label) <= 26 else ",\n".join(fill(part, 30) for part in label.split(", "))
