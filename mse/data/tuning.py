"""Which fleets and ages tune the assessment."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.data.files import StockFiles
from mse.data.lowestoft import Fleet
from mse.data.observations import MIN_VALUES, Series
from mse.data.spans import covers, describe, flagged, overlap
from mse.errors import SettingError, suggest
from mse.numerics.batch import Floats


class FleetChoice(NamedTuple):
    name: str
    ages: range | None = None
    timing: tuple[float, float] | None = None


@dataclass(frozen=True)
class Tuning:
    fleets: tuple[str, ...]
    ended: tuple[bool, ...]  # by fleet: its series stop before the last year of catch
    series: Series
    log_index: Floats  # [year, series]


def arrange(fleets: list[Fleet], years: range, ages: range) -> Tuning:
    """One series for each fleet and age with any value, in the order in which they are quickest to fit."""
    keys = sorted(
        (age - ages.start, *fleet.timing, place)
        for place, fleet in enumerate(fleets)
        for age, values in zip(fleet.ages, fleet.index.T, strict=True)
        if np.isfinite(values).any()
    )
    age, start, end, place = (np.array(column) for column in zip(*keys, strict=True))
    index = np.stack([fleets[p].index[:, fleets[p].ages.index(ages[a])] for a, _, _, p in keys], axis=1)
    ended = tuple(fleet.years[-1] < years[-1] for fleet in fleets)
    return Tuning(tuple(fleet.name for fleet in fleets), ended, Series(place, age, start, end), np.log(index))


def choose_fleets(
    files: StockFiles, choices: list[FleetChoice], years: range, true_ages: range, notes: list[str]
) -> list[Fleet]:
    """The chosen fleets, or else every declared one that can be used, with a row for each of `years`."""
    names = [fleet.name for fleet, _ in files.fleets]
    if not choices and (spare := [fleet.name for fleet, _ in files.fleets if not fleet.declared]):
        notes.append(
            f"Fleets after the declared number are used only if named in data.fleet: {', '.join(spare)}."
        )
    usable = []
    declared = [FleetChoice(fleet.name) for fleet, _ in files.fleets if fleet.declared]
    for number, choice in enumerate(choices or declared, start=1):
        key = f"data.fleet[{number}]" if choices else "data.tuning"
        if choice.name not in names:
            raise SettingError(
                f"{key}.name", f"{files.tuning.name} has no '{choice.name}'. {suggest(choice.name, names)}"
            )
        if names.count(choice.name) > 1:
            raise SettingError(key, f"{files.tuning.name} has two fleets named '{choice.name}'. Rename one.")
        fleet, reading_notes = files.fleets[names.index(choice.name)]
        if choice.ages and not covers(fleet.ages, choice.ages):
            raise SettingError(
                f"{key}.ages", f"{fleet.name} has ages {describe(fleet.ages)}. Stay within them."
            )
        kept = _cut(fleet, choice, years, true_ages, notes)
        if kept:
            usable.append(kept)
            notes += [note for note in reading_notes if note not in notes]
            continue
        problem = (
            f"{fleet.name} ({describe(fleet.years)}, ages {describe(fleet.ages)}) has no age in "
            f"{describe(true_ages)} with {MIN_VALUES} values before {years[-1]}"
        )
        if choices:
            raise SettingError(key, f"{problem}. Leave it out, or change data.years or data.ages.")
        notes.append(f"{problem}, and is not used.")
    if not usable:
        raise SettingError(
            "data.fleet",
            f"no declared fleet in {files.tuning.name} has {MIN_VALUES} values at one age in "
            f"{describe(years[:-1])}. Change data.years, or name fleets among: {', '.join(names)}.",
        )
    return usable


def _cut(fleet: Fleet, choice: FleetChoice, years: range, true_ages: range, notes: list[str]) -> Fleet | None:
    ages = overlap(choice.ages or fleet.ages, true_ages)
    index = np.full((len(years), len(ages)), np.nan)
    for row, year in enumerate(years):
        if year in fleet.years:
            index[row] = [fleet.index[year - fleet.years.start, age - fleet.ages.start] for age in ages]
    zeros = index == 0
    index[zeros] = np.nan
    short = np.isfinite(index[:-1]).sum(axis=0) < MIN_VALUES
    if short.all():
        return None
    index[:, short] = np.nan

    start, end = timing = choice.timing or fleet.timing
    covered = overlap(fleet.years, years)
    note = f"{fleet.name} is read at ages {describe(ages)} in {describe(covered)}, timing {start:g}-{end:g}."
    if short.any():
        note += f" Too few values at age {flagged(ages, short)}: not used."
    if zeros.any():
        note += f" Zeros count as missing: {zeros.sum()}."
    if years.stop in fleet.years:
        note += f" Values after {years[-1]} are not used."
    if fleet.years[-1] < years[-1]:
        note += " It has ended, so it has no weight in Laurec-Shepherd and is not simulated."
    notes.append(note)
    return replace(fleet, ages=ages, timing=timing, index=index)
