"""The gist of each kind of result, for the terminal and for a notebook."""

import html
import textwrap
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from mse.errors import printable
from mse.reporting import options_text, refpts_text, risk_text, run_text, tables, tuning_text
from mse.storage.findings import Findings

_LAST_YEARS = 10
_PROCEDURES = 15
_ROWS, _WARNINGS, _WIDTH = 12, 3, 110  # of a result that is printed from Python


class Gist(NamedTuple):
    """Tables of text with the main one first, and sentences with the answer first."""

    tables: list[pd.DataFrame]
    lines: list[str]


def gist_of(findings: Findings) -> Gist:
    """What a reader should see of a result before opening its report."""
    return _GISTS[findings.record["command"]](findings)


def short_text(findings: Findings) -> str:
    """A result in at most 25 lines."""
    title, table, lines = _short(findings)
    shown = table.to_string(index=False, max_colwidth=40).splitlines() if len(table) else []
    wrapped = [part for line in lines for part in textwrap.wrap(line, _WIDTH, max_lines=2)]
    return "\n".join(map(printable, [title, *shown, *wrapped]))


def short_html(findings: Findings) -> str:
    """The same as HTML."""
    title, table, lines = _short(findings)
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    rows = table.to_html(index=False, border=0) if len(table) else ""
    return f"<div><p><strong>{html.escape(title)}</strong></p>{rows}{paragraphs}</div>"


def _short(findings: Findings) -> tuple[str, pd.DataFrame, list[str]]:
    """A title, up to `_ROWS` rows of the main table, and up to five sentences."""
    (shown, lines), record = gist_of(findings), findings.record
    table = shown[0] if shown else pd.DataFrame()
    warnings = [note for note in findings.notes if note.level == "warning"]
    title = f"mse.{record['command']}: {record['scenario']['name']}"
    if len(table) > _ROWS:
        title += f" ({_ROWS} of {len(table)} rows)"
    rest = f"Tables: {', '.join([*findings.tables, *(['trajectories'] if findings.chunks else [])])}."
    if len(warnings) > _WARNINGS:
        rest = f"Its notes hold {len(warnings) - _WARNINGS} more warnings. {rest}"
    return title, table.head(_ROWS), [*lines[:1], *warnings[:_WARNINGS], rest]


def _of_tuning(findings: Findings) -> Gist:
    answer, tried, criteria, events = map(findings.table, ("answer", "tried", "criteria", "events"))
    lines = tuning_text.tuning_lines(findings.record, answer, tried, criteria)
    return Gist([tuning_text.tuning_table(answer)], [*lines, *run_text.event_lines(events)])


def _of_assessment(findings: Findings) -> Gist:
    shown = [
        tables.summary_table(findings.table("summary").tail(_LAST_YEARS)),
        tables.reference_table(findings.table("reference_points")),
        tables.rho_table(findings.table("mohns_rho").query("fits > 0")),
    ]
    ssb = findings.tables["summary"]["ssb"]
    lines = [
        f"The lowest SSB is {ssb.min():,.0f} t, in {ssb.idxmin()}.",
        *tables.likelihood_lines(findings.table("fit")),
    ]
    if "comparison" in findings.tables:
        methods = findings.table("comparison")
        return Gist([tables.comparison_table(methods)], tables.comparison_lines(methods))
    return Gist(shown, lines)


def _of_risk(findings: Findings) -> Gist:
    record, (advice, curves) = findings.record, map(findings.table, ("advice", "risk_curves"))
    lines = risk_text.answer(record, advice, findings.table("replicates"), findings.table("events"))
    shown = [risk_text.tac_table(record, advice), risk_text.tac_table(record, curves, short=True)]
    if "options" in findings.tables:
        options = findings.table("options")
        shown = [options_text.options_table(record, options, brief=True), shown[0]]
        lines = [*options_text.advice_lines(record, options), *lines, *options_text.remarks(options)]
    return Gist(shown, lines)


def _of_refpts(findings: Findings) -> Gist:
    points = findings.table("reference_points")
    return Gist([refpts_text.points_table(points)], refpts_text.answer(findings.record, points))


def _of_check(findings: Findings) -> Gist:
    files, fleets, products = findings.tables.values()
    gaps = [
        f"{name} has missing values in {years}."
        for table, column in ((files, "file"), (fleets, "fleet"))
        for name, years in zip(table[column], table["gaps"], strict=True)
        if years
    ]
    shown = [tables.contents_table(files), tables.contents_table(fleets), tables.products_table(products)]
    return Gist(shown, [*findings.record["errors"], *findings.notes[-1:], *gaps])


def _of_run(findings: Findings) -> Gist:
    """Yield against stability, or else against risk, in the last period that the run covers."""
    record, criteria = findings.record, run_text.main_cases(findings.table("criteria"))
    period, spans = record["period"], run_text.periods(record)
    shown = criteria[
        criteria["procedure"].isin(run_text.outline(findings.table("criteria"), record, _PROCEDURES))
    ]
    names, in_period = shown["criterion"], shown["period"] == period
    caption = (
        f"{shown['procedure'].nunique()} of {criteria['procedure'].nunique()} procedures, "
        "± Monte Carlo standard error."
    )
    if run_text.follows_the_paper(record):
        yields = (names == "cumulative_yield") & (shown["period"] != "all")
        table = run_text.criteria_table(
            shown[names.isin(run_text.PAPERS) & in_period | yields | (names == "collapse_share")]
        )
        table.columns = table.columns.str.replace("Cumulative y", "Y").str.replace("variability,", "var.,")
        caption += (
            f" Yields are sums over {', '.join(f'{spans[x]} ({x})' for x in list(spans)[:-1] or spans)}."
        )
    else:
        main_criteria = [
            *record["pareto"],
            "catch_variation",
            "kobe_green",
            *map(str.lower, record["scenario"]["criteria"]["custom"]),
        ]
        table = run_text.criteria_table(shown[names.isin(main_criteria) & in_period], one_period=True)
        caption += f" All are over {spans[period]}. {run_text.pareto_line(record)}"
    if criteria["lambda"].notna().any():
        caption += f" {run_text.COMPOSITE_NAMES}"
    return Gist([table], [caption, *run_text.event_lines(findings.table("events"))])


_GISTS: dict[str, Callable[[Findings], Gist]] = {
    "run": _of_run,
    "tune": _of_tuning,
    "assess": _of_assessment,
    "risk": _of_risk,
    "refpts": _of_refpts,
    "check": _of_check,
    "convert": lambda _: Gist([], []),
}
