"""The figure of the catch options."""

import pandas as pd
from matplotlib.figure import Figure

from mse.reporting.plots import style
from mse.reporting.plots.labels import Label, folded, place_labels
from mse.reporting.plots.style import BLUE, lines, mark
from mse.reporting.units import tonnes_unit


def options(table: pd.DataFrame, levels: dict[str, float], year: int) -> Figure:
    """Return a figure of each option's SSB and any risk, against its TAC. `levels` holds SSBs to mark.

    The table has the columns of options.csv, and flags the rows that are `advised` and those to be `named`.
    """
    (unit, size), (ssb_unit, ssb_size) = tonnes_unit(table["tac"].max()), tonnes_unit(table["ssb"].max())
    table = table.assign(tac=table["tac"] / size, ssb=table["ssb"] / ssb_size)
    columns = ["ssb", "p_below_blim"] if table["p_below_blim"].notna().any() else ["ssb"]
    figure, ordered, advised = style.new_figure(7.2, 5.4), table.sort_values("tac"), table[table["advised"]]
    grid = figure.subplots(len(columns), sharex=True, squeeze=False, height_ratios=[3, 2][: len(columns)])
    ring, upper, lower = mark("o", "k", 13, mfc="none", mew=1.5), grid[0, 0], grid[-1, 0]
    for name, axes in zip(columns, grid[:, 0], strict=True):
        lines(axes, ordered["tac"], ordered[name], markers="o", ms=6, lw=1.2)
        axes.plot(advised["tac"], advised[name], "o", color="k", ms=13, mfc="none", mew=1.5, clip_on=False)
    style.reference_lines(upper, levels, ssb_size)
    upper.set(ylabel=f"SSB in {year + 1} ({ssb_unit})", ylim=(0, 1.25 * upper.dataLim.ymax or 1))
    if lower is not upper:
        style.probability_axis(lower, "Risk of SSB below Blim")
        style.risk_limit(lower, "y")
        top = min(max(1.15 * table["p_below_blim"].max(), 0.1), 1.02)
        lower.set_ylim(-0.06 * top, top)
    lower.set_xlabel(f"TAC in {year} ({unit})")
    style.key(figure, [mark("o", BLUE, 6), ring], ["catch option", "the TAC of a procedure"])
    style.settle(figure)
    named = table[table["named"]][["tac", "ssb", "option"]].to_numpy()
    place_labels(upper, [Label(x, y, folded(text), "0.1") for x, y, text in named], size=9, clear=7)
    return figure
