"""The fleets and ages that tune the assessment."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.data.fleet_warnings import effort_warnings, fleet_warnings
from mse.data.observations import MIN_VALUES, TOTALS, Series, Total
from mse.data.readers.files import StockFiles
from mse.data.readers.roles import has_word
from mse.data.schedules import Schedule, schedule_of
from mse.data.tables import Fleet
from mse.errors import NotAssessable, SettingError, suggest
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.spans import covers, describe, flagged, overlap


class FleetChoice(NamedTuple):
    """A fleet that the user chooses, with any settings that replace those in its file."""

    name: str
    years: range | None = None
    ages: range | None = None
    timing: tuple[float, float] | None = None
    total: Total | None = None


@dataclass(frozen=True)
class Tuning:
    """The tuning series of the chosen fleets, over the stock's years."""

    fleets: tuple[str, ...]
    years: tuple[range, ...]  # by fleet, including years with missing values
    schedules: tuple[Schedule | None, ...]  # by fleet. None: it has ended
    series: Series
    log_index: Floats  # [year, series]
    ahead: Floats | None  # [series]: the log index in the year after the last catch, if any
    residual_factor: Floats | None  # [year, series], including the year after the last catch


def arrange(fleets: list[Fleet], years: range, ages: range) -> Tuning:
    """Return a series for each column of a fleet that has values, in the order that is quickest to fit."""
    rows, columns = range(years.start, years.stop + 1), {}
    for place, fleet in enumerate(fleets):
        assert fleet.ages is not None
        assert fleet.timing is not None
        spans = [fleet.ages] if fleet.summed else [range(age, age + 1) for age in fleet.ages]
        index = by_year(fleet.index, fleet.years, rows, np.nan)
        factor = np.ones(fleet.catch.shape) if fleet.residual_factor is None else fleet.residual_factor
        factor = by_year(factor, fleet.years, rows, 1.0)
        for span, values, factors in zip(spans, index.T, factor.T, strict=True):
            if np.isfinite(values).any():
                last, kind = (
                    (ages[-1], "numbers") if fleet.plus and span == spans[-1] else (span[-1], fleet.total)
                )
                measure = ages.index(span[0]), ages.index(last), TOTALS.index(kind), *fleet.timing
                columns[*measure, place] = np.log(values), factors
    if not fleets:
        none, no_times = np.empty(0, dtype=np.int64), np.empty(0)
        no_series = Series(none, none, none, none, no_times, no_times, none)
        return Tuning((), (), (), no_series, np.empty((len(years), 0)), None, None)
    keys = sorted(columns)
    age, last_age, total, start, end, places = (np.array(column) for column in zip(*keys, strict=True))
    measures = np.cumsum([0] + [key[:-1] != before[:-1] for before, key in pairwise(keys)])
    log_index, factor = (np.stack([columns[key][part] for key in keys], axis=1) for part in (0, 1))
    return Tuning(
        fleets=tuple(fleet.name for fleet in fleets),
        years=tuple(fleet.years for fleet in fleets),
        schedules=tuple(schedule_of(fleet, years[-1]) for fleet in fleets),
        series=Series(places, age, last_age, total, start, end, measures),
        log_index=log_index[:-1],
        ahead=log_index[-1] if np.isfinite(log_index[-1]).any() else None,
        residual_factor=factor if (factor != 1).any() else None,
    )


def choose_fleets(
    files: StockFiles,
    choices: list[FleetChoice],
    years: range,
    ahead: bool,
    ages: range,
    plus_group: bool,
    notes: list[Note],
) -> list[Fleet]:
    """Return the chosen fleets, or else all usable declared fleets, cut to the stock's years and ages.

    With `ahead`, or if a choice asks for it, a fleet keeps the year after the last of `years`.
    """
    usable = []
    for key, choice, fleet in chosen_fleets(files, choices, notes):
        kept = None
        if not fleet.total and (fleet.summed or (not choices and seems_a_total(fleet))):
            problem = f"{fleet.name} seems not to be numbers at age, and its kind of total is not stated"
            advice = 'Set its total ("biomass", "ssb" or "numbers") and its ages in data.fleet'
        else:
            span = choice.years or range(years.start, years.stop + ahead)
            span = overlap(span, range(years.start, years.stop + 1))
            kept = _cut(fleet, choice.ages, span, years, ages, plus_group, notes)
            problem = (
                f"{fleet.name} ({describe(fleet.years)}) has no age in "
                f"{describe(ages[: len(ages) - plus_group])} with {MIN_VALUES} values in "
                f"{describe(years[:-1])}"
            )
            advice = "Leave this fleet out, or change data.years or data.ages" if choices else ""
        if kept:
            usable.append(kept)
            notes += [note for note in fleet.notes if note not in notes]
        elif choices:
            raise SettingError(key, f"{problem}. {advice}.")
        elif advice:
            notes.append(warning("fleet-unused", f"{problem}, so it is not used. {advice}."))
        else:
            notes.append(info("fleet-unused", f"{problem}, and is not used."))
    if not usable:
        names, source = [fleet.name for fleet in files.fleets], " and ".join(files.tuning)
        raise NotAssessable(
            "data.fleet",
            f"no declared fleet in {source} has {MIN_VALUES} values at one age in {describe(years[:-1])}. "
            "Change data.years, or name the fleets to use, and set total for a fleet that is a total over "
            f"ages. The fleets are: {', '.join(names)}.",
        )
    return usable


