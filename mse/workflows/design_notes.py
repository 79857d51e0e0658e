"""Warnings about a design's fits, and about settings that may not do what the user meant."""

from itertools import product
from uuid import UUID

from mse.assessment.methods import BUILT_IN, STATE_SPACE
from mse.data.accepted import GIVEN
from mse.equations.projection import spawning_biomass
from mse.equations.recruitment import NOTABLE_SHIFT, RECENT_YEARS
from mse.management.procedure import Procedure
from mse.management.rules import TwoOverThree
from mse.management.sweeps import NamedProcedure
from mse.notes import Note, warning
from mse.scenario.config import Scenario
from mse.scenario.source import Source
from mse.workflows.truths import Truth

FAR_OFF = 1.5  # an assessment's SSB gets a warning if it differs from the truth by this factor


def fit_notes(truth: Truth, notes_by_fit: dict[UUID, list[Note]]) -> list[Note]:
    """Return the notes on a truth's fit. A warning names this case, unless every fit has that warning."""
    return [
        note
        if note.level == "info" or all(note in notes for notes in notes_by_fit.values())
        else note.extended(f"This applies to case {truth.case}.")
        for note in notes_by_fit[truth.fit_id]
    ]


def low_ssb_levels(truths: list[Truth], procedures: list[NamedProcedure]) -> list[Note]:
    """Warn about levels of SSB that are so low that they may be in kilotonnes."""
    mean_ssb = min(float(truth.model.past.ssb.mean()) for truth in truths)
    levels = [("btrigger", getattr(procedure.rule, "btrigger", None)) for procedure in procedures]
    levels += [
        (f"criteria.{key}", getattr(truth.scenario.criteria, key))
        for truth in truths
        for key in ("blim", "rebuilt_ssb")
    ]
    return [
        warning(
            "ssb-units",
            f"{key} is in tonnes, and {level:g} is less than 1% of the historical mean SSB, "
            f"{mean_ssb:,.0f} t. Check the unit.",
        )
        for key, level in levels
        if level and level < mean_ssb / 100
    ]


def errors_that_shortcuts_miss(truths: list[Truth], procedures: list[NamedProcedure]) -> list[Note]:
    """Warn about cases whose errors a shortcut or perfect assessment does not reproduce."""
    notes = []
    for truth, procedure in product(truths, procedures):
        method, observation = procedure.assessment.method, truth.scenario.observation
        biased = any(observation.creep) or set(observation.reported_share) != {1.0}
        if method == "shortcut" and truth.scenario.truth.m_factor != 1:
            text = (
                "a shortcut assessment does not reproduce the errors of a VPA with the wrong M. The risks "
                f"in case {truth.case} may therefore be too low or too high. Use the full assessment there."
            )
            notes.append(warning("shortcut-wrong-m", text))
        if biased and method in ("perfect", "shortcut"):
            text = f"in case {truth.case}, catchability creep and misreporting "
            if method == "shortcut" and procedure.assessment.log_sd is None:  # so it is calibrated
                text += "affect a shortcut assessment only as a constant bias."
            else:
                text += f"do not affect a {method} assessment."
            notes.append(warning("shortcut-ignores-bias", text))
    return notes


def far_from_the_truth(truth: Truth, procedures: list[Procedure]) -> list[Note]:
    """Warn if a procedure's assessment of the real data is far from a truth that is given or from SAM."""
    scenario, past, notes = truth.scenario, truth.model.past, []
    is_given = scenario.truth.method == GIVEN
    if not is_given and scenario.assessment.with_method(scenario.truth.method).method != STATE_SPACE:
        return []
    methods = {x.assessment.name: x.assessment for x in reversed(procedures) if x.assessment.name in BUILT_IN}
    for name, assessment in methods.items():
        if name == STATE_SPACE and not is_given:
            continue
        fit = assessment.fit(past.stock.observations())
        factor = float(spawning_biomass(fit.n[-1], fit.f[-1], fit.data.biology.year(-1))[0] / past.ssb[-1, 0])
        if not 1 / FAR_OFF < factor < FAR_OFF:
            outcome = (
                f"estimates an SSB in {past.stock.years[-1]} that is {factor:.2g} times the true SSB"
                if fit.converged[0]
                else "fails"
            )
            text = (
                f"on the real data, {name} {outcome}. The results therefore depend on the error of this "
                "assessment as much as on the rules. Choose a method that is closer to the accepted "
                "assessment. See `mse assess --compare`."
            )
            notes.append(warning("assessment-far-from-truth", text))
    return notes


def outdated_recruits(truth: Truth, procedures: list[NamedProcedure]) -> list[Note]:
    """Warn about forecasts whose mean recruitment is far from the recent level, which biases F."""
    recruits, notes = truth.model.past.history.n[:, 0, 0], []
    recent, observed = recruits[-RECENT_YEARS:].mean(), truth.scenario.observation.recruitment == "observed"
    for procedure in procedures:
        management = procedure.management
        known = procedure.assessment.method == "perfect" or observed
        lagged = management.lagged or management.interval > 1
        if not procedure.rule.uses_forecast or (known and not lagged):
            continue
        averaged = recruits[-(management.recruitment_years or 0) :]
        if (
            len(averaged) > RECENT_YEARS
            and not recent / NOTABLE_SHIFT < averaged.mean() < recent * NOTABLE_SHIFT
        ):
            text = (
                f"forecasts assume the mean recruitment of {len(averaged)} years, {averaged.mean():,.0f} "
                f"thousand, but the mean of the last {RECENT_YEARS} years is {recent:,.0f} thousand. "
                f"F will be {'above' if averaged.mean() > recent else 'below'} its target while this "
                f"difference lasts. Set management.recruitment_years = {RECENT_YEARS}, for example."
            )
            notes.append(warning("forecast-recruits", text))
    return notes


def shadowed_overrides(source: Source, cases: dict[str, Scenario]) -> list[Note]:
    """Warn about overrides of a key that a case or a procedure sets again."""
    scenario, notes = source.scenario, []
    owners: list[tuple[str, object]] = [(f"Case {x.name}", x) for x in scenario.case if x.name in cases]
    owners += [(f"Procedure {number}", keys) for number, keys in enumerate(scenario.procedure, start=1)]
    for key in source.overrides:
        table, _, name = key.partition(".")
        for owner, keys in owners:
            if isinstance(changes := getattr(keys, table, None), dict) and name in changes:
                text = f"{owner} sets its own {key}, so the override does not apply there."
                notes.append(warning("override-shadowed", text))
    return notes


def unused_year_ahead(truths: list[Truth], procedures: list[Procedure]) -> list[Note]:
    """Warn if an index is observed a year ahead of the catch, but no procedure can use it."""
    is_observed = any(truth.scenario.observation.year_ahead for truth in truths)
    is_used = any(x.assessment.uses_year_ahead or isinstance(x.rule, TwoOverThree) for x in procedures)
    text = "observation.year_ahead has no effect, because no procedure uses ADAPT or SAM."
    return [warning("no-effect", text)] if is_observed and not is_used else []
