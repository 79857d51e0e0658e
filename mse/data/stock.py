"""A stock's record: its catch, biology and tuning series over chosen years and ages."""

from dataclasses import dataclass

import numpy as np

from mse.data.catches import Catch, check_products, mean_weight
from mse.data.observations import MIN_VALUES, Observations
from mse.data.plus_groups import cut_short, left_blank, shared_ages
from mse.data.readers.files import BIOLOGY, SPAWNING, StockFiles
from mse.data.readers.roles import words_of
from mse.data.tuning import FleetChoice, Tuning, arrange, choose_fleets
from mse.equations.biology import Biology
from mse.equations.catch import MAX_M
from mse.errors import InputError, SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import Flags, Floats, anywhere, ratio, replicate
from mse.spans import covers, describe, flagged

MIN_AGES = 3
DEFAULT_AGES = 10  # or more, if tuned: a young plus group stops growing, which raises Fmax and F0.1
MIN_YEARS = MIN_VALUES + 1


@dataclass(frozen=True)
class Stock:
    """A stock's catch, biology and tuning series over the chosen years and ages."""

    years: range
    ages: range
    plus_group: bool
    catch: Floats  # [year, age], thousands
    biology: Biology  # [year, age]
    tuning: Tuning
    landed: Floats | None = None  # [year, age], tonnes, if the landings are known apart

    def positions(self, ages: range) -> range:
        """Return the positions of `ages` among the stock's ages."""
        return range(ages.start - self.ages.start, ages.stop - self.ages.start)

    def landed_share(self, years: slice) -> Floats:
        """Return the landed share of the catch weight at age in `years`, or 1 if none was caught."""
        assert self.landed is not None
        caught = (self.catch * self.biology.catch_weight)[years].sum(axis=0)
        return np.minimum(np.nan_to_num(ratio(self.landed[years].sum(axis=0), caught), nan=1.0), 1.0)

    def observations(self) -> Observations:
        """Return the stock's data as a batch of one replicate."""
        tuning = self.tuning
        log_index = tuning.log_index if tuning.ahead is None else np.vstack([tuning.log_index, tuning.ahead])
        return Observations(
            replicate(self.catch, 1),
            self.biology.map(lambda values: replicate(values, 1)),
            tuning.series,
            replicate(log_index, 1),
            residual_factor=tuning.residual_factor,
        )


def select(
    files: StockFiles,
    catch: Catch,
    years: range | None,
    ages: range | None,
    choices: list[FleetChoice],
    plus_group: bool,
    notes: list[Note],
) -> Stock:
    """Cut a stock's files to `years` and `ages`. Older ages join the plus group, if there is one."""
    years = _within(years or _default_years(files, catch, notes), catch.years, MIN_YEARS, "years")
    if ages is None:
        ages = _default_ages(files, catch, choices, years)
        ages = _with_one_plus_group(ages, catch, years, notes) if plus_group else ages
    ages = _within(ages, catch.ages, MIN_AGES, "ages")
    if ages.start > catch.ages.start:
        notes.append(info("young-ages-dropped", f"Ages below {ages.start} are left out, with their catch."))
    if ages.stop < catch.ages.stop:
        fate = f"summed into {ages[-1]}+" if plus_group else "left out, as there is no plus group"
        notes.append(
            info("old-ages-pooled", f"Ages above {ages[-1]} are {fate}. Set data.ages to change that.")
        )
    elif not plus_group:
        message = (
            f"age {ages[-1]} is taken as a true age. If the files' last age is a plus group, "
            "the stock is much overestimated: end data.ages one age earlier."
        )
        notes.append(warning("no-plus-group", message))
    check_products(catch, years, notes)

    cut = _Cut(
        files, years, range(ages.start, catch.ages.stop if plus_group else ages.stop), len(ages), notes
    )
    numbers = np.sum([cut.numbers(role) for role in catch.parts], axis=0)
    weights = cut.of_catch(catch, catch.weights)
    notes += _empty_years(numbers, years) + _lower_plus_groups(numbers, years, ages)
    weight_role = "catch_weights" if "catch_weights" in files.tables else "landings_weights"
    cut.values(weight_role)
    biology = Biology(
        m=cut.rate("natural_mortality", numbers),
        catch_weight=cut.weight(weight_role, numbers, weights),
        stock_weight=cut.weight("stock_weights", numbers, cut.values("stock_weights")),
        maturity=cut.rate("maturity", numbers),
        f_before_spawning=cut.rate("f_before_spawning", numbers),
        m_before_spawning=cut.rate("m_before_spawning", numbers),
    )
    fleets = choose_fleets(files, choices, years, years.stop == catch.years.stop, ages, plus_group, notes)
    landed = None
    if catch.landed is not None:
        landed = cut.summed(np.where(numbers > 0, cut.of_catch(catch, catch.landed), 0.0))
    return Stock(years, ages, plus_group, cut.summed(numbers), biology, arrange(fleets, years, ages), landed)


