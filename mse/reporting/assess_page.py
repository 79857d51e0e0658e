"""What the page of `mse assess` shows."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mse.assessment.methods import METHODS
from mse.reporting import assess_text
from mse.reporting.contents import Contents, Drawing, Section
from mse.reporting.plots import assessment, state_space
from mse.storage.findings import Findings

_FLEETS = 6  # in one figure of residuals


def contents(findings: Findings) -> Contents:
    """Return the figures and tables of an assessment."""
    shown = {
        "Reference points": assess_text.reference_table(findings.table("reference_points")),
        "Retrospective pattern": assess_text.rho_table(findings.table("mohns_rho").query("fits > 0")),
        "Survivors, on 1 January after the last catch": assess_text.survivors_table(
            findings.table("survivors")
        ),
        "Stock summary": assess_text.summary_table(findings.table("summary")),
        "Catchabilities": assess_text.catchability_table(findings.table("catchability")),
    }
    if "parameters" in findings.tables:
        shown["Parameters"] = assess_text.parameter_table(findings.table("parameters"))
    title = METHODS[findings.record["scenario"]["assessment"]["method"]].title
    first, *others = [*_comparison(findings), *_drawings(findings)]
    return Contents(
        f"{title}.",
        first,
        [Section("Diagnostics and other figures", others), Section("Tables", tables=shown)],
    )


def _comparison(findings: Findings) -> Iterator[Drawing]:
    if "comparison" in findings.tables:
        methods, paths = (
            assess_text.method_labels(findings.table(x)) for x in ("comparison", "comparison_by_year")
        )
        caption = (
            "Each method on the ages, years and fleets that it can use. A band is a 95% interval. "
            "The rest of this page is about the first method."
        )
        yield Drawing("comparison", partial(state_space.comparison, methods, paths), caption)


def _drawings(findings: Findings) -> Iterator[Drawing]:
    ages, summary = findings.record["fbar_ages"], findings.table("summary")
    levels = assess_text.reference_levels(findings.record, summary, findings.table("reference_points"))
    caption = "The catch, and the assessment's estimates. The last years are the least certain."
    if "ssb_low" in summary:
        caption = (
            "The estimates with their 95% intervals. Crosses are the reported catch, where no age is missing."
        )
    yield Drawing("stock-summary", partial(assessment.stock_summary, summary, ages, levels), caption)

    retrospective = findings.table("retrospective")
    if retrospective["last_year"].nunique() > 1:
        caption = (
            "The same assessment with the last years of data removed. Mohn's rho is the mean relative "
            "difference of the dots from the full fit."
        )
        draw = partial(assessment.retrospective, retrospective, findings.table("mohns_rho"), ages)
        yield Drawing("retrospective", draw, caption)

    if "one_step_residuals" in findings.tables:
        yield from _of_state_space(findings)
    else:
        caption = (
            "ln(observed / fitted index). A column of one colour is a year effect, and a change of colour "
            "along the rows a trend in catchability. Pale values have no weight in the fit."
        )
        table = findings.table("residuals")
        table = table.assign(series=assess_text.series_labels(table), residual=table["log_residual"])
        yield from _bubbles(table, "Log residual", caption)

    catchability = findings.table("catchability")
    at_age = catchability[(catchability["total"] == "") & (catchability["power"] == 1)]
    if len(at_age):
        caption = (
            "Catchability at age, relative to each fleet's highest, and the scatter of the residuals. "
            "Totals over ages, and ages with a power, are in the table only."
        )
        yield Drawing("catchability", partial(assessment.catchability, at_age), caption)

    curve, points = (findings.table(name) for name in ("per_recruit", "reference_points"))
    caption = (
        "Equilibrium per recruit, at the last three years' exploitation pattern and the last year's biology."
    )
    yield Drawing("per-recruit", partial(assessment.per_recruit, curve, points, ages), caption)


def _of_state_space(findings: Findings) -> Iterator[Drawing]:
    table, f = findings.table("one_step_residuals"), findings.table("f")
    caption = (
        "One-step-ahead residuals, which are independent and standard normal if the model is right. A "
        "column of one colour is a year effect, and a change of colour along the rows a trend."
    )
    labelled = table.assign(series=table["age"].map("{:g}".format).replace("nan", "all"), weight=1)
    yield from _bubbles(labelled.dropna(subset="residual"), "Residual", caption)
    for number, (fleet, rows) in enumerate(table.groupby("fleet", sort=False), start=1):
        caption = f"The fit to {fleet}, on a log scale."
        yield Drawing(f"fit-{number}", partial(state_space.fit_to_fleet, rows), caption)
    yield Drawing("f-at-age", partial(state_space.f_at_age, f), "F at age, and selectivity.")
    summary, recruit_age = findings.table("summary"), int(f.columns[1])
    if len(summary) > recruit_age:
        draw = partial(state_space.stock_and_recruits, summary, recruit_age, findings.record["fbar_ages"])
        yield Drawing(
            "stock-recruit", draw, "Recruits, with their 95% intervals, against the SSB of their year class."
        )


def _bubbles(table: pd.DataFrame, title: str, caption: str) -> Iterator[Drawing]:
    fleets, largest = table["fleet"].unique(), table["residual"].abs().max()
    for number, start in enumerate(range(0, len(fleets), _FLEETS), start=1):
        shown = table[table["fleet"].isin(fleets[start : start + _FLEETS])]
        yield Drawing(f"residuals-{number}", partial(assessment.residuals, shown, largest, title), caption)
