"""Building the Monte Carlo design from the keys of [risk], which are checked against the stock."""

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
)
from mse.resampling.cv_tables import cv_table
from mse.resampling.monte_carlo import MonteCarloDesign
from mse.resampling.perturbation import Formulation, Perturbation, Perturbations
from mse.resampling.year_effects import year_effects
from mse.spans import covers, describe
from mse.validation import overridden

M_CV, CATCH_CV = 0.15, 0.1  # the defaults. Hoenig et al.'s M of 0.15-0.25 has a CV of 0.14


def monte_carlo_design(
    assessed: Assessed,
    uncertainty: UncertaintyKeys,
    resampled: bool,
    keys: AssessmentKeys,
    plugins: Plugins,
    notes: list[Note],
) -> MonteCarloDesign:
    """Return the design for repeating the assessment with `keys`. `resampled` bootstraps the residuals."""
    stock = assessed.stock
    if resampled and uncertainty.index != ErrorByYearKeys():
        raise SettingError(
            "risk.index", "the bootstrap resamples the residuals, and does not use this table. Remove it."
        )
    errors = Perturbations(
        m=_m_error(stock, uncertainty.m, 0.0 if resampled else M_CV, notes),
        m_by_age=uncertainty.m.by_age,
        catch=_catch_error(stock, uncertainty.catch, 0.0 if resampled else CATCH_CV, notes),
        sample_sizes=_sample_sizes(stock, uncertainty.catch),
        index=None if resampled else _index_error(assessed, uncertainty.index, notes),
        year_effects=_year_effects(assessed, notes) if uncertainty.year_effects else {},
    )
    if resampled:
        text = "Each index series is drawn as its fitted values plus its own resampled residuals."
        notes.append(info("index-errors", text))
    formulations = _formulations(assessed, uncertainty.model, keys, plugins, notes)
    return MonteCarloDesign(assessed.data, errors, formulations, uncertainty.max_residual_sd)


def _year_effects(assessed: Assessed, notes: list[Note]) -> dict[int, float]:
    correlations = year_effects(assessed.fit.log_residuals()[..., 0], assessed.data.series.fleet)
    if correlations:
        fleets = assessed.stock.tuning.fleets
        names = ", ".join(f"{fleets[x]} ({size:.2f})" for x, size in correlations.items())
        text = (
            "These fleets have year effects, so their errors are drawn by whole years (the correlation "
            f"between ages is in brackets): {names}. See risk.year_effects."
        )
        notes.append(info("year-effects", text))
    return correlations


def _formulations(
    base: Assessed, models: list[ModelKeys], keys: AssessmentKeys, plugins: Plugins, notes: list[Note]
) -> list[Formulation]:
    formulations = []
    for number, model in enumerate(models, start=1):
        context = Context(base.stock, f"risk.model[{number}]", plugins, [])
        changed = overridden(keys, model.assessment, f"{context.key}.assessment")
        try:
            assessed = assess_stock(base.data, base.fbar, changed, context)
        except NotAssessable:
            raise
        except SettingError as error:
            raise SettingError(f"{context.key}.{error.key}", error.problem) from None
        notes += [note.extended(f"(Model {model.name}.)") for note in context.notes if note not in notes]
        formulations.append(Formulation(model.name, model.weight, assessed.assessment, assessed.fit))
    return formulations or [Formulation(keys.method, 1.0, base.assessment, base.fit)]


def _error(subject: str, keys: ErrorKeys, cv: Floats, ending: str, notes: list[Note]) -> Perturbation:
    """Return the error on one input, and describe it in a note that closes with `ending`."""
    low, high = cv.min(), cv.max()
    if high > 0:
        size = f"{low:.2g}" if f"{low:.2g}" == f"{high:.2g}" else f"{low:.2g} to {high:.2g}"
        within = f", within {keys.bounds[0]:g} to {keys.bounds[1]:g} times the value" if keys.bounds else ""
        text = f"{subject}: {keys.distribution} error with a CV of {size}{within}{ending}."
        notes.append(info("input-errors", text))
    else:
        notes.append(info("input-errors", f"{subject}: no error."))
    low, high = keys.bounds or (0.0, np.inf)
    return Perturbation(keys.distribution, cv[..., None], (low, high))


def _by_age(key: str, cvs: list[float], ages: range) -> Floats:
    if len(cvs) not in (1, len(ages)):
        raise SettingError(
            f"{key}.cv", f"has {len(cvs)} values. Give one, or {len(ages)} for ages {describe(ages)}."
        )
    return np.broadcast_to(cvs, len(ages))


