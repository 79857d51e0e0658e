"""Which procedures are efficient, once Monte Carlo error is allowed for.

A difference is within Monte Carlo error if its paired 95% interval holds 0.
"""

from typing import Any

import pandas as pd

from mse.reporting import run_text
from mse.reporting.names import spoken_names
from mse.reporting.units import criterion_units
from mse.reporting.words import listed

LISTED = 10  # procedures in one sentence


def perhaps_efficient(contrasts: pd.DataFrame) -> set[tuple[str, str]]:
    """Return the case and name of each procedure that is beaten only within Monte Carlo error."""
    beaten = contrasts[contrasts["relation"] == "dominated_by"].dropna(subset="se")
    sure = ((beaten["low"] > 0) | (beaten["high"] < 0)).groupby([beaten["case"], beaten["procedure"]]).any()
    return set(sure.index[~sure])


def robust_lines(record: dict[str, Any], criteria: pd.DataFrame, contrasts: pd.DataFrame) -> list[str]:
    """Return a sentence on the procedures that are efficient in every case, if there are several cases."""
    if len(record["cases"]) < 2:
        return []
    close, names = perhaps_efficient(contrasts), spoken_names(criteria)
    fronts = {case: run_text.front(criteria, record, case) for case in record["cases"]}
    robust = [x for name, x in names.items() if all(name in fronts[y] or (y, name) in close for y in fronts)]
    return [
        f"Efficient in every case, or within Monte Carlo error of it: {listed(robust, LISTED) or 'none'}."
    ]


def case_lines(record: dict[str, Any], criteria: pd.DataFrame, contrasts: pd.DataFrame) -> list[str]:
    """Return a paragraph for each case: its efficient procedures, and what Monte Carlo error leaves open."""
    close, names, lines = perhaps_efficient(contrasts), spoken_names(criteria), []
    units = criterion_units(criteria)
    for case, rows in criteria[criteria["period"] == record["period"]].groupby("case", sort=False):
        front = [names[name] for name in run_text.front(criteria, record, str(case))]
        parts = [f"Case {case}. Efficient: {listed(front, LISTED) or 'none can be judged'}."]
        if undefined := [names[x] for x in rows.loc[rows["pareto"].isna(), "procedure"].unique()]:
            parts.append(
                "Not judged, as the run is too short or a criterion is undefined: "
                f"{listed(undefined, LISTED)}."
            )
        own = contrasts[contrasts["case"] == case]
        if record["scenario"]["replicates"] == 1:
            parts.append("One replicate gives no measure of Monte Carlo error.")
        elif near := [label for name, label in names.items() if (case, name) in close]:
            parts.append(
                f"Beaten only within Monte Carlo error, so perhaps efficient too: {listed(near, LISTED)}."
            )
        elif (own["relation"] == "dominated_by").any():
            parts.append("Every other procedure is beaten by more than Monte Carlo error.")
        unsure = own[(own["relation"] == "next") & (own["low"] <= 0) & (own["high"] >= 0)]
        for criterion, pairs in unsure.groupby("criterion", sort=False):
            named = [f"{names[a]} against {names[b]}" for a, b in pairs[["procedure", "rival"]].to_numpy()]
            parts.append(
                f"The difference in {units[str(criterion)].word} is within Monte Carlo error for "
                f"{listed(named, 4)}."
            )
        lines.append(" ".join(parts))
    return lines
