"""The reference points of a conditioned history, with notes on their assumptions and weaknesses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.equations.projection import mean_f
from mse.equations.recruitment import NOTABLE_SHIFT, RECENT_YEARS, Recruitment
from mse.equations.stock_recruit import CurveForm
from mse.errors import SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.numerics.draws import Draws
from mse.operating.config import OperatingKeys
from mse.operating.model import ConditionedHistory
from mse.operating.recruitment import bootstrapped, fitted_pairs, fitted_years
from mse.reference_points.blim import CANDIDATES, BlimChoice, blim_choice
from mse.reference_points.config import LABELS, ORDERED, RefptsKeys
from mse.reference_points.inputs import drawn_conditions
from mse.reference_points.points import Point, Simulations, derived_points
from mse.reference_points.simulation import Pooled, Simulation, advice_errors, drawn_recruits
from mse.spans import describe

MIN_PAIRS = 5  # fewer stock-recruit pairs are refused
FEW_PAIRS = 15  # fewer pairs get a warning
EXTRAPOLATION = 3.0  # an SSB at Fmsy above this multiple of the highest observed SSB gets a warning


class Pairs(NamedTuple):
    """The recruits (thousands) that curves are fitted to, and their parents' SSB (t), [year, 1]."""

    years: range  # of the recruits
    ssb: Floats
    recruits: Floats


class Analysis(NamedTuple):
    """The reference points, with the simulations and the stock-recruit fits that they come from."""

    points: dict[str, Point]
    runs: dict[str, Pooled]
    pairs: Pairs
    blim: BlimChoice
    mixture: Recruitment


def analysis(
    conditioned: ConditionedHistory,
    fbar: slice,
    keys: RefptsKeys,
    operating: OperatingKeys,
    seed: int,
    notes: list[Note],
) -> Analysis:
    """Return the reference points of a history. A point that `keys` gives is used unchanged."""
    draws, pairs = Draws(seed, range(keys.replicates)), _pairs(conditioned, operating)
    choice = blim_choice(pairs.ssb[:, 0], pairs.recruits[:, 0])
    blim = Point.of(choice.candidates[choice.suggested], CANDIDATES[choice.suggested])
    if "blim" in keys.given:
        blim = Point(keys.given["blim"], 0.0, "given")
    else:
        text = (
            f"Blim is a judgement, and the scenario gives none. {blim.value:,.0f} t is used. This is "
            f"{blim.basis}, because {choice.reason}. Look at the candidates in the report of `mse refpts`, "
            "and give refpts.blim."
        )
        notes.append(warning("blim-chosen", text))

    def recruitment(forms: list[CurveForm], b: float | None = None) -> Recruitment:
        model = bootstrapped(forms, pairs.ssb, pairs.recruits, draws, b)
        return model if keys.autocorrelation else replace(model, autocorrelation=np.zeros(1))

    conditions = drawn_conditions(conditioned, fbar, keys, operating.fishery, draws, notes)
    mixture, errors = recruitment(keys.curves), advice_errors(keys.fcv, keys.fphi, draws)
    hockey_stick = drawn_recruits(recruitment(["hockey-stick"], blim.value), draws)
    simulations = Simulations(
        with_error=Simulation(conditions, drawn_recruits(mixture, draws), errors),
        break_at_blim=Simulation(conditions, hockey_stick, np.ones_like(errors)),
        past_fbar=mean_f(conditioned.history.f.swapaxes(0, 1), fbar)[:, 0],
        last_ssb=float(conditioned.ssb[-1, 0]),
    )
    result = Analysis(*derived_points(blim, simulations, keys), pairs, choice, mixture)
    text = (
        f"The reference points use stock-recruit curves fitted to the recruits of {describe(pairs.years)}. "
        "See recruitment.years."
    )
    notes += [info("refpts-recruits", text), *_warnings(result, keys)]
    return result


def _pairs(conditioned: ConditionedHistory, operating: OperatingKeys) -> Pairs:
    """Return the pairs in recruitment.years, without any first years whose parent SSB is not known."""
    keys, with_parents = operating.recruitment, conditioned.stock.years[conditioned.stock.ages.start :]
    span = keys.years and with_parents and [max(keys.years[0], with_parents.start), keys.years[1]]
    keys = keys.model_copy(update={"model": "mixture", "years": span or None})
    years = fitted_years(keys, conditioned) if len(with_parents) >= MIN_PAIRS else with_parents
    if len(years) < MIN_PAIRS:
        raise SettingError(
            "recruitment.years" if keys.years else "data.years",
            f"reference points need at least {MIN_PAIRS} years of recruits with a known parent SSB. Give "
            "more years.",
        )
    return Pairs(years, *fitted_pairs(keys, conditioned))


def _warnings(result: Analysis, keys: RefptsKeys) -> list[Note]:
    points, runs, (years, ssb, recruits), _, mixture = result
    notes, fmsy = [], points["fmsy"].value
    if len(years) < FEW_PAIRS:
        text = f"the reference points are based on only {len(years)} stock-recruit pairs."
        notes.append(warning("refpts-few-pairs", text))
    if points["blim"].value < ssb.min() / 100:
        text = (
            f"Blim is {points['blim'].value:g} t, which is under 1% of the lowest SSB, {ssb.min():,.0f} t. "
            "Check that Blim is in tonnes."
        )
        notes.append(warning("ssb-units", text))
    not_derived = ("flower", "fupper") if keys.fmsy else ()
    for name in (x for x in LABELS if np.isnan(points[x].value) and x not in not_derived):
        top = runs[{"flim": "flim", "fp05": "rule"}.get(name, "msy")].fbars[-1]
        notes.append(warning("refpts-not-reached", f"{LABELS[name]} is not reached at any F up to {top:g}."))
    for low, high in (*ORDERED, ("fmsy", "flim")):
        if points[low].value > points[high].value and {low, high} & keys.given.keys():
            text = (
                f"{LABELS[high]}, {points[high].value:,.6g}, is below {LABELS[low]}, "
                f"{points[low].value:,.6g}. Check the value that the scenario gives."
            )
            notes.append(warning("refpts-out-of-order", text))
    if points["fp05"].value == 0:
        text = (
            f"even with no fishing, SSB is below Blim {runs['rule'].below_blim[0, 0]:.0%} of the time, so "
            "no F is precautionary. Check Blim, and the years of recruitment and biology."
        )
        notes.append(warning("refpts-no-safe-f", text))
    at_fmsy = np.interp(fmsy, runs["msy"].fbars, runs["msy"].quantiles["ssb"][1])
    if at_fmsy > EXTRAPOLATION * ssb.max():
        text = (
            f"the median SSB at Fmsy, {at_fmsy:,.0f} t, is {at_fmsy / ssb.max():.1f} times the highest SSB "
            "in the stock-recruit pairs. So the curves, weights and M are used far beyond the range of the "
            "data."
        )
        notes.append(warning("refpts-extrapolated", text))
    recent = np.exp(np.median(np.log(recruits / mixture.curve.recruits(ssb))[-RECENT_YEARS:].mean(axis=0)))
    if len(years) > RECENT_YEARS and not 1 / NOTABLE_SHIFT < recent < NOTABLE_SHIFT:
        text = (
            f"the last {RECENT_YEARS} year classes were {recent:.2g} times the size that the stock-recruit "
            "curves predict. If this continues, the reference points are not valid. To use recent years "
            f"only, set recruitment.years to a range such as [{years[-RECENT_YEARS]}, {years[-1]}]."
        )
        notes.append(warning("refpts-recruitment-shifted", text))
    return notes
