"""report.html and figures/, from a folder of saved results."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from mse.report import diagnostics, figures, tables
from mse.study.criteria import PERIODS
from mse.study.results import TRAJECTORIES, read_record, read_table

_COLUMNS = 7  # procedures in one figure of trajectories
_FLEETS = 6  # in one figure of residuals
_METHODS = {"laurec-shepherd": "Laurec-Shepherd", "adapt": "ADAPT", "xsa": "XSA"}

Drawing = tuple[str, Figure, str]  # a file name, the figure and its caption


def write_report(folder: Path) -> None:
    record = read_record(folder)
    scenario = record["scenario"]
    if record["command"] == "run":
        criteria = read_table(folder, "criteria")
        lead = (
            f"{scenario['replicates']} replicates of {scenario['years']} years, seed {scenario['seed']}. "
            "Short term is years 1-5, and long term years 10-20."
        )
        lines = tables.event_lines(read_table(folder, "events"))
        shown = {"Criteria, ± Monte Carlo standard error": tables.criteria_table(criteria)}
        drawings = _run_figures(folder, record, criteria)
    else:
        lead, lines = f"VPA tuned by {_METHODS[scenario['assessment']['method']]}.", []
        shown = {
            "Reference points": tables.reference_table(read_table(folder, "reference_points")),
            "Retrospective pattern": tables.rho_table(read_table(folder, "mohns_rho").query("fits > 0")),
            "Survivors, on 1 January after the last catch": tables.survivors_table(
                read_table(folder, "survivors")
            ),
            "Stock summary": tables.summary_table(read_table(folder, "summary")),
            "Catchabilities": tables.catchability_table(read_table(folder, "catchability")),
        }
        drawings = _assessment_figures(folder, record)

    (folder / "figures").mkdir(exist_ok=True)
    images = []
    with figures.style():
        for name, figure, caption in drawings:
            path = folder / "figures" / f"{name}.png"
            figure.savefig(path, dpi=110)
            images.append((base64.b64encode(path.read_bytes()).decode(), caption))
    template = Environment(loader=PackageLoader("mse.report", "."), autoescape=True).get_template("page.html")
    page = template.render(
        name=scenario["name"],
        lead=lead,
        lines=lines,
        images=images,
        tables=shown,
        text=tables.TEXT_COLUMNS,
        notes=record["notes"],
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _run_figures(folder: Path, record: dict[str, Any], criteria: pd.DataFrame) -> Iterator[Drawing]:
    for period in PERIODS:
        if ((criteria["period"] == period) & (criteria["criterion"] == "yield_variability")).any():
            caption = (
                f"Yield against stability in the {period} term. Variability is the root mean square change "
                "from one year to the next. λ = 0 is the target alone, and λ = 1 is status quo. A label "
                "with no room is left off."
            )
            yield f"trade-off-{period}", figures.trade_offs(criteria, period), caption

    procedures = tables.landmarks(criteria)
    columns = ["procedure", "replicate", "year", "catch", "ssb", "fbar"]
    number, key = 0, tables.COMPOSITE_NAMES if criteria["lambda"].notna().any() else ""
    for case in record["cases"]:
        paths = pd.read_parquet(folder / TRAJECTORIES, columns=columns, filters=[("case", "==", case)])
        for start in range(0, len(procedures), _COLUMNS):
            number += 1
            title = f"Case {case}: the median (thick), the 5-95% band, and single replicates (thin)"
            figure = figures.trajectories(paths, procedures[start : start + _COLUMNS], title, key)
            yield (
                f"trajectories-{number}-{re.sub('[^A-Za-z0-9]+', '-', case)}",
                figure,
                f"The true stock in case {case}.",
            )


def _assessment_figures(folder: Path, record: dict[str, Any]) -> Iterator[Drawing]:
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
