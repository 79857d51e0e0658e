"""The default `oldest_f_ages`: old ages that the fishery selects fully."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from mse.assessment.vpa.back_calculation import with_oldest_ages
from mse.assessment.vpa.fit import fit
from mse.assessment.vpa.settings import Settings, Tie, VpaMethod
from mse.data.stock import Stock
from mse.notes import Note, info
from mse.numerics.batch import Floats
from mse.spans import describe, listed

MAX_AVERAGED_AGES = 3
SIGNIFICANCE = 0.001  # the level of the test that an age's F is below that of the oldest ages
NEGLIGIBLE = 0.002  # a smaller difference in log F is treated as rounding error


def with_default_oldest_ages(stock: Stock, settings: Settings, notes: list[Note]) -> Settings:
    """Return the settings with the three oldest tuned ages averaged, except any that are partly selected.

    A first fit finds the partly selected ages. In that fit, the oldest true age has the F of the age below.
    """
    free, series = settings.rules.free_ages, stock.tuning.series
    indexed = series.age[np.isfinite(stock.tuning.log_index[-1]) & (series.total == 0)]
    stop = free if settings.xsa or settings.ties or not len(indexed) else min(int(indexed.max()) + 1, free)
    ages, remark = range(stop)[-MAX_AVERAGED_AGES:], ""

    log_ratios = _log_selectivity(stock, settings, settings.method if stop == free else "adapt")
    if log_ratios is None:
        remark = " No fit converged to check that those ages are fully selected."
    elif partial := [age for age in range(ages.start, free - 1) if _is_below_one(log_ratios[:, age])]:
        if stop - 1 in partial:
            ages = range(partial[-1] + 1, free)[-MAX_AVERAGED_AGES:]
        elif partial[0] < stop:
            ages = range(max(age for age in partial if age < stop) + 1, stop)
        if left_out := [stock.ages[age] for age in partial if age < ages.start]:
            remark = f" Age {listed(left_out)} is left out, because it is only partly selected."
        if settings.method == "laurec-shepherd" and ages.start >= stop:
            settings = _with_untuned_ages_tied(settings, log_ratios, range(stop, ages.start + 1))
            remark += (
                f" No index covers age {describe(stock.ages[stop : ages.start + 1])}, so the last F there "
                f"follows age {stock.ages[stop - 1]}, at the mean selectivity of an ADAPT fit."
            )
    if not settings.rules.linked:
        how = "is shrunk toward" if settings.xsa and settings.shrinkage else "follows"
        text = (
            f"F at age {stock.ages[free]} {how} the mean over ages "
            f"{describe(stock.ages[ages.start : ages.stop])}.{remark} Set assessment.oldest_f_ages to change "
            "that."
        )
        notes.append(info("oldest-f-ages", text))
    return replace(settings, rules=with_oldest_ages(settings.rules, ages))


def _log_selectivity(stock: Stock, settings: Settings, method: VpaMethod) -> Floats | None:
    """Return ln(F / F of the age below the oldest true age), [year, free age], or None if no fit converges.

    A cell without a catch is NaN.
    """
    free, data = settings.rules.free_ages, stock.observations()
    rules = with_oldest_ages(settings.rules, range(free - 1, free))
    narrow = replace(settings, rules=rules, bias_correction=False)
    by_adapt = replace(narrow, method="adapt", weighting="equal", shrinkage=None, xsa=None)
    for attempt in [narrow, by_adapt] if method == settings.method else [by_adapt]:
        result = fit(data, attempt)
        if result.converged.all():
            log_f = np.log(np.where(stock.catch > 0, result.f[..., 0], np.nan)[:, :free])
            return np.asarray(log_f - log_f[:, -1:])
    return None


def _is_below_one(log_ratios: Floats) -> bool:
    """Return whether the mean log ratio is below 0 by Student's t test. Missing years are left out."""
    values = log_ratios[np.isfinite(log_ratios)]
    if len(values) < 2:
        return False
    margin = stdtrit(len(values) - 1, 1 - SIGNIFICANCE) * values.std(ddof=1) / np.sqrt(len(values))
    return bool(values.mean() < -max(margin, NEGLIGIBLE))


def _with_untuned_ages_tied(settings: Settings, log_ratios: Floats, untuned: range) -> Settings:
    """Return the settings with the `untuned` ages tied to the oldest tuned age.

    Laurec-Shepherd gets a last F only from an index at that age, or from the F of a younger age.
    """
    tuned = untuned.start - 1
    ratios = np.exp(np.nanmean(log_ratios[:, untuned] - log_ratios[:, [tuned]], axis=0))
    ties = (Tie(age, tuned, float(ratio)) for age, ratio in zip(untuned, ratios, strict=True))
    return replace(settings, ties=tuple(ties))
