"""A stock's whole record, gaps and all, for an assessment that can take missing catches and any index."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.data.catches import Catch, check_products
from mse.data.cutting import Cut
from mse.data.observations import TotalKind
from mse.data.plus_groups import left_blank
from mse.data.readers.files import BIOLOGY, SPAWNING, StockFiles
from mse.data.stock import (
    FILL_DISCARDS,
    MIN_AGES,
    MIN_YEARS,
    Stock,
    checked_span,
    note_ages,
    with_one_plus_group,
)
from mse.data.tables import Fleet
from mse.data.tuning import FleetChoice, arrange, by_year, chosen_fleets, seems_a_total
from mse.equations.biology import Biology
from mse.errors import InputError, NotAssessable, SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import Flags, Floats, anywhere
from mse.spans import covers, describe, flagged, overlap


class Coverage(NamedTuple):
    """What an assessment's own file decides about the data. Fleets are counted from 0, as they are chosen."""

    source: str = ""  # that file, if there is one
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
    """Return the stock over all the years and ages of its catch and indices, unless others are given."""
    fleets = _fleets(files, choices, coverage, notes)
    all_years = range(
        min(catch.years.start, *(x.years.start for x in fleets)),
        max(catch.years.stop, *(x.years.stop - 1 for x in fleets)),
    )
    usual = all_years if coverage.source or years else _from_the_oldest_fish(catch, fleets, all_years, notes)
    years = checked_span(years or _with_biology(files, usual, notes), all_years, MIN_YEARS, "years")
    ages = _ages(files, catch, fleets, years, ages, plus_group, coverage, notes)
    note_ages(ages, catch.ages, plus_group, notes)
    check_products(catch, overlap(years, catch.years), notes)

    rows = range(years.start, years.stop + (years.stop == all_years.stop))
    cut_fleets = [_cut(x, place, rows, ages, plus_group, coverage, notes) for place, x in enumerate(fleets)]
    for fleet in (x for x, cut in zip(fleets, cut_fleets, strict=True) if cut is None):
        problem = f"{fleet.name} has no value in {describe(rows)} at ages {describe(ages)}"
        if choices or coverage.source:
            raise SettingError("data.fleet", f"{problem}. Leave it out, or change data.years.")
        notes.append(info("fleet-unused", f"{problem}, and is not used."))
    if not any(cut_fleets):
        raise NotAssessable("data.fleet", "no fleet can be used. Change data.years, or name other fleets.")
    tuning = arrange([fleet for fleet in cut_fleets if fleet], years, ages)

    read = range(ages.start, max(catch.ages.stop if plus_group else 0, ages.stop))
    cut = Cut(files, years, read, len(ages), notes)
    numbers, missing = _catch(cut, catch)
    biology = _biology(cut, catch, numbers, exact=bool(coverage.source))
    landed = None
    if catch.landed is not None:
        landed = cut.summed(np.where(numbers > 0, cut.of_catch(catch, catch.landed), 0.0))
    stock = Stock(years, ages, plus_group, cut.summed(numbers), biology, tuning, landed)
    next_biology = None if tuning.ahead is None else _next_biology(cut, biology)
    return replace(stock, missing_catch=missing, next_biology=next_biology, fbar=coverage.fbar)


def _fleets(
    files: StockFiles, choices: list[FleetChoice], coverage: Coverage, notes: list[Note]
) -> list[Fleet]:
    """Return the fleets with their chosen years and ages. An assessment's own file takes every fleet."""
    every = (
        replace(files, fleets=[replace(x, declared=True) for x in files.fleets]) if coverage.source else files
    )
    fleets: list[Fleet] = []
    for _, choice, fleet in chosen_fleets(every, choices, notes):
        total = coverage.totals.get(len(fleets)) if fleet.summed and not fleet.total else fleet.total
        if fleet.summed and not total:
            total, text = (
                "ssb",
                f"{fleet.name} has no ages, and is taken as an index of SSB. See data.fleet.total.",
            )
            notes.append(warning("total-assumed", text))
        if not (total or choices or coverage.source) and seems_a_total(fleet):
            text = f"{fleet.name} seems not to be numbers at age, so it is not used. Name it in data.fleet."
            notes.append(warning("fleet-unused", text))
            continue
        years, ages = choice.years or fleet.years, choice.ages or fleet.ages
        columns = [0] if fleet.summed or not (ages and fleet.ages) else [fleet.ages.index(x) for x in ages]
        index = by_year(fleet.index, fleet.years, years, np.nan)[:, columns]
        factor = fleet.residual_factor
        factor = None if factor is None else by_year(factor, fleet.years, years, 1.0)[:, columns]
        if total and len(columns) > 1:
            index, factor = index.sum(axis=1, keepdims=True), None
        changes = {"catch": index, "effort": np.ones_like(index), "residual_factor": factor}
        fleets.append(replace(fleet, years=years, ages=ages, summed=bool(total), total=total, **changes))  # type: ignore[arg-type]
    if not fleets:
        raise NotAssessable("data.fleet", "no declared fleet can be used. Name the fleets, with any total.")
    return fleets


