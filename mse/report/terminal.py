"""The short summary that a command prints."""

import textwrap
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mse.report import tables
from mse.study.results import AssessResult, RunResult

_LAST_YEARS = 10


def print_run(result: RunResult, folder: Path) -> None:
    """Both yields, and the variability of the longest period that the run covers."""
    criteria = result.criteria
    period = "long" if (criteria["period"] == "long").any() else "short"
    shown = criteria[
        criteria["procedure"].isin(tables.landmarks(criteria))
        & (criteria["period"].isin([period, "all"]) | (criteria["criterion"] == "cumulative_yield"))
    ]
    table = tables.criteria_table(shown)
    table.columns = table.columns.str.replace("Cumulative y", "Y").str.replace("variability,", "var.,")
    caption = (
        f"{shown['procedure'].nunique()} of {criteria['procedure'].nunique()} procedures, ± Monte Carlo "
        "standard error. Yields are sums over years 1-5 (short) and 10-20 (long)."
    )
    if criteria["lambda"].notna().any():
        caption += f" {tables.COMPOSITE_NAMES}"
    _print(result.notes, [table], [caption, *tables.event_lines(result.events)], folder)


def print_assessment(result: AssessResult, folder: Path) -> None:
    summary = tables.summary_table(result.summary.tail(_LAST_YEARS).reset_index())
    _print(result.notes, [summary, tables.reference_table(result.reference_points.reset_index())], [], folder)


def _print(notes: list[str], frames: list[pd.DataFrame], lines: list[str], folder: Path) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for note in notes:
        console.print(f"- {note}", style="bold" if note.startswith("Warning") else "dim", soft_wrap=True)
    for frame in frames:
        table = Table(
            box=box.SIMPLE_HEAD,
            padding=(0, 0, 0, 0 if frame.shape[1] > 5 else 2),
            pad_edge=False,
            show_edge=False,
        )
        for title in frame.columns:
            if title in ("Case", "Procedure", "Point"):  # in a narrow terminal names wrap, and numbers never
                table.add_column(title, overflow="fold")
            else:
                heading = textwrap.fill(title, 8 if frame.shape[1] > 5 else 20, break_long_words=False)
                table.add_column(heading, justify="right", no_wrap=True)
        for row in frame.itertuples(index=False):
            table.add_row(*row)
        console.print()
        console.print(table)
    console.print()
    for line in lines:
        console.print(line, soft_wrap=True)
    page = folder.expanduser() / "report.html"
    console.print(f"Results are in {folder}" + (f". Open {page}" if page.exists() else ""), soft_wrap=True)
