"""Notes on what the operating model of each case assumes."""

from collections.abc import Iterator

from mse.data.accepted import GIVEN
from mse.equations.projection import REFERENCE_YEARS
from mse.notes import Note, info, warning, warning_if
from mse.operating.model import CATCH, FleetErrors
from mse.operating.recruitment import recruitment_notes
from mse.operating.sampling import effort_cvs
from mse.spans import describe, listed
from mse.workflows.truths import Truth

NOTABLE_DISCARDS = 0.1  # share of the recent catch in tonnes


def assumption_notes(truth: Truth) -> list[Note]:
    """Return the notes on a case's operating model. A note names the case if other cases may differ."""
    cases, in_case = truth.scenario.case, f" in case {truth.case}"
    past_case = in_case if any(case.stock or case.truth or case.criteria for case in cases) else ""
    recruit_case = in_case if any(case.recruitment for case in cases) else past_case
    return [
        *_recruitment(truth, recruit_case),
        *_observation_errors(truth, past_case),
        *_process_error(truth, past_case),
        *_index_timing(truth),
        *_survey_gaps(truth),
        *_other_assumptions(truth, past_case),
    ]


def _recruitment(truth: Truth, in_case: str) -> Iterator[Note]:
    scenario, model = truth.scenario, truth.model
    yield from recruitment_notes(scenario.recruitment, model.recruitment, model.past, in_case)
    if (shift := model.recruitment.shift) and shift.step > scenario.years:
        yield warning("shift-after-run", f"the run ends before recruitment{in_case} shifts.")
    elif shift and shift.step > scenario.years / 2:
        yield warning(
            "shift-late",
            f"recruitment{in_case} shifts only in year {shift.step} of {scenario.years}, so the criteria "
            "show little of the shift's effect.",
        )


def _observation_errors(truth: Truth, in_case: str) -> Iterator[Note]:
    keys, errors, past = truth.scenario.observation, truth.model.errors, truth.model.past
    fleets, has_fitted_catch_sd = past.stock.tuning.fleets, past.sizes.catch_sd is not None
    if truth.scenario.data and fleets and keys.cpue_cv is None:
        text = "Without observation.cpue_cv, indices have lognormal errors as large as the fit's residuals."
        yield info("index-errors", text)
    if keys.catch_cv is None and has_fitted_catch_sd:
        text = "Without observation.catch_cv, the catch at age has lognormal errors of the fitted sizes."
        yield info("catch-errors", text)
    if errors.mean_biology and keys.weight_cv:
        text = 'observation.weight_cv has no effect in the managed years, as observation.biology is "mean".'
        yield warning("no-effect", text)
    if errors.effort_cv is None:
        cvs = ", ".join(f"{name} {cv:.2f}" for name, cv in zip(fleets, effort_cvs(truth.model), strict=True))
        yield info("effort-errors", f"The CVs of effort{in_case}, from each fleet's residuals, are: {cvs}.")
    catch = errors.by_fleet.get(CATCH, FleetErrors())
    has_default_error = has_fitted_catch_sd if errors.catch_cv is None else errors.catch_cv
    if (catch.correlation or catch.year_effect) and catch.log_sd is None and not has_default_error:
        yield warning(
            "no-effect",
            "the catch has no error, so its correlation has no effect. Give the catch a log_sd in "
            "[[observation.fleet]].",
        )


def _process_error(truth: Truth, in_case: str) -> Iterator[Note]:
    if (survival_sd := truth.model.survival_sd) is not None and (sds := survival_sd[1:]).max() >= 0.005:
        size = " to ".join(dict.fromkeys(f"{x:.2f}" for x in (sds.min(), sds.max())))
        yield info(
            "process-error",
            f"Survival{in_case} has lognormal process error, with a log standard deviation of {size}. "
            "See truth.survival_sd.",
        )
    elif truth.scenario.truth.method == GIVEN:
        yield info("process-error", f"Survival{in_case} has no process error. See truth.survival_sd.")


def _index_timing(truth: Truth) -> Iterator[Note]:
    errors, tuning = truth.model.errors, truth.model.past.stock.tuning
    for name, lag in zip(tuning.fleets, errors.lags, strict=True):
        if lag and name not in truth.scenario.observation.year_ahead:
            when = "a year ahead of" if lag < 0 else "a year behind" if lag == 1 else f"{lag} years behind"
            text = f"In the simulation, {name} is {when} the catch data. See observation.keep_lags."
            yield info("survey-lag", text)
    if tuning.ahead is not None and not errors.ahead:
        text = "In the simulation, no index is a year ahead of the catch data. See observation.year_ahead."
        yield info("no-year-ahead", text)


def _survey_gaps(truth: Truth) -> Iterator[Note]:
    tuning = truth.model.past.stock.tuning
    for name, schedule in zip(tuning.fleets, tuning.schedules, strict=True):
        if schedule and schedule.interval > 1:
            yield warning(
                "survey-gaps",
                f"{name} is made every {schedule.interval} years, and the simulation keeps those gaps. An "
                "assessment may fail in a year without this index. The previous assessment is then carried "
                "forward.",
            )
        elif schedule and schedule.missed:
            yield warning(
                "survey-gaps-filled",
                f"{name} has no values in {listed(schedule.missed)}, but the simulation gives it a value in "
                "every year. This makes the assessment look better than it is.",
            )


def _other_assumptions(truth: Truth, in_case: str) -> Iterator[Note]:
    scenario, model, stock = truth.scenario, truth.model, truth.model.past.stock
    if stock.landed is not None and not scenario.fishery.discards:
        caught = (stock.catch * stock.biology.catch_weight)[-REFERENCE_YEARS:].sum()
        share = 1 - stock.landed[-REFERENCE_YEARS:].sum() / caught if caught else 0.0
        size = f", which are {share:.0%} of the recent catch," if share > 0.005 else ""
        yield warning_if(
            share > NOTABLE_DISCARDS and "discards" not in scenario.fishery.model_fields_set,
            "whole-catch",
            f'discards{size} count against the TAC and are included in "landings" and yield. To separate '
            "them, set fishery.discards = true. If the TAC is on the whole catch, set it to false.",
        )
    if scenario.truth.resample:
        quantities, years = ", ".join(scenario.truth.resample), describe(stock.years[model.resampling.years])
        text = f"Each simulated year takes its {quantities} from a random year in {years}."
        if model.resampling.apart:
            text += " The year for the fishery is drawn separately from the year for the biology."
        yield info("resampling", text)
    if scenario.criteria.collapse_ssb is None:
        yield info(
            "collapse-level",
            f"A collapse{in_case} is an SSB below {model.collapse_ssb:,.0f} t, which is a tenth of the "
            "historical mean.",
        )
