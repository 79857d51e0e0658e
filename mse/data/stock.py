"""A stock's record: its catch, biology and tuning series over chosen years and ages."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.data.accepted import Given
from mse.data.attachments import Attachment
from mse.data.catches import Catch, check_products
from mse.data.cutting import Cut
from mse.data.observations import MIN_VALUES, Observations
from mse.data.plus_groups import cut_short, shared_ages
from mse.data.readers.files import StockFiles
from mse.data.readers.roles import BIOLOGY, SPAWNING
from mse.data.tuning import FleetChoice, Tuning, arrange, choose_fleets
from mse.equations.biology import Biology
from mse.errors import SettingError
from mse.notes import Note, info, warning
from mse.numerics.batch import Flags, Floats, anywhere, ratio, replicate
from mse.spans import covers, describe, flagged

FILL_DISCARDS = (
    'To keep the years without discards, set data.missing_discards = "zero", or set it to a range of years '
    "whose share of discards should be used."
)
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
    landed: Floats | None = None  # [year, age], tonnes, if the landings are known separately
    missing_catch: Flags | None = None  # [year, age], if any catch is missing. `catch` is 0 there
    next_biology: Biology | None = None  # [age]: in the year after the last catch, if it has an index
    fbar: range | None = None  # the Fbar ages, if a model file or a saved stock gives them
    attachments: Mapping[str, Attachment] = field(default_factory=dict)  # by their paths as written
    given: Given | None = None  # N and F that a case takes as the truth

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
            next_biology=self.next_biology and self.next_biology.map(lambda values: replicate(values, 1)),
        )


def select(
    files: StockFiles,
    catch: Catch,
    years: range | None,
    ages: range | None,
    choices: list[FleetChoice],
    plus_group: bool,
    tuned: bool,
    notes: list[Note],
) -> Stock:
    """Cut a stock's files to `years` and `ages`. Older ages join the plus group, if there is one.

    A stock that is not `tuned` has no indices.
    """
    years = checked_span(years or _default_years(files, catch, notes), catch.years, MIN_YEARS, "years")
    if ages is None:
        ages = _default_ages(files, catch, choices, years)
        ages = range(_first_usable_age(files, catch, years, notes), ages.stop)
        ages = with_one_plus_group(ages, catch, years, notes, blanks=True) if plus_group else ages
    ages = checked_span(ages, catch.ages, MIN_AGES, "ages")
    note_ages(ages, catch.ages, plus_group, notes)
    check_products(catch, years, notes)

    cut = Cut(files, years, range(ages.start, catch.ages.stop if plus_group else ages.stop), len(ages), notes)
    numbers = np.sum([cut.numbers(role) for role in catch.parts], axis=0)
    weights = cut.of_catch(catch, catch.weights)
    notes += _empty_years(numbers, years) + _lower_plus_groups(numbers, years, ages)
    weight_role = "catch_weights" if "catch_weights" in files.tables else "landings_weights"
    cut.values(weight_role)  # checks that the table covers the years and ages
    stock_weight = cut.weight("stock_weights", numbers, cut.values("stock_weights"))
    where_uncaught = np.where(anywhere(cut.summed(numbers) > 0), np.nan, stock_weight)
    biology = Biology(
        m=cut.rate("natural_mortality", numbers),
        catch_weight=cut.weight(weight_role, numbers, weights, where_uncaught),
        stock_weight=stock_weight,
        maturity=cut.rate("maturity", numbers),
        f_before_spawning=cut.rate("f_before_spawning", numbers),
        m_before_spawning=cut.rate("m_before_spawning", numbers),
    )
    ahead = years.stop == catch.years.stop
    fleets = choose_fleets(files, choices, years, ahead, ages, plus_group, notes) if tuned else []
    landed = cut.landed(catch, numbers)
    return Stock(years, ages, plus_group, cut.summed(numbers), biology, arrange(fleets, years, ages), landed)


def _first_usable_age(files: StockFiles, catch: Catch, years: range, notes: list[Note]) -> int:
    """Return the catch's first age, or else the first that is caught, if the younger ones lack data."""
    rows = slice(years.start - catch.years.start, years.stop - catch.years.start)
    uncaught = catch.ages[: int(anywhere(catch.numbers[rows] > 0).argmax())]
    known = [catch.weights[rows, : len(uncaught)] > 0, np.isfinite(catch.numbers[rows, : len(uncaught)])]
    tables = {role: files.tables[role].over(years, uncaught) for role in BIOLOGY if role in files.tables}
    known += [values >= 0 if role == "maturity" else values > 0 for role, values in tables.items()]
    if all(anywhere(x).all() for x in known):
        return catch.ages.start
    text = (
        f"Age {describe(uncaught)} is never caught, and lacks some data, so the stock starts at age "
        f"{uncaught.stop}."
    )
    notes.append(info("uncaught-ages", text))
    return uncaught.stop


