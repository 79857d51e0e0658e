"""From a true history to its reference points, with notes on what they rest on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.equations.projection import mean_f
from mse.equations.recruitment import RECENT_YEARS, SHIFT, Recruitment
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

MIN_PAIRS, FEW_PAIRS = 5, 15  # under which a bootstrap is refused, and gets a warning
FAR_BEYOND = 3.0  # times the highest SSB seen, above which the SSB at Fmsy gets a warning


class Pairs(NamedTuple):
    """The recruits (thousands) that curves are fitted to, and their parents' SSB (t), [year, 1]."""

    years: range  # of the recruits
    ssb: Floats
    recruits: Floats


class Analysis(NamedTuple):
    """The reference points, and all that they are read from."""

    points: dict[str, Point]
    runs: dict[str, Pooled]
    pairs: Pairs
    blim: BlimChoice
    mixture: Recruitment


def analysis(
    past: ConditionedHistory,
    fbar: slice,
    keys: RefptsKeys,
    operating: OperatingKeys,
    seed: int,
    notes: list[Note],
) -> Analysis:
    """Return the reference points of a history. Those that `keys` gives are taken as given."""
    draws, pairs = Draws(seed, range(keys.replicates)), _pairs(past, operating)
    choice = blim_choice(pairs.ssb[:, 0], pairs.recruits[:, 0])
    blim = Point.of(choice.candidates[choice.suggested], CANDIDATES[choice.suggested])
    if "blim" in keys.given:
        blim = Point(keys.given["blim"], 0.0, "given")
    else:
        text = (
            f"Blim is a judgement, and none is given. {blim.value:,.0f} t is used: {blim.basis}, as "
            f"{choice.reason}. Look at the candidates in the report of `mse refpts`, and give refpts.blim."
        )
        notes.append(warning("blim-chosen", text))

    def recruitment(forms: list[CurveForm], b: float | None = None) -> Recruitment:
        model = bootstrapped(forms, pairs.ssb, pairs.recruits, draws, b)
        return model if keys.autocorrelation else replace(model, autocorrelation=np.zeros(1))

    conditions = drawn_conditions(past, fbar, keys, operating.fishery, draws, notes)
    mixture, errors = recruitment(keys.curves), advice_errors(keys.fcv, keys.fphi, draws)
    broken = drawn_recruits(recruitment(["hockey-stick"], blim.value), draws)
    simulations = Simulations(
        with_error=Simulation(conditions, drawn_recruits(mixture, draws), errors),
        broken_at_blim=Simulation(conditions, broken, np.ones_like(errors)),
        past_fbar=mean_f(past.history.f.swapaxes(0, 1), fbar)[:, 0],
        last_ssb=float(past.ssb[-1, 0]),
    )
    result = Analysis(*derived_points(blim, simulations, keys), pairs, choice, mixture)
    text = (
        f"The reference points rest on curves fitted to the recruits of {describe(pairs.years)}. See "
        "recruitment.years."
    )
    notes += [info("refpts-recruits", text), *_doubts(result, keys)]
    return result


def _pairs(past: ConditionedHistory, operating: OperatingKeys) -> Pairs:
    """Return the pairs in recruitment.years, without any first years whose parents are not known."""
    keys, known = operating.recruitment, past.stock.years[past.stock.ages.start :]
    span = keys.years and known and [max(keys.years[0], known.start), keys.years[1]]
    keys = keys.model_copy(update={"model": "mixture", "years": span or None})
    if len(years := fitted_years(keys, past) if len(known) >= MIN_PAIRS else known) < MIN_PAIRS:
        raise SettingError(
            "recruitment.years" if keys.years else "data.years",
            f"reference points need at least {MIN_PAIRS} years of recruits with a known SSB. Give more.",
        )
    return Pairs(years, *fitted_pairs(keys, past))


def _doubts(result: Analysis, keys: RefptsKeys) -> list[Note]:
    points, runs, (years, ssb, recruits), _, mixture = result
    notes, fmsy = [], points["fmsy"].value
    if len(years) < FEW_PAIRS:
        text = f"only {len(years)} stock-recruit pairs stand behind the reference points."
        notes.append(warning("refpts-few-pairs", text))
    if points["blim"].value < ssb.min() / 100:
        text = (
            f"Blim is in tonnes, and {points['blim'].value:g} is under 1% of the lowest SSB, "
            f"{ssb.min():,.0f} t."
        )
        notes.append(warning("ssb-units", text))
    for name in (
        x for x in LABELS if np.isnan(points[x].value) and not (keys.fmsy and x in ("flower", "fupper"))
    ):
        top = runs[{"flim": "flim", "fp05": "rule"}.get(name, "msy")].fbars[-1]
        notes.append(warning("refpts-not-reached", f"{LABELS[name]} is not reached at any F up to {top:g}."))
    for low, high in (*ORDERED, ("fmsy", "flim")):
        if points[low].value > points[high].value and {low, high} & keys.given.keys():
            text = (
                f"{LABELS[high]}, {points[high].value:,.6g}, is below {LABELS[low]}, "
                f"{points[low].value:,.6g}. Check the one that is given."
            )
            notes.append(warning("refpts-out-of-order", text))
    if points["fp05"].value == 0:
        text = (
            f"even with no fishing, SSB is below Blim {runs['rule'].below_blim[0, 0]:.0%} of the time, so "
            "no F is precautionary. Check Blim, and the years of recruitment and biology."
        )
        notes.append(warning("refpts-no-safe-f", text))
    at_fmsy = np.interp(fmsy, runs["msy"].fbars, runs["msy"].quantiles["ssb"][1])
    if at_fmsy > FAR_BEYOND * ssb.max():
        text = (
            f"the median SSB at Fmsy, {at_fmsy:,.0f} t, is {at_fmsy / ssb.max():.1f} times the highest of "
            "the pairs. The curves, weights and M are then used far beyond the data."
        )
        notes.append(warning("refpts-extrapolated", text))
    recent = np.exp(np.median(np.log(recruits / mixture.curve.recruits(ssb))[-RECENT_YEARS:].mean(axis=0)))
    if len(years) > RECENT_YEARS and not 1 / SHIFT < recent < SHIFT:
        text = (
            f"the last {RECENT_YEARS} year classes were {recent:.2g} times what the curves expect. If that "
            "lasts, the reference points do not hold. Consider recruitment.years."
        )
        notes.append(warning("refpts-recruitment-shifted", text))
    return notes
