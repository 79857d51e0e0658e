"""Notes on what a design assumes, and on settings that may not do what was meant."""

from itertools import product
from uuid import UUID

from mse.assessment.methods import BUILT_IN, STATE_SPACE
from mse.data.accepted import GIVEN
from mse.data.stock import Stock
from mse.equations.projection import spawning_biomass
from mse.equations.recruitment import RECENT_YEARS, SHIFT
from mse.management.procedure import Procedure
from mse.management.sweeps import NamedProcedure
from mse.notes import Note, info, warning
from mse.operating.model import CATCH, FleetErrors
from mse.operating.recruitment import recruitment_notes
from mse.operating.sampling import effort_cvs
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.spans import describe, listed
from mse.workflows.truths import Truth

FAR_OFF = 1.5  # the factor between an assessment and the truth that gets a warning


def in_other_units(truths: list[Truth], procedures: list[NamedProcedure]) -> list[Note]:
    """Warnings about SSB levels that are so low that they may be in kilotonnes."""
    usual = min(float(truth.model.past.ssb.mean()) for truth in truths)
    levels = [("btrigger", getattr(procedure.rule, "btrigger", None)) for procedure in procedures]
    levels += [
        (f"criteria.{key}", getattr(truth.scenario.criteria, key))
        for truth in truths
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
    """Warnings about cases whose errors a shortcut or perfect assessment does not reproduce."""
    notes = []
    for truth, procedure in product(truths, procedures):
        method, observation = procedure.assessment.method, truth.scenario.observation
        biased = any(observation.creep) or set(observation.reported_share) != {1.0}
        if method == "shortcut" and truth.scenario.truth.m_factor != 1:
            text = (
                "a shortcut does not err as a VPA with the wrong M does, so its risks in case "
                f"{truth.case} may be too low or too high. Use the full assessment for that case."
            )
            notes.append(warning("shortcut-wrong-m", text))
        if biased and method in ("perfect", "shortcut"):
            calibrated = method == "shortcut" and procedure.assessment.log_sd is None
            how = "only as a steady bias" if calibrated else "not at all"
            text = f"in case {truth.case}, creep and misreporting affect a {method} assessment {how}."
            notes.append(warning("shortcut-ignores-bias", text))
    return notes


def far_from_the_truth(truth: Truth, procedures: list[Procedure]) -> list[Note]:
    """Warnings about assessments that see quite another stock, in the real data, than an accepted truth."""
    past, notes, own = (
        truth.model.past,
        [],
        truth.scenario.assessment.with_method(truth.scenario.truth.method).method,
    )
    is_given = truth.scenario.truth.method == GIVEN
    methods = {x.assessment.name: x.assessment for x in reversed(procedures) if x.assessment.name in BUILT_IN}
    for name, assessment in methods.items() if is_given or own == STATE_SPACE else []:
        if is_given or name != own:
            fit = assessment.fit(past.stock.observations())
            factor = float(
                spawning_biomass(fit.n[-1], fit.f[-1], fit.data.biology.year(-1))[0] / past.ssb[-1, 0]
            )
            if not 1 / FAR_OFF < factor < FAR_OFF:
                outcome = (
                    f"puts SSB in {past.stock.years[-1]} at {factor:.2g} times the truth"
                    if fit.converged[0]
                    else "fails"
                )
                text = (
                    f"on the real data, {name} {outcome}. The results then show that assessment's error as "
                    "much as the rules. Choose a method like the accepted one: see `mse assess --compare`."
                )
                notes.append(warning("assessment-far-from-truth", text))
    return notes


def outdated_recruits(truth: Truth, procedures: list[NamedProcedure]) -> list[Note]:
    """Warnings about forecasts whose mean recruitment is far from the recent level, which biases F."""
    recruits, notes = truth.model.past.history.n[:, 0, 0], []
    recent, observed = recruits[-RECENT_YEARS:].mean(), truth.scenario.observation.recruitment == "observed"
    for procedure in procedures:
        management = procedure.management
        known = procedure.assessment.method == "perfect" or observed
        lagged = management.lagged or management.interval > 1
        if not procedure.rule.uses_forecast or (known and not lagged):
            continue
        averaged = recruits[-(management.recruitment_years or 0) :]
        if len(averaged) > RECENT_YEARS and not recent / SHIFT < averaged.mean() < recent * SHIFT:
            text = (
                f"forecasts assume the mean recruitment of {len(averaged)} years, "
                f"{averaged.mean():,.0f} thousand, but the last {RECENT_YEARS} averaged {recent:,.0f}. "
                f"F will be {'above' if averaged.mean() > recent else 'below'} its target while that "
                f"lasts. Set management.recruitment_years = {RECENT_YEARS}, for example."
            )
            notes.append(warning("forecast-recruits", text))
    return notes


def shadowed(source: Source, cases: dict[str, Scenario]) -> list[Note]:
    """Warnings about overrides of a key that a case or a procedure sets again."""
    scenario, notes = source.scenario, []
    owners: list[tuple[str, object]] = [(f"Case {x.name}", x) for x in scenario.case if x.name in cases]
    owners += [(f"Procedure {number}", keys) for number, keys in enumerate(scenario.procedure, start=1)]
    for key in source.overrides:
        table, _, name = key.partition(".")
        for owner, keys in owners:
            if isinstance(changes := getattr(keys, table, None), dict) and name in changes:
                text = f"{owner} sets its own {key}, so the override does not reach it."
                notes.append(warning("override-shadowed", text))
    return notes


def assumptions_of(truth: Truth) -> list[Note]:
    """Notes on the assumptions of a case's operating model."""
    scenario, model, past = truth.scenario, truth.model, truth.model.past
    past_varies = any(case.stock or case.truth or case.criteria for case in scenario.case)
    past_case = f" in case {truth.case}" if past_varies else ""
    recruit_case = f" in case {truth.case}" if any(case.recruitment for case in scenario.case) else past_case
    notes = recruitment_notes(scenario.recruitment, model.recruitment, past, recruit_case)
    if (shift := model.recruitment.shift) and shift.step > scenario.years:
        text = f"the run ends before recruitment{recruit_case} shifts."
        notes.append(warning("shift-after-run", text))
    elif shift and shift.step > scenario.years / 2:
        text = (
            f"recruitment{recruit_case} shifts only in year {shift.step} of {scenario.years}, "
            "so the criteria show little of its effect."
        )
        notes.append(warning("shift-late", text))
    if scenario.data and past.stock.tuning.fleets and scenario.observation.cpue_cv is None:
        text = "Without observation.cpue_cv, indices have lognormal errors as large as the fit's residuals."
        notes.append(info("index-errors", text))
    if scenario.observation.catch_cv is None and past.sizes.catch_sd is not None:
        text = (
            "Without observation.catch_cv, the catch at age has lognormal errors of the sizes that were "
            "fitted."
        )
        notes.append(info("catch-errors", text))
    if model.errors.effort_cv is None:
        cvs = ", ".join(
            f"{x} {cv:.2f}" for x, cv in zip(past.stock.tuning.fleets, effort_cvs(model), strict=True)
        )
        notes.append(
            info("effort-errors", f"The CVs of effort{past_case}, from each fleet's residuals, are: {cvs}.")
        )
    own = model.errors.by_fleet.get(CATCH, FleetErrors())
    has_error = own.log_sd is not None or (
        past.sizes.catch_sd is not None if model.errors.catch_cv is None else model.errors.catch_cv
    )
    if (own.correlation or own.year_effect) and not has_error:
        text = "the catch has no error, so its correlation has no effect. Give it a log_sd."
        notes.append(warning("no-effect", text))
    if model.survival_sd is not None and (sds := model.survival_sd[1:]).max() >= 0.005:
        size = " to ".join(dict.fromkeys(f"{x:.2f}" for x in (sds.min(), sds.max())))
        notes.append(
            info(
                "process-error",
                f"Survival{past_case} has lognormal process error, with a log standard deviation of {size}. "
                "See truth.survival_sd.",
            )
        )
    elif scenario.truth.method == GIVEN:
        text = f"Survival{past_case} has no process error. See truth.survival_sd."
        notes.append(info("process-error", text))
    for name, lag in zip(past.stock.tuning.fleets, model.errors.lags, strict=True):
        if lag and name not in scenario.observation.year_ahead:
            when = "a year ahead of" if lag < 0 else "a year behind" if lag == 1 else f"{lag} years behind"
            notes.append(
                info(
                    "survey-lag", f"In the loop, {name} is {when} the catch data. See observation.keep_lags."
                )
            )
    if past.stock.tuning.ahead is not None and not model.errors.ahead:
        text = "In the loop, no index comes in before its year's TAC is set. See observation.year_ahead."
        notes.append(info("no-year-ahead", text))
    notes += _schedule_notes(past.stock)
    if past.stock.landed is not None and not scenario.fishery.discards:
        text = "Discards count against the TAC, and as yield. See fishery.discards."
        notes.append(info("whole-catch", text))
    if scenario.truth.resample:
        years = describe(past.stock.years[model.resampling.years])
        text = f"Each year takes its {', '.join(scenario.truth.resample)} from one of {years}."
        text += " Those of the fishery come from a year of their own." if model.resampling.apart else ""
        notes.append(info("resampling", text))
    if scenario.criteria.collapse_ssb is None:
        text = (
            f"A collapse{past_case} is an SSB below {model.collapse_ssb:,.0f} t, a tenth of "
            "the historical mean."
        )
        notes.append(info("collapse-level", text))
    return notes


def _schedule_notes(stock: Stock) -> list[Note]:
    notes = []
    for name, schedule in zip(stock.tuning.fleets, stock.tuning.schedules, strict=True):
        if schedule and schedule.interval > 1:
            text = (
                f"{name} is made every {schedule.interval} years, and keeps those gaps in the loop. "
                "An assessment without it may fail, and the last one is then carried forward."
            )
            notes.append(warning("survey-gaps", text))
        elif schedule and schedule.missed:
            text = (
                f"{name} has no values in {listed(schedule.missed)}, but the loop gives it one in "
                "every year, which flatters the assessment."
            )
            notes.append(warning("survey-gaps-filled", text))
    return notes


def of_fit(truth: Truth, by_fit: dict[UUID, list[Note]]) -> list[Note]:
    """The notes of a truth's fit. A warning that some other fit lacks gets the name of this case."""
    return [
        note
        if note.level == "info" or all(note in notes for notes in by_fit.values())
        else note.extended(f"This is in case {truth.case}.")
        for note in by_fit[truth.fit_id]
    ]
