"""Labels on a plot's points, placed so that none covers another."""

from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

_FONT_SIZE = 7.5  # points
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_GAPS = (4, 9, 15, 22, 30, 40, 55, 75)  # points, between a point and its label


class Label(NamedTuple):
    x: float
    y: float
    text: str
    colour: ColorType


def place_labels(axes: Axes, labels: list[Label]) -> None:
    """Give each label the nearest free spot, in order, with a line to its point if that is far.

    The figure's layout must be final. A label with no room is left off.
    """
    to_points = 72 / axes.figure.dpi
    points = axes.transData.transform([label[:2] for label in labels]) * to_points
    low, high = axes.bbox.get_points() * to_points
    curves = [axes.transData.transform(line.get_xydata()) * to_points for line in axes.lines]
    on_curves = [np.linspace(curve[:-1], curve[1:], 12).reshape(-1, 2) for curve in curves]
    centres = np.concatenate([points, *on_curves])  # of all that is in the way
    halves = np.concatenate([np.full_like(points, 3.0), np.zeros((len(centres) - len(points), 2))])
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])

    placed = len(centres)  # later rows are labels and their lines

    for label, point in zip(labels, points, strict=True):
        half = np.array([0.3 * len(label.text) + 0.15, 0.6]) * _FONT_SIZE
        for may_cross, gap in product((False, True), _GAPS):
            spots = point + directions * (half + gap)
            clearance = (np.abs(spots[:, None] - centres) - half - halves).max(axis=2).min(axis=1)
            clearance[((spots - half < low) | (spots + half > high)).any(axis=1)] = -1
            leads = np.linspace(point + 3 * directions, spots, 30)  # [along the line, spot, x and y]
            crossed = (np.abs(leads[:, :, None] - centres[placed:]) < halves[placed:]).all(axis=3)
            clearance[crossed.any(axis=(0, 2)) & (not may_cross)] = -1
            if clearance.max() > 0:
                spot, lead = spots[clearance.argmax()], leads[:, clearance.argmax()]
                line = {"arrowstyle": "-", "color": label.colour, "lw": 0.4, "shrinkA": 0, "shrinkB": 3}
                axes.annotate(
                    label.text,
                    label[:2],
                    tuple(spot - point),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    fontsize=_FONT_SIZE,
                    color=label.colour,
                    bbox={"pad": 0, "fc": "none", "ec": "none"},
                    arrowprops=line if gap > _GAPS[0] or len(label.text) > 4 else None,
                )
                centres, halves = np.vstack([centres, spot, lead]), np.vstack([halves, half, 0 * lead])
                break
