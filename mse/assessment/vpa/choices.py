"""A scenario's [assessment], checked against its stock and turned into the settings of a fit."""

from typing import cast

from mse.assessment.vpa import back_calculation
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
from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.errors import NotAssessable, SettingError
from mse.keys import inside
from mse.notes import Note, info, warning
from mse.spans import describe, listed

SHRINKAGE = Shrinkage(se=0.5, years=5)

_NOT_TAKEN = {  # the keys that each method has no use for
    "laurec-shepherd": ["transform", "bias_correction"],
    "adapt": ["shrinkage", "shrinkage_se", "shrinkage_years"],
    "xsa": ["weights", "transform", "bias_correction", "oldest_f_ratio", "oldest_f_mean", "tie", "separable"],
}
_XSA_ONLY = ["plateau_age", "min_se", "power_age", "population_shrinkage", "catch_equation", "iterations"]


def vpa_settings(stock: Stock, given: VpaKeys, key: str, notes: list[Note]) -> Settings:
    method = cast(VpaMethod, given.method)
    given = _for_its_method(given, notes)
    _check_pairings(stock, given, key, notes)
    _check_indices(stock, given, key)
    free = stock.ages[: back_calculation.free_ages(len(stock.ages), given.plus_group)]
    oldest = inside(f"{key}.oldest_f_ages", given.oldest_f_ages, free) or free
    pope = given.method == "xsa" and given.catch_equation != "baranov"
    by_numbers = given.oldest_f_mean == "n-weighted"
    settings = Settings(
        method=method,
        weighting=given.weights or ("equal" if given.method == "adapt" else "inverse-variance"),
        rules=back_calculation.conventions(
            len(stock.ages), given.plus_group, stock.positions(oldest), by_numbers, pope
        ),
        max_iterations=given.max_iterations,
        oldest_f_ratio=given.oldest_f_ratio,
        f_bounds=(max(given.f_bounds[0], F_BOUNDS[0]), given.f_bounds[1]),
        transform=given.transform,
        bias_correction=given.bias_correction,
        year_weights=_year_weights(stock, given, key),
        fleet_weights={
            place_of(name, stock.tuning.fleets, f"{key}.fleet_weights", "the tuning data"): weight
            for name, weight in given.fleet_weights.items()
        },
        shrinkage=_shrinkage(given, key, notes),
        ties=_ties(given, free, key),
        separable=_separable(stock, given, key, notes),
        xsa=_xsa(given, free, key, notes) if given.method == "xsa" else None,
    )
    if not given.oldest_f_ages:
        settings = with_default_oldest_ages(stock, settings, notes)
    _note_unused_indices(stock, settings, notes)
    return settings


def _for_its_method(given: VpaKeys, notes: list[Note]) -> VpaKeys:
    """Keys for another method are no error, so that one scenario can compare methods."""
    defaults = VpaKeys()
    idle = _NOT_TAKEN[given.method] + (_XSA_ONLY if given.method != "xsa" else [])
    idle += ["oldest_f_ratio"] * (given.plus_group == "linked") + ["taper_power"] * (not given.taper_years)
    idle += ["population_shrinkage"] * (given.power_age is None)
    idle += ["shrinkage_se", "shrinkage_years"] * (given.shrinkage is False)
    if found := [name for name in dict.fromkeys(idle) if getattr(given, name) != getattr(defaults, name)]:
        notes.append(
            warning(
                "no-effect",
                f"with {given.method}, as it is set up, these have no effect: {', '.join(found)}.",
            )
        )
    return given.model_copy(update={name: getattr(defaults, name) for name in found})


def _check_pairings(stock: Stock, given: VpaKeys, key: str, notes: list[Note]) -> None:
    if (given.plus_group != "none") != stock.plus_group:
        raise SettingError(
            f"{key}.plus_group", 'the stock and its VPA must agree. Set "none" in [assessment] or nowhere.'
        )
    if given.plus_group == "linked" and given.method == "xsa":
        raise SettingError(f"{key}.plus_group", 'XSA tunes the oldest true age. Use "catch" or "projected".')
    if given.plus_group == "linked" and given.method == "laurec-shepherd":
        notes.append(
            warning(
                "linked-plus-group",
                "Laurec-Shepherd with a linked plus group can drift to a very large stock.",
            )
        )
    if given.weights == "fitted-alone" and given.method != "adapt":
        raise SettingError(
            f"{key}.weights", '"fitted-alone" is for ADAPT. Use "inverse-variance" or "equal".'
        )
    if not given.separable and (
        given.weights == "fitted-alone" or any(x.ratio == "separable" for x in given.tie)
    ):
        raise SettingError(
            f"{key}.separable",
            "a separable VPA is needed. Add separable = {reference_age = 4, terminal_f = 0.5}, "
            "with values for this stock.",
        )


def _check_indices(stock: Stock, given: VpaKeys, key: str) -> None:
    if given.method != "adapt" and stock.tuning.series.total.all():
        raise NotAssessable(
            f"{key}.method",
            f"every index is a total over ages, which {given.method} cannot use. {tie_advice(stock)}",
        )


def tie_advice(stock: Stock) -> str:
    """How to assess a stock that has no index at age."""
    first, oldest = stock.ages[0], stock.ages[-2 - stock.plus_group]
    example = f"[{{ages=[{first},{max(oldest - 1, first)}],to={oldest},ratio=0.5}}]"
    return (
        "Use assessment.method=adapt, and give the last year's selectivity at every age, as in "
        f"assessment.tie={example} but with this fishery's own ratios."
    )


