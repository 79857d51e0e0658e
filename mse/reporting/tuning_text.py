"""The results of a tuning as a table and sentences, for the terminal and the page."""

from typing import Any

import pandas as pd

from mse.performance.config import WEIGHTED
from mse.reporting.names import spoken_setting
from mse.reporting.run_text import Unit, listed, periods, units


def tuning_table(answer: pd.DataFrame) -> pd.DataFrame:
    """The objective and constraints of the chosen setting at each stage, as text."""
    unit_of, rows = _units(answer), []
    for row in answer.to_dict("records"):
        unit = unit_of[row["criterion"]]
        value, low, high, least, most = (
            unit.number(row[x], row["value"], row["se"]) for x in ("value", "low", "high", "min", "max")
        )
        goal = f"≥ {least}" if pd.notna(row["min"]) else f"≤ {most}" if pd.notna(row["max"]) else "most"
        rows.append([row["stage"], row["case"], unit.title(row["period"]), goal, value, f"{low} to {high}"])
    return pd.DataFrame(rows, columns=["Stage", "Case", "Criterion", "Goal", "Value", "95% interval"])


def tuning_lines(record: dict[str, Any], answer: pd.DataFrame, tried: pd.DataFrame) -> list[str]:
    """Sentences on the best setting, and on its check with fresh replicates."""
    objective = answer.iloc[0]
    chosen = tried[tried["procedure"] == objective["procedure"]].iloc[0]
    settings = listed([spoken_setting(key, chosen[key]) for key in record["ranges"]])
    if not chosen["best"]:
        return [
            "Nothing qualifies: no setting was found that meets every constraint.",
            f"The nearest is {settings}.",
        ]
    check, unit = answer[answer["stage"] == "check"], _units(answer)[objective["criterion"]]
    gives = (
        f"On {record['scenario']['replicates']:,} fresh replicates that gives "
        f"{unit.amount(check['value'].iloc[0])}"
    )
    lines = [
        f"For the highest {unit.word} in {periods(record)[objective['period']]}, choose {settings}.",
        f"{gives}, {_verdict(check)}",
    ]
    spans = [
        spoken_setting(key, *span) for key, span in record.get("as_good", {}).items() if span[0] < span[1]
    ]
    each = ", if you change only one" if len(record["ranges"]) > 1 else ""
    return [*lines, f"As good, within Monte Carlo error: {listed(spans)}{each}."] if spans else lines


def basis(record: dict[str, Any], answer: pd.DataFrame) -> str:
    """Sentences on the stages of the table, and on the search's margin."""
    text = (
        "Report the figures of the check, whose replicates were not used in the search."
        if "check" in set(answer["stage"])
        else ""
    )
    if text and (margin := record.get("margin")):
        text += f" The search stays {margin:.1f} standard errors inside each limit: see tune.confidence."
    return text


def _verdict(check: pd.DataFrame) -> str:
    if check["met"].all():
        return "and it meets every constraint." if len(check) > 1 else "with no constraint."
    if ((check["low"] > check["max"]) | (check["high"] < check["min"])).any():
        return "but it misses a constraint by more than Monte Carlo error. Tune with more replicates."
    return (
        "but it misses a constraint, though within Monte Carlo error. Raise tune.confidence, or use more "
        "replicates."
    )


def doubts(answer: pd.DataFrame, criteria: pd.DataFrame) -> list[str]:
    """Sentences on a check that is not certain, and on each case that alone misses a weighted constraint."""
    check, goals = (
        answer[answer["stage"] == "check"],
        answer[(answer["stage"] == "tuning") & (answer["case"] == WEIGHTED)],
    )
    rows = criteria.merge(goals[["procedure", "criterion", "period", "min", "max"]])
    missed, shown = rows[(rows["value"] > rows["max"]) | (rows["value"] < rows["min"])], units(answer)
    lines = [
        f"In case {case} alone, {shown[name].word} is {shown[name].amount(value)}, which misses its limit."
        for case, name, value in missed[["case", "criterion", "value"]].to_numpy()
        if case != WEIGHTED
    ]
    if check["met"].all() and ((check["high"] > check["max"]) | (check["low"] < check["min"])).any():
        lines.append("A 95% interval of the check reaches beyond its limit. Use more replicates to be sure.")
    return lines


def _units(answer: pd.DataFrame) -> dict[str, Unit]:
    """The stages differ only by chance, so no digits are added to tell them apart."""
    return {name: unit._replace(decimals=0) for name, unit in units(answer).items()}
