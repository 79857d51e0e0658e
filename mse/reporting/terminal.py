"""The short summary that a command prints."""

import textwrap
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mse.errors import printable
from mse.notes import Note, info
from mse.reporting import tables
from mse.reporting.summaries import gist_of
from mse.storage.findings import Findings

_ROOMY = 50  # characters in all of a table's headings


def print_findings(findings: Findings, folder: Path | None) -> None:
    """Print the notes, tables and answer of a command, and where its files are."""
    frames, lines = gist_of(findings)
    if folder is None:  # the check, whose notes lead up to its verdict
        _print([], frames, [])
        gaps = [info("gaps", x) for x in lines if x not in [*findings.notes, *findings.record["errors"]]]
        _print(gaps + findings.notes, [], [])
        return
    where, page = f"Results are in {folder}", folder.expanduser() / "report.html"
    if findings.record["command"] == "convert":
        where = f"Wrote {', '.join(f'{name}.csv' for name in findings.tables)} to {folder}"
    elif page.exists():
        where += f". Open {page}"
    _print(findings.notes, frames, [*lines, where])


def _print(notes: list[Note], frames: list[pd.DataFrame], lines: list[str]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for note in (x for x in notes if x not in lines):
        style = "bold" if note.level == "warning" else "dim"
        console.print(f"- {printable(note)}", style=style, soft_wrap=True)
    for frame in filter(len, frames):
        wide, crowded = frame.shape[1] > 5, sum(map(len, frame.columns)) > _ROOMY
        padding = 0, 0, 0, 0 if wide else 2
        table = Table(box=box.SIMPLE_HEAD, padding=padding, pad_edge=False, show_edge=False)
        for title in frame.columns:
            if title in tables.TEXT_COLUMNS:  # in a narrow terminal names wrap, and numbers never
                table.add_column(title, overflow="fold")
            else:
                heading = textwrap.fill(title, 8 if wide else 10 if crowded else 20, break_long_words=False)
                table.add_column(heading, justify="right", no_wrap=True)
        for row in frame.itertuples(index=False):
            table.add_row(*map(printable, row))
        console.print()
        console.print(table)
    console.print()
    for line in lines:
        console.print(printable(line), soft_wrap=True)
