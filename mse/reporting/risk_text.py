"""The results of `mse risk` as sentences and tables of text. `record` is their run.json."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mse.management.targets import TARGETS
from mse.reporting.tables import formatted
from mse.reporting.units import amounts
from mse.risk_analysis.percentiles import Percentiles
from mse.risk_analysis.recruitment import CURVES
from mse.risk_analysis.tables import REPLICATE_EVENTS

FOREGONE = (
    "Yield foregone is the extra catch that could have been taken without exceeding the target F, on average."
)
_FORECAST = "best estimate"  # the basis in advice.csv of the fit's own forecast
_BASES = {_FORECAST: "forecast at the target"}
_ROWS = 11  # of the risk curves, in a short table


def target_of(record: dict[str, Any]) -> str:
    """Return the target F, in words."""
    risk = record["scenario"]["risk"]
    names = {name: target.label for name, target in TARGETS.items()}
    names["spr"] = f"F{risk['spr_percent']:g}%SPR"
    change = risk.get("target_change", 0.0)
    names["relative-f"] = f"{1 + change:g} times status quo F"
    names["biomass"] = f"the F that leaves {biomass_of(record)} " + (
        f"at {risk['target_biomass']:,.0f} t"
        if "target_biomass" in risk
        else f"changed by {100 * change:+g}%"
        if change
        else "unchanged"
    )
    return names.get(risk["target"]) or f"an Fbar of {risk['target']:g}"


def biomass_of(record: dict[str, Any]) -> str:
    """Return the biomass that the risks refer to, in words."""
    ages = record["scenario"]["risk"].get("biomass_ages")
    return f"biomass at ages {ages[0]}-{ages[1]}" if ages else "SSB"


def change_of(record: dict[str, Any]) -> str:
    """Return the years between which biomass is compared."""
    year = record["tac_year"]
    return f"{record['scenario']['risk'].get('biomass_base_year', year)} to {year + 1}"


def percentiles_of(record: dict[str, Any], replicates: pd.DataFrame, column: str) -> Percentiles:
    """Return the distribution of a column of replicates.csv, with the run's bias correction."""
    z0 = record.get("z0", {}).get(column, 0.0)
    return Percentiles(replicates[column].dropna().to_numpy(), np.array(z0))


def factors_of(record: dict[str, Any]) -> str:
    """Return the F of the medium-term forecast, in words."""
    factors = record["scenario"]["risk"]["f_factors"]
    listed = ", ".join(f"{factor:g}" for factor in (factors if len(set(factors)) > 1 else factors[:1]))
    times = "" if listed == "1" else f"{listed} times "
    return f"{times}status quo F from {record['tac_year']} on"


def risk_labels(record: dict[str, Any]) -> dict[str, str]:
    """Return the label of each main column of probabilities."""
    labels = {
        "p_f_above_target": f"F above {target_of(record)}",
        "p_biomass_decline": f"Fall in {biomass_of(record)}, {change_of(record)}",
    }
    if (threshold := record["scenario"]["risk"].get("biomass_threshold")) is not None:
        year = record["tac_year"] + 1
        labels["p_biomass_below_threshold"] = f"{biomass_of(record)} below {threshold:,.0f} t in {year}"
    return {name: label[0].upper() + label[1:] for name, label in labels.items()}


def answer(record: dict[str, Any], advice: pd.DataFrame) -> list[str]:
    """Return sentences on the catch at the target and its risk, and on a cautious TAC and its cost."""
    risk, tonnes = record["scenario"]["risk"], amounts(advice["tac"]).format
    is_landed = record.get("counts_landings") or risk.get("landings") or "landing_ratios" in risk
    recruits = ", with geometric mean recruits" if risk.get("recruitment") in CURVES else ""
    forecast = advice[advice["basis"] == _FORECAST].to_dict("records")[0]
    return [
        f"At {target_of(record)}, the forecast of the {'landings' if is_landed else 'catch'} in "
        f"{record['tac_year']} is {tonnes(forecast['tac'])} t{recruits}.",
        f"With that TAC, the risk that F exceeds this target is {forecast['p_f_above_target']:.1%}.",
        *(
            f"For a {row['basis']}, the TAC is {tonnes(row['tac'])} t, and the expected yield foregone is "
            f"{tonnes(row['yield_foregone'])} t."
            for row in _most_cautious(advice)
        ),
    ]


