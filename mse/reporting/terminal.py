"""The short summary that a command prints."""

import textwrap
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mse.errors import printable
from mse.reporting import risk_text, run_text, tables, tuning_text
from mse.storage.results import (
    AssessResult,
    CheckResult,
    ConvertResult,
    RiskResult,
    RunResult,
    TuneResult,
    read_record,
)

_LAST_YEARS = 10
_PROCEDURES = 15
_ROOMY = 50  # characters in all of a table's headings


def print_run(result: RunResult, folder: Path) -> None:
    """Yield against stability, or else against risk, in the last period that the run covers."""
    record, criteria = read_record(folder.expanduser()), run_text.main_cases(result.criteria)
    period, spans = record["period"], run_text.periods(record)
    shown = criteria[criteria["procedure"].isin(run_text.outline(result.criteria, record, _PROCEDURES))]
    names, own = shown["criterion"], shown["period"] == period
    caption = (
        f"{shown['procedure'].nunique()} of {criteria['procedure'].nunique()} procedures, "
        "± Monte Carlo standard error."
    )
    if run_text.follows_the_paper(record):
        yields = (names == "cumulative_yield") & (shown["period"] != "all")
        table = run_text.criteria_table(
            shown[names.isin(run_text.PAPERS) & own | yields | (names == "collapse_share")]
        )
        table.columns = table.columns.str.replace("Cumulative y", "Y").str.replace("variability,", "var.,")
        caption += (
            f" Yields are sums over {', '.join(f'{spans[x]} ({x})' for x in list(spans)[:-1] or spans)}."
        )
    else:
        wanted = [
            *record["pareto"],
            "catch_variation",
            "kobe_green",
            *map(str.lower, record["scenario"]["criteria"]["custom"]),
        ]
        table = run_text.criteria_table(shown[names.isin(wanted) & own], one_period=True)
        caption += f" All are over {spans[period]}. {run_text.pareto_line(record)}"
    if criteria["lambda"].notna().any():
        caption += f" {run_text.COMPOSITE_NAMES}"
    _print(result.notes, [table], [caption, *run_text.event_lines(result.events), _where(folder)])


def print_tuning(result: TuneResult, folder: Path) -> None:
    lines = tuning_text.tuning_lines(
        read_record(folder.expanduser()), result.answer, result.tried, result.criteria
    )
    _print(
        result.notes,
        [tuning_text.tuning_table(result.answer)],
        [*lines, *run_text.event_lines(result.events), _where(folder)],
    )


def print_assessment(result: AssessResult, folder: Path) -> None:
    shown = [
        tables.summary_table(result.summary.tail(_LAST_YEARS).reset_index()),
        tables.reference_table(result.reference_points.reset_index()),
        tables.rho_table(result.mohns_rho.query("fits > 0").reset_index()),
    ]
    ssb = result.summary["ssb"]
    _print(result.notes, shown, [f"The lowest SSB is {ssb.min():,.0f} t, in {ssb.idxmin()}.", _where(folder)])


def print_risk(result: RiskResult, folder: Path) -> None:
    record = read_record(folder.expanduser())
    shown = [
        risk_text.tac_table(record, result.risk_curves, short=True),
        risk_text.tac_table(record, result.advice),
    ]
    lines = risk_text.answer(record, result.advice, result.replicates, result.events)
    _print(result.notes, shown, [*lines, _where(folder)])


def print_check(result: CheckResult) -> None:
    shown = [
        *map(tables.contents_table, (result.files, result.fleets)),
        tables.products_table(result.sum_of_products),
    ]
    gaps = [
        f"{name} has missing values in {years}."
        for table, column in ((result.files, "file"), (result.fleets, "fleet"))
        for name, years in zip(table[column], table["gaps"], strict=True)
        if years
    ]
    _print([], shown, [])
    _print([*gaps, *result.notes], [], [])


def print_conversion(result: ConvertResult, folder: Path) -> None:
    names = ", ".join(f"{name}.csv" for name in result.tables)
    _print(result.notes, [], [f"Wrote {names} to {folder}"])


def _where(folder: Path) -> str:
    page = folder.expanduser() / "report.html"
    return f"Results are in {folder}" + (f". Open {page}" if page.exists() else "")


def _print(notes: list[str], frames: list[pd.DataFrame], lines: list[str]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for note in (x for x in notes if x not in lines):
        console.print(
            f"- {printable(note)}", style="bold" if note.startswith("Warning") else "dim", soft_wrap=True
        )
    for frame in filter(len, frames):
        table = Table(
            box=box.SIMPLE_HEAD,
            padding=(0, 0, 0, 0 if frame.shape[1] > 5 else 2),
            pad_edge=False,
            show_edge=False,
        )
        crowded = sum(map(len, frame.columns)) > _ROOMY
        for title in frame.columns:
            if title in tables.TEXT_COLUMNS:  # in a narrow terminal names wrap, and numbers never
                table.add_column(title, overflow="fold")
            else:
                heading = textwrap.fill(
                    title, 8 if frame.shape[1] > 5 else 10 if crowded else 20, break_long_words=False
                )
                table.add_column(heading, justify="right", no_wrap=True)
        for row in frame.itertuples(index=False):
            table.add_row(*map(printable, row))
        console.print()
        console.print(table)
    console.print()
    for line in lines:
        console.print(printable(line), soft_wrap=True)
