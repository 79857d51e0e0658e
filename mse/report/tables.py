"""Results as tables of text, for the terminal and the page."""

import math

import pandas as pd

from mse.study.criteria import EVENTS

NAMES = {
    "cumulative_yield": "Cumulative yield",
    "yield_variability": "Yield variability",
    "effort_variability": "Effort variability",
    "collapse_share": "Collapse",
}

COMPOSITE_NAMES = "A composite rule's name ends in its λ: 0 is the target alone, and 1 is status quo."


def tonnes_unit(largest: float) -> tuple[str, float]:
    """A unit that keeps figures short, and the tonnes in it."""
    return ("kt", 1000.0) if largest >= 10_000 else ("t", 1.0)


def units(criteria: pd.DataFrame) -> dict[str, tuple[str, float]]:
    """Each criterion's unit for display, and what to divide by."""
    tonnes = tonnes_unit(criteria["value"].max())
    return {name: tonnes if "yield" in name else ("%", 0.01) for name in NAMES}


def landmarks(criteria: pd.DataFrame) -> list[str]:
    """The procedures that outline a study: the ends and middle of each λ sweep, and all others."""
    chosen: list[str] = []
    for _, family in criteria.drop_duplicates("procedure").groupby("family", sort=False):
        names = family.sort_values("lambda")["procedure"].tolist()
        chosen += dict.fromkeys([names[0], names[len(names) // 2], names[-1]])
    # Status quo ends the sweep toward each target, and is shown once.
    values = criteria.groupby("procedure")["value"].agg(tuple)[chosen]
    ends = criteria.loc[criteria["lambda"] == 1, "procedure"]
    return list(values.index[~(values.duplicated() & values.index.isin(ends))])


def criteria_table(criteria: pd.DataFrame) -> pd.DataFrame:
    """A row for each case and procedure, and a column of value ± standard error for each criterion."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    shown = units(criteria)
    for row in criteria.to_dict("records"):
        unit, size = shown[row["criterion"]]
        period = "" if row["period"] == "all" else f", {row['period']}"
        cells = rows.setdefault(
            (row["case"], row["procedure"]), {"Case": row["case"], "Procedure": row["procedure"]}
        )
        cells[f"{NAMES[row['criterion']]}{period} ({unit})"] = _with_error(
            row["value"] / size, row["se"] / size
        )
    return pd.DataFrame(list(rows.values()))


def event_lines(events: pd.DataFrame) -> list[str]:
    lines = []
    for event, meaning in EVENTS.items():
        rows = events[(events["event"] == event) & (events["replicate_years"] > 0)]
        if len(rows):
            worst = rows.iloc[rows["replicate_years"].argmax()]
            lines.append(
                f"In {rows['replicate_years'].sum():,} replicate-years, {meaning} ({event}). Worst: "
                f"{worst['procedure']} in case {worst['case']}, with {worst['replicate_years']:,}."
            )
    return lines or ["No collapse, untaken TAC, failed assessment or other fallback happened."]


def summary_table(summary: pd.DataFrame) -> pd.DataFrame:
    formats = {
        "year": ("Year", "{}"),
        "recruits": ("Recruits (thousands)", "{:,.0f}"),
        "ssb": ("SSB (t)", "{:,.0f}"),
        "catch": ("Catch (t)", "{:,.0f}"),
        "fbar": ("Fbar", "{:.3f}"),
    }
    return pd.DataFrame({title: summary[name].map(form.format) for name, (title, form) in formats.items()})


def reference_table(points: pd.DataFrame) -> pd.DataFrame:
    titles = {
        "multiplier": "Times status quo",
        "fbar": "Fbar",
        "yield_per_recruit": "Yield per recruit (kg)",
        "ssb_per_recruit": "SSB per recruit (kg)",
    }
    figures = points[list(titles)].map(lambda value: "none" if pd.isna(value) else f"{value:.3f}")
    return pd.concat([points["point"].rename("Point"), figures.rename(columns=titles)], axis=1)


def _with_error(value: float, se: float) -> str:
    if math.isnan(value):
        return "undefined"
    decimals = 0 if value >= 99.95 else 1
    return f"{value:.{decimals}f}" + ("" if math.isnan(se) else f"±{se:.{decimals}f}")
