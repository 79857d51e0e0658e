"""All that an assessment or a harvest rule may know about a stock."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from mse.equations.biology import Biology
from mse.numerics.batch import Floats, Integers
from mse.numerics.blocks import shared
from mse.numerics.jit import equation
from mse.numerics.lanes import Lanes

MIN_VALUES = 3  # a VPA uses a series only if it has this many values before the last year

Total = Literal["numbers", "biomass", "ssb"]
# "fishable" is the catch in weight per unit of F. Only a model.cfg can ask for it.
TotalKind = Total | Literal["fishable"]
TOTALS: tuple[TotalKind | None, ...] = (None, "numbers", "biomass", "ssb", "fishable")
FISHABLE = TOTALS.index("fishable")
_BIOMASS, _SSB = TOTALS.index("biomass"), TOTALS.index("ssb")


@shared
class Series(NamedTuple):
    """The tuning series. Each is one fleet at one age, or a fleet's total over several."""

    fleet: Integers  # position among the fleets
    age: Integers  # position among the stock's ages. For a total, this is its first age
    last_age: Integers
    total: Integers  # position in TOTALS. It is 0 for a series of one age
    start: Floats  # when the fleet fishes, as shares of the year
    end: Floats
    measure: Integers  # numbered from 0. Adjacent series that differ only by fleet have the same number

    def ages(self, s: int) -> slice:
        """Return the positions of the ages that series `s` covers."""
        return slice(self.age[s], self.last_age[s] + 1)

    def only(self, s: int) -> "Series":
        """Return series `s` alone."""
        columns: list[Any] = [column[[s]] for column in self]
        return Series(*columns)._replace(measure=np.zeros(1, dtype=np.int64))


@equation
def per_fish(total: int, stock_weight: Lanes, maturity: Lanes) -> Lanes:
    """Return what one fish adds to a series' stock: 1, or kg. `total` is a position in TOTALS."""
    if total == _SSB:
        return stock_weight * maturity
    return stock_weight if total == _BIOMASS else 1.0


@dataclass(frozen=True)
class Observations:
    """A batch of data sets that differ only by their errors. A real stock is a batch of one."""

    catch: Floats  # [year, age, replicate], thousands
    biology: Biology  # [year, age, replicate]
    series: Series
    log_index: Floats  # [year, series, replicate]: ln(catch / effort) or NaN. May run a year ahead
    recruits: Floats | None = None  # [replicate]: next year's, if they were observed
    residual_factor: Floats | None = None  # [year, series], for as many years as have one that is not 1
    estimates: tuple[Floats, Floats] | None = None  # N and F, where they are observed and not fitted
    next_biology: Biology | None = None  # [age, replicate]: in the year after the last catch, if it is known

    @property
    def biology_with_year_ahead(self) -> Biology:
        """The biology in every year of the indices. An unknown year ahead repeats the last year."""
        if len(self.log_index) == len(self.catch):
            return self.biology
        ahead = vars(self.next_biology or self.biology.year(-1)).values()
        pairs = zip(vars(self.biology).values(), ahead, strict=True)
        return Biology(*(np.concatenate([x, np.broadcast_to(row, x[:1].shape)]) for x, row in pairs))

    def take(self, replicates: Integers) -> Self:
        """Return the data of some replicates, without any observed recruits or next year's biology."""
        catch, log_index = self.catch.take(replicates, axis=-1), self.log_index.take(replicates, axis=-1)
        return replace(
            self,
            catch=catch,
            biology=self.biology.take(replicates),
            log_index=log_index,
            recruits=None,
            next_biology=None,
        )

    def until(self, years: int) -> Self:
        """Return the data as they were after `years` years of catch. Year-ahead series stay a year ahead."""
        log_index = self.log_index[: years + len(self.log_index) - len(self.catch)].copy()
        log_index[years:, ~np.isfinite(self.log_index[-1]).any(axis=-1)] = np.nan
        biology = self.biology.map(lambda values: values[:years])
        ahead = self.biology.year(years) if years < len(self.catch) else self.next_biology
        return replace(
            self,
            catch=self.catch[:years],
            biology=biology,
            log_index=log_index,
            recruits=None,
            next_biology=ahead,
        )
