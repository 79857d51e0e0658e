"""The results of a tuning as a table and sentences, for the terminal and the page."""

from typing import Any

import pandas as pd

from mse.performance.config import WEIGHTED
from mse.performance.criteria import CRITERIA
from mse.reporting.names import spoken_setting, spoken_settings
from mse.reporting.run_text import periods
from mse.reporting.units import Unit, criterion_units
from mse.reporting.words import listed


def tuning_table(record: dict[str, Any], answer: pd.DataFrame, criteria: pd.DataFrame) -> pd.DataFrame:
    """Return the objective and the constraints as text, from the check if there is one."""
    units, rows, stages = _units(answer), [], answer["stage"].unique()
    for goal in answer[answer["stage"] == stages[-1]].to_dict("records"):
        unit, is_pooled = units[goal["criterion"]], goal["case"] == WEIGHTED
        value, low, high, least, most = (
            unit.number(goal[x], goal["value"], goal["se"]) for x in ("value", "low", "high", "min", "max")
        )
        title = unit.title(periods(record)[goal["period"]])
        row = {
            "Criterion": title
            if is_pooled or criteria["case"].nunique() == 1
            else f"{title}, case {goal['case']}",
            "Goal": f"≥ {least}"
            if pd.notna(goal["min"])
            else f"≤ {most}"
            if pd.notna(goal["max"])
            else "highest",
            "Value": value,
            "95% interval": f"{low} to {high}",
        }
        cases = criteria.merge(pd.DataFrame([goal])[["procedure", "criterion", "period"]]).dropna(
            subset="value"
        )
        if is_pooled and len(cases := cases[cases["case"] != WEIGHTED]):
            worst = cases.sort_values("value", ascending=pd.isna(goal["max"])).iloc[0]
            case = f"({worst['case']})" if cases["value"].nunique() > 1 else "(all cases)"
            row["Worst case"] = f"{unit.number(worst['value'], goal['value'], goal['se'])} {case}"
        rows.append(row)
    return pd.DataFrame(rows).fillna("")


def tuning_lines(record: dict[str, Any], answer: pd.DataFrame, tried: pd.DataFrame) -> list[str]:
    """Return sentences on the best setting, and on its check with fresh replicates."""
    objective = answer.iloc[0]
    chosen = tried[tried["procedure"] == objective["procedure"]].iloc[0]
    settings = listed([spoken_setting(key, chosen[key]) for key in record["ranges"]])
    if not chosen["best"]:
        return [
            "Nothing qualifies: no setting was found that meets every constraint.",
            f"The nearest is {settings}.",
        ]
    check, units = answer[answer["stage"] == "check"], _units(answer)
    values = [
        f"{units[x].amount(y)} for {units[x].word}" for x, y in check[["criterion", "value"]][:2].to_numpy()
    ]
    aim = f"{units[objective['criterion']].word} in {periods(record)[objective['period']]}"
    lines = [
        f"For the highest {aim}{' within the constraints' if len(check) > 1 else ''}, choose {settings}.",
        f"In a check on {record['scenario']['replicates']:,} new replicates, it gives "
        f"{listed(values)}{_verdict(check)}",
    ]
    spans = [
        spoken_setting(key, *span) for key, span in record.get("as_good", {}).items() if span[0] < span[1]
    ]
    each = ", if you change only one setting" if len(record["ranges"]) > 1 else ""
    loss = f"less than one standard error of the {units[objective['criterion']].word}"
    return [*lines, f"You lose {loss} with {listed(spans)}{each}."] if spans else lines


def basis(record: dict[str, Any], answer: pd.DataFrame, criteria: pd.DataFrame) -> str:
    """Return sentences on what the table's figures are, and on the search's margin."""
    limited = answer.loc[answer[["min", "max"]].notna().any(axis=1), "criterion"].unique()
    lines = [f"{CRITERIA[x].label} is {CRITERIA[x].meaning}." for x in limited if x in CRITERIA]
    chosen = criteria[criteria["procedure"] == answer["procedure"].iloc[0]].head(1).to_dict("records")
    if fixed := spoken_settings(chosen[0], record["ranges"]):
        lines.insert(0, f"The search did not change {listed(fixed)}.")
    if "check" in set(answer["stage"]):
        lines.append("The values are from the check, whose replicates the search did not use.")
        if WEIGHTED in set(answer["case"]):
            lines[-1] += " They pool all cases. The worst case is from the search's replicates."
        if margin := record.get("margin"):
            lines.append(
                f"The settings are rounded. For safety, the search stays {margin:.1f} standard errors "
                "inside each limit. More replicates make this margin smaller."
            )
    return " ".join(lines)


def _verdict(check: pd.DataFrame) -> str:
    if check["met"].all():
        return ", so it meets every constraint." if len(check) > 1 else "."
    if ((check["low"] > check["max"]) | (check["high"] < check["min"])).any():
        return ". It misses a constraint by more than Monte Carlo error. Tune with more replicates."
    return (
        ". It misses a constraint, though within Monte Carlo error. Raise tune.confidence, or use more "
        "replicates."
    )


def warnings(answer: pd.DataFrame, criteria: pd.DataFrame) -> list[str]:
    """Return sentences on an uncertain check, and on each case that alone misses a pooled constraint."""
    check, units = answer[answer["stage"] == "check"], _units(answer)
    goals = answer[(answer["stage"] == "tuning") & (answer["case"] == WEIGHTED)]
    rows = criteria.merge(goals[["procedure", "criterion", "period", "min", "max"]])
    missed = rows[(rows["value"] > rows["max"]) | (rows["value"] < rows["min"])]
    lines = [
        f"In case {case} alone, {units[name].word} is {units[name].amount(value)}, which misses its limit."
        for case, name, value in missed[["case", "criterion", "value"]].to_numpy()
        if case != WEIGHTED
    ]
    for goal in check.to_dict("records") if check["met"].all() else []:
        if goal["high"] > goal["max"] or goal["low"] < goal["min"]:
            unit, end = units[goal["criterion"]], "high" if goal["high"] > goal["max"] else "low"
            lines.append(
                f"{unit.name} may be as {end} as {unit.amount(goal[end])} (95% interval), which would miss "
                "its limit. Use more replicates to be sure."
            )
    return lines


def _units(answer: pd.DataFrame) -> dict[str, Unit]:
    """Return the units without extra digits, because the search and the check differ only by chance."""
    return {name: unit._replace(decimals=0) for name, unit in criterion_units(answer).items()}
