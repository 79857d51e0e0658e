"""A stock's record: its catch, biology and tuning series over chosen years and ages."""

from dataclasses import dataclass

import numpy as np

from mse.data.files import KINDS, StockFiles
from mse.data.observations import MIN_VALUES, Observations
from mse.data.spans import covers, describe, flagged
from mse.data.tuning import FleetChoice, Tuning, arrange, choose_fleets
from mse.equations.biology import Biology
from mse.equations.catch import MAX_M
from mse.errors import InputError, SettingError
from mse.numerics.batch import Flags, Floats, ratio, replicate

MIN_AGES = 3
DEFAULT_AGES = 10  # or more, if tuned: a young plus group stops growing, which raises Fmax and F0.1
MIN_YEARS = MIN_VALUES + 1


@dataclass(frozen=True)
class Stock:
    years: range
    ages: range
    plus_group: bool
    catch: Floats  # [year, age], thousands
    biology: Biology  # [year, age]
    tuning: Tuning

    def positions(self, ages: range) -> range:
        return range(ages.start - self.ages.start, ages.stop - self.ages.start)

    def observations(self) -> Observations:
        """The record as it stands: a batch of one."""
        return Observations(
            replicate(self.catch, 1),
            self.biology.map(lambda values: replicate(values, 1)),
            self.tuning.series,
            replicate(self.tuning.log_index, 1),
        )


def select(
    files: StockFiles,
    years: range | None,
    ages: range | None,
    choices: list[FleetChoice],
    plus_group: bool,
    notes: list[str],
) -> Stock:
    """Cut a stock's files to `years` and `ages`. Older ages join the plus group, if there is one."""
    numbers = files.table(files.catch_codes[0])
    years = _within(years, numbers.years, MIN_YEARS, "years")
    if ages is None:
        fleets = choose_fleets(files, choices, years, numbers.ages, [])
        stop = max(max(fleet.ages.stop for fleet in fleets) + 1, numbers.ages.start + DEFAULT_AGES)
        ages = range(numbers.ages.start, min(stop, numbers.ages.stop))
    ages = _within(ages, numbers.ages, MIN_AGES, "ages")
    if ages.start > numbers.ages.start:
        notes.append(f"Ages below {ages.start} are left out, with their catch.")
    if ages.stop < numbers.ages.stop:
        fate = f"summed into {ages[-1]}+" if plus_group else "left out, as there is no plus group"
        notes.append(f"Ages above {ages[-1]} are {fate}. Set data.ages to change that.")
    elif not plus_group:
        notes.append(
            f"Warning: age {ages[-1]} is taken as a true age. If the files' last age is a plus group, "
            "the stock is much overestimated: end data.ages one age earlier."
        )

    cut = _Cut(
        files, years, range(ages.start, numbers.ages.stop if plus_group else ages.stop), len(ages), notes
    )
    catch, catch_weight = cut.catch()
    biology = Biology(
        m=cut.rate(5, catch),
        catch_weight=catch_weight,
        stock_weight=cut.weight(4, [catch], [cut.values(4)]),
        maturity=cut.rate(6, catch),
        f_before_spawning=cut.rate(7, catch),
        m_before_spawning=cut.rate(8, catch),
    )
    fleets = choose_fleets(files, choices, years, ages[:-1] if plus_group else ages, notes)
    return Stock(years, ages, plus_group, cut.summed(catch), biology, arrange(fleets, years, ages))


def _within(wanted: range | None, held: range, fewest: int, what: str) -> range:
    wanted = wanted or held
    if not covers(held, wanted):
        raise SettingError(f"data.{what}", f"the catch covers {what} {describe(held)}. Stay within them.")
    if len(wanted) < fewest:
        raise SettingError(f"data.{what}", f"{describe(wanted)} is too few. Give at least {fewest} {what}.")
    return wanted