def _from_the_oldest_fish(catch: Catch, fleets: list[Fleet], years: range, notes: list[Note]) -> range:
    """Return the years from the first that has a catch, or an index of the oldest ages. A fit needs those."""
    caught = [catch.years[x] for x in np.flatnonzero(anywhere(catch.numbers > 0, axis=1))]
    indexed = [x.years.start for x in fleets if x.ages and not x.summed and x.ages.stop >= catch.ages.stop]
    start = min([*caught, *indexed], default=years.start)
    if start > years.start:
        text = f"Years before {start} are left out, as nothing then shows the oldest fish. See data.years."
        notes.append(info("years-shortened", text))
    return range(start, years.stop)


def _with_first_catches(ages: range, catch: Catch, year: int, notes: list[Note]) -> range:
    """Return the ages up to the oldest plus group that, like the age before, is caught in `year`."""
    first = np.nan_to_num(catch.numbers[catch.years.index(year)]) if year in catch.years else np.zeros(0)
    for place in range(min(len(first), ages.stop - catch.ages.start) - 1, MIN_AGES - 2, -1):
        if first[place - 1] > 0 and first[place:].sum() > 0:
            if (oldest := catch.ages[place]) < ages[-1]:
                text = (
                    f"the plus group is {oldest}+, as the catch of {year}, the first year, has too few "
                    "older ages to tell them apart. Set data.ages or data.years to change that."
                )
                notes.append(warning("plus-group-lowered", text))
            return range(ages.start, oldest + 1)
    return ages


def _with_biology(files: StockFiles, years: range, notes: list[Note]) -> range:
    """Return the years that have M, maturity and stock weights."""
    kept = years
    for table in (files.tables[role] for role in (*BIOLOGY, *SPAWNING) if role in files.tables):
        if table.years and not covers(table.years, kept) and len(overlap(kept, table.years)) >= MIN_YEARS:
            kept, reason = overlap(kept, table.years), f"{table.name} covers {describe(table.years)}"
    if kept != years:
        text = f"only {describe(kept)} is used of {describe(years)}, as {reason}."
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
    """Return the catch's ages, and any others that an index has and the biology covers."""
    indexed = [x.ages for x in fleets if x.ages and not x.summed]
    seen = range(min(x.start for x in (catch.ages, *indexed)), max(x.stop for x in (catch.ages, *indexed)))
    start, stop = seen.start, catch.ages.stop if plus_group else seen.stop
    first_caught = catch.ages[int(anywhere(catch.numbers > 0).argmax())]
    for given in (files.table(role).ages for role in BIOLOGY):
        start = max(start, min(given.start, first_caught)) if given else start
        stop = min(stop, max(given.stop, catch.ages.stop)) if given else stop
    if coverage.first_age is None and coverage.last_age is None:
        default = range(start, stop)
        if plus_group and not (chosen or coverage.source):
            known = [x.ages.stop for x in map(files.table, BIOLOGY) if x.ages and not x.plus]
            one = with_one_plus_group(catch.ages, catch, overlap(years, catch.years), notes)
            default = _with_first_catches(range(start, min([one.stop, *known])), catch, years.start, notes)
        return checked_span(chosen or default, range(start, stop), MIN_AGES, "ages")
    ages = range(
        start if coverage.first_age is None else coverage.first_age,
        stop if coverage.last_age is None else coverage.last_age + 1,
    )
    if chosen not in (None, ages):
        raise SettingError("data.ages", f"{coverage.source} decides them: {describe(ages)}. Remove this key.")
    if len(ages) < MIN_AGES or not covers(range(seen.start, stop), ages):
        raise InputError(
            f"{coverage.source}: $minAge and $maxAge must give {MIN_AGES} or more of the data's ages, "
            f"{describe(range(seen.start, stop))}."
        )
    return ages


def _cut(
    fleet: Fleet,
    place: int,
    rows: range,
    ages: range,
    plus_group: bool,
    coverage: Coverage,
    notes: list[Note],
) -> Fleet | None:
    """Return a fleet within the stock's years and ages, or None. Older ages join its plus group."""
    years, offered = overlap(fleet.years, rows), fleet.ages or ages
    kept = overlap(offered, ages)
    if not years or not kept:
        return None
    index, factor = by_year(fleet.index, fleet.years, years, np.nan), fleet.residual_factor
    factor = None if factor is None else by_year(factor, fleet.years, years, 1.0)
    reaches = kept.stop == ages.stop
    plus = not fleet.summed and coverage.fleet_plus_groups.get(place, plus_group and reaches)
    if not fleet.summed:
        if reaches and plus != plus_group:
            raise InputError(
                f"{coverage.source}: $maxAgePlusGroup must be the same for {fleet.name} as for the catch, "
                "as both reach the oldest age."
            )
        columns = slice(offered.index(kept[0]), offered.index(kept[-1]) + 1)
        if plus:
            older = index[:, columns.stop :]
            index[:, columns.stop - 1] += np.where(left_blank(index)[:, columns.stop :], 0.0, older).sum(
                axis=1
            )
        index, factor = index[:, columns], None if factor is None else factor[:, columns]
    zeros, index = int((index == 0).sum()), np.where(index > 0, index, np.nan)
    if np.isnan(index).all():
        return None
    start, end = timing = fleet.timing or (0.0, 1.0)
    what = f"as total {fleet.total}" if fleet.summed else f"at ages {describe(kept)}{'+' if plus else ''}"
    text = f"{fleet.name} is read {what} in {describe(years)}, timing {start:g}-{end:g}."
    notes += [info("fleet-read", f"{text} Zeros count as missing: {zeros}." if zeros else text), *fleet.notes]
    if fleet.timing is None:
        text = f"{fleet.name} has no start and end, so it is taken to fish all year. See data.fleet.timing."
        notes.append(warning("no-fleet-timing", text))
    effort = np.ones_like(index)
    return Fleet(
        fleet.name, years, kept, timing, index, effort, True, fleet.summed, fleet.total, factor, plus
    )


