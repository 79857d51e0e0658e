"""What the page of `mse risk` shows."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mse.reporting import options_text, risk_text
from mse.reporting.contents import Contents, Drawing, Section
from mse.reporting.plots import catch_options, outlook
from mse.reporting.plots import risk as plots
from mse.reporting.profiles import profiles_of
from mse.reporting.refpts_text import points_table
from mse.reporting.units import scales, tonnes_unit
from mse.storage.findings import Findings

_LEADS = {
    "monte-carlo": "Monte Carlo over the whole assessment.",
    "bootstrap": "Bootstrap of the assessment's residuals.",
    "joint": "From the joint distribution of the assessment's parameters and states.",
    "survivors": "From the survivors and their standard errors.",
}


def contents(findings: Findings) -> Contents:
    """Return the answer, figures and tables of a risk analysis."""
    record = findings.record
    advice, replicates, curves = (findings.table(name) for name in ("advice", "replicates", "risk_curves"))
    lines = [
        *risk_text.answer(record, advice),
        *risk_text.details(record, advice, replicates, findings.table("events")),
    ]
    tables = {"": risk_text.tac_table(record, advice), "Each TAC": risk_text.tac_table(record, curves)}
    first, *others = *_options_drawing(findings), *_drawings(findings, replicates, curves)
    sections = [
        *_options(findings),
        Section("Risk and cost", tables=tables, lines=lines),
        Section("Figures", others),
    ]
    if "reference_points" in findings.tables:
        sections.append(
            Section("Reference points", tables={"": points_table(findings.table("reference_points"))})
        )
    return Contents(_LEADS[record["scenario"]["risk"]["method"]], first, sections)


def _options(findings: Findings) -> Iterator[Section]:
    if "options" in findings.tables:
        record, options = findings.record, findings.table("options")
        table = options_text.options_table(record, options)
        yield Section("Catch options", tables={"": table}, lines=[options_text.basis_line(record)])


def _options_drawing(findings: Findings) -> Iterator[Drawing]:
    """Yield the figure of the catch options, if a procedure gives a TAC."""
    record, options = findings.record, findings.tables.get("options")
    if options is None or not options_text.advised(options).any():
        return
    points = options_text.labelled(record, options).assign(
        advised=options_text.advised(options), named=options_text.main_rows(options)
    )
    levels = {name.capitalize(): record[name] for name in ("blim", "btrigger") if record[name] is not None}
    draw = partial(catch_options.options, points[options["reached"]], levels, record["tac_year"])
    risks = " and the risk that SSB is below Blim, with a line at 5%" if "Blim" in levels else ""
    yield Drawing("catch-options", draw, f"The SSB after each catch option{risks}.")


def _drawings(findings: Findings, replicates: pd.DataFrame, curves: pd.DataFrame) -> Iterator[Drawing]:
    record = findings.record
    risk, year, labels = record["scenario"]["risk"], record["tac_year"], risk_text.risk_labels(record)
    corrected = ", corrected for bias" if record.get("z0") else ""
    key = f"Lines are medians, and bands are the 50% and {risk['interval']:g}% intervals{corrected}."
    margins = {
        f"p_f_{100 * x:g}%_above_target": f"F over {100 * x:g}% above the target" for x in risk["margins"]
    }
    caption = (
        "The risks of each TAC, with a line at 5%. The yield foregone is a mean, with its "
        f"{risk['interval']:g}% interval{corrected}."
    )
    marks = risk_text.marked_tacs(findings.table("advice"))
    yield Drawing(
        "risk-and-cost", partial(plots.risk_and_cost, curves, labels | margins, marks, year), caption
    )

    if len(approaches := findings.table("approaches")):
        caption = "The same risks by the delta method, and by Monte Carlo from lognormal survivors."
        yield Drawing("approaches", partial(plots.approaches, approaches, labels, year), caption)

    by_tac = findings.table("by_tac")[["tac", "f_factor"]]
    change = f"{risk_text.biomass_of(record)}, {risk_text.change_of(record)}"
    draw = partial(plots.against_tac, findings.table("bands_by_tac"), by_tac, year, change)
    yield Drawing("against-tac", draw, f"The consequences of each TAC. {key}")

    unit, size = tonnes_unit(replicates["target_catch"].max())
    spreads = {
        "target_catch": f"Catch at the target ({unit})",
        "fmax_multiplier": "Fmax / status quo F",
        "f01_multiplier": "F0.1 / status quo F",
        "spr_multiplier": f"F{risk['spr_percent']:g}%SPR / status quo F",
        "spr": "SPR at status quo F",
    }
    scaled = replicates.assign(target_catch=replicates["target_catch"] / size)
    if varied := {
        label: risk_text.percentiles_of(record, scaled, name)
        for name, label in spreads.items()
        if replicates[name].std() > 1e-6 * replicates[name].mean()
    }:
        caption = (
            f"Histograms of the replicates, then quartiles and probability profiles{corrected}. The outer "
            "1% is cut off."
        )
        yield Drawing("distributions", partial(plots.distributions, varied), caption)

    bands = findings.table("bands_by_year")
    axis_scales = scales(bands.query("quantity == 'ssb'")["high"].max(), record["fbar_ages"])
    panels = {name: axis_scales[name] for name in ("ssb", "fbar", "recruits")}
    panels["yield"] = axis_scales["catch"][0].replace("Catch", "Yield"), axis_scales["catch"][1]
    caption = f"Estimates in blue. In orange, the forecast at {risk_text.factors_of(record)}. {key}"
    yield Drawing("over-time", partial(plots.over_time, bands, panels), caption)

    if "sequences" in findings.tables and findings.table("sequences")["sequence"].nunique() > 1:
        shown = {name: panels[name] for name in ("fbar", "yield", "ssb")}
        caption = f"Each sequence of F, with its medians and {risk['interval']:g}% intervals{corrected}."
        yield Drawing("sequences", partial(outlook.sequences, findings.table("sequences"), shown), caption)

    if "final_ssb" in replicates:
        caption = (
            f"Probability profiles{corrected}. The medium term is at {risk_text.factors_of(record)}. The "
            "histograms are of the replicates as they are. The outer 1% is cut off."
        )
        yield Drawing("profiles", partial(outlook.profiles, *profiles_of(findings)), caption)

    if "analytic_band" in findings.tables:
        caption = (
            f"Recruits, with two {risk['interval']:g}% intervals. The analytic one is from the single fit, "
            "which takes M as known, and a VPA's catch too."
        )
        recruits = bands[(bands["quantity"] == "recruits") & ~bands["forecast"]]
        draw = partial(
            outlook.analytic_band, recruits, findings.table("analytic_band"), axis_scales["recruits"]
        )
        yield Drawing("analytic-band", draw, caption)

    if len(by_age := findings.table("bands_by_age")):
        panels = {
            f"{x}_ratio": (f"{label} relative to {record['base_year']}", 1.0)
            for x, label in (("ssb", "SSB"), ("fbar", "Fbar"))
        }
        caption = (
            f"Each replicate is divided by its own base year, which cancels errors common to all years. {key}"
        )
        yield Drawing("ratios", partial(plots.over_time, bands, panels), caption)
        caption = "The coefficient of variation of N and F between replicates."
        yield Drawing("cv", partial(plots.cv_tables, by_age), caption)
