"""An accepted assessment: its N and F, and the settings that its file states."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.data.tables import DataTable
from mse.errors import InputError
from mse.numerics.batch import Floats
from mse.spans import describe

GIVEN = "given"  # the truth.method that takes N and F from files
GIVEN_ROLES = ("stock_numbers", "fishing_mortality")


class Stated(NamedTuple):
    """The ages, Fbar ages and plus group that a saved stock states."""

    ages: range | None = None
    fbar: range | None = None
    plus_group: bool | None = None


@dataclass(frozen=True)
class Given:
    """N and F from another program. Arrays are [year, age, replicate]."""

    name: str  # the names of the files
    years: range
    ages: range
    n: Floats  # thousands. It has one more year than F, which may be NaN
    f: Floats
    m: Floats | None = None  # if it differs between the replicates

    @classmethod
    def of(cls, n: list[DataTable], f: list[DataTable], m: list[DataTable] | None = None) -> "Given":
        """Return N and F in the years that have both. Each list has one table, or one for each replicate."""
        name, size = " and ".join(dict.fromkeys([n[0].name, f[0].name])), max(len(n), len(f), len(m or []))
        if not (n[0].years and n[0].ages and f[0].years and f[0].ages):
            raise InputError(f"{name}: N and F need a value for each year and age.")
        if {len(n), len(f), len(m or n)} - {1, size}:
            raise InputError(
                f"{name}: the numbers of replicates differ. Give the same number for N, F and M."
            )
        spans, ages = [table.years or n[0].years for table in n], n[0].ages
        years = range(min(x.start for x in spans), max(x.stop for x in spans) + 1)

        def stacked(tables: list[DataTable], extended: bool) -> Floats:
            values = np.stack([table.over(years, ages, extended) for table in tables], axis=-1)
            return np.broadcast_to(values, (len(years), len(ages), size))

        all_n, all_f = stacked(n, False), stacked(f, f[0].plus)
        rows = np.flatnonzero(np.isfinite(all_n + all_f).any(axis=(1, 2)))
        if not len(rows):
            raise InputError(f"{name}: no year has both N and F. Check the years of the two tables.")
        kept = slice(rows[0], rows[-1] + 1)
        for what, tables, bad in ("N", n, ~(all_n[kept] > 0)), ("F", f, ~(all_f[kept] >= 0)):
            for year, age, replicate in np.argwhere(bad | np.isinf(all_n + all_f)[kept])[:1]:
                where = tables[replicate % len(tables)].where(years[kept][year], ages[age])
                raise InputError(
                    f"{where}: {what} at age {ages[age]} in {years[kept][year]} is missing, or too low. "
                    f"Give a value for every year in {describe(years[kept])} and every age in "
                    f"{describe(ages)}."
                )
        m_by_replicate = stacked(m, True)[kept] if m and len(m) > 1 else None
        return cls(name, years[kept], ages, all_n[rows[0] : rows[-1] + 2], all_f[kept], m_by_replicate)

    def scaled(self, factor: float) -> "Given":
        """Return a copy with N multiplied by `factor`."""
        return replace(self, n=self.n * factor)


class SavedFit(NamedTuple):
    """The contents of a saved SAM fit, other than its data and configuration."""

    values: dict[str, Floats]  # the vectors of parameters, by name
    fixed: dict[str, float]  # the fixed parameters, by names such as logSdLogN_1
    weights: Floats  # each row has a fleet (numbered from 1), a year, an age and a weight
    nll: float  # NaN if the fit also modelled the biology
    first_year: int
    states: Floats  # [year, state]
    m: Floats  # [year, age], to detect a change to the fit's M
