"""What the page of `mse risk` shows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mse.report import risk_figures, risk_text
from mse.report.contents import Contents, Drawing
from mse.report.diagnostics import scales
from mse.report.tables import tonnes_unit
from mse.study.results import read_table

_LEADS = {
    "monte-carlo": "Monte Carlo over the whole assessment.",
    "bootstrap": "Bootstrap of the assessment's residuals.",
    "survivors": "From the survivors and their standard errors.",
}


def contents(folder: Path, record: dict[str, Any]) -> Contents:
    advice, replicates, curves = (
        read_table(folder, name) for name in ("advice", "replicates", "risk_curves")
    )
    return Contents(
        lead=_LEADS[record["scenario"]["risk"]["method"]] + " The risks rest on the errors assumed below.",
        lines=risk_text.answer(record, advice, replicates, read_table(folder, "events")),
        tables={
            f"TACs for {record['tac_year']}": risk_text.tac_table(record, advice),
            "Risk and cost of each TAC": risk_text.tac_table(record, curves),
        },
        drawings=_drawings(folder, record, replicates, curves),
    )


def _drawings(
    folder: Path, record: dict[str, Any], replicates: pd.DataFrame, curves: pd.DataFrame
) -> Iterator[Drawing]:
    risk, year, labels = record["scenario"]["risk"], record["tac_year"], risk_text.risk_labels(record)
    key = f"Lines are medians, and bands hold the middle 50% and {risk['interval']:g}% of the replicates."
    margins = {
        f"p_f_{100 * x:g}%_above_target": f"F over {100 * x:g}% above the target" for x in risk["margins"]
    }
    caption = (
        "Risk and cost on one axis. Yield foregone is what more could have been taken within the target: its "
        f"mean, and the band of {risk['interval']:g}% of the replicates."
    )
    yield "risk-and-cost", risk_figures.risk_and_cost(curves, labels | margins, year), caption

    if len(approaches := read_table(folder, "approaches")):
        caption = "The same risks by the delta method, and by Monte Carlo from lognormal survivors."
        yield "approaches", risk_figures.approaches(approaches, labels, year), caption

    by_tac = pd.read_parquet(folder / "by_tac.parquet", columns=["tac", "f_factor"])
    figure = risk_figures.against_tac(
        read_table(folder, "bands_by_tac"), by_tac, year, risk_text.biomass_of(record)
    )
    yield "against-tac", figure, f"What each TAC leads to. {key}"

    unit, size = tonnes_unit(replicates["target_catch"].max())
    spreads = {
        "target_catch": f"Catch at the target ({unit})",
        "fmax_multiplier": "Fmax / status quo F",
        "f01_multiplier": "F0.1 / status quo F",
        "spr_multiplier": f"F{risk['spr_percent']:g}%SPR / status quo F",
        "spr": "SPR at status quo F",
    }
    if varied := {
        name: label
        for name, label in spreads.items()
        if replicates[name].std() > 1e-6 * replicates[name].mean()
    }:
        figure = risk_figures.distributions(
            replicates.assign(target_catch=replicates["target_catch"] / size), varied
        )
        yield (
            "distributions",
            figure,
            "Histograms, medians with quartiles, and probability profiles. The outer 1% is cut off.",
        )

    bands = read_table(folder, "bands_by_year")
    own = scales(bands.query("quantity == 'ssb'")["high"].max(), record["fbar_ages"])
    panels = {name: own[name] for name in ("ssb", "fbar", "recruits")} | {
        "yield": (own["catch"][0].replace("Catch", "Yield"), own["catch"][1])
    }
    caption = f"Estimates in blue. In orange, the forecast at {risk_text.factors_of(record)}. {key}"
    yield "over-time", risk_figures.over_time(bands, panels), caption

    if len(by_age := read_table(folder, "bands_by_age")):
        panels = {
            f"{x}_ratio": (f"{label} over that of {record['base_year']}", 1.0)
            for x, label in (("ssb", "SSB"), ("fbar", "Fbar"))
        }
        caption = f"Each replicate over its own base year, so errors that all years share cancel. {key}"
        yield "ratios", risk_figures.over_time(bands, panels), caption
        yield (
            "cv",
            risk_figures.cv_tables(by_age),
            "The coefficient of variation of N and F between replicates.",
        )
