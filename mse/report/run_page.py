"""What the page of `mse run`, and that of `mse tune`, show."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mse.report import choice_figures, figures, run_text, tables
from mse.report.contents import Contents, Drawing
from mse.study.chunks import Stored
from mse.study.results import TRAJECTORIES, read_table

_COLUMNS = 7  # procedures in one figure of trajectories
_GROUPS = {
    "Yield and stability": [
        *run_text.PAPERS[:3],
        "mean_catch",
        "median_catch",
        "mean_landings",
        "catch_variation",
        "closure_share",
    ],
    "Stock and risk": [],  # all the others
}


def contents(folder: Path, record: dict[str, Any]) -> Contents:
    criteria, spans = read_table(folder, "criteria"), run_text.periods(record)
    shown = {}
    for period, years in spans.items():
        own = criteria[criteria["period"] == period]
        for title, names in _GROUPS.items():
            rows = own[
                own["criterion"].isin(names)
                if names
                else ~own["criterion"].isin(_GROUPS["Yield and stability"])
            ]
            shown[f"{title}, {period} ({years}), ± standard error"] = run_text.criteria_table(
                rows, one_period=True
            )
    points = read_table(folder, "reference_points")
    shown["True reference points, at the best fit"] = tables.formatted(
        points,
        case=("Case", "{}"),
        from_year=("From", "{}"),
        fmsy=("Fmsy", "{:.3f}"),
        msy=("MSY (t)", "{:,.0f}"),
        bmsy=("SSB at MSY (t)", "{:,.0f}"),
        b0=("Unfished SSB (t)", "{:,.0f}"),
    )
    lines = [run_text.pareto_line(record), *run_text.event_lines(read_table(folder, "events"))]
    return Contents(_lead(record), lines, shown, _drawings(folder, record, criteria))


def tuning_contents(folder: Path, record: dict[str, Any]) -> Contents:
    answer, tried = read_table(folder, "answer"), read_table(folder, "tried")
    lines = run_text.tuning_lines(record, answer, tried) + run_text.event_lines(read_table(folder, "events"))

    def drawings() -> Iterator[Drawing]:
        unit = run_text.units(answer)[answer["criterion"].iloc[0]]
        figure = choice_figures.search(tried, list(record["ranges"]), unit, answer["period"].iloc[0])
        yield "search", figure, "Every setting that was tried, all on the same replicates."

    return Contents(_lead(record), lines, {"The answer": run_text.tuning_table(answer)}, drawings())


def _lead(record: dict[str, Any]) -> str:
    scenario, spans = (
        record["scenario"],
        ", ".join(f"{name} is {years}" for name, years in run_text.periods(record).items()),
    )
    return (
        f"{scenario['replicates']:,} replicates of {scenario['years']} years, seed {scenario['seed']}. "
        f"Periods: {spans}."
    )


def _drawings(folder: Path, record: dict[str, Any], criteria: pd.DataFrame) -> Iterator[Drawing]:
    spans, paper = run_text.periods(record), run_text.follows_the_paper(record)
    for period in list(spans)[:-1] or spans:
        own = criteria[criteria["period"] == period]
        name, present = f"trade-off-{_file_name(period)}", set(own["criterion"])
        if paper and "yield_variability" in present:
            caption = (
                f"Yield against stability in {spans[period]}. Variability is the root mean square change "
                "from one year to the next. λ = 0 is the target alone, and λ = 1 is status quo. A label "
                "with no room is left off."
            )
            yield name, figures.trade_offs(criteria, period), caption
        elif not paper and present >= set(record["pareto"]) and len(record["pareto"]) > 1:
            caption = (
                f"The procedures in {spans[period]}, with 95% Monte Carlo intervals. The "
                "Pareto-efficient ones "
                "are filled, and labelled where there is room."
            )
            yield (
                name,
                choice_figures.pareto(
                    own, record["pareto"][1], record["pareto"][0], f"Period {period}: {spans[period]}"
                ),
                caption,
            )

    procedures = run_text.landmarks(criteria)
    stored = Stored(folder / name for name in record["files"] if name.startswith(f"{TRAJECTORIES}/"))
    number, key = 0, run_text.COMPOSITE_NAMES if criteria["lambda"].notna().any() else ""
    for case in record["cases"]:
        years = stored.column(case, procedures[0], "year")[:, 0].copy()
        for start in range(0, len(procedures), _COLUMNS):
            number += 1
            title = f"Case {case}: the median (thick), the 5-95% band, and single replicates (thin)"
            bands = {
                procedure: {
                    name: figures.band(stored.column(case, procedure, name))
                    for name in ("catch", "ssb", "fbar")
                }
                for procedure in procedures[start : start + _COLUMNS]
            }
            figure = figures.trajectories(years, bands, title, key)
            yield (
                f"trajectories-{number}-{_file_name(case)}",
                figure,
                f"The true stock in case {case}.",
            )


def _file_name(name: str) -> str:
    return re.sub("[^A-Za-z0-9]+", "-", name)
