"""The data behind the decision table and the interactive view."""

import math
from typing import Any

import pandas as pd

from mse.performance.criteria import ALL, CRITERIA, above_risk_limit
from mse.reporting import run_text
from mse.reporting.names import spoken_names
from mse.reporting.units import criterion_units
from mse.reporting.words import listed

_FIRST = ["prob3", "collapse_share", "catch_variation", "effort_variability", "cumulative_yield", "mean_ssb"]


def choices(
    record: dict[str, Any], criteria: pd.DataFrame, first: list[str], perhaps: set[tuple[str, str]]
) -> dict[str, Any]:
    """Return a row for each case, period and procedure. The criteria in `first` are shown first.

    `perhaps` has the case and name of procedures that are beaten only within Monte Carlo error.
    """
    spoken, first = spoken_names(criteria), [*first, "mean_ssb"]
    units, spans = criterion_units(criteria), run_text.periods(record)
    names = [name for name in dict.fromkeys([*first, *_FIRST, *units]) if name in units]
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    for score in criteria.assign(rank=_ranks(criteria)).to_dict("records"):
        labels, unit = {x: score[x] for x in ("case", "period", "procedure")}, units[score["criterion"]]
        row = rows.setdefault(tuple(labels.values()), labels | {"cells": [None] * len(names)})
        is_close = score["period"] == record["period"] and (score["case"], score["procedure"]) in perhaps
        row["efficient"] = 2 if pd.notna(score["pareto"]) and score["pareto"] else int(is_close)
        row["label"] = spoken[score["procedure"]]
        numbers = {
            x: float(f"{score[x] / unit.size:.6g}") if math.isfinite(score[x]) else None
            for x in ("value", "low", "high")
        }
        broken = score["criterion"] == "prob3" and above_risk_limit(score["value"])
        text = unit.with_error(score["value"], score["se"], score["high"])
        row["cells"][names.index(score["criterion"])] = numbers | {
            "text": text,
            "rank": score["rank"],
            "broken": broken,
        }
    whole_run = [i for i, name in enumerate(names) if name in CRITERIA and ALL in CRITERIA[name].needs]
    for (case, _, procedure), row in rows.items():  # a collapse matters whatever the period
        for place in whole_run:
            row["cells"][place] = rows[case, ALL, procedure]["cells"][place]

    return {
        "criteria": [units[x].title("whole run" if i in whole_run else ALL) for i, x in enumerate(names)],
        "meanings": {units[name].name: units[name].meaning for name in names},
        "cases": run_text.main_case_first(criteria),
        "periods": [[name, f"{name} ({years})"] for name, years in spans.items()],
        "period": record["period"],
        "aims": listed([units[name].word for name in record["pareto"] if name in units]),
        "rows": list(rows.values()),
        "leading": len(set(first) & set(names)),
        "risks": [place for place, name in enumerate(names) if units[name].is_risk],
        "names": spoken,
    }


def _ranks(criteria: pd.DataFrame) -> "pd.Series[float]":
    """Return each value's rank among the procedures, from 0 (worst, or no better direction) to 1."""
    signs = criteria["criterion"].map({name: x.better for name, x in CRITERIA.items()})
    columns = (signs * criteria["value"]).groupby([criteria[x] for x in ("case", "period", "criterion")])
    return ((columns.rank(method="min") - 1) / (columns.transform("count") - 1)).fillna(0).round(2)