def marked_tacs(advice: pd.DataFrame) -> dict[str, float]:
    """Return the TACs of the answer, by label."""
    rows = [*_most_cautious(advice), *advice[advice["basis"] == _FORECAST].to_dict("records")]
    return {_BASES.get(row["basis"], row["basis"]): row["tac"] for row in rows}


def _most_cautious(advice: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return the row for the lowest of the stated risks, if there is one."""
    return advice[advice["basis"].str.contains("%")].dropna(subset="tac").head(1).to_dict("records")


def details(
    record: dict[str, Any], advice: pd.DataFrame, replicates: pd.DataFrame, events: pd.DataFrame
) -> list[str]:
    """Return sentences on the replicates, the current TAC, the medium term and any events."""
    risk, rows = record["scenario"]["risk"], advice.set_index("basis")
    tail = (100 - risk["interval"]) / 200
    distribution, tonnes = partial(percentiles_of, record, replicates), amounts(advice["tac"]).format
    low, median, high = map(tonnes, distribution("target_catch").quantiles([tail, 0.5, 1 - tail]))
    first, *_, last = risk.get("biomass_ages", record["ages"])
    lines = [
        f"Over {len(replicates):,} replicates{', corrected for bias,' if record.get('z0') else ''} the "
        f"median catch at the target is {median} t, with a {risk['interval']:g}% interval of {low} to "
        f"{high} t.",
        f"Fish of ages {first}-{last} that are left uncaught change in total weight by "
        f"{distribution('growth_if_left').quantiles([0.5])[0]:+z.0%} in a year.",
    ]
    if "limits" in risk:
        current, nearest = rows.loc["current TAC"], rows["tac"]["within the limits"]
        limits = f"the limits of {100 * risk['limits'][0]:g}% to {100 * risk['limits'][1]:g}%"
        outside = f"outside {limits}. The nearest TAC within them is {nearest:,.0f} t"
        verdict = f"within {limits}" if nearest == current["tac"] else outside
        lines.append(f"The current TAC has a risk of {current['p_f_above_target']:.1%}, which is {verdict}.")
    if "years_below_recent_ssb" in replicates:
        years = len(risk["f_factors"]) + record.get("interim_years", risk["interim"] != "none")
        below = record.get("below_recent_ssb", replicates["years_below_recent_ssb"].mean() / years)
        lines.append(
            f"With {factors_of(record)}, the median of the mean yield over the forecast's {years} years is "
            f"{tonnes(distribution('mean_yield').quantiles([0.5])[0])} t. SSB is then below its mean of the "
            f"last {record['recent_years']} years {below:.0%} of the time."
        )
    if "f01_gain" in replicates:
        gains = [
            f"{distribution(name).quantiles([0.5])[0]:+z.0%} at {label}"
            for name, label in (("fmax_gain", "Fmax"), ("f01_gain", "F0.1"))
            if replicates[name].notna().mean() > 0.5
        ]
        lines += (
            [f"Against status quo F, the median change in yield per recruit is {' and '.join(gains)}."]
            if gains
            else []
        )
    counts = zip(events["event"], events["replicates"], strict=True)
    return lines + [
        f"In {count:,} replicates, {REPLICATE_EVENTS[event]} ({event})." for event, count in counts if count
    ]


def tac_table(record: dict[str, Any], table: pd.DataFrame, short: bool = False) -> pd.DataFrame:
    """Return the advice or the risk curves as a table of text. `short` keeps at most 11 rows."""
    shown = table.iloc[:: -(-len(table) // _ROWS)] if short else table
    if "basis" in table:
        shown = shown.sort_values("basis", key=lambda basis: basis != _FORECAST, kind="stable").replace(
            {"basis": _BASES}
        )
    tonnes = amounts(table["tac"])
    return formatted(
        shown,
        **({"basis": ("Basis", "{}")} if "basis" in table else {}),
        tac=(f"TAC in {record['tac_year']} (t)", tonnes),
        **{name: (f"Risk: {label}", "{:.1%}") for name, label in risk_labels(record).items()},
        yield_foregone=("Yield foregone (t)", tonnes),
    )