def _default_years(files: StockFiles, catch: Catch, notes: list[Note]) -> range:
    """Return the years after the last gap in the data, as a VPA cannot cross a gap."""
    start = catch.years.start
    for role in *catch.parts, *BIOLOGY, *SPAWNING:
        if role not in files.tables:
            continue
        empty = ~anywhere(np.isfinite(files.tables[role].over(catch.years, catch.ages)), axis=1)
        if role == "stock_weights":  # gaps within the file are filled
            empty &= np.array(catch.years) < (files.tables[role].years or catch.years).start
        if empty.any() and not empty[-MIN_YEARS:].any():
            after = catch.years[np.flatnonzero(empty)[-1]] + 1
            if after > start:
                start = after
                reason = f"{files.tables[role].name} has nothing for {flagged(catch.years, empty)}"
    years = range(start, catch.years.stop)
    if years != catch.years:
        message = f"only {describe(years)} is used, as {reason}. Set data.years to change that."
        notes.append(warning("years-shortened", message))
    return years


def _default_ages(files: StockFiles, catch: Catch, choices: list[FleetChoice], years: range) -> range:
    """Return ten ages, or up to one past the oldest tuned age as far as the biology goes."""
    stop = catch.ages.start + DEFAULT_AGES
    if files.fleets:
        fleets = choose_fleets(files, choices, years, False, catch.ages, False, [])
        stop = max([stop] + [fleet.ages.stop + 1 for fleet in fleets if fleet.ages and not fleet.total])
    ends = [
        table.ages.stop
        for role, table in files.tables.items()
        if role in BIOLOGY and table.ages and not table.plus
    ]
    stop = max(min([stop, *ends]), catch.ages.start + DEFAULT_AGES)
    return range(catch.ages.start, min(catch.ages.stop, stop))


def _with_one_plus_group(ages: range, catch: Catch, years: range, notes: list[Note]) -> range:
    """Return the ages up to the youngest plus group, as a VPA needs the same one in every year."""
    numbers = catch.numbers[years.start - catch.years.start :][: len(years)]
    shared, when = shared_ages(numbers, catch.ages, years)
    if not MIN_AGES <= len(shared) < len(ages):
        return ages
    message = (
        f"no fish older than {shared[-1]} are in the catch of {when}, as if the plus group was then "
        f"{shared[-1]}+. That plus group is used for all years. "
        "Set data.ages or data.years to change that."
    )
    notes.append(warning("plus-group-lowered", message))
    return shared


def _lower_plus_groups(numbers: Floats, years: range, ages: range) -> list[Note]:
    if not (short := cut_short(numbers, len(ages))).any():
        return []
    message = (
        f"in {flagged(years, short)} the catch stops abruptly before age {ages[-1]}. If the plus "
        "group was younger then, the stock is much overestimated: end data.ages at that plus group."
    )
    return [warning("catch-cut-short", message)]


def _empty_years(numbers: Floats, years: range) -> list[Note]:
    if not (empty := ~anywhere(numbers > 0, axis=1)).any() or empty.all():
        return []
    remedy = "leave them out with data.years"
    if empty[-1]:
        remedy = f"set data.years=[{years[0]},{years[int(np.flatnonzero(~empty)[-1])]}]"
    message = (
        f"the catch is 0 at every age in {flagged(years, empty)}, which is read as a closure with "
        f"an F of 0. If those zeros only hold a place, {remedy}."
    )
    return [warning("zero-catch-year", message)]


def _within(chosen: range, covered: range, fewest: int, what: str) -> range:
    if not covers(covered, chosen):
        raise SettingError(f"data.{what}", f"the catch covers {what} {describe(covered)}. Stay within them.")
    if len(chosen) < fewest:
        raise SettingError(f"data.{what}", f"{describe(chosen)} is too few. Give at least {fewest} {what}.")
    return chosen


