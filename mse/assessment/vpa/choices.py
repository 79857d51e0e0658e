"""The checks of a scenario's [assessment] against its stock, and the settings of a VPA that result."""

from typing import cast

from mse.assessment.vpa.back_calculation import conventions, free_ages
from mse.assessment.vpa.config import VpaKeys
from mse.assessment.vpa.oldest_ages import with_default_oldest_ages
from mse.assessment.vpa.settings import (
    F_BOUNDS,
    Separable,
    Settings,
    Shrinkage,
    Tie,
    VpaMethod,
    Xsa,
    YearWeighting,
)
from mse.data.observations import FISHABLE
from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.errors import NotAssessable, SettingError
from mse.keys import inside
from mse.notes import Note, info, warning
from mse.numerics.batch import anywhere
from mse.spans import describe, flagged, listed

SHRINKAGE = Shrinkage(se=0.5, years=5)

_UNUSED_KEYS = {  # the keys that each method does not use
    "laurec-shepherd": ["transform", "bias_correction"],
    "adapt": ["shrinkage", "shrinkage_se", "shrinkage_years"],
    "xsa": ["weights", "transform", "bias_correction", "oldest_f_ratio", "oldest_f_mean", "tie", "separable"],
}
_XSA_ONLY = ["plateau_age", "min_se", "power_age", "population_shrinkage", "catch_equation", "iterations"]


def vpa_settings(stock: Stock, keys: VpaKeys, key: str, notes: list[Note]) -> Settings:
    """Check the keys against the stock, and return the settings of a fit. Errors are reported under `key`."""
    method = cast(VpaMethod, keys.method)
    keys = _without_unused_keys(keys, notes)
    _check_combinations(stock, keys, key, notes)
    _check_indices(stock, keys, key)
    free = stock.ages[: free_ages(len(stock.ages), keys.plus_group)]
    oldest = inside(f"{key}.oldest_f_ages", keys.oldest_f_ages, free) or free
    pope = keys.method == "xsa" and keys.catch_equation != "baranov"
    by_numbers = keys.oldest_f_mean == "n-weighted"
    settings = Settings(
        method=method,
        weighting=keys.weights or ("equal" if keys.method == "adapt" else "inverse-variance"),
        rules=conventions(len(stock.ages), keys.plus_group, stock.positions(oldest), by_numbers, pope),
        max_iterations=keys.max_iterations,
        oldest_f_ratio=keys.oldest_f_ratio,
        f_bounds=(max(keys.f_bounds[0], F_BOUNDS[0]), keys.f_bounds[1]),
        transform=keys.transform,
        bias_correction=keys.bias_correction,
        year_weights=_year_weights(stock, keys, key),
        fleet_weights={
            place_of(name, stock.tuning.fleets, f"{key}.fleet_weights", "the tuning data"): weight
            for name, weight in keys.fleet_weights.items()
        },
        shrinkage=_shrinkage(keys, key, notes),
        ties=_ties(keys, free, key),
        separable=_separable(stock, keys, key, notes),
        xsa=_xsa(keys, free, key, notes) if keys.method == "xsa" else None,
    )
    if not keys.oldest_f_ages:
        settings = with_default_oldest_ages(stock, settings, notes)
    _note_unused_indices(stock, settings, notes)
    return settings


def _without_unused_keys(keys: VpaKeys, notes: list[Note]) -> VpaKeys:
    """Reset the keys that have no effect. They get only a warning, so one scenario can compare methods."""
    defaults = VpaKeys()
    unused = _UNUSED_KEYS[keys.method] + (_XSA_ONLY if keys.method != "xsa" else [])
    if keys.plus_group == "linked":
        unused.append("oldest_f_ratio")
    if not keys.taper_years:
        unused.append("taper_power")
    if keys.power_age is None:
        unused.append("population_shrinkage")
    if keys.shrinkage is False:
        unused += ["shrinkage_se", "shrinkage_years"]
    if changed := [name for name in dict.fromkeys(unused) if getattr(keys, name) != getattr(defaults, name)]:
        text = f"with {keys.method} and its other settings, these keys have no effect: {', '.join(changed)}."
        notes.append(warning("no-effect", text))
    return keys.model_copy(update={name: getattr(defaults, name) for name in changed})


