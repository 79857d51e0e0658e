"""What the page of `mse assess` shows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mse.report import diagnostics, tables
from mse.report.contents import Contents, Drawing
from mse.study.results import read_table

_FLEETS = 6  # in one figure of residuals
_METHODS = {"laurec-shepherd": "Laurec-Shepherd", "adapt": "ADAPT", "xsa": "XSA"}


def contents(folder: Path, record: dict[str, Any]) -> Contents:
    shown = {
        "Reference points": tables.reference_table(read_table(folder, "reference_points")),
        "Retrospective pattern": tables.rho_table(read_table(folder, "mohns_rho").query("fits > 0")),
        "Survivors, on 1 January after the last catch": tables.survivors_table(
            read_table(folder, "survivors")
        ),
        "Stock summary": tables.summary_table(read_table(folder, "summary")),
        "Catchabilities": tables.catchability_table(read_table(folder, "catchability")),
    }
    lead = f"VPA tuned by {_METHODS[record['scenario']['assessment']['method']]}."
    return Contents(lead, [], shown, _drawings(folder, record))


def _drawings(folder: Path, record: dict[str, Any]) -> Iterator[Drawing]:
    ages = record["fbar_ages"]
    caption = "The catch, and the VPA's estimates. Those of the last years are the least certain."
    yield "stock-summary", diagnostics.stock_summary(read_table(folder, "summary"), ages), caption

    retrospective = read_table(folder, "retrospective")
    if retrospective["last_year"].nunique() > 1:
        caption = (
            "The same assessment with the last years of data taken away. Mohn's rho is the mean relative "
            "difference of the dots from the full fit."
        )
        yield (
            "retrospective",
            diagnostics.retrospective(retrospective, read_table(folder, "mohns_rho"), ages),
            caption,
        )

    residuals = read_table(folder, "residuals")
    fleets = residuals["fleet"].unique()
    for number, start in enumerate(range(0, len(fleets), _FLEETS), start=1):
        caption = (
            "ln(observed / fitted index). A column of one colour is a year effect, and a change of colour "
            "along the rows a trend in catchability. Pale values have no weight in the fit."
        )
        shown = residuals[residuals["fleet"].isin(fleets[start : start + _FLEETS])]
        yield f"residuals-{number}", diagnostics.residuals(shown), caption

    catchability = read_table(folder, "catchability")
    at_age = catchability[catchability["total"].isna() & (catchability["power"] == 1)]
    if len(at_age):
        caption = (
            "Catchability at age, over each fleet's highest, and the scatter of the residuals. Totals over "
            "ages, and ages with XSA's power model, are in the table only."
        )
        yield "catchability", diagnostics.catchability(at_age), caption

    curve, points = (read_table(folder, name) for name in ("per_recruit", "reference_points"))
    caption = (
        "Equilibrium per recruit, at the last three years' exploitation pattern and the last year's biology."
    )
    yield "per-recruit", diagnostics.per_recruit(curve, points, ages), caption
