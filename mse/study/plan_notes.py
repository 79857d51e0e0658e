"""Warnings of settings that may not do what was meant."""

from itertools import product

from mse.study.procedures import Candidate
from mse.study.recruitment import RECENT_YEARS, SHIFT
from mse.study.schema import Scenario
from mse.study.source import Source
from mse.study.truths import Truth


def in_other_units(truths: list[Truth], procedures: list[Candidate]) -> list[str]:
    """Levels of SSB that look like kilotonnes."""
    usual = min(float(own.model.past.ssb.mean()) for own in truths)
    levels = [("btrigger", each.values.get("btrigger")) for each in procedures]
    levels += [
        (f"criteria.{key}", getattr(own.scenario.criteria, key))
        for own in truths
        for key in ("blim", "rebuilt_ssb")
    ]
    return [
        f"Warning: {key} is in tonnes, and {level:g} is under 1% of the past mean SSB, {usual:,.0f} t."
        for key, level in levels
        if level and level < usual / 100
    ]


def lost_on_shortcuts(truths: list[Truth], procedures: list[Candidate]) -> list[str]:
    """Cases that test the assessment say little where there is none."""
    notes = []
    for own, each in product(truths, procedures):
        given, seen = each.assessment, own.scenario.observation
        biased = any(seen.creep) or set(seen.reported_share) != {1.0}
        if given.method == "shortcut" and own.scenario.truth.m_factor != 1:
            notes.append(
                "Warning: a shortcut does not err as a VPA with the wrong M does, so its risks in case "
                f"{own.case} may be too low or too high. Use the full assessment for that case."
            )
        if biased and given.method in ("perfect", "shortcut"):
            how = (
                "only as a steady bias"
                if given.method == "shortcut" and given.log_sd is None
                else "not at all"
            )
            notes.append(
                f"Warning: in case {own.case}, creep and misreporting affect a {given.method} "
                f"assessment {how}."
            )
    return notes


def outdated_recruits(truth: Truth, procedures: list[Candidate]) -> list[str]:
    """A forecast that assumes the recruits of long ago misses its target F, even with perfect information."""
    recruits, notes = truth.model.past.history.n[:, 0, 0], []
    recent = recruits[-RECENT_YEARS:].mean()
    for each in procedures:
        given = each.management
        known = each.assessment.method == "perfect" or truth.scenario.observation.recruitment == "observed"
        lagged = given.data_lag + given.management_lag > 1 or given.interval > 1
        if each.rule in ("no-fishing", "fixed-catch", "two-over-three") or (known and not lagged):
            continue
        averaged = recruits[-(given.recruitment_years or 0) :]
        if len(averaged) > RECENT_YEARS and not recent / SHIFT < averaged.mean() < recent * SHIFT:
            notes.append(
                f"Warning: forecasts assume the mean recruitment of {len(averaged)} years, "
                f"{averaged.mean():,.0f} thousand, but the last {RECENT_YEARS} averaged {recent:,.0f}. F "
                f"will be {'above' if averaged.mean() > recent else 'below'} its target while that lasts. "
                f"Set management.recruitment_years = {RECENT_YEARS}, for example."
            )
    return notes


def shadowed(source: Source, cases: dict[str, Scenario]) -> list[str]:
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
                notes.append(f"Warning: {owner} sets its own {key}, so the override does not reach it.")
    return notes