def _check_combinations(stock: Stock, keys: VpaKeys, key: str, notes: list[Note]) -> None:
    if (keys.plus_group != "none") != stock.plus_group:
        raise SettingError(
            f"{key}.plus_group",
            'the stock and its VPA must both have a plus group, or both have none. Set "none" only in '
            "[assessment].",
        )
    if keys.plus_group == "linked" and keys.method == "xsa":
        raise SettingError(
            f"{key}.plus_group",
            'XSA tunes the oldest true age, so it cannot use "linked". Use "catch" or "projected".',
        )
    if keys.plus_group == "linked" and keys.method == "laurec-shepherd":
        text = "Laurec-Shepherd with a linked plus group can give a very large stock."
        notes.append(warning("linked-plus-group", text))
    if keys.weights == "fitted-alone" and keys.method != "adapt":
        raise SettingError(
            f"{key}.weights", '"fitted-alone" works only with ADAPT. Use "inverse-variance" or "equal".'
        )
    needs_separable = keys.weights == "fitted-alone" or any(tie.ratio == "separable" for tie in keys.tie)
    if needs_separable and not keys.separable:
        raise SettingError(
            f"{key}.separable",
            'a separable VPA is needed for "fitted-alone" weights or a "separable" tie. Add '
            "separable = {reference_age = 4, terminal_f = 0.5}, with values for this stock.",
        )


def _check_indices(stock: Stock, keys: VpaKeys, key: str) -> None:
    if stock.missing_catch is not None:
        years = flagged(stock.years, anywhere(stock.missing_catch, axis=1))
        raise NotAssessable(
            f"{key}.method",
            f"a VPA needs every catch, and some are missing in {years}. Use data.years to leave out those "
            "years.",
        )
    if keys.method == "adapt" and (stock.tuning.series.total == FISHABLE).any():
        raise NotAssessable(
            f"{key}.method", "ADAPT cannot use an index of fishable biomass. Use another method."
        )
    if keys.method != "adapt" and stock.tuning.series.total.all():
        raise NotAssessable(
            f"{key}.method",
            f"every index is a total over ages, which {keys.method} cannot use. {tie_advice(stock)}",
        )


def tie_advice(stock: Stock) -> str:
    """Return advice on how to assess a stock that has no index at age."""
    first, oldest = stock.ages[0], stock.ages[-2 - stock.plus_group]
    example = f"[{{ages=[{first},{max(oldest - 1, first)}],to={oldest},ratio=0.5}}]"
    return (
        "Use assessment.method=adapt, and give the last year's selectivity at every age. For example, set "
        f"assessment.tie={example}, but use this fishery's own ratios."
    )


def _year_weights(stock: Stock, keys: VpaKeys, key: str) -> YearWeighting:
    prior = {int(year) - stock.years.start: weight for year, weight in keys.year_weights.items()}
    if any(not 0 <= place <= len(stock.years) for place in prior):
        raise SettingError(
            f"{key}.year_weights",
            f"the data cover {describe(stock.years)}. Give weights only for those years.",
        )
    return YearWeighting(keys.window, keys.taper_years, keys.taper_power, prior)


def _shrinkage(keys: VpaKeys, key: str, notes: list[Note]) -> Shrinkage | None:
    implied = keys.method == "xsa" or bool(keys.shrinkage_se or keys.shrinkage_years)
    if not (implied if keys.shrinkage is None else keys.shrinkage):
        return None
    if keys.weights == "equal":
        raise SettingError(
            f"{key}.weights", 'shrinkage cannot be used with "equal" weights. Use "inverse-variance".'
        )
    se, years = keys.shrinkage_se or SHRINKAGE.se, keys.shrinkage_years or SHRINKAGE.years
    text = (
        f"The last F is shrunk toward the mean of the {years} years before, with a standard error of {se:g}."
    )
    notes.append(info("shrinkage", text))
    return Shrinkage(se, years)


