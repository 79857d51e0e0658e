"""The fleets of a whole record. A fleet may be short, and may have a plus group."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.data.fleet_warnings import effort_warnings, fleet_warnings
from mse.data.observations import TotalKind
from mse.data.plus_groups import left_blank
from mse.data.readers.files import StockFiles
from mse.data.tables import Fleet
from mse.data.tuning import FleetChoice, by_year, chosen_fleets, seems_a_total
from mse.errors import NotAssessable
from mse.notes import Note, info, warning
from mse.spans import describe, overlap


def candidate_fleets(
    files: StockFiles,
    choices: list[FleetChoice],
    totals: Mapping[int, TotalKind | None],
    take_all: bool,
    notes: list[Note],
) -> list[Fleet]:
    """Return the fleets with their chosen years and ages, and with an effort of 1.

    `totals` says, by position, what a fleet without ages measures. `take_all` includes undeclared fleets.
    """
    if take_all:
        files = replace(files, fleets=[replace(fleet, declared=True) for fleet in files.fleets])
    fleets: list[Fleet] = []
    for _, choice, fleet in chosen_fleets(files, choices, notes):
        total = totals.get(len(fleets)) if fleet.summed and not fleet.total else fleet.total
        if fleet.summed and not total:
            total = "ssb"
            text = (
                f"{fleet.name} has no ages, and is taken as an index of SSB. Set data.fleet.total to change "
                "that."
            )
            notes.append(warning("total-assumed", text))
        if not (total or choices or take_all) and seems_a_total(fleet):
            text = (
                f"{fleet.name} seems not to be numbers at age, so it is not used. To use this fleet, name it "
                "in data.fleet."
            )
            notes.append(warning("fleet-unused", text))
            continue
        years, ages = choice.years or fleet.years, choice.ages or fleet.ages
        columns = [0] if fleet.summed or not (ages and fleet.ages) else [fleet.ages.index(x) for x in ages]
        notes += effort_warnings(fleet, years, columns)
        fleets.append(_part_of(replace(fleet, ages=ages, total=total), years, columns))
    if not fleets:
        raise NotAssessable(
            "data.fleet",
            "no declared fleet can be used. Name the fleets to use, and set total for a fleet that is a "
            "total over ages.",
        )
    return fleets


def cut_fleet(
    fleet: Fleet, years: range, ages: range, plus_group: bool, fleet_plus_group: bool, notes: list[Note]
) -> Fleet | None:
    """Return the part of a fleet within `years` and `ages`, or None if that part has no values.

    Older ages join the fleet's last age if `fleet_plus_group`. They join a total if the stock has a
    `plus_group`.
    """
    years, fleet_ages, stock_ages = overlap(fleet.years, years), fleet.ages or ages, ages
    ages = overlap(fleet_ages, ages)
    if not years or not ages:
        return None
    with_older = plus_group if fleet.total else fleet_plus_group
    read = range(ages.start, fleet_ages.stop if with_older else ages.stop)
    part = _part_of(fleet, years, [0] if fleet.summed else [fleet_ages.index(age) for age in read])
    index, factor, kept = part.catch, part.residual_factor, len(ages)
    if fleet.total and index.shape[1] > 1:
        index, factor = index.sum(axis=1, keepdims=True), None
    elif not fleet.total:
        older = np.where(left_blank(index), 0.0, index)[:, kept:]
        index[:, kept - 1] += np.ascontiguousarray(older).sum(axis=1)  # the layout sets the order of the sum
        index, factor = index[:, :kept], None if factor is None else factor[:, :kept]
    zeros, index = int((index == 0).sum()), np.where(index > 0, index, np.nan)
    if np.isnan(index).all():
        return None

    summed, plus = bool(fleet.total), fleet_plus_group and not fleet.total
    start, end = timing = fleet.timing or (0.0, 1.0)
    what = f"as total {fleet.total}" if summed else f"at ages {describe(ages)}{'+' if plus else ''}"
    text = f"{fleet.name} is read {what} in {describe(years)}, timing {start:g}-{end:g}."
    if zeros:
        text += f" Zeros count as missing: {zeros}."
    notes += [
        info("fleet-read", text),
        *fleet.notes,
        *fleet_warnings(fleet, fleet_ages, stock_ages, plus_group),
    ]
    effort = np.ones_like(index)
    return Fleet(fleet.name, years, ages, timing, index, effort, True, summed, fleet.total, factor, plus)


def _part_of(fleet: Fleet, years: range, columns: list[int]) -> Fleet:
    """Return some years and columns of a fleet, with its index as the catch and an effort of 1."""
    index, factor = by_year(fleet.index, fleet.years, years, np.nan)[:, columns], fleet.residual_factor
    factor = None if factor is None else by_year(factor, fleet.years, years, 1.0)[:, columns]
    return replace(fleet, years=years, catch=index, effort=np.ones_like(index), residual_factor=factor)
