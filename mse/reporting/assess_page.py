"""What the page of `mse assess` shows."""

from collections.abc import Iterator
from functools import partial

from mse.assessment.methods import METHODS
from mse.reporting import tables
from mse.reporting.contents import Contents, Drawing, Section
from mse.reporting.plots import assessment
from mse.storage.findings import Findings

_FLEETS = 6  # in one figure of residuals


def contents(findings: Findings) -> Contents:
    """The figures and tables of an assessment."""
    shown = {
        "Reference points": tables.reference_table(findings.table("reference_points")),
        "Retrospective pattern": tables.rho_table(findings.table("mohns_rho").query("fits > 0")),
        "Survivors, on 1 January after the last catch": tables.survivors_table(findings.table("survivors")),
        "Stock summary": tables.summary_table(findings.table("summary")),
        "Catchabilities": tables.catchability_table(findings.table("catchability")),
    }
    lead = METHODS[findings.record["scenario"]["assessment"]["method"]].title + "."
    sections = [Section("Figures", list(_drawings(findings))), Section("Tables", tables=shown)]
    return Contents(lead, [], sections)


def _drawings(findings: Findings) -> Iterator[Drawing]:
    ages = findings.record["fbar_ages"]
    caption = "The catch, and the assessment's estimates. Those of the last years are the least certain."
    draw = partial(assessment.stock_summary, findings.table("summary"), ages)
    yield Drawing("stock-summary", draw, caption)

    retrospective = findings.table("retrospective")
    if retrospective["last_year"].nunique() > 1:
        caption = (
            "The same assessment with the last years of data taken away. Mohn's rho is the mean relative "
            "difference of the dots from the full fit."
        )
        draw = partial(assessment.retrospective, retrospective, findings.table("mohns_rho"), ages)
        yield Drawing("retrospective", draw, caption)

    residuals = findings.table("residuals")
    fleets = residuals["fleet"].unique()
    for number, start in enumerate(range(0, len(fleets), _FLEETS), start=1):
        caption = (
            "ln(observed / fitted index). A column of one colour is a year effect, and a change of colour "
            "along the rows a trend in catchability. Pale values have no weight in the fit."
        )
        shown = residuals[residuals["fleet"].isin(fleets[start : start + _FLEETS])]
        draw = partial(assessment.residuals, shown, residuals["log_residual"].abs().max())
        yield Drawing(f"residuals-{number}", draw, caption)

    catchability = findings.table("catchability")
    at_age = catchability[(catchability["total"] == "") & (catchability["power"] == 1)]
    if len(at_age):
        caption = (
            "Catchability at age, over each fleet's highest, and the scatter of the residuals. Totals over "
            "ages, and ages with XSA's power model, are in the table only."
        )
        yield Drawing("catchability", partial(assessment.catchability, at_age), caption)

    curve, points = (findings.table(name) for name in ("per_recruit", "reference_points"))
    caption = (
        "Equilibrium per recruit, at the last three years' exploitation pattern and the last year's biology."
    )
    yield Drawing("per-recruit", partial(assessment.per_recruit, curve, points, ages), caption)
