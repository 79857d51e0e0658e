"""The short summary that a command prints."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.errors import printable
from mse.notes import Note, info
from mse.reporting import tables
from mse.reporting.summaries import gist_of
from mse.storage.findings import Findings

MOST_LINES = 30  # unless the output is verbose
_ROOMY = 50  # characters in all of a table's headings


def print_findings(findings: Findings, folder: Path | None, verbose: bool = False) -> None:
    """Print a command's answer, table and warnings, and where its files are. `verbose` adds all the rest."""
    console, gist = Console(markup=False, highlight=False, emoji=False), gist_of(findings)
    if folder is None:  # the check, whose notes lead up to its verdict
        _print_tables(console, [gist.table, *gist.more_tables])
        _print_notes(console, [info("gaps", x) for x in gist.more_lines] + findings.notes)
        return
    where, page = f"Results are in {folder}", folder.expanduser() / "report.html"
    if findings.record["command"] == "convert":
        _print_notes(console, findings.notes)
        _print_lines(console, [f"Wrote {', '.join(f'{name}.csv' for name in findings.tables)} to {folder}"])
        return
    where += f". Open {page}" if page.exists() else ""
    warnings = [f"Warning: {line}" for line in gist.warnings]
    with console.capture() as opening:
        _print_lines(console, gist.answer)
        _print_tables(console, [gist.table])
        _print_lines(console, [gist.basis] if gist.basis else [])
    print(opening.get(), end="")
    if verbose:
        _print_tables(console, gist.more_tables)
        _print_lines(console, gist.more_lines)
        _print_notes(console, [note for note in findings.notes if note.level == "info"])
    else:
        room = MOST_LINES - _height(console, [*opening.get().splitlines(), where]) - 1
        fit = max(1, sum(_height(console, warnings[: count + 1]) <= room for count in range(len(warnings))))
        if left := len(warnings[fit:]):
            warnings[fit:] = [
                f"There {'is 1 more warning' if left == 1 else f'are {left} more warnings'}: add --verbose, "
                "or see the report."
            ]
    _print_lines(console, warnings, "bold")
    _print_lines(console, [where])


def _height(console: Console, lines: list[str]) -> int:
    """Return the rows that these lines fill on the screen."""
    return sum(math.ceil(Text.from_ansi(line).cell_len / console.width) or 1 for line in lines)


def _print_lines(console: Console, lines: Sequence[str], style: str | None = None) -> None:
    for line in lines:
        console.print(printable(line), style=style, soft_wrap=True)


def _print_notes(console: Console, notes: list[Note]) -> None:
    for note in notes:
        _print_lines(console, [f"- {note}"], "bold" if note.level == "warning" else "dim")


def _print_tables(console: Console, frames: Sequence[pd.DataFrame]) -> None:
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