def _year_weights(stock: Stock, given: VpaKeys, key: str) -> YearWeighting:
    prior = {int(year) - stock.years.start: weight for year, weight in given.year_weights.items()}
    if any(not 0 <= place <= len(stock.years) for place in prior):
        raise SettingError(
            f"{key}.year_weights", f"the data cover {describe(stock.years)}. Stay within them."
        )
    return YearWeighting(given.window, given.taper_years, given.taper_power, prior)


def _shrinkage(given: VpaKeys, key: str, notes: list[Note]) -> Shrinkage | None:
    implied = given.method == "xsa" or bool(given.shrinkage_se or given.shrinkage_years)
    if not (implied if given.shrinkage is None else given.shrinkage):
        return None
    if given.weights == "equal":
        raise SettingError(
            f"{key}.weights", 'shrinkage is weighed against variances. Use "inverse-variance".'
        )
    se, years = shrinkage = Shrinkage(
        given.shrinkage_se or SHRINKAGE.se, given.shrinkage_years or SHRINKAGE.years
    )
    notes.append(
        info(
            "shrinkage",
            f"The last F is shrunk toward the mean of the {years} years before, with a standard error of {se:g}.",
        )
    )
    return shrinkage


def _ties(given: VpaKeys, free: range, key: str) -> tuple[Tie, ...]:
    ties: dict[int, Tie] = {}
    for number, tie in enumerate(given.tie, start=1):
        place = f"{key}.tie[{number}]"
        if tie.ages[1] >= free.stop:
            raise SettingError(
                f"{place}.ages",
                f"from age {free.stop} on, F follows oldest_f_ages and oldest_f_ratio. End at {free[-1]}.",
            )
        if tie.ages == [tie.to, tie.to]:
            raise SettingError(f"{place}.ages", "an age cannot be tied to itself. Give other ages.")
        to = _position(f"{place}.to", tie.to, free)
        for age in inside(f"{place}.ages", tie.ages, free) or []:
            if age in ties:
                raise SettingError(f"{place}.ages", f"age {age} is tied twice. Remove one.")
            if age != tie.to:
                ties[age] = Tie(free.index(age), to, None if tie.ratio == "separable" else tie.ratio)
    for tie in given.tie:
        if tie.to in ties:
            raise SettingError(f"{key}.tie", f"age {tie.to} is tied, so others cannot be tied to it.")
    return tuple(ties.values())


def _separable(stock: Stock, given: VpaKeys, key: str, notes: list[Note]) -> Separable | None:
    if (own := given.separable) is None:
        return None
    below_oldest = stock.ages[: len(stock.ages) - stock.plus_group - 1]
    reference = _position(f"{key}.separable.reference_age", own.reference_age, below_oldest)
    notes.append(
        info(
            "separable",
            f"The separable VPA is fitted to the last {min(own.years, len(stock.years))} years of catch.",
        )
    )
    return Separable(reference, own.terminal_f, own.oldest_selectivity, own.years)


def _xsa(given: VpaKeys, free: range, key: str, notes: list[Note]) -> Xsa:
    plateau = free[-1] if given.plateau_age is None else given.plateau_age
    options = Xsa(
        _position(f"{key}.plateau_age", plateau, range(free.start, free.stop + 1)),
        given.min_se,
        -1 if given.power_age is None else _position(f"{key}.power_age", given.power_age, free),
        given.population_shrinkage,
        given.iterations,
    )
    if options.power_age >= options.plateau_age:
        raise SettingError(
            f"{key}.power_age", f"it must be below the plateau, which starts at age {plateau}."
        )
    power = "no age" if given.power_age is None else f"ages up to {given.power_age}"
    taper = f"taper over {given.taper_years} years" if given.taper_years else "no taper"
    notes.append(
        info(
            "xsa-settings",
            f"XSA has catchability constant from age {plateau}, the power model at {power}, standard errors of "
            f"at least {given.min_se:g}, {taper}, and {(given.catch_equation or 'pope').title()}'s catch "
            "equation.",
        )
    )
    return options


def _position(key: str, age: int, allowed: range) -> int:
    if age not in allowed:
        raise SettingError(key, f"{age} is out of range. Stay within ages {describe(allowed)}.")
    return allowed.index(age)


def _note_unused_indices(stock: Stock, settings: Settings, notes: list[Note]) -> None:
    series, free, method = stock.tuning.series, settings.rules.free_ages, settings.method
    if method == "laurec-shepherd" and (series.age[series.total == 0] == free).any():
        notes.append(
            info("indices-unused", f"Laurec-Shepherd does not use the indices at age {stock.ages[free]}.")
        )
    if method == "laurec-shepherd" and (tied := sorted({tie.age for tie in settings.ties} & {*series.age})):
        notes.append(
            info(
                "indices-unused",
                "Laurec-Shepherd does not use the indices at the tied ages, "
                f"{listed(stock.ages[a] for a in tied)}.",
            )
        )
    if method != "adapt" and series.total.any():
        names = ", ".join(stock.tuning.fleets[fleet] for fleet in series.fleet[series.total > 0])
        notes.append(
            warning(
                "totals-unused", f"only ADAPT can use a total over ages, so {method} leaves out: {names}."
            )
        )
    if method != "adapt" and stock.tuning.residual_factor is not None:
        notes.append(
            warning(
                "residual-factor-unused",
                f"only ADAPT applies a residual_factor, so {method} gives those values full weight.",
            )
        )
