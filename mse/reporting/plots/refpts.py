"""The figures of `mse refpts`. `points` holds the reference points that exist, by name."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mse.equations.stock_recruit import CURVE_FORMS
from mse.reference_points.config import LABELS
from mse.reporting.plots.style import (
    BLUE,
    COLOURS,
    band,
    key,
    lines,
    mark,
    new_figure,
    probability_axis,
    reference_lines,
    risk_limit,
)
from mse.reporting.units import fbar_label, scales, tonnes_unit

RUNS = {
    "msy": "Constant F, with advice error",
    "rule": "ICES rule, with advice error",
    "flim": "Constant F, hockey stick broken at Blim",
}
CANDIDATES = {
    "breakpoint": "breakpoint",
    "lowest": "lowest SSB",
    "large-year-class": "large year class",
    "highest": "highest SSB",
}
_RECENT = 5  # year classes that have their own colour
_CLOSE = 0.03  # of an axis: marks that are nearer share a label


def stock_recruit(
    pairs: pd.DataFrame, curves: pd.DataFrame, marks: Mapping[str, float], blim: float, recruit_age: int
) -> Figure:
    """Return a figure of the pairs, the fitted curves and the bootstrap's band, with SSBs marked."""
    figure, units = new_figure(7.6, 5.8), scales(pairs["ssb"].max(), [0])
    axes, (ssb_label, ssb_size), (label, size) = figure.subplots(), units["ssb"], units["recruits"]
    ssb, forms = curves["ssb"] / ssb_size, [x for x in CURVE_FORMS if x in curves]
    band(axes, ssb, curves["low"] / size, curves["high"] / size, "0.55")
    handles, _ = lines(axes, ssb, curves[forms].T / size, [[x] for x in forms], dashed=True, lw=1.8)
    colours = ["0.15"] * (len(pairs) - _RECENT) + [COLOURS[4]] * min(_RECENT, len(pairs))
    axes.scatter(pairs["ssb"] / ssb_size, pairs["recruits"] / size, color=colours, s=26, zorder=3)
    right = max(ssb.max(), 1.05 * max(marks.values()) / ssb_size)
    axes.set(xlabel=ssb_label, ylabel=f"{label}, age {recruit_age}", xlim=(0, right), ylim=(0, None))
    _mark_across(axes, {name: value / ssb_size for name, value in marks.items()})
    axes.axvline(blim / ssb_size, color=COLOURS[3], lw=1.6)
    names = [
        "History",
        f"The last {_RECENT} year classes",
        *(x.title().replace("-Stick", " stick") for x in forms),
        "90% of the bootstrap's curves",
    ]
    key(
        figure,
        [mark("o", "0.15", 5), mark("o", COLOURS[4], 5), *handles, Patch(color="0.55", alpha=0.25, lw=0)],
        names,
    )
    return figure


def against_f(
    equilibrium: pd.DataFrame, points: Mapping[str, float], maximised: str, fbar_ages: list[int]
) -> Figure:
    """Return a figure of yield, SSB and the risk of being below Blim, by target F."""
    figure, main = new_figure(10, 11), equilibrium[equilibrium["run"] == "msy"]
    of_yield, of_ssb, of_risk = figure.subplots(3, sharex=True)
    for axes, name, label in (of_yield, maximised, maximised.title()), (of_ssb, "ssb", "SSB"):
        unit, size = tonnes_unit(main[f"{name}_high"].max())
        band(axes, main["ftarget"], main[f"{name}_low"] / size, main[f"{name}_high"] / size, BLUE)
        shown = equilibrium[equilibrium["run"] != "flim"]
        lines(axes, shown["ftarget"], shown[f"{name}_median"] / size, shown["run"], dashed=True, lw=1.8)
        tallest = (
            main[f"{name}_high"].max()
            if axes is of_yield
            else main["ssb_high"][main["ftarget"] >= points.get("flower", 0) / 2].max()
        )
        axes.set(ylabel=f"{label} ({unit})", ylim=(0, 1.05 * tallest / size or 1))
    reference_lines(of_ssb, {LABELS[name]: points[name] for name in ("blim", "btrigger")}, size)
    ordered = pd.concat([equilibrium[equilibrium["run"] == x] for x in RUNS])
    handles, _ = lines(
        of_risk, ordered["ftarget"], ordered["p_below_blim"], ordered["run"], dashed=True, lw=1.8
    )
    risk_limit(of_risk, "y")
    of_risk.axhline(0.5, color="0.2", lw=0.9, ls=":")
    of_risk.set(xlabel=f"Target {fbar_label(fbar_ages)}", xlim=(0, ordered["ftarget"].max()))
    probability_axis(of_risk, "Risk of SSB below Blim")
    fs = {LABELS[name]: value for name, value in points.items() if name.startswith("f")}
    for axes in of_yield, of_ssb, of_risk:
        _mark_across(axes, fs, labelled=axes is of_yield)
    key(figure, handles, list(RUNS.values()))
    return figure


def _mark_across(axes: Axes, marks: Mapping[str, float], labelled: bool = True) -> None:
    """Draw a line at each mark, and name it above the panel. The limits must be set first."""
    groups: list[list[str]] = []
    for name in sorted(marks, key=marks.__getitem__):
        axes.axvline(marks[name], color="0.35", lw=0.8, ls=(0, (4, 3)))
        if groups and marks[name] - marks[groups[-1][-1]] < _CLOSE * axes.get_xlim()[1]:
            groups[-1].append(name)
        else:
            groups.append([name])
    for names in groups if labelled else []:
        place = sum(marks[x] for x in names) / len(names), 1
        look = {"textcoords": "offset points", "ha": "center", "va": "bottom", "rotation": 90, "fontsize": 9}
        axes.annotate(",\n".join(names), place, (0, 4), xycoords=axes.get_xaxis_transform(), **look)  # type: ignore[arg-type]
