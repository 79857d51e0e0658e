"""The periods, cases, procedures and events of a closed loop, as a report shows them."""

from typing import Any

import pandas as pd

from mse.performance.config import WEIGHTED
from mse.performance.criteria import ALL, CRITERIA
from mse.performance.events import EVENTS
from mse.reporting.words import evenly_spaced


def periods(record: dict[str, Any]) -> dict[str, str]:
    """Return the years of each period that the run covers, in words."""
    scenario = record["scenario"]
    spans = scenario["criteria"]["periods"] | record.get("later_periods", {}) | {ALL: [1, scenario["years"]]}
    return {
        name: f"years {first}-{last}" for name, (first, last) in spans.items() if last <= scenario["years"]
    }


def front(criteria: pd.DataFrame, record: dict[str, Any], case: str) -> list[str]:
    """Return the efficient procedures in the main period, from the best on the first Pareto criterion."""
    first = record["pareto"][0]
    rows = criteria[(criteria["case"] == case) & (criteria["period"] == record["period"])]
    rows = rows[(rows["criterion"] == first) & rows["pareto"].fillna(False).astype(bool)]
    return list(rows.sort_values("value", ascending=CRITERIA[first].better < 0, kind="stable")["procedure"])


def main_cases(criteria: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the weighted case if there is one, or else all rows."""
    together = criteria["case"] == WEIGHTED
    return criteria[together] if together.any() else criteria


def main_case_first(table: pd.DataFrame) -> list[str]:
    """Return the names of a table's cases, starting with the weighted case if there is one."""
    return list(dict.fromkeys([*main_cases(table)["case"], *table["case"]]))


def outline(criteria: pd.DataFrame, record: dict[str, Any], most: int) -> list[str]:
    """Return up to `most` procedures to show: all landmarks if they fit, or else the efficient ones first."""
    if len(marks := _landmarks(criteria)) <= most:
        return marks
    best = evenly_spaced(front(criteria, record, main_cases(criteria)["case"].iloc[-1]), most - 2)
    chosen = {*best, *evenly_spaced([name for name in marks if name not in best], most - len(best))}
    return [name for name in criteria["procedure"].unique() if name in chosen]


def _landmarks(criteria: pd.DataFrame) -> list[str]:
    """Return the ends and middle of each λ sweep, and every procedure that is in no sweep."""
    chosen: list[str] = []
    for _, family in criteria.drop_duplicates("procedure").groupby("family", sort=False):
        names = family.sort_values("lambda")["procedure"].tolist()
        chosen += dict.fromkeys([names[0], names[len(names) // 2], names[-1]])
    # Status quo ends the sweep toward each target, and is shown once.
    values = criteria.dropna(subset="value").groupby("procedure")["value"].agg(tuple)[chosen]
    ends = criteria.loc[criteria["lambda"] == 1, "procedure"]
    return list(values.index[~(values.duplicated() & values.index.isin(ends))])


def event_lines(events: pd.DataFrame, names: dict[str, str]) -> list[str]:
    """Return a sentence for each kind of event that happened, with its count and worst run."""
    lines = []
    for event, meaning in EVENTS.items():
        rows = events[(events["event"] == event) & (events["replicate_years"] > 0)]
        if len(rows):
            worst = rows.iloc[rows["replicate_years"].argmax()]
            lines.append(
                f"In {rows['replicate_years'].sum():,} replicate-years, {meaning} ({event}). The most were "
                f"{worst['replicate_years']:,}, under {names[worst['procedure']]} in case {worst['case']}."
            )
    return lines or ["The stock never collapsed, every TAC was taken, and no fallback was needed."]
