"""The results of a tuning as a table and sentences, for the terminal and the page."""

from typing import Any

import pandas as pd

from mse.performance.config import WEIGHTED
from mse.reporting.run_text import listed, periods, units


def tuning_table(answer: pd.DataFrame) -> pd.DataFrame:
    """The objective and constraints of the chosen setting at each stage, as text."""
    unit_of, rows = units(answer), []
    for row in answer.to_dict("records"):
        unit = unit_of[row["criterion"]]
        value, low, high, least, most = (
            unit.number(row[x], row["value"], row["se"]) for x in ("value", "low", "high", "min", "max")
        )
        goal = f"≥ {least}" if pd.notna(row["min"]) else f"≤ {most}" if pd.notna(row["max"]) else "most"
        rows.append([row["stage"], row["case"], unit.title(row["period"]), goal, value, f"{low} to {high}"])
    return pd.DataFrame(rows, columns=["Stage", "Case", "Criterion", "Goal", "Value", "95% interval"])


def tuning_lines(
    record: dict[str, Any], answer: pd.DataFrame, tried: pd.DataFrame, criteria: pd.DataFrame
) -> list[str]:
    """Sentences on the best setting, and on its check with fresh replicates."""
    objective = answer.iloc[0]
    chosen = tried[tried["procedure"] == objective["procedure"]].iloc[0]
    settings = listed([f"{key} = {chosen[key]:,.10g}" for key in record["ranges"]])
    lost_years = record.get("lost_years", [])
    if not chosen["best"]:
        return [
            "Nothing qualifies: no setting was found that meets every constraint. The nearest is "
            f"{settings}.",
            *lost_years,
        ]
    aim = f"{units(answer)[objective['criterion']].word} in {periods(record)[objective['period']]}"
    lines = [f"For the highest {aim}, choose {settings}.", *lost_years]
    spans = [
        f"{key} from {low:,.10g} to {high:,.10g}"
        for key, (low, high) in record.get("as_good", {}).items()
        if low < high
    ]
    if spans:
        each = ", each with the rest as chosen" if len(record["ranges"]) > 1 else ""
        lines.append(f"As good, within Monte Carlo error: {listed(spans)}{each}.")
    if margin := record.get("margin"):
        lines.append(f"The search stays {margin:.1f} standard errors inside each limit: see tune.confidence.")
    size = f"{record['scenario']['replicates']:,} fresh replicates"
    return [*lines, _verdict(answer[answer["stage"] == "check"], size), *_in_single_cases(answer, criteria)]


def _verdict(check: pd.DataFrame, size: str) -> str:
    if check["met"].all():
        sure = not ((check["high"] > check["max"]) | (check["low"] < check["min"])).any()
        doubt = " But an interval reaches past its limit, so that is not certain: more replicates would tell."
        return f"On {size} it meets every constraint." + ("" if sure else doubt)
    missed = f"Warning: on {size} it misses a constraint"
    if ((check["low"] > check["max"]) | (check["high"] < check["min"])).any():
        return f"{missed} by more than Monte Carlo error. Tune with more replicates."
    return f"{missed}, though within Monte Carlo error. Raise tune.confidence, or use more replicates."


def _in_single_cases(answer: pd.DataFrame, criteria: pd.DataFrame) -> list[str]:
    """A sentence for each case that alone misses a constraint on the weighted cases."""
    goals = answer[(answer["stage"] == "tuning") & (answer["case"] == WEIGHTED)]
    rows = criteria.merge(goals[["procedure", "criterion", "period", "min", "max"]])
    missed, shown = rows[(rows["value"] > rows["max"]) | (rows["value"] < rows["min"])], units(answer)
    return [
        f"In case {case} alone, {shown[name].word} is {shown[name].amount(value)}, which misses its limit."
        for case, name, value in missed[["case", "criterion", "value"]].to_numpy()
        if case != WEIGHTED
    ]
