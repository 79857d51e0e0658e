"""What the page of `mse refpts` shows."""

from functools import partial

import pandas as pd

from mse.reference_points.config import LABELS
from mse.reporting.contents import Contents, Drawing, Section
from mse.reporting.plots import refpts as plots
from mse.reporting.refpts_text import points_table, values_of
from mse.reporting.tables import formatted
from mse.storage.findings import Findings


def contents(findings: Findings) -> Contents:
    """Return the figures and tables of the reference points."""
    record, points, candidates = (
        findings.record,
        *map(findings.table, ("reference_points", "blim_candidates")),
    )
    keys, values = record["scenario"]["refpts"], values_of(points)
    marks = {LABELS[name]: values[name] for name in ("blim", "bpa")}
    marks |= dict(zip(candidates["candidate"].map(plots.CANDIDATES), candidates["value"], strict=True))
    pairs, curves, equilibrium = map(findings.table, ("pairs", "curves", "equilibrium"))
    drawings = [
        Drawing(
            "stock-recruit",
            partial(plots.stock_recruit, pairs, curves, marks, values["blim"], record["ages"][0]),
            "The median recruitment of each curve, fitted to all the pairs. The solid line is the Blim "
            "that is used, and the other lines are Bpa and the candidates for Blim.",
        ),
        Drawing(
            "against-f",
            partial(plots.against_f, equilibrium, values, keys["maximise"], record["fbar_ages"]),
            "The long-term medians, with the 90% band at a constant F. Fp.05 is where the ICES rule's risk "
            "is 5%, and Flim where that of the hockey stick is 50%. SSB is cut off at the lowest Fs.",
        ),
    ]
    tables = {
        "The points": points_table(points),
        "Candidates for Blim": _candidates_table(candidates),
        "Stock-recruit curves": _fits_table(findings.table("curve_fits")),
    }
    return Contents(
        lead=f"ICES's reference points, by stochastic equilibrium over {keys['replicates']:,} replicates.",
        figure=drawings[0],
        sections=[
            Section("Yield, SSB and risk against F", drawings[1:]),
            Section("How the points were found", tables=tables),
        ],
    )


def _candidates_table(candidates: pd.DataFrame) -> pd.DataFrame:
    shown = candidates.assign(used=candidates["used"].map({True: "yes", False: "no"}))
    return formatted(shown, basis=("Basis", "{}"), value=("SSB (t)", "{:,.0f}"), used=("Used", "{}"))


def _fits_table(fits: pd.DataFrame) -> pd.DataFrame:
    return formatted(
        fits,
        curve=("Curve", "{}"),
        a=("a", "{:.4g}"),
        b=("b", "{:.4g}"),
        log_sd=("Log standard deviation", "{:.3f}"),
        share=("Share of the replicates", "{:.1%}"),
    )