def note_ages(ages: range, caught: range, plus_group: bool, notes: list[Note]) -> None:
    """Note what happens to the ages of the catch that the stock does not have."""
    if ages.start > caught.start:
        notes.append(info("young-ages-dropped", f"Ages below {ages.start} are left out, with their catch."))
    if ages.stop < caught.stop:
        fate = f"summed into {ages[-1]}+" if plus_group else "left out, as there is no plus group"
        notes.append(
            info("old-ages-pooled", f"Ages above {ages[-1]} are {fate}. Set data.ages to change that.")
        )
    elif not plus_group:
        message = (
            f"age {ages[-1]} is taken as a true age. If the last age in the files is a plus group, the "
            "stock is greatly overestimated. In that case, end data.ages one age earlier."
        )
        notes.append(warning("no-plus-group", message))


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
                reason = f"{files.tables[role].name} has no values for {flagged(catch.years, empty)}"
                remedy = FILL_DISCARDS if role == "discards_numbers" else "To keep more years, fill that gap."
    years = range(start, catch.years.stop)
    if years != catch.years:
        message = f"only {describe(years)} is used, as {reason}. {remedy}"
        notes.append(warning("years-shortened", message))
    return years


def _default_ages(files: StockFiles, catch: Catch, choices: list[FleetChoice], years: range) -> range:
    """Return ten ages, or more to reach one age past the oldest tuned age if the biology covers them."""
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


def with_one_plus_group(
    ages: range, catch: Catch, years: range, notes: list[Note], blanks: bool = False
) -> range:
    """Return the ages up to the youngest plus group, as every year needs the same one.

    With `blanks`, a single year that ends in missing values also shows a plus group.
    """
    numbers = catch.numbers[years.start - catch.years.start :][: len(years)]
    shared, when = shared_ages(numbers, catch.ages, years, blanks)
    if not ages.start + MIN_AGES <= shared.stop < ages.stop:
        return ages
    message = (
        f"no fish older than {shared[-1]} are in the catch of {when}, as if the plus group was then "
        f"{shared[-1]}+. That plus group is used for all years. "
        "Set data.ages or data.years to change that."
    )
    notes.append(warning("plus-group-lowered", message))
    return range(ages.start, shared.stop)


def _lower_plus_groups(numbers: Floats, years: range, ages: range) -> list[Note]:
    if not (short := cut_short(numbers, len(ages))).any():
        return []
    message = (
        f"in {flagged(years, short)} the catch stops abruptly before age {ages[-1]}. If the plus group was "
        "younger then, the stock is greatly overestimated. In that case, end data.ages at that plus group."
    )
    return [warning("catch-cut-short", message)]


def _empty_years(numbers: Floats, years: range) -> list[Note]:
    if not (empty := ~anywhere(numbers > 0, axis=1)).any() or empty.all():
        return []
    remedy = "leave those years out with data.years"
    if empty[-1]:
        remedy = f"set data.years=[{years[0]},{years[int(np.flatnonzero(~empty)[-1])]}]"
    message = (
        f"the catch is 0 at every age in {flagged(years, empty)}, which is read as a closure with an F of "
        f"0. If the zeros stand for missing data, {remedy}."
    )
    return [warning("zero-catch-year", message)]


def checked_span(chosen: range, covered: range, fewest: int, what: str) -> range:
    """Return the years or ages that are chosen, if the data cover them and there are enough."""
    if not covers(covered, chosen):
        raise SettingError(
            f"data.{what}", f"the catch covers {what} {describe(covered)}. Choose {what} in that range."
        )
    if len(chosen) < fewest:
        raise SettingError(f"data.{what}", f"{describe(chosen)} is too few. Give at least {fewest} {what}.")
    return chosen