@dataclass(frozen=True)
class _Cut:
    """The files' tables over `years` and `ages`, folded to `kept` ages."""

    files: StockFiles
    years: range
    ages: range
    kept: int
    notes: list[str]

    def values(self, code: int) -> Floats:
        table = self.files.table(code)
        for wanted, held, what in (self.years, table.years, "years"), (self.ages, table.ages, "ages"):
            if not covers(held, wanted):
                raise InputError(
                    f"{table.path}: covers {what} {describe(held)}, but {describe(wanted)} are needed. "
                    f"Extend it, or set data.{what}."
                )
        first_year, first_age = self.years.start - table.years.start, self.ages.start - table.ages.start
        return table.values[first_year:, first_age:][: len(self.years), : len(self.ages)]

    def refuse(self, code: int, bad: Flags, problem: str) -> None:
        if bad.any():
            y, a = np.argwhere(bad)[0]
            raise InputError(
                f"{self.files.table(code).path}: {KINDS[code]} at age {self.ages[a]} in {self.years[y]}: "
                f"{problem}. Correct it, or leave it out with data.years or data.ages."
            )

    def summed(self, values: Floats) -> Floats:
        return np.add.reduceat(values, np.arange(self.kept), axis=1)

    def catch(self) -> tuple[Floats, Floats]:
        """Numbers at every age, and mean weights at the kept ages."""
        tables, codes = self.files.tables, self.files.catch_codes
        numbers = [self.values(code) for code in codes]
        for code, values in zip(codes, numbers, strict=True):
            self.refuse(code, np.isnan(values), "the value is missing or negative")
        names = " plus ".join(tables[code].path.name for code in codes)
        self.notes.append(f"Catch is {names}. Numbers are taken to be in thousands, and weights in kg.")
        weights = [self.values(code + 1) for code in codes]
        return np.sum(numbers, axis=0), self.weight(codes[0] + 1, numbers, weights)

    def weight(self, code: int, numbers: list[Floats], weights: list[Floats]) -> Floats:
        """The mean over the fish that have a weight. A weight of zero is no weight."""
        known = np.array(weights) > 0
        counted, listed = np.where(known, numbers, 0.0), np.where(known, weights, 0.0)
        by_numbers = ratio(self.summed((counted * listed).sum(axis=0)), self.summed(counted.sum(axis=0)))
        plain = ratio(self.summed(listed.sum(axis=0)), self.summed(known.sum(axis=0).astype(float)))
        weight = np.where(np.isnan(by_numbers), plain, by_numbers)

        gaps, kind = np.isnan(weight), "stock" if code == 4 else "catch"
        self.refuse(code, gaps & gaps.all(axis=0), "no year has a weight at this age")
        unweighed = self.summed(np.where(known, 0.0, numbers).sum(axis=0)) > 0
        for cells, treatment in (
            (unweighed & ~gaps, "some fish have no {} weight, and take the mean of the others"),
            (gaps, "there is no {} weight, and that age's mean over the years is used"),
        ):
            if cells.any():
                ages = flagged(self.ages, cells.sum(axis=0) > 0)
                self.notes.append(
                    f"At age {ages}, in {cells.any(axis=1).sum()} years, {treatment.format(kind)}."
                )
        return np.where(gaps, np.nanmean(weight, axis=0), weight)

    def rate(self, code: int, catch: Floats) -> Floats:
        """M or a share. The plus group's is the mean over its catch, or its first age's if it has none."""
        if code in (7, 8) and code not in self.files.tables:
            self.notes.append(f"No file gives the {KINDS[code]}. It is taken to be 0.")
            return np.zeros((len(self.years), self.kept))
        values = self.values(code)
        self.refuse(code, np.isnan(values), "the value is missing or negative")
        if code == 5:
            self.refuse(code, (values == 0) | (values > MAX_M), f"it must be above 0 and at most {MAX_M}")
        else:
            self.refuse(code, values > 1, "a share cannot be above 1")
        folded = values[:, : self.kept].copy()
        excess = ratio(self.summed(catch * (values - folded[:, -1:])), self.summed(catch))
        folded[:, -1] += np.nan_to_num(excess[:, -1])
        return folded
