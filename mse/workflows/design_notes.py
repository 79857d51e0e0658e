"""Notes on what a design assumes, and on settings that may not do what was meant."""

from itertools import product

from mse.data.stock import Stock
from mse.equations.recruitment import RECENT_YEARS, SHIFT
from mse.management.sweeps import NamedProcedure
from mse.notes import Note, info, warning
from mse.operating.recruitment import recruitment_notes
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.spans import describe, listed
from mse.workflows.truths import Truth


def in_other_units(truths: list[Truth], procedures: list[NamedProcedure]) -> list[Note]:
    """Levels of SSB that look like kilotonnes."""
    usual = min(float(own.model.past.ssb.mean()) for own in truths)
    levels = [("btrigger", getattr(each.rule, "btrigger", None)) for each in procedures]
    levels += [
        (f"criteria.{key}", getattr(own.scenario.criteria, key))
        for own in truths
        for key in ("blim", "rebuilt_ssb")
    ]
    return [
        warning(
            "ssb-units",
            f"{key} is in tonnes, and {level:g} is under 1% of the past mean SSB, {usual:,.0f} t.",
        )
        for key, level in levels
        if level and level < usual / 100
    ]


def lost_on_shortcuts(truths: list[Truth], procedures: list[NamedProcedure]) -> list[Note]:
    """Cases that test the assessment say little where there is none."""
    notes = []
    for own, each in product(truths, procedures):
        given, seen = each.assessment, own.scenario.observation
        biased = any(seen.creep) or set(seen.reported_share) != {1.0}
        if given.method == "shortcut" and own.scenario.truth.m_factor != 1:
            notes.append(
                warning(
                    "shortcut-wrong-m",
                    "a shortcut does not err as a VPA with the wrong M does, so its risks in case "
                    f"{own.case} may be too low or too high. Use the full assessment for that case.",
                )
            )
        if biased and given.method in ("perfect", "shortcut"):
            how = (
                "only as a steady bias"
                if given.method == "shortcut" and given.log_sd is None
                else "not at all"
            )
            notes.append(
                warning(
                    "shortcut-ignores-bias",
                    f"in case {own.case}, creep and misreporting affect a {given.method} assessment {how}.",
                )
            )
    return notes


def outdated_recruits(truth: Truth, procedures: list[NamedProcedure]) -> list[Note]:
    """A forecast that assumes the recruits of long ago misses its target F, even with perfect information."""
    recruits, notes = truth.model.past.history.n[:, 0, 0], []
    recent = recruits[-RECENT_YEARS:].mean()
    for each in procedures:
        given = each.management
        known = each.assessment.method == "perfect" or truth.scenario.observation.recruitment == "observed"
        lagged = given.lagged or given.interval > 1
        if not each.rule.uses_forecast or (known and not lagged):
            continue
        averaged = recruits[-(given.recruitment_years or 0) :]
        if len(averaged) > RECENT_YEARS and not recent / SHIFT < averaged.mean() < recent * SHIFT:
            notes.append(
                warning(
                    "forecast-recruits",
                    f"forecasts assume the mean recruitment of {len(averaged)} years, "
                    f"{averaged.mean():,.0f} thousand, but the last {RECENT_YEARS} averaged {recent:,.0f}. F "
                    f"will be {'above' if averaged.mean() > recent else 'below'} its target while that lasts. "
                    f"Set management.recruitment_years = {RECENT_YEARS}, for example.",
                )
            )
    return notes


def shadowed(source: Source, cases: dict[str, Scenario]) -> list[Note]:
    """Overrides that a case or a procedure overrides in turn."""
    scenario, notes = source.scenario, []
    owners = [(f"Case {case.name}", case) for case in scenario.case if case.name in cases]
    for key in source.overrides:
        table, _, name = key.partition(".")
        for owner, own in (
            *owners,
            *((f"Procedure {i + 1}", each) for i, each in enumerate(scenario.procedure)),
        ):
            if isinstance(changes := getattr(own, table, None), dict) and name in changes:
                notes.append(
                    warning(
                        "override-shadowed", f"{owner} sets its own {key}, so the override does not reach it."
                    )
                )
    return notes


def assumptions_of(truth: Truth) -> list[Note]:
    """What a case's operating model takes for granted."""
    case, scenario, model = truth.case, truth.scenario, truth.model
    own_past = any(each.stock or each.truth or each.criteria for each in scenario.case)
    where, past = f" in case {case}", model.past
    own_recruits = own_past or any(each.recruitment for each in scenario.case)
    notes = recruitment_notes(scenario.recruitment, model.recruitment, past, where * own_recruits)
    if (shift := model.recruitment.shift) and shift.step > scenario.years:
        notes.append(
            warning("shift-after-run", f"the run ends before recruitment{where * own_recruits} shifts.")
        )
    elif shift and shift.step > scenario.years / 2:
        notes.append(
            warning(
                "shift-late",
                f"recruitment{where * own_recruits} shifts only in year {shift.step} of "
                f"{scenario.years}, "
                "so the criteria show little of its effect.",
            )
        )
    if scenario.data and scenario.observation.cpue_cv is None:
        notes.append(
            info(
                "index-errors",
                "Without observation.cpue_cv, indices have lognormal errors as large as the fit's residuals.",
            )
        )
    if past.stock.tuning.ahead is not None and not scenario.observation.year_ahead:
        notes.append(
            info(
                "no-year-ahead",
                "In the loop, no index comes in before its year's TAC is set. See observation.year_ahead.",
            )
        )
    notes += _schedule_notes(past.stock)
    if past.stock.landed is not None and not scenario.fishery.discards:
        notes.append(
            info("whole-catch", "Discards count against the TAC, and as yield. See fishery.discards.")
        )
    if scenario.truth.resample:
        years = describe(past.stock.years[model.resampling.years])
        notes.append(
            info(
                "resampling", f"Each year takes its {', '.join(scenario.truth.resample)} from one of {years}."
            )
        )
    if scenario.criteria.collapse_ssb is None:
        notes.append(
            info(
                "collapse-level",
                f"A collapse{where * own_past} is an SSB below {model.collapse_ssb:,.0f} t, a tenth of "
                "the historical mean.",
            )
        )
    return notes


def _schedule_notes(stock: Stock) -> list[Note]:
    notes = []
    for name, schedule in zip(stock.tuning.fleets, stock.tuning.schedules, strict=True):
        if schedule and schedule.interval > 1:
            notes.append(
                warning(
                    "survey-gaps",
                    f"{name} is made every {schedule.interval} years, and keeps those gaps in the loop. "
                    "An assessment without it may fail, and the last one is then carried forward.",
                )
            )
        elif schedule and schedule.missed:
            notes.append(
                warning(
                    "survey-gaps-filled",
                    f"{name} has no values in {listed(schedule.missed)}, but the loop gives it one in "
                    "every year, which flatters the assessment.",
                )
            )
    return notes
