"""Warnings on the part of a tuning fleet that is used, for every assessment method."""

import numpy as np

from mse.data.tables import Fleet
from mse.notes import Note, warning
from mse.numerics.batch import anywhere
from mse.spans import describe, flagged, overlap


def effort_warnings(fleet: Fleet, years: range, columns: list[int]) -> list[Note]:
    """Return a warning if a catch in these years and columns has no effort."""
    used = np.isin(fleet.years, years)[:, None]
    unusable = (used & (fleet.catch > 0) & ~(fleet.effort > 0))[:, columns]
    if not unusable.any():
        return []
    text = (
        f"{fleet.name} has a catch but no effort in {flagged(fleet.years, anywhere(unusable, axis=1))}, so "
        f"{unusable.sum()} values are not used. Give an effort for every catch."
    )
    return [warning("catch-without-effort", text)]


def fleet_warnings(fleet: Fleet, fleet_ages: range, ages: range, plus_group: bool) -> list[Note]:
    """Return warnings on a fleet with no timing, and on a file's total that includes ages outside `ages`."""
    notes = []
    if fleet.timing is None:
        text = (
            f"{fleet.name} has no start and end, so it is taken to fish all year. Set data.fleet.timing to "
            "change that."
        )
        notes.append(warning("no-fleet-timing", text))
    is_cut = fleet_ages.start < ages.start or (fleet_ages.stop > ages.stop and not plus_group)
    if fleet.summed and is_cut:
        text = (
            f"{fleet.name} is a total over ages {describe(fleet_ages)}, but is fitted to the stock's ages "
            f"{describe(overlap(fleet_ages, ages))} only. If the other ages add much to the total, widen "
            "data.ages or leave this fleet out."
        )
        notes.append(warning("total-lacks-ages", text))
    return notes
