"""What the page of `mse run` shows."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mse.report import figures, tables
from mse.report.contents import Contents, Drawing
from mse.study.criteria import PERIODS
from mse.study.results import TRAJECTORIES, read_table

_COLUMNS = 7  # procedures in one figure of trajectories


def contents(folder: Path, record: dict[str, Any]) -> Contents:
    scenario, criteria = record["scenario"], read_table(folder, "criteria")
    lead = (
        f"{scenario['replicates']} replicates of {scenario['years']} years, seed {scenario['seed']}. "
        "Short term is years 1-5, and long term years 10-20."
    )
    shown = {"Criteria, ± Monte Carlo standard error": tables.criteria_table(criteria)}
    return Contents(
        lead, tables.event_lines(read_table(folder, "events")), shown, _drawings(folder, record, criteria)
    )


def _drawings(folder: Path, record: dict[str, Any], criteria: pd.DataFrame) -> Iterator[Drawing]:
    for period in PERIODS:
        if ((criteria["period"] == period) & (criteria["criterion"] == "yield_variability")).any():
            caption = (
                f"Yield against stability in the {period} term. Variability is the root mean square change "
                "from one year to the next. λ = 0 is the target alone, and λ = 1 is status quo. A label "
                "with no room is left off."
            )
            yield f"trade-off-{period}", figures.trade_offs(criteria, period), caption

    procedures = tables.landmarks(criteria)
    columns = ["procedure", "replicate", "year", "catch", "ssb", "fbar"]
    number, key = 0, tables.COMPOSITE_NAMES if criteria["lambda"].notna().any() else ""
    for case in record["cases"]:
        paths = pd.read_parquet(folder / TRAJECTORIES, columns=columns, filters=[("case", "==", case)])
        for start in range(0, len(procedures), _COLUMNS):
            number += 1
            title = f"Case {case}: the median (thick), the 5-95% band, and single replicates (thin)"
            figure = figures.trajectories(paths, procedures[start : start + _COLUMNS], title, key)
            yield (
                f"trajectories-{number}-{re.sub('[^A-Za-z0-9]+', '-', case)}",
                figure,
                f"The true stock in case {case}.",
            )
