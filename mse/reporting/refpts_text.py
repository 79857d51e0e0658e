"""Reference points as sentences and tables of text."""

import math
from typing import Any

import pandas as pd

from mse.reference_points.config import LABELS

MEANINGS = (
    "Flim gives a 50% risk of an SSB below Blim. Fp.05 gives a 5% risk under the ICES rule, and is an upper "
    "limit for Fmsy and Fupper. The Monte Carlo error does not include the uncertainty of the assessment."
)


def values_of(points: pd.DataFrame) -> dict[str, float]:
    """Return the points that exist, by name."""
    return dict(points.dropna(subset="value")[["point", "value"]].to_numpy().tolist())


def points_table(points: pd.DataFrame) -> pd.DataFrame:
    """Return each point with its Monte Carlo error and its basis."""
    rows = []
    for point in points.to_dict("records"):
        form = "{:,.0f} t" if point["point"].startswith("b") else "{:.3f}"
        value = "none" if math.isnan(point["value"]) else form.format(point["value"])
        uncapped = (
            "" if math.isnan(point["uncapped"]) else f" (without the cap, {form.format(point['uncapped'])})"
        )
        error = form.format(point["se"]) if point["se"] > 0 else ""
        rows.append([LABELS[point["point"]], value, error, point["basis"] + uncapped])
    return pd.DataFrame(rows, columns=["Point", "Value", "Monte Carlo error", "Basis"])


def answer(record: dict[str, Any], points: pd.DataFrame) -> list[str]:
    """Return sentences on the ICES rule's two numbers, and on where the stock stands."""
    values, last = values_of(points), record["last"]
    source = points.set_index("point")["basis"]["blim"]
    fmsy = f"Fmsy is {values['fmsy']:.3f}" if "fmsy" in values else "There is no Fmsy"
    if {"flower", "fupper"} <= values.keys():
        fmsy += f". An F from {values['flower']:.3f} to {values['fupper']:.3f} gives nearly the same yield"
    ssb = "below Blim" if last["ssb"] < values["blim"] else "between Blim and MSY Btrigger"
    ssb = "at or above MSY Btrigger" if last["ssb"] >= values["btrigger"] else ssb
    side = f", or {last['fbar'] / values['fmsy']:.2f} times Fmsy" if values.get("fmsy") else ""
    return [
        f"{fmsy}.",
        f"Blim is {values['blim']:,.0f} t ({source}), and MSY Btrigger is {values['btrigger']:,.0f} t.",
        f"In {last['year']}, SSB was {last['ssb']:,.0f} t, {ssb}. Fbar was {last['fbar']:.3f}{side}.",
    ]