def _ties(keys: VpaKeys, free: range, key: str) -> tuple[Tie, ...]:
    ties: dict[int, Tie] = {}
    for number, tie in enumerate(keys.tie, start=1):
        place = f"{key}.tie[{number}]"
        if tie.ages[1] >= free.stop:
            raise SettingError(
                f"{place}.ages",
                f"from age {free.stop} on, F follows oldest_f_ages and oldest_f_ratio. End the tie at age "
                f"{free[-1]} or below.",
            )
        if tie.ages == [tie.to, tie.to]:
            raise SettingError(f"{place}.ages", "an age cannot be tied to itself. Give other ages.")
        to = _position(f"{place}.to", tie.to, free)
        for age in inside(f"{place}.ages", tie.ages, free) or []:
            if age in ties:
                raise SettingError(
                    f"{place}.ages", f"age {age} is tied twice. Remove it from one of the ties."
                )
            if age != tie.to:
                ties[age] = Tie(free.index(age), to, None if tie.ratio == "separable" else tie.ratio)
    for tie in keys.tie:
        if tie.to in ties:
            raise SettingError(
                f"{key}.tie",
                f"age {tie.to} is tied, so other ages cannot be tied to it. Tie them to an untied age.",
            )
    return tuple(ties.values())


def _separable(stock: Stock, keys: VpaKeys, key: str, notes: list[Note]) -> Separable | None:
    if (separable := keys.separable) is None:
        return None
    below_oldest = stock.ages[: len(stock.ages) - stock.plus_group - 1]
    reference = _position(f"{key}.separable.reference_age", separable.reference_age, below_oldest)
    text = f"The separable VPA is fitted to the last {min(separable.years, len(stock.years))} years of catch."
    notes.append(info("separable", text))
    return Separable(reference, separable.terminal_f, separable.oldest_selectivity, separable.years)


def _xsa(keys: VpaKeys, free: range, key: str, notes: list[Note]) -> Xsa:
    plateau = free[-1] if keys.plateau_age is None else keys.plateau_age
    options = Xsa(
        _position(f"{key}.plateau_age", plateau, range(free.start, free.stop + 1)),
        keys.min_se,
        -1 if keys.power_age is None else _position(f"{key}.power_age", keys.power_age, free),
        keys.population_shrinkage,
        keys.iterations,
    )
    if options.power_age >= options.plateau_age:
        raise SettingError(
            f"{key}.power_age", f"this age must be below the plateau, which starts at age {plateau}."
        )
    power = "no power model" if keys.power_age is None else f"the power model up to age {keys.power_age}"
    taper = f"a taper over {keys.taper_years} years" if keys.taper_years else "no taper"
    text = (
        f"XSA has constant catchability from age {plateau}, {power}, standard errors of at least "
        f"{keys.min_se:g}, {taper}, and {(keys.catch_equation or 'pope').title()}'s catch equation."
    )
    notes.append(info("xsa-settings", text))
    return options


def _position(key: str, age: int, allowed: range) -> int:
    if age not in allowed:
        raise SettingError(key, f"{age} is out of range. Stay within ages {describe(allowed)}.")
    return allowed.index(age)


def _note_unused_indices(stock: Stock, settings: Settings, notes: list[Note]) -> None:
    series, free, method = stock.tuning.series, settings.rules.free_ages, settings.method
    if method == "laurec-shepherd" and (series.age[series.total == 0] == free).any():
        text = f"Laurec-Shepherd does not use the indices at age {stock.ages[free]}."
        notes.append(info("indices-unused", text))
    if method == "laurec-shepherd" and (tied := sorted({tie.age for tie in settings.ties} & {*series.age})):
        text = (
            "Laurec-Shepherd does not use the indices at the tied ages, "
            f"{listed(stock.ages[a] for a in tied)}."
        )
        notes.append(info("indices-unused", text))
    if method != "adapt" and series.total.any():
        at_age, fleets = series.fleet[series.total == 0], stock.tuning.fleets
        names = ", ".join(
            f"the plus group of {fleets[x]}" if x in at_age else fleets[x]
            for x in series.fleet[series.total > 0]
        )
        text = f"only ADAPT can use a total over ages, so {method} leaves out: {names}."
        notes.append(warning("totals-unused", text))
    if method != "adapt" and stock.tuning.residual_factor is not None:
        text = f"only ADAPT applies a residual_factor, so {method} gives those values full weight."
        notes.append(warning("residual-factor-unused", text))