@dataclass(frozen=True)
class _Cut:
    """The files' tables over `years` and `ages`, folded to `kept` ages."""

    files: StockFiles
    years: range
    ages: range
    kept: int
    notes: list[Note]

    def values(self, role: str) -> Floats:
        """Return a table's values, [year, age]. Only tables of numbers must cover all the plus group."""
        table, extended = self.files.table(role), not role.endswith("numbers")
        needed = self.ages[: 1 if table.plus else self.kept] if extended else self.ages
        for span, covered, what in (self.years, table.years, "years"), (needed, table.ages, "ages"):
            if covered and not covers(covered, span):
                raise InputError(
                    f"{table.source}: covers {what} {describe(covered)}, but {describe(span)} are needed. "
                    f"Extend it, or set data.{what}."
                )
        if table.ages and table.ages.stop < self.ages.stop:
            message = f"{table.name} ends at age {table.ages[-1]}, whose values hold for older ages too."
            self.notes.append(info("last-age-extended", message))
        return table.over(self.years, self.ages, extended)

    def numbers(self, role: str) -> Floats:
        """Return numbers at age. A row may end inside the plus group, if its own group was younger."""
        values = self.values(role)
        pooled = left_blank(values) & (np.arange(len(self.ages)) >= self.kept)
        self.refuse(role, np.isnan(values) & ~pooled, "the value is missing or negative")
        if pooled.any():
            message = (
                f"{self.files.table(role).name} has no values at the oldest ages in "
                f"{flagged(self.years, anywhere(pooled, axis=1))}. They add nothing to the plus group."
            )
            self.notes.append(info("blank-old-ages", message))
        return np.where(pooled, 0.0, values)

    def of_catch(self, catch: Catch, values: Floats) -> Floats:
        """Cut values that span the catch's years and ages to the chosen years and ages."""
        first_year, first_age = self.years.start - catch.years.start, self.ages.start - catch.ages.start
        return values[first_year:, first_age:][: len(self.years), : len(self.ages)]

    def refuse(self, role: str, bad: Flags, problem: str) -> None:
        """Raise an InputError that names the first `bad` value, if there is one."""
        if bad.any():
            y, a = np.argwhere(bad)[0]
            year, age = self.years[y], self.ages[a]
            raise InputError(
                f"{self.files.table(role).where(year, age)}: {words_of(role)} at age {age} in {year}: "
                f"{problem}. Correct it, or leave it out with data.years or data.ages."
            )

    def summed(self, values: Floats) -> Floats:
        """Return the values with the oldest ages summed into the plus group."""
        return np.add.reduceat(values, np.arange(self.kept), axis=1)

    def weight(self, role: str, numbers: Floats, weights: Floats) -> Floats:
        """Return weights (kg), averaged over the plus group's catch. A gap takes its age's mean."""
        weight, last = np.where(weights > 0, weights, np.nan)[:, : self.kept], self.kept - 1
        weight[:, last] = mean_weight(list(numbers.T[last:]), list(weights.T[last:]))
        gaps = np.isnan(weight)
        self.refuse(role, gaps & gaps.all(axis=0), "no year has a weight at this age")
        if gaps.any():
            gap_years = flagged(self.years, anywhere(gaps, axis=1))
            kind = "stock" if role == "stock_weights" else "catch"
            message = (
                f"at age {flagged(self.ages, anywhere(gaps))}, in {gap_years}, some {kind} weights are "
                "missing or zero. Each takes its age's mean over the years."
            )
            self.notes.append(warning("weight-filled", message))
        return np.where(gaps, np.nanmean(weight, axis=0), weight)

    def rate(self, role: str, catch: Floats) -> Floats:
        """Return M or a share. The plus group has the mean over its catch, or else its first age's."""
        if role in SPAWNING and role not in self.files.tables:
            self.notes.append(
                info("no-spawning-time", f"No file gives the {words_of(role)}. It is taken to be 0.")
            )
            return np.zeros((len(self.years), self.kept))
        values = self.values(role)
        unneeded = left_blank(values) & (catch == 0) & (np.arange(len(self.ages)) >= self.kept)
        values = np.where(unneeded, values[:, self.kept - 1, None], values)
        self.refuse(role, np.isnan(values), "the value is missing or negative")
        if role == "natural_mortality":
            self.refuse(role, (values == 0) | (values > MAX_M), f"it must be above 0 and at most {MAX_M}")
        else:
            self.refuse(role, values > 1, "a share cannot be above 1")
        folded = values[:, : self.kept].copy()
        excess = ratio(self.summed(catch * (values - folded[:, -1:])), self.summed(catch))
        folded[:, -1] += np.nan_to_num(excess[:, -1])
        return folded