def _catch(cut: Cut, catch: Catch) -> tuple[Floats, Flags | None]:
    """Return the catch at the ages that are read, with 0 for a gap, and any gaps at those that are kept."""
    numbers = cut.of_catch(catch, catch.numbers)
    pooled = np.arange(len(cut.ages)) >= cut.kept
    numbers[(left_blank(numbers) & pooled) | ~np.isin(cut.ages, catch.ages)] = 0.0
    summed = cut.summed(numbers)
    missing = np.isnan(summed) | ~anywhere(summed > 0, axis=1)[:, None]
    numbers = np.where(np.pad(missing, ((0, 0), (0, int(pooled.sum()))), mode="edge"), 0.0, numbers)
    if (whole := ~anywhere(~missing, axis=1)).any():
        text = (
            f"there is no catch in {flagged(cut.years, whole)}. It is taken as missing, and not as a closure."
        )
        note = warning("catch-missing", text)
        cut.notes.append(note.extended(FILL_DISCARDS) if "discards_numbers" in catch.parts else note)
    zeros = ((summed == 0) & ~missing & anywhere(summed > 0)).sum()
    if gaps := missing[~whole].sum() + zeros:
        text = f"In years with a catch, {gaps} values are zero or missing. Both count as missing."
        cut.notes.append(info("catch-gaps", text))
    return numbers, missing if missing.any() else None


def _biology(cut: Cut, catch: Catch, numbers: Floats, exact: bool) -> Biology:
    """Return the biology. If `exact`, a stock weight of 0 is kept, as SAM keeps it."""
    as_given, maturity = cut.values("stock_weights"), cut.rate("maturity", numbers)
    if exact and len(cut.ages) == cut.kept and np.isfinite(as_given).all():
        stock_weight = as_given
    else:
        stock_weight = cut.weight("stock_weights", numbers, as_given, np.zeros(1))
    if (weightless := anywhere((stock_weight == 0) & (maturity > 0))).any():
        text = f"at age {flagged(cut.ages, weightless)}, some mature fish weigh 0, and add nothing to SSB."
        cut.notes.append(warning("weightless-spawners", text))
    return Biology(
        m=cut.rate("natural_mortality", numbers),
        catch_weight=cut.weight("catch_weights", numbers, cut.of_catch(catch, catch.weights), stock_weight),
        stock_weight=stock_weight,
        maturity=maturity,
        f_before_spawning=cut.rate("f_before_spawning", numbers),
        m_before_spawning=cut.rate("m_before_spawning", numbers),
    )


def _next_biology(cut: Cut, biology: Biology) -> Biology:
    """Return the biology in the year after the last catch, [age]. The last year's fills any gap."""
    year, last, filled = range(cut.years.stop, cut.years.stop + 1), biology.year(-1), []
    changes = {}
    names = "stock_weight", "m", "maturity", *SPAWNING
    for role, name in zip((*BIOLOGY, *SPAWNING), names, strict=True):
        if table := cut.files.tables.get(role):
            values = table.over(year, cut.ages, extended=True)[0]
            if len(values) > cut.kept and (values[cut.kept :] != values[cut.kept - 1]).any():
                values[cut.kept - 1] = getattr(last, name)[-1]  # no catch weighs the plus group's ages
            values = values[: cut.kept]
            gaps = np.isnan(values) | ((values == 0) & (getattr(last, name) > 0) & (role in BIOLOGY[:2]))
            cut.check_rate(role, np.where(gaps, getattr(last, name), values)[None], year)
            changes[name] = np.where(
                gaps, getattr(last, name), values if role in BIOLOGY[:2] else np.minimum(values, 1.0)
            )
            filled += [table.name] if gaps.any() else []
    if filled:
        text = (
            f"An index runs to {year[0]}. These lack that year, and repeat {cut.years[-1]}: "
            f"{', '.join(filled)}."
        )
        cut.notes.append(info("next-biology", text))
    return replace(last, **changes)
