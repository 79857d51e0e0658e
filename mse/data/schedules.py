"""The years in which a fleet gives an index, as inferred from its record."""

from typing import NamedTuple

import numpy as np

from mse.data.tables import Fleet
from mse.numerics.batch import Flags, Integers

REGULAR_GAPS = 3  # this many equal gaps at the end of a record show a schedule
LAPSE = 3  # a fleet has ended if it misses this many values in a row, whatever its file declares
RECENT_YEARS, MANY_MISSED = 10, 3


class Schedule(NamedTuple):
    """The years in which a fleet gives an index."""

    last_year: int  # the last year with a value
    interval: int  # years from one value to the next
    missed: list[int]  # the recent years without a value, if there are many and they are irregular
    late: bool = False  # the record ends before the catch, and continues only if a case sets a lag

    def made_in(self, years: Integers) -> Flags:
        """Flag the `years` in which the fleet gives an index."""
        return np.asarray((years - self.last_year) % self.interval == 0)


def schedule_of(fleet: Fleet, last_catch_year: int) -> Schedule | None:
    """Return the fleet's schedule, or None if the fleet has ended."""
    years = np.array(fleet.years)[np.isfinite(fleet.index).any(axis=1)].tolist()
    gaps = set(np.diff(years)[-REGULAR_GAPS:].tolist())
    interval, last = gaps.pop() if len(gaps) == 1 else 1, years[-1]
    years_due = range(last + interval, last_catch_year + 1, interval)
    if years_due and (years_due[-1] not in fleet.years or len(years_due) >= LAPSE):
        return None
    recent = range(years[0], last_catch_year + 1)[-RECENT_YEARS:]
    missed = [year for year in recent if year not in years]
    return Schedule(last, interval, missed if interval == 1 and len(missed) >= MANY_MISSED else [])
