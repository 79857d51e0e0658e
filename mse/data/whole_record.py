"""A stock's whole record, for an assessment that accepts missing catches and any index.

This module chooses the years and ages. whole_fleets.py prepares the fleets, and whole_tables.py the rest.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.data.catches import Catch, check_products
from mse.data.cutting import Cut
from mse.data.observations import TotalKind
from mse.data.readers.files import StockFiles
from mse.data.readers.roles import BIOLOGY, SPAWNING
from mse.data.stock import MIN_AGES, MIN_YEARS, Stock, checked_span, note_ages, with_one_plus_group
from mse.data.tables import Fleet
from mse.data.tuning import FleetChoice, arrange
from mse.data.whole_fleets import candidate_fleets, cut_fleet
from mse.data.whole_tables import biology_of, catch_with_gaps, next_year_biology
from mse.errors import InputError, NotAssessable, SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import anywhere
from mse.spans import covers, describe, overlap


class Coverage(NamedTuple):
    """What a model file, such as a model.cfg, sets about the data. The chosen fleets are numbered from 0."""

    source: str = ""  # the model file, if there is one
    first_age: int | None = None
    last_age: int | None = None
    fbar: range | None = None
    plus_group: bool | None = None
    fleet_plus_groups: Mapping[int, bool] = {}
    totals: Mapping[int, TotalKind | None] = {}  # what each fleet measures, if it has no ages


def select_whole(
    files: StockFiles,
    catch: Catch,
    years: range | None,
    ages: range | None,
    choices: list[FleetChoice],
    plus_group: bool,
    coverage: Coverage,
    notes: list[Note],
) -> Stock:
    """Return the stock over `years` and `ages`. By default, they are all those of the catch and indices."""
    has_model_file = bool(coverage.source)
    fleets = candidate_fleets(files, choices, coverage.totals, has_model_file, notes)
    all_years = range(
        min(catch.years.start, *(fleet.years.start for fleet in fleets)),
        max(catch.years.stop, *(fleet.years.stop - 1 for fleet in fleets)),
    )
    if not years:
        years = all_years if has_model_file else _years_with_oldest_fish(catch, fleets, all_years, notes)
        years = _years_with_biology(files, years, notes)
    years = checked_span(years, all_years, MIN_YEARS, "years")
    ages = _ages(files, catch, fleets, years, ages, plus_group, coverage, notes)
    note_ages(ages, catch.ages, plus_group, notes)
    check_products(catch, overlap(years, catch.years), notes)

    index_years = range(years.start, years.stop + (years.stop == all_years.stop))
    fleets = _usable_fleets(fleets, index_years, ages, plus_group, coverage, bool(choices), notes)
    tuning = arrange(fleets, years, ages)

    ages_read = range(ages.start, max(catch.ages.stop if plus_group else 0, ages.stop))
    cut = Cut(files, years, ages_read, len(ages), notes)
    numbers, missing = catch_with_gaps(cut, catch)
    biology = biology_of(cut, catch, numbers, keep_zero_weights=has_model_file)
    return Stock(
        years,
        ages,
        plus_group,
        cut.summed(numbers),
        biology,
        tuning,
        landed=cut.landed(catch, numbers),
        missing_catch=missing,
        next_biology=None if tuning.ahead is None else next_year_biology(cut, biology),
        fbar=coverage.fbar,
    )


def _years_with_oldest_fish(catch: Catch, fleets: list[Fleet], years: range, notes: list[Note]) -> range:
    """Return the years from the first that has a catch or an index of the oldest age. A fit needs one."""
    caught = [catch.years[row] for row in np.flatnonzero(anywhere(catch.numbers > 0, axis=1))]
    indexed = [x.years.start for x in fleets if x.ages and not x.total and x.ages.stop >= catch.ages.stop]
    start = min([*caught, *indexed], default=years.start)
    if start > years.start:
        text = (
            f"Years before {start} are left out, as they have no data on the oldest fish. Set data.years to "
            "change that."
        )
        notes.append(info("years-shortened", text))
    return range(start, years.stop)


def _years_with_biology(files: StockFiles, years: range, notes: list[Note]) -> range:
    """Return the years that the tables of biology cover, unless too few years would remain."""
    kept = years
    for table in (files.tables[role] for role in (*BIOLOGY, *SPAWNING) if role in files.tables):
        if table.years and not covers(table.years, kept) and len(overlap(kept, table.years)) >= MIN_YEARS:
            kept, reason = overlap(kept, table.years), f"{table.name} covers {describe(table.years)}"
    if kept != years:
        text = f"of the years {describe(years)}, only {describe(kept)} is used, as {reason}."
        notes.append(warning("years-shortened", text))
    return kept


def _ages(
    files: StockFiles,
    catch: Catch,
    fleets: list[Fleet],
    years: range,
    chosen: range | None,
    plus_group: bool,
    coverage: Coverage,
    notes: list[Note],
) -> range:
    """Return the model file's ages, or else the `chosen` ages, or else the default ages.

    The default is the ages of the catch, and any other ages that have both an index and biology.
    """
    spans = [catch.ages, *(fleet.ages for fleet in fleets if fleet.ages and not fleet.total)]
    youngest = min(span.start for span in spans)
    start, stop = youngest, catch.ages.stop if plus_group else max(span.stop for span in spans)
    first_caught = catch.ages[int(anywhere(catch.numbers > 0).argmax())]
    biology = [files.table(role) for role in BIOLOGY]
    for table in biology:
        if table.ages:
            start = max(start, min(table.ages.start, first_caught))
            stop = min(stop, max(table.ages.stop, catch.ages.stop))
    default = usable = range(start, stop)
    if coverage.first_age is not None or coverage.last_age is not None:
        return _model_ages(coverage, chosen, default, range(youngest, stop))
    if plus_group and not (chosen or coverage.source):
        stops = [table.ages.stop for table in biology if table.ages and not table.plus]
        stops.append(with_one_plus_group(catch.ages, catch, overlap(years, catch.years), notes).stop)
        default = _ages_caught_in(years.start, range(start, min(stops)), catch, notes)
    return checked_span(chosen or default, usable, MIN_AGES, "ages")


def _model_ages(coverage: Coverage, chosen: range | None, default: range, allowed: range) -> range:
    """Return the ages that the model file sets. They must agree with data.ages and with the data."""
    ages = range(
        default.start if coverage.first_age is None else coverage.first_age,
        default.stop if coverage.last_age is None else coverage.last_age + 1,
    )
    if chosen not in (None, ages):
        raise SettingError(
            "data.ages", f"{coverage.source} sets the ages to {describe(ages)}. Remove this key."
        )
    if len(ages) < MIN_AGES or not covers(allowed, ages):
        raise InputError(
            f"{coverage.source}: $minAge and $maxAge must give {MIN_AGES} or more of the data's ages, "
            f"{describe(allowed)}."
        )
    return ages


def _ages_caught_in(first_year: int, ages: range, catch: Catch, notes: list[Note]) -> range:
    """Lower the plus group until both it and the age below it have a catch in `first_year`."""
    if first_year not in catch.years:
        return ages
    numbers = np.nan_to_num(catch.numbers[catch.years.index(first_year)])
    for place in range(min(len(numbers), ages.stop - catch.ages.start) - 1, MIN_AGES - 2, -1):
        if numbers[place - 1] > 0 and numbers[place:].sum() > 0:
            if (oldest := catch.ages[place]) < ages[-1]:
                text = (
                    f"the plus group is {oldest}+, as the catch in the first year, {first_year}, has too few "
                    "older ages to estimate them separately. Set data.ages or data.years to change that."
                )
                notes.append(warning("plus-group-lowered", text))
            return range(ages.start, oldest + 1)
    return ages


def _usable_fleets(
    fleets: list[Fleet],
    years: range,
    ages: range,
    plus_group: bool,
    coverage: Coverage,
    are_chosen: bool,
    notes: list[Note],
) -> list[Fleet]:
    """Return the fleets, cut to `years` and `ages`. A fleet without values is refused if it was named."""
    usable, unusable = [], []
    for place, fleet in enumerate(fleets):
        has_oldest_age = ages[-1] in (fleet.ages or ages)
        fleet_plus_group = coverage.fleet_plus_groups.get(place, plus_group and has_oldest_age)
        needs_same_group = has_oldest_age and not fleet.total and overlap(fleet.years, years)
        if needs_same_group and fleet_plus_group != plus_group:
            raise InputError(
                f"{coverage.source}: $maxAgePlusGroup must be the same for {fleet.name} as for the catch, "
                "as both reach the oldest age."
            )
        if part := cut_fleet(fleet, years, ages, plus_group, fleet_plus_group, notes):
            usable.append(part)
        else:
            unusable.append(fleet)
    for fleet in unusable:
        problem = f"{fleet.name} has no value in {describe(years)} at ages {describe(ages)}"
        if are_chosen or coverage.source:
            raise SettingError("data.fleet", f"{problem}. Leave this fleet out, or change data.years.")
        notes.append(info("fleet-unused", f"{problem}, and is not used."))
    if not usable:
        raise NotAssessable("data.fleet", "no fleet can be used. Change data.years, or name other fleets.")
    return usable