def chosen_fleets(
    files: StockFiles, choices: list[FleetChoice], notes: list[Note]
) -> Iterator[tuple[str, FleetChoice, Fleet]]:
    """Yield the key, choice and fleet for each chosen fleet, or else for each declared fleet."""
    if not files.fleets:
        raise NotAssessable("data.tuning", f"{files.no_tuning}.")
    names, source = [fleet.name for fleet in files.fleets], " and ".join(files.tuning)
    if not choices and (undeclared := [fleet.name for fleet in files.fleets if not fleet.declared]):
        message = (
            f"Fleets that are not declared are used only if named in data.fleet: {', '.join(undeclared)}."
        )
        notes.append(info("fleets-undeclared", message))
    declared = [FleetChoice(fleet.name) for fleet in files.fleets if fleet.declared]
    for number, choice in enumerate(choices or declared, start=1):
        key = f"data.fleet[{number}]" if choices else "data.tuning"
        fleet = files.fleets[place_of(choice.name, names, f"{key}.name" if choices else key, source)]
        for chosen, limits, what in (choice.years, fleet.years, "years"), (choice.ages, fleet.ages, "ages"):
            if chosen and limits and not covers(limits, chosen):
                raise SettingError(
                    f"{key}.{what}",
                    f"{fleet.name} has {what} {describe(limits)}. Choose {what} in that range.",
                )
        fleet = replace(fleet, total=choice.total or fleet.total, timing=choice.timing or fleet.timing)
        yield key, choice, fleet


def seems_a_total(fleet: Fleet) -> bool:
    """Return whether a fleet's name suggests that its values are not numbers at age."""
    return has_word(fleet.name, "biomass|ssb")


def place_of(name: str, names: list[str] | tuple[str, ...], key: str, owner: str) -> int:
    """Return the position of a fleet's name among `names`, in any letter case."""
    places = [place for place, other in enumerate(names) if other == name]
    places = places or [place for place, other in enumerate(names) if other.lower() == name.lower()]
    if not places:
        raise SettingError(key, f"{owner} has no '{name}'. {suggest(name, names)}")
    if len(places) > 1:
        raise SettingError(key, f"{owner} has two fleets named '{name}'. Rename one.")
    return places[0]


def by_year(values: Floats, years: range, new_years: range, elsewhere: float) -> Floats:
    """Return rows by year over `new_years`, with `elsewhere` in those that are added."""
    rows = [years.index(year) if year in years else -1 for year in new_years]
    return np.vstack([values, np.full(values.shape[1], elsewhere)])[rows]


def _cut(
    fleet: Fleet,
    chosen: range | None,
    span: range,
    years: range,
    ages: range,
    plus_group: bool,
    notes: list[Note],
) -> Fleet | None:
    """Return the usable part of a fleet, or None. Only a total may include the plus group."""
    fleet_ages, span = chosen or fleet.ages or ages, overlap(span, fleet.years)
    if fleet.total and plus_group:
        read = (
            range(max(fleet_ages.start, ages.start), fleet_ages.stop)
            if fleet_ages.start < ages.stop
            else range(0)
        )
    else:
        read = overlap(fleet_ages, ages[: len(ages) - plus_group])
    if not read or not span:
        return None
    columns = [0] if fleet.summed or not fleet.ages else [fleet.ages.index(age) for age in read]
    index, factor = by_year(fleet.index, fleet.years, span, np.nan)[:, columns], None

    if fleet.total and len(columns) > 1:
        index = index.sum(axis=1, keepdims=True)
    elif fleet.residual_factor is not None:
        factor = by_year(fleet.residual_factor, fleet.years, span, 1.0)[:, columns]
    zeros = index == 0
    index[zeros] = np.nan
    short = np.isfinite(index[: max(years[-1] - span.start, 0)]).sum(axis=0) < MIN_VALUES
    if short.all():
        return None
    index[:, short] = np.nan

    read = overlap(read, ages)
    start, end = timing = fleet.timing or (0.0, 1.0)
    what = f"as total {fleet.total} " if fleet.total else ""
    plus = "+" if plus_group and read.stop == ages.stop else ""
    note = f"{fleet.name} is read {what}at ages {describe(read)}{plus} in {describe(span)}"
    note += f", timing {start:g}-{end:g}."
    if fleet.total in ("biomass", "ssb") and len(columns) > 1:
        note += " Its values are summed unchanged, so they must be weights and not numbers."
    if short.any():
        note += f" Age {flagged(read, short)} has too few values, and is not used."
    if zeros.any():
        note += f" Zeros count as missing: {zeros.sum()}."
    if years.stop in span:
        note += f" Only ADAPT and SAM use {years.stop}."
    effort, summed = np.ones_like(index), bool(fleet.total)
    kept = Fleet(fleet.name, span, read, timing, index, effort, True, summed, fleet.total, factor)
    if schedule_of(kept, years[-1]) is None:
        note += " The fleet has ended, so it has no weight in Laurec-Shepherd and is not simulated."
    notes.append(info("fleet-read", note))
    notes += effort_warnings(fleet, span, columns) + fleet_warnings(fleet, fleet_ages, ages, plus_group)
    return kept
