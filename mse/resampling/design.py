"""The uncertainty that a scenario gives its inputs, checked against its stock."""

import numpy as np

from mse.assessment.methods import AssessmentKeys, Context
from mse.assessment.single_fit import Assessed, assess_stock
from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.errors import NotAssessable, SettingError
from mse.keys import span
from mse.notes import Note, info
from mse.numerics.batch import Flags, Floats, Integers
from mse.plugins.loading import Plugins
from mse.resampling.config import (
    CatchErrorKeys,
    ErrorByYearKeys,
    ErrorKeys,
    MErrorKeys,
    ModelKeys,
    UncertaintyKeys,
    WhereKeys,
)
from mse.resampling.monte_carlo import MonteCarloDesign
from mse.resampling.perturbation import Formulation, Perturbation, Perturbations
from mse.resampling.year_effects import year_effects
from mse.spans import covers, describe
from mse.validation import overridden

M_CV, CATCH_CV = 0.15, 0.1  # by default. Hoenig et al.'s M of 0.15-0.25 has a CV of 0.14


def monte_carlo_design(
    done: Assessed,
    given: UncertaintyKeys,
    resampled: bool,
    keys: AssessmentKeys,
    plugins: Plugins,
    notes: list[Note],
) -> MonteCarloDesign:
    """How to repeat an assessment, which has those `keys`. With `resampled`, its residuals are bootstrapped."""
    stock = done.stock
    if resampled and given.index != ErrorByYearKeys():
        raise SettingError("risk.index", "the bootstrap resamples the residuals instead. Remove it.")
    errors = Perturbations(
        m=_m_error(stock, given.m, M_CV * (not resampled), notes),
        m_by_age=given.m.by_age,
        catch=_catch_error(stock, given.catch, CATCH_CV * (not resampled), notes),
        sample_sizes=_sample_sizes(stock, given.catch),
        index=None if resampled else _index_error(done, given.index, notes),
        year_effects=_year_effects(done, notes) if given.year_effects else {},
    )
    if resampled:
        notes.append(
            info("index-errors", "The indices are the fitted ones, with each series' residuals resampled.")
        )
    return MonteCarloDesign(
        done.data, errors, _formulations(done, given.model, keys, plugins, notes), given.max_residual_sd
    )


def _year_effects(done: Assessed, notes: list[Note]) -> dict[int, float]:
    correlations = year_effects(done.fit.log_residuals()[..., 0], done.data.series.fleet)
    if correlations:
        names = ", ".join(f"{done.stock.tuning.fleets[x]} ({size:.2f})" for x, size in correlations.items())
        notes.append(
            info(
                "year-effects",
                "These fleets have year effects, with this correlation between ages, so their errors are drawn "
                f"by whole years: {names}. See risk.year_effects.",
            )
        )
    return correlations


def _formulations(
    done: Assessed, models: list[ModelKeys], keys: AssessmentKeys, plugins: Plugins, notes: list[Note]
) -> list[Formulation]:
    formulations = []
    for number, model in enumerate(models, start=1):
        context = Context(done.stock, f"risk.model[{number}]", plugins, [])
        changed = overridden(keys, model.assessment, f"{context.key}.assessment")
        try:
            assessed = assess_stock(done.data, done.fbar, changed, context)
        except NotAssessable:
            raise
        except SettingError as error:
            raise SettingError(f"{context.key}.{error.key}", error.problem) from None
        notes += [note.extended(f"(Model {model.name}.)") for note in context.notes if note not in notes]
        formulations.append(Formulation(model.name, model.weight, assessed.assessment, assessed.fit))
    return formulations or [Formulation(keys.method, 1.0, done.assessment, done.fit)]


def _error(what: str, given: ErrorKeys, cv: Floats, how: str, notes: list[Note]) -> Perturbation:
    low, high = cv.min(), cv.max()
    if high > 0:
        size = f"{low:.2g}" if f"{low:.2g}" == f"{high:.2g}" else f"{low:.2g} to {high:.2g}"
        within = (
            f", within {given.bounds[0]:g} to {given.bounds[1]:g} times the value" if given.bounds else ""
        )
        notes.append(
            info("input-errors", f"{what}: {given.distribution} error with a CV of {size}{within}{how}.")
        )
    else:
        notes.append(info("input-errors", f"{what}: no error."))
    low, high = given.bounds or (0.0, np.inf)
    return Perturbation(given.distribution, cv[..., None], (low, high))


