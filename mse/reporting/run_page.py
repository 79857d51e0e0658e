"""What the page of `mse run`, and that of `mse tune`, show."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from mse.reporting import run_text, tables
from mse.reporting.choices import choices
from mse.reporting.contents import Contents, Drawing, Section
from mse.reporting.efficiency_text import case_lines, perhaps_efficient, robust_lines
from mse.reporting.names import spoken_names
from mse.reporting.plots import settings
from mse.reporting.run_drawings import Drawings
from mse.reporting.shortlist import Shortlist
from mse.reporting.units import criterion_units
from mse.reporting.words import listed
from mse.storage.findings import Findings

_POINTS = (
    "These points are those of each simulated stock at its best fit, without random variation or advice "
    "error. So they differ from the points of `mse refpts`."
)


def contents(findings: Findings, procedures: Sequence[str] | None = None) -> Contents:
    """Return the page of a run. `procedures` chooses those in the figures of paths."""
    record, criteria = findings.record, findings.table("criteria")
    shortlist, contrasts = Shortlist(record, criteria), findings.table("contrasts")
    drawings = Drawings(findings, shortlist, procedures)
    points = tables.formatted(
        findings.table("reference_points"),
        case=("Case", "{}"),
        from_year=("From", "{}"),
        status_quo=("F at the start", "{:.3f}"),
        f01=("F0.1", "{:.3f}"),
        fmax=("Fmax", "{:.3f}"),
        fmsy=("Fmsy", "{:.3f}"),
        msy=("MSY (t)", "{:,.0f}"),
        bmsy=("SSB at MSY (t)", "{:,.0f}"),
        b0=("Unfished SSB (t)", "{:,.0f}"),
    )
    efficiency = [*robust_lines(record, criteria, contrasts), *case_lines(record, criteria, contrasts)]
    sections = [
        Section("Trade-offs in each case", [*drawings.grids(), *drawings.trade_offs()], lines=efficiency),
        *([Section("Risk by year", risks)] if (risks := list(drawings.risks())) else []),
        Section("History and projection", [*drawings.projections(), *drawings.realism()]),
        Section("Status and estimates", list(drawings.status()), lines=drawings.kobe_warnings()),
        Section("The long run", list(drawings.long_run()), {"True reference points": points}, [_POINTS]),
        _events(findings.table("events"), record, shortlist.names),
    ]

    leading = [
        shortlist.aim,
        shortlist.other_aim,
        shortlist.risk,
        shortlist.variability or "mean_ssb",
        *record["scenario"]["criteria"]["custom"],
    ]
    table = choices(record, criteria, [name.lower() for name in leading], perhaps_efficient(contrasts))
    return Contents(_lead(record), drawings.opening(), sections, table)


def tuning_contents(findings: Findings) -> Contents:
    """Return the page of a tuning: the best setting, the search and the events."""
    record, (goals, tried, criteria) = findings.record, map(findings.table, ("answer", "tried", "criteria"))
    objective, period, names = goals["criterion"].iloc[0], goals["period"].iloc[0], list(record["ranges"])
    trials = findings.tables.get("trials", tried.assign(replicates=record["scenario"]["replicates"]))
    surface, caption = findings.tables.get("surface"), "The points are the settings that were tried."
    if surface is not None:
        caption += (
            " The fitted values come from the search's replicates, so they differ a little from the check."
        )
    if others := names[2:]:
        caption += f" It is drawn at the chosen {listed(others)}, but the points may have other values."
    draw = partial(
        settings.search,
        trials,
        surface,
        names,
        criterion_units(goals)[objective],
        run_text.periods(record)[period],
    )
    judged_in = next(iter(record.get("later_periods", {})), period)
    return Contents(
        _lead(record),
        Drawing("search", draw, caption),
        [_events(findings.table("events"), record, spoken_names(criteria))],
        choices(record, criteria, list(goals["criterion"]), set()) | {"period": judged_in},
    )


def _lead(record: dict[str, Any]) -> str:
    scenario = record["scenario"]
    return f"{scenario['replicates']:,} replicates of {scenario['years']} years, seed {scenario['seed']}."


def _events(events: pd.DataFrame, record: dict[str, Any], names: dict[str, str]) -> Section:
    happened, size = events[events["replicate_years"] > 0], record["scenario"]["replicates"]
    table = tables.formatted(
        happened.assign(
            procedure=happened["procedure"].map(names),
            share=happened["replicate_years"] / (size * record["scenario"]["years"]),
        ),
        case=("Case", "{}"),
        procedure=("Procedure", "{}"),
        event=("Event", "{}"),
        replicate_years=("Replicate-years", "{:,}"),
        share=("Share of all years", "{:.2%}"),
        replicates=(f"Replicates, of {size:,}", "{:,}"),
    )
    return Section(
        "Failures and fallbacks", tables={"Counts": table}, lines=run_text.event_lines(events, names)
    )
