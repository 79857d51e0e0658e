"""The years in which a fleet gives an index, as its record shows them."""

from typing import NamedTuple

import numpy as np

from mse.data.tables import Fleet
from mse.numerics.batch import Flags, Integers

REGULAR_GAPS = 3  # equal gaps at the end of a record that make a schedule
LAPSE = 3  # a fleet that has missed this many turns in a row has ended, whatever years its file declares
RECENT_YEARS, MANY_MISSED = 10, 3


class Schedule(NamedTuple):
    """The years in which a fleet gives an index."""

    last_year: int  # with a value
    interval: int  # years from one value to the next
    missed: list[int]  # the recent years without a value, if there are many and they are irregular
    late: bool = False  # its record ends before the catch, and it goes on only if a case gives it a lag

    def made_in(self, years: Integers) -> Flags:
        """Flag the `years` in which the fleet gives an index."""
        return np.asarray((years - self.last_year) % self.interval == 0)


def schedule_of(fleet: Fleet, last_catch_year: int) -> Schedule | None:
    """Return the fleet's schedule, or None if the fleet has ended."""
    years = np.array(fleet.years)[np.isfinite(fleet.index).any(axis=1)].tolist()
    gaps = set(np.diff(years)[-REGULAR_GAPS:].tolist())
    interval, last = gaps.pop() if len(gaps) == 1 else 1, years[-1]
    turns = range(last + interval, last_catch_year + 1, interval)
    if turns and (turns[-1] not in fleet.years or len(turns) >= LAPSE):
        return None
    recent = range(years[0], last_catch_year + 1)[-RECENT_YEARS:]
    missed = [year for year in recent if year not in years]
    return Schedule(last, interval, missed if interval == 1 and len(missed) >= MANY_MISSED else [])
