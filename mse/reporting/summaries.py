"""The gist of each kind of result, for a page's first screen, the terminal and a notebook."""

import html
import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from mse.errors import printable
from mse.reporting import options_text, refpts_text, risk_text, run_text, tables, tuning_text
from mse.reporting.cautions import in_order
from mse.reporting.efficiency_text import robust_lines
from mse.reporting.names import spoken_names
from mse.reporting.shortlist import Shortlist
from mse.storage.findings import Findings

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
    """What a reader should see of a result before opening its report."""
    gist = _GISTS[findings.record["command"]](findings)
    artificial = [note for note in findings.notes if note.code == "artificial-stock"]
    return gist._replace(
        basis=" ".join([gist.basis, *artificial]).strip(),
        warnings=[*gist.warnings, *in_order(findings.notes, findings.record.get("cases", []))],
    )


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
    """A title, up to `_ROWS` rows of the table, and a few sentences."""
    gist, record = gist_of(findings), findings.record
    title, warnings = (
        f"mse.{record['command']}: {record['scenario']['name']}",
        [f"Warning: {x}" for x in gist.warnings],
    )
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
        shortlist.answer(), shortlist.table(), shortlist.basis(), chosen, shortlist.doubts(events), lines
    )


def _of_tuning(findings: Findings) -> Gist:
    record, (answer, tried, criteria, events) = (
        findings.record,
        map(findings.table, ("answer", "tried", "criteria", "events")),
    )
    return Gist(
        tuning_text.tuning_lines(record, answer, tried),
        tuning_text.tuning_table(answer),
        tuning_text.basis(record, answer),
        warnings=tuning_text.doubts(answer, criteria),
        more_lines=run_text.event_lines(events, spoken_names(criteria)),
    )


def _of_assessment(findings: Findings) -> Gist:
    summary, points, rho = map(findings.table, ("summary", "reference_points", "mohns_rho"))
    last, more = (
        tables.summary_table(summary.tail(_LAST_YEARS)),
        [tables.reference_table(points), tables.rho_table(rho.query("fits > 0"))],
    )
    lines, basis = _status(summary, points, rho), " ".join(tables.likelihood_lines(findings.table("fit")))
    if "comparison" not in findings.tables:
        return Gist(lines, last, basis, more_tables=more)
    methods = findings.table("comparison")
    spread, *remarks = tables.comparison_lines(methods)
    return Gist(
        [spread, f"By {methods['method'].iloc[0]}: {lines[0]}", lines[1]],
        tables.comparison_table(methods),
        warnings=remarks,
        more_tables=[last, *more],
    )


def _status(summary: pd.DataFrame, points: pd.DataFrame, rho: pd.DataFrame) -> list[str]:
    """Sentences on the last year's SSB and F, and on how far to trust them."""
    last, tonnes = summary.to_dict("records")[-1], tables.amounts(summary["ssb"]).format
    lowest, year = summary.nsmallest(1, "ssb").to_dict("records")[0], last["year"]
    interval = f" (95%: {tonnes(last['ssb_low'])} to {tonnes(last['ssb_high'])})" if "ssb_low" in last else ""
    against = (
        "the lowest in the series"
        if lowest["year"] == year
        else f"against a lowest of {tonnes(lowest['ssb'])} t in {lowest['year']:.0f}"
    )
    fbar = points.dropna(subset="fbar").set_index("point")["fbar"]
    targets = [
        f"{label} of {fbar[name]:.2f}"
        for name, label in (("f0.1", "an F0.1"), ("fmax", "an Fmax"))
        if name in fbar
    ]
    lines = [
        f"In {year}, SSB was {tonnes(last['ssb'])} t{interval}, {against}.",
        f"Fbar was {last['fbar']:.2f}" + (f", beside {run_text.listed(targets)}." if targets else "."),
    ]
    for value in rho.query("quantity == 'ssb' and fits > 0")["rho"].dropna():
        side = "above" if value > 0 else "below"
        lines.append(
            f"Fits with fewer years put their last SSB {abs(value):.0%} {side} this fit's, on average "
            "(Mohn's rho)."
        )
    return lines


def _of_risk(findings: Findings) -> Gist:
    record, (advice, curves) = findings.record, map(findings.table, ("advice", "risk_curves"))
    lines = risk_text.answer(record, advice, findings.table("replicates"), findings.table("events"))
    by_risk, more = risk_text.tac_table(record, advice), [risk_text.tac_table(record, curves, short=True)]
    answer = [*lines[:2], *risk_text.cautious_lines(record, advice)]
    options = findings.tables.get("options")
    if options is None or not (advised := options_text.advice_lines(record, options)):
        more = more if options is None else [options_text.options_table(record, options, brief=True), *more]
        return Gist(answer, by_risk, risk_text.FOREGONE, more_lines=lines[2:], more_tables=more)
    table = options_text.options_table(record, options, brief=True)
    main = table[options_text.main_rows(options).to_numpy()]
    basis, lines = options_text.basis_line(record), [*lines, *options_text.remarks(options)]
    return Gist(advised, main, basis, more_lines=lines, more_tables=[table, by_risk])


def _of_refpts(findings: Findings) -> Gist:
    points = findings.table("reference_points")
    table = refpts_text.points_table(points)
    return Gist(refpts_text.answer(findings.record, points), table.drop(columns="Basis"), more_tables=[table])


def _of_check(findings: Findings) -> Gist:
    files, fleets, products = findings.tables.values()
    gaps = [
        f"{name} has missing values in {years}."
        for table, column in ((files, "file"), (fleets, "fleet"))
        for name, years in zip(table[column], table["gaps"], strict=True)
        if years
    ]
    table, *more = (
        tables.contents_table(files),
        tables.contents_table(fleets),
        tables.products_table(products),
    )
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
