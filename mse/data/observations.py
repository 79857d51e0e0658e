"""All that an assessment or a harvest rule may know about a stock."""

from dataclasses import dataclass
from typing import NamedTuple

from mse.equations.biology import Biology
from mse.numerics.batch import Floats, Integers

MIN_VALUES = 3  # in a series, before the last year, for it to be used


class Series(NamedTuple):
    """The tuning series. Each is one fleet at one age."""

    fleet: Integers  # position among the fleets
    age: Integers  # position among the stock's ages
    start: Floats  # when the fleet fishes, as shares of the year
    end: Floats


@dataclass(frozen=True)
class Observations:
    """A batch of data sets that differ only by their errors. A real stock is a batch of one."""

    catch: Floats  # [year, age, replicate], thousands
    biology: Biology  # [year, age, replicate]
    series: Series
    log_index: Floats  # [year, series, replicate]: ln(catch / effort), NaN where missing
    recruits: Floats | None = None  # [replicate]: next year's, if they were observed