def _m_error(stock: Stock, keys: MErrorKeys, default: float, notes: list[Note]) -> Perturbation:
    ending = f", drawn {'for each age' if keys.by_age else 'once for all ages'}. See risk.m"
    return _error("M", keys, _by_age("risk.m", keys.cv or [default], stock.ages), ending, notes)


def _catch_error(stock: Stock, keys: CatchErrorKeys, default: float, notes: list[Note]) -> Perturbation:
    sampled = bool(keys.sample_size or keys.sample_share)
    if sampled and any(len(x.cv or []) > 1 or x.ages or x.cv_table for _, x in keys.rules("")):
        raise SettingError(
            "risk.catch",
            "when ages are sampled, the CV is of each year's total catch. Give a single cv, without the keys "
            "ages and cv_table.",
        )
    ages = np.arange(1 if sampled else len(stock.ages))
    cv = np.full((len(stock.years), len(ages)), default)
    _apply_cvs(cv, "risk.catch", keys, stock, ages, ages, np.zeros_like(ages), notes)
    if sampled:
        aged = f"{keys.sample_size:,}" if keys.sample_size else f"{keys.sample_share:.2%} of the"
        notes.append(info("age-samples", f"Each year's ages are a multinomial sample of {aged} fish."))
    return _error("Total catch" if sampled else "Catch at age", keys, cv, ". See risk.catch", notes)


def _sample_sizes(stock: Stock, keys: CatchErrorKeys) -> Floats | None:
    if keys.sample_share:
        sizes: Floats = np.maximum(np.round(1000 * keys.sample_share * stock.catch.sum(axis=1)), 1.0)
        return sizes
    return np.full(len(stock.years), float(keys.sample_size)) if keys.sample_size else None


def _index_error(assessed: Assessed, keys: ErrorByYearKeys, notes: list[Note]) -> Perturbation:
    """Return the error in the indices. By default, each series has the CV of its residuals."""
    series, sd = assessed.data.series, np.nan_to_num(assessed.fit.catchabilities().residual_sd[:, 0])
    cv = np.tile(np.sqrt(np.expm1(sd * sd)), (len(assessed.data.log_index), 1))
    _apply_cvs(cv, "risk.index", keys, assessed.stock, series.age, series.last_age, series.fleet, notes)
    ending = "" if keys.cv else ", as in the residuals of each series"
    if not keys.cv and (keys.where or keys.cv_table):
        ending += ", except where a CV is given"
    return _error("Indices", keys, cv, f"{ending}. See risk.index", notes)


def _apply_cvs(
    cv: Floats,
    key: str,
    keys: ErrorByYearKeys,
    stock: Stock,
    ages: Integers,
    last_ages: Integers,
    fleets: Integers,
    notes: list[Note],
) -> None:
    """Put the scenario's CVs in `cv`, [year, column]. Each column has its ages and its fleet, as positions.

    A total index takes the mean CV of its ages, from a rule that covers them all or that names its fleet.
    """
    years = range(stock.years.start, stock.years.start + len(cv))
    for rule_key, rule in keys.rules(key):
        for name, limits, available in ("years", rule.years, years), ("ages", rule.ages, stock.ages):
            if limits and not covers(available, span(limits)):
                raise SettingError(
                    f"{rule_key}.{name}", f"{limits} is out of range. Stay within {describe(available)}."
                )
        rule_ages = span(rule.ages) if rule.ages else stock.ages
        positions = stock.positions(rule_ages)
        columns: Flags = (ages >= positions.start) & (last_ages < positions.stop)
        if rule.fleet:
            columns = (last_ages >= positions.start) & (ages < positions.stop)
            fleet = place_of(rule.fleet, stock.tuning.fleets, f"{rule_key}.fleet", "the tuning data")
            columns &= fleets == fleet
        if not columns.any():
            raise SettingError(
                rule_key, "no index has that fleet and those ages. Correct or remove this entry."
            )
        rows = np.isin(years, span(rule.years) if rule.years else years)
        if rule.cv:
            by_age = np.broadcast_to(_by_age(rule_key, rule.cv, rule_ages), (len(years), len(rule_ages)))
        else:
            by_age = cv_table(rule_key, rule, stock, years, rule_ages, notes)
        spans = zip(ages[columns] - positions.start, last_ages[columns] - positions.start, strict=True)
        values = np.transpose(
            [[row[max(first, 0) : last + 1].mean() for row in by_age[rows]] for first, last in spans]
        )
        cv[np.ix_(rows, columns)] = np.where(np.isnan(values), cv[np.ix_(rows, columns)], values)
