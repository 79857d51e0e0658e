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

MOST_AGES = 3  # that are averaged
SIGNIFICANCE = 0.001  # of the test that an age's F is below that of the oldest ages
NEGLIGIBLE = 0.002  # a shortfall in log F that is taken for rounding


def with_default_oldest_ages(stock: Stock, settings: Settings, notes: list[Note]) -> Settings:
    """Return the settings with the three oldest tuned ages averaged, less any that are partly selected.

    A first fit finds those ages. It averages no ages: the oldest true age has the F of the age below.
    """
    free, series = settings.rules.free_ages, stock.tuning.series
    indexed = series.age[np.isfinite(stock.tuning.log_index[-1]) & (series.total == 0)]
    stop = free if settings.xsa or settings.ties or not len(indexed) else min(int(indexed.max()) + 1, free)
    ages, remark = range(stop)[-MOST_AGES:], ""

    log_ratios = _log_selectivity(stock, settings, settings.method if stop == free else "adapt")
    if log_ratios is None:
        remark = " No fit could check that they are fully selected."
    elif partial := [age for age in range(ages.start, free - 1) if _is_below_one(log_ratios[:, age])]:
        if stop - 1 in partial:
            ages = range(partial[-1] + 1, free)[-MOST_AGES:]
        elif partial[0] < stop:
            ages = range(max(age for age in partial if age < stop) + 1, stop)
        if left_out := [stock.ages[age] for age in partial if age < ages.start]:
            remark = f" Age {listed(left_out)} is left out, as only partly selected."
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
    """[year, free age]: ln(F / F below the oldest true age), NaN without a catch. None if no fit succeeds."""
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
    """Whether the mean log ratio is below 0 by Student's test. Missing years are left out."""
    known = log_ratios[np.isfinite(log_ratios)]
    if len(known) < 2:
        return False
    margin = stdtrit(len(known) - 1, 1 - SIGNIFICANCE) * known.std(ddof=1) / np.sqrt(len(known))
    return bool(known.mean() < -max(margin, NEGLIGIBLE))


def _with_untuned_ages_tied(settings: Settings, log_ratios: Floats, untuned: range) -> Settings:
    """Laurec-Shepherd gets a last F only from an index at that age, or from a younger age's F."""
    tuned = untuned.start - 1
    ratios = np.exp(np.nanmean(log_ratios[:, untuned] - log_ratios[:, [tuned]], axis=0))
    ties = (Tie(age, tuned, float(ratio)) for age, ratio in zip(untuned, ratios, strict=True))
    return replace(settings, ties=tuple(ties))
