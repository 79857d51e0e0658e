"""The data behind the decision table and the interactive view."""

import math
from typing import Any

import pandas as pd

from mse.performance.criteria import ALL, CRITERIA
from mse.reporting import run_text

_FIRST = ["prob3", "collapse_share", "catch_variation", "effort_variability", "cumulative_yield", "mean_ssb"]


def choices(record: dict[str, Any], criteria: pd.DataFrame, first: list[str]) -> dict[str, Any]:
    """A row for each case, period and procedure. The criteria in `first` lead, and are plotted at first."""
    units, spans = run_text.units(criteria), run_text.periods(record)
    names = [name for name in dict.fromkeys([*first, *_FIRST, *units]) if name in units]
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    for score in criteria.to_dict("records"):
        labels, unit = {x: score[x] for x in ("case", "period", "procedure")}, units[score["criterion"]]
        row = rows.setdefault(tuple(labels.values()), labels | {"cells": [None] * len(names)})
        row["efficient"] = bool(pd.notna(score["pareto"]) and score["pareto"])
        numbers = {
            x: float(f"{score[x] / unit.size:.6g}") if math.isfinite(score[x]) else None
            for x in ("value", "low", "high")
        }
        text = unit.with_error(score["value"], score["se"], score["high"])
        row["cells"][names.index(score["criterion"])] = numbers | {"text": text}
    whole_run = [i for i, name in enumerate(names) if name in CRITERIA and ALL in CRITERIA[name].needs]
    for (case, _, procedure), row in rows.items():  # a collapse matters whatever the period
        for place in whole_run:
            row["cells"][place] = rows[case, ALL, procedure]["cells"][place]
    main = run_text.main_cases(criteria)["case"].iloc[0]
    return {
        "criteria": [units[x].title("whole run" if i in whole_run else ALL) for i, x in enumerate(names)],
        "meanings": {units[name].name: units[name].meaning for name in names},
        "cases": list(dict.fromkeys([main, *criteria["case"]])),
        "periods": [[name, f"{name} ({years})"] for name, years in spans.items()],
        "period": record["period"],
        "aims": run_text.listed([units[name].word for name in record["pareto"] if name in units]),
        "rows": list(rows.values()),
    }
