"""A stock's tables, cut to its years and ages and checked, with older ages in the plus group."""

from dataclasses import dataclass

import numpy as np

from mse.data.catches import Catch, filled_share, mean_weight
from mse.data.plus_groups import left_blank
from mse.data.readers.files import StockFiles
from mse.data.readers.roles import SPAWNING, words_of
from mse.data.tables import DataTable
from mse.equations.catch import MAX_M
from mse.errors import InputError
from mse.notes import Note, info, warning
from mse.numerics.batch import Flags, Floats, anywhere, ratio
from mse.spans import covers, describe, flagged

ROUNDING = 1e-6  # a share may exceed 1 by this much


@dataclass(frozen=True)
class Cut:
    """The files' tables over `years` and `ages`. The stock has the first `kept` ages, and pools the rest."""

    files: StockFiles
    years: range
    ages: range
    kept: int
    notes: list[Note]

    def values(self, role: str) -> Floats:
        """Return a table's values, [year, age]. Only numbers are needed at every age of the plus group."""
        table, extended = self.files.table(role), not role.endswith("numbers")
        needed = self.ages[: 1 if table.plus else self.kept] if extended else self.ages
        for span, covered, what in (self.years, table.years, "years"), (needed, table.ages, "ages"):
            if covered and not covers(covered, span):
                raise InputError(
                    f"{table.source}: the table covers {what} {describe(covered)}, but {describe(span)} are "
                    f"needed. Extend the table, or set data.{what}."
                )
        if table.ages and table.ages.stop < self.ages.stop:
            message = f"{table.name} ends at age {table.ages[-1]}. Older ages take the values of that age."
            self.notes.append(info("last-age-extended", message))
        return table.over(self.years, self.ages, extended)

    def numbers(self, role: str) -> Floats:
        """Return numbers at age, in thousands. Blanks that end a row within the plus group count as 0."""
        values = self.values(role)
        pooled = left_blank(values) & (np.arange(len(self.ages)) >= self.kept)
        self.refuse(role, np.isnan(values) & ~pooled, "the value is missing or negative")
        if pooled.any():
            message = (
                f"{self.files.table(role).name} has no values at the oldest ages in "
                f"{flagged(self.years, anywhere(pooled, axis=1))}. Those ages add nothing to the plus group."
            )
            self.notes.append(info("blank-old-ages", message))
        return np.where(pooled, 0.0, values)

    def of_catch(self, catch: Catch, values: Floats) -> Floats:
        """Return one of the catch's arrays over the chosen years and ages, with NaN outside the catch."""
        return DataTable("", "", catch.years, catch.ages, values, np.empty(0, dtype=np.int64)).over(
            self.years, self.ages
        )

    def refuse(self, role: str, bad: Flags, problem: str, years: range | None = None) -> None:
        """Raise an InputError that names the first `bad` value, if there is one."""
        if bad.any():
            y, a = np.argwhere(bad)[0]
            year, age = (years or self.years)[y], self.ages[a]
            raise InputError(
                f"{self.files.table(role).where(year, age)}: {words_of(role)} at age {age} in {year}: "
                f"{problem}. Correct the value, or leave it out with data.years or data.ages."
            )

    def summed(self, values: Floats) -> Floats:
        """Return the values with the oldest ages summed into the plus group."""
        return np.add.reduceat(values, np.arange(self.kept), axis=1)

    def landed(self, catch: Catch, numbers: Floats) -> Floats | None:
        """Return the landings in tonnes, [year, age], or None if only the whole catch is known."""
        if catch.landed is None:
            return None
        return self.summed(np.where(numbers > 0, self.of_catch(catch, catch.landed), 0.0))

    def weight(self, role: str, numbers: Floats, weights: Floats, otherwise: Floats | None = None) -> Floats:
        """Return weights (kg), averaged over the plus group's catch.

        A gap takes its age's mean. An age with no weight at all takes `otherwise`, or is refused.
        """
        weight, last = np.where(weights > 0, weights, np.nan)[:, : self.kept], self.kept - 1
        weight[:, last] = mean_weight(list(numbers.T[last:]), list(weights.T[last:]))
        if otherwise is not None:
            weight = np.where(np.isnan(weight).all(axis=0), otherwise, weight)
        gaps = np.isnan(weight)
        self.refuse(role, gaps & gaps.all(axis=0), "no year has a weight at this age")
        weight = np.where(gaps, np.nanmean(weight, axis=0), weight)
        kind, is_large, size = "stock" if role == "stock_weights" else "catch", False, ""
        if kind == "catch":
            tonnes = numbers * weight[:, np.minimum(np.arange(len(self.ages)), last)]
            is_large, size = filled_share(np.where(weights > 0, 0.0, tonnes), tonnes, self.years)
        if gaps.any():
            message = (
                f"at age {flagged(self.ages, anywhere(gaps))}, in "
                f"{flagged(self.years, anywhere(gaps, axis=1))}, some {kind} weights are missing or zero. "
                f"Each is replaced by its age's mean over the years. {size}"
            )
            self.notes.append(warning("weight-filled", message.strip()))
        elif is_large:
            message = (
                "some fish in the catch have no weight. They take the plus group's mean weight or the "
                f"stock weight. {size}"
            )
            self.notes.append(warning("weight-filled", message))
        return weight

    def check_rate(self, role: str, values: Floats, years: range) -> None:
        """Refuse a missing value, or an M or a share that is out of range."""
        self.refuse(role, np.isnan(values), "the value is missing or negative", years)
        if role == "natural_mortality":
            self.refuse(
                role, (values == 0) | (values > MAX_M), f"it must be above 0 and at most {MAX_M}", years
            )
        elif role != "stock_weights":
            self.refuse(role, values > 1 + ROUNDING, "a share cannot be above 1", years)

    def rate(self, role: str, catch: Floats) -> Floats:
        """Return M or a share. The plus group has the catch-weighted mean, or else its first age's value."""
        if role in SPAWNING and role not in self.files.tables:
            self.notes.append(
                info("no-spawning-time", f"No file gives the {words_of(role)}. It is taken to be 0.")
            )
            return np.zeros((len(self.years), self.kept))
        values = self.values(role)
        unneeded = left_blank(values) & (catch == 0) & (np.arange(len(self.ages)) >= self.kept)
        values = np.where(unneeded, values[:, self.kept - 1, None], values)
        self.check_rate(role, values, self.years)
        values = values if role == "natural_mortality" else np.minimum(values, 1.0)
        folded = values[:, : self.kept].copy()
        excess = ratio(self.summed(catch * (values - folded[:, -1:])), self.summed(catch))
        folded[:, -1] += np.nan_to_num(excess[:, -1])
        return folded
