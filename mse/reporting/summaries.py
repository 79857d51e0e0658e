"""The main points of each kind of result, for a page's first screen, the terminal and a notebook."""

import html
import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from mse.errors import printable
from mse.reporting import (
    assess_text,
    check_text,
    options_text,
    refpts_text,
    risk_text,
    run_text,
    shortlist_text,
    tuning_text,
)
from mse.reporting.cautions import in_order
from mse.reporting.efficiency_text import robust_lines
from mse.reporting.names import spoken_names
from mse.reporting.shortlist import Shortlist
from mse.storage.findings import Findings

_ASSUMPTIONS = ("artificial-stock", "interim-year")  # the codes of the notes that the first screen shows
_LAST_YEARS = 6
_ROWS, _WARNINGS, _WIDTH = 10, 3, 110  # of a result that is printed from Python


class Gist(NamedTuple):
    """The answer in a few sentences, one small table and the warnings. The rest is shown on request."""

    answer: list[str]
    table: pd.DataFrame
    basis: str = ""  # what the table's figures are
    chosen: str | None = None  # the first cell of the table's row that the answer chooses
    warnings: Sequence[str] = ()
    more_lines: Sequence[str] = ()
    more_tables: Sequence[pd.DataFrame] = ()


def gist_of(findings: Findings) -> Gist:
    """Return what a reader should see of a result before opening its report."""
    gist = _GISTS[findings.record["command"]](findings)
    assumed = [note for note in findings.notes if note.code in _ASSUMPTIONS]
    return gist._replace(
        basis=" ".join([gist.basis, *assumed]).strip(),
        warnings=[*gist.warnings, *in_order(findings.notes, findings.record.get("cases", []))],
    )


def short_text(findings: Findings) -> str:
    """Return a result in at most 25 lines."""
    title, table, lines = _short(findings)
    shown = table.to_string(index=False, max_colwidth=40).splitlines() if len(table) else []
    wrapped = [part for line in lines for part in textwrap.wrap(line, _WIDTH, max_lines=2)]
    return "\n".join(map(printable, [title, *shown, *wrapped]))


def short_html(findings: Findings) -> str:
    """Return the same as HTML."""
    title, table, lines = _short(findings)
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    rows = table.to_html(index=False, border=0) if len(table) else ""
    return f"<div><p><strong>{html.escape(title)}</strong></p>{rows}{paragraphs}</div>"


def _short(findings: Findings) -> tuple[str, pd.DataFrame, list[str]]:
    """Return a title, up to `_ROWS` rows of the table, and a few sentences."""
    gist, record = gist_of(findings), findings.record
    title = f"mse.{record['command']}: {record['scenario']['name']}"
    warnings = [f"Warning: {x}" for x in gist.warnings]
    if len(gist.table) > _ROWS:
        title += f" ({_ROWS} of {len(gist.table)} rows)"
    rest = f"Tables: {', '.join([*findings.tables, *(['trajectories'] if findings.chunks else [])])}."
    if len(warnings) > _WARNINGS:
        rest = f"There are {len(warnings) - _WARNINGS} more warnings. {rest}"
    return title, gist.table.head(_ROWS), [*gist.answer[:3], *warnings[:_WARNINGS], rest]


def _of_run(findings: Findings) -> Gist:
    record, criteria, events = findings.record, findings.table("criteria"), findings.table("events")
    shortlist = Shortlist(record, criteria)
    lines = [
        *robust_lines(record, criteria, findings.table("contrasts")),
        *run_text.event_lines(events, shortlist.names),
    ]
    chosen = shortlist.names[shortlist.choice] if shortlist.choice else None
    return Gist(
        shortlist_text.answer(shortlist),
        shortlist_text.table(shortlist),
        shortlist_text.basis(shortlist),
        chosen,
        shortlist_text.warnings(shortlist, events, findings.tables.get("risk_by_year")),
        lines,
    )


def _of_tuning(findings: Findings) -> Gist:
    record = findings.record
    answer, tried, criteria, events = map(findings.table, ("answer", "tried", "criteria", "events"))
    return Gist(
        tuning_text.tuning_lines(record, answer, tried),
        tuning_text.tuning_table(record, answer, criteria),
        tuning_text.basis(record, answer, criteria),
        warnings=tuning_text.warnings(answer, criteria),
        more_lines=run_text.event_lines(events, spoken_names(criteria)),
    )


def _of_assessment(findings: Findings) -> Gist:
    summary, points, rho = map(findings.table, ("summary", "reference_points", "mohns_rho"))
    last_years = assess_text.summary_table(summary.tail(_LAST_YEARS))
    more = [assess_text.reference_table(points), assess_text.rho_table(rho.query("fits > 0"))]
    lines = assess_text.status_lines(
        summary, assess_text.reference_levels(findings.record, summary, points), rho
    )
    if "comparison" not in findings.tables:
        basis = " ".join([assess_text.PER_RECRUIT, *assess_text.likelihood_lines(findings.table("fit"))])
        return Gist(lines, last_years, basis, more_tables=more)
    methods = assess_text.method_labels(findings.table("comparison"))
    difference, *remarks = assess_text.comparison_lines(methods)
    return Gist(
        [
            difference,
            f"According to {methods['method'].iloc[0]}, {lines[0].replace('In', 'in', 1)}",
            lines[1],
        ],
        assess_text.comparison_table(methods),
        "Rho is Mohn's rho: a positive value means that the last year tends to be overestimated.",
        warnings=remarks,
        more_tables=[last_years, *more],
    )


def _of_risk(findings: Findings) -> Gist:
    record, (advice, curves) = findings.record, map(findings.table, ("advice", "risk_curves"))
    details = risk_text.details(record, advice, findings.table("replicates"), findings.table("events"))
    answer, by_risk = risk_text.answer(record, advice), risk_text.tac_table(record, advice)
    options = findings.tables.get("options")
    tables = [] if options is None else [options_text.options_table(record, options, brief=True)]
    if options is None or not (advised := options_text.advice_lines(record, options)):
        tables.append(risk_text.tac_table(record, curves, short=True))
        return Gist(answer, by_risk, risk_text.FOREGONE, more_lines=details, more_tables=tables)
    main = tables[0][options_text.main_rows(options).to_numpy()]
    chosen = main["Option"].iloc[0] if options_text.advised(options).sum() == 1 else None
    lines = [*answer, *details, *options_text.remarks(options)]
    basis = options_text.basis_line(record)
    return Gist(advised, main, basis, chosen, more_lines=lines, more_tables=[*tables, by_risk])


def _of_refpts(findings: Findings) -> Gist:
    points = findings.table("reference_points")
    table = refpts_text.points_table(points)
    answer = refpts_text.answer(findings.record, points)
    return Gist(answer, table.drop(columns="Basis"), refpts_text.MEANINGS, more_tables=[table])


def _of_check(findings: Findings) -> Gist:
    files, fleets, products = findings.tables.values()
    gaps = check_text.gap_lines(files, fleets)
    table = check_text.contents_table(files)
    more = [check_text.contents_table(fleets), check_text.products_table(products)]
    return Gist([*findings.record["errors"], *findings.notes[-1:]], table, more_lines=gaps, more_tables=more)


_GISTS: dict[str, Callable[[Findings], Gist]] = {
    "run": _of_run,
    "tune": _of_tuning,
    "assess": _of_assessment,
    "risk": _of_risk,
    "refpts": _of_refpts,
    "check": _of_check,
    "convert": lambda _: Gist([], pd.DataFrame()),
}