def _by_age(key: str, cvs: list[float], ages: range) -> Floats:
    if len(cvs) not in (1, len(ages)):
        raise SettingError(
            f"{key}.cv", f"has {len(cvs)} values. Give one, or {len(ages)} for ages {describe(ages)}."
        )
    return np.broadcast_to(cvs, len(ages))


def _m_error(stock: Stock, given: MErrorKeys, default: float, notes: list[Note]) -> Perturbation:
    how = f", drawn {'for each age' if given.by_age else 'once for all ages'}. See risk.m"
    return _error("M", given, _by_age("risk.m", given.cv or [default], stock.ages), how, notes)


def _catch_error(stock: Stock, given: CatchErrorKeys, default: float, notes: list[Note]) -> Perturbation:
    sampled = bool(given.sample_size or given.sample_share)
    if sampled and (len(given.cv or []) > 1 or any(len(each.cv) > 1 or each.ages for each in given.where)):
        raise SettingError(
            "risk.catch", "with a sample of ages, the CV is of each year's total. Give it no ages."
        )
    ages = np.arange(1 if sampled else len(stock.ages))
    cv = np.full((len(stock.years), len(ages)), default)
    _lay_over(cv, "risk.catch", given, stock, ages, ages, np.zeros_like(ages))
    if sampled:
        aged = f"{given.sample_size:,}" if given.sample_size else f"{given.sample_share:.2%} of the"
        notes.append(info("age-samples", f"Each year's ages are a multinomial sample of {aged} fish."))
    return _error("Total catch" if sampled else "Catch at age", given, cv, ". See risk.catch", notes)


def _sample_sizes(stock: Stock, given: CatchErrorKeys) -> Floats | None:
    if given.sample_share:
        sizes: Floats = np.maximum(np.round(1000 * given.sample_share * stock.catch.sum(axis=1)), 1.0)
        return sizes
    return np.full(len(stock.years), float(given.sample_size)) if given.sample_size else None


def _index_error(done: Assessed, given: ErrorByYearKeys, notes: list[Note]) -> Perturbation:
    """By default, each series is as uncertain as its residuals show it to be."""
    series, sd = done.data.series, np.nan_to_num(done.fit.catchabilities().residual_sd[:, 0])
    cv = np.tile(np.sqrt(np.expm1(sd * sd)), (len(done.data.log_index), 1))
    _lay_over(cv, "risk.index", given, done.stock, series.age, series.last_age, series.fleet)
    how = "" if given.cv else ", as in the residuals of each series" + ", unless given" * bool(given.where)
    return _error("Indices", given, cv, f"{how}. See risk.index", notes)


def _lay_over(
    cv: Floats,
    key: str,
    given: ErrorByYearKeys,
    stock: Stock,
    ages: Integers,
    last_ages: Integers,
    fleets: Integers,
) -> None:
    """Put the scenario's CVs in `cv`, [year, column]. Each column has its ages and its fleet, as positions.

    A total takes the mean over its ages, from a rule that covers them all or that names its fleet.
    """
    years = range(stock.years.start, stock.years.start + len(cv))
    rules = [(f"{key}.where[{number}]", rule) for number, rule in enumerate(given.where, start=1)]
    for place, rule in ([(key, WhereKeys(cv=given.cv))] if given.cv else []) + rules:
        for name, wanted, held in ("years", rule.years, years), ("ages", rule.ages, stock.ages):
            if wanted and not covers(held, span(wanted)):
                raise SettingError(
                    f"{place}.{name}", f"{wanted} is out of range. Stay within {describe(held)}."
                )
        own_ages = span(rule.ages) if rule.ages else stock.ages
        own = stock.positions(own_ages)
        columns: Flags = (ages >= own.start) & (last_ages < own.stop)
        if rule.fleet:
            columns = (last_ages >= own.start) & (ages < own.stop)
            columns &= fleets == place_of(
                rule.fleet, stock.tuning.fleets, f"{place}.fleet", "the tuning data"
            )
        if not columns.any():
            raise SettingError(place, "no index has that fleet and those ages. Correct or remove it.")
        by_age, spans = _by_age(place, rule.cv, own_ages), zip(ages[columns], last_ages[columns], strict=True)
        values = [by_age[max(first - own.start, 0) : last - own.start + 1].mean() for first, last in spans]
        cv[np.ix_(np.isin(years, span(rule.years) if rule.years else years), columns)] = values
