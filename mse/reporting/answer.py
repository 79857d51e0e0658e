"""A run's answer in plain words: what is efficient, what it gives up, and what is in doubt."""

from typing import Any

import pandas as pd

from mse.reporting import run_text
from mse.reporting.contents import Passage, Point
from mse.reporting.run_text import Unit, listed
from mse.study.criteria import ALL, CRITERIA
from mse.study.schema import WEIGHTED

LISTED = 10  # efficient procedures in one case
ICES_RISK = 0.05


def answer(record: dict[str, Any], criteria: pd.DataFrame, contrasts: pd.DataFrame) -> list[Passage]:
    period, units = record["period"], run_text.units(criteria)
    cases = list(run_text.main_cases(criteria)["case"].unique())
    aims = [f"{'high' if CRITERIA[x].better > 0 else 'low'} {units[x].word}" for x in record["pareto"]]
    lines = [
        f"The procedures are judged on {listed(aims)}, in {run_text.periods(record)[period]}. One is "
        "efficient "
        + (
            "if no other does better on one aim without doing worse on another."
            if len(aims) > 1
            else "if no other does better."
        )
    ]
    fronts = {case: run_text.front(criteria, record, case) for case in criteria["case"].unique()}
    if cases == [WEIGHTED]:
        lines.append("The cases are taken together, by their weights. The decision table has each alone.")
    if len(record["cases"]) > 1:
        first, *others = (fronts[case] for case in record["cases"])
        robust = [name for name in first if all(name in other for other in others)]
        lines.append(
            f"Efficient in every case: {listed(robust, LISTED)}."
            if robust
            else "None is efficient in every case."
        )
    return [
        Passage("", lines),
        *(
            _of_case(
                record,
                units,
                criteria[criteria["case"] == case],
                contrasts[contrasts["case"] == case],
                fronts[case],
            )._replace(heading=f"Case {case}" * (len(cases) > 1))
            for case in cases
        ),
    ]


def _of_case(
    record: dict[str, Any],
    units: dict[str, Unit],
    criteria: pd.DataFrame,
    contrasts: pd.DataFrame,
    front: list[str],
) -> Passage:
    total, period, spans = criteria["procedure"].nunique(), record["period"], run_text.periods(record)
    values = {
        (x, y, z): value
        for x, y, z, value in criteria[["procedure", "criterion", "period", "value"]].to_numpy()
    }
    if not front:
        return Passage(
            "",
            ["No procedure can be judged: the run is too short for these criteria, or they are undefined."],
        )
    shown, contrasts = (
        run_text.spread(front, LISTED),
        contrasts.assign(sure=(contrasts["low"] > 0) | (contrasts["high"] < 0)),
    )
    count = (
        "There is only one procedure."
        if total == 1
        else f"{len(front)} of the {total} procedures {'is' if len(front) == 1 else 'are'} efficient."
    )
    count += f" These {len(shown)} span them; the table has all." * (len(shown) < len(front))

    points, (early, *_), first = [], spans, record["pareto"][0]
    for name in shown:
        own = contrasts[(contrasts["procedure"] == name) & (contrasts["relation"] == "best")]
        parts = [
            _against_best(units[x], x, values[name, x, period], own[own["criterion"] == x])
            for x in record["pareto"]
        ]
        if early not in (period, ALL) and (name, first, early) in values:
            parts.append(
                f"{units[first].name} in {spans[early]}, {units[first].amount(values[name, first, early])}."
            )
        if collapsed := values[name, "collapse_share", ALL]:
            parts.append(
                f"The stock collapses in {units['collapse_share'].amount(collapsed)} of the replicates."
            )
        points.append(Point(name, " ".join(parts)))

    remarks = (
        _doubts(units, contrasts)
        if record["scenario"]["replicates"] > 1
        else ["One replicate gives no measure of Monte Carlo error."]
    )
    if (front[0], "prob3", period) in values:
        safe = [name for name in front if values[name, "prob3", period] <= ICES_RISK + 1e-12]
        remarks.insert(
            0,
            f"Of the efficient ones, {listed(safe, LISTED) or 'none'} "
            f"{'keep' if len(safe) > 1 else 'keeps'} Prob3 at or under 5% in {spans[period]}. ICES "
            "asks for that in every year.",
        )
    if undefined := list(
        criteria.loc[(criteria["period"] == period) & criteria["pareto"].isna(), "procedure"].unique()
    ):
        remarks.append(f"Not judged, as a criterion is undefined: {listed(undefined, LISTED)}.")
    return Passage("", [count], points, remarks)


def _against_best(unit: Unit, criterion: str, value: float, contrast: pd.DataFrame) -> str:
    start, higher = f"{unit.name} {unit.amount(value)}", CRITERIA[criterion].better > 0
    if contrast.empty or not (row := contrast.iloc[0])["value"]:
        return f"{start}, the {'highest' if higher else 'lowest'}."
    doubt = "" if row["sure"] else " (within Monte Carlo error)"
    gap = f"{unit.difference(abs(row['value']))} {'less' if higher else 'more'}"
    return f"{start}: {gap} than {row['rival']}{doubt}."


def _doubts(units: dict[str, Unit], contrasts: pd.DataFrame) -> list[str]:
    """A difference is within Monte Carlo error if its paired 95% interval holds zero."""
    lines = []
    neighbours = contrasts[contrasts["relation"] == "next"]
    for criterion, rows in neighbours[~neighbours["sure"]].groupby("criterion", sort=False):
        pairs = [
            f"{own} against {rival}" for own, rival in zip(rows["procedure"], rows["rival"], strict=True)
        ]
        lines.append(
            f"Between these neighbours, the difference in {units[str(criterion)].word} is within "
            f"Monte Carlo error: {listed(pairs, 4)}."
        )
    if len(neighbours) and not lines:
        lines.append(
            "All differences between neighbouring efficient procedures are beyond Monte Carlo error."
        )
    beaten = contrasts[contrasts["relation"] == "dominates"].groupby("procedure", sort=False)["sure"].any()
    if close := list(beaten.index[~beaten]):
        lines.append(
            f"Beaten only within Monte Carlo error, so perhaps efficient too: {listed(close, LISTED)}."
        )
    elif len(beaten):
        lines.append("Every other procedure is beaten by more than Monte Carlo error.")
    return lines
