"""Where a forecast starts: the survivors, status quo F and biology of each replicate's own VPA."""

from dataclasses import dataclass, replace

import numpy as np

from mse.equations.biology import Biology
from mse.equations.projection import mean_f, next_year
from mse.management.diagnosis import Diagnosis
from mse.numerics.batch import Floats, mean, ratio, total


@dataclass(frozen=True)
class Basis:
    """Years and ages are positions."""

    f_years: slice
    scaled: bool  # to the last year's Fbar
    biology_years: slice
    fbar: slice
    landed: Floats  # [age]: the share of the catch, by weight, that counts against the TAC
    plus_group: bool


def starting_point(n: Floats, f: Floats, catch: Floats, biology: Biology, basis: Basis) -> Diagnosis:
    """The arrays are [year, age, replicate]. The result lacks its recruits.

    Weights are averaged over the fish caught and the fish alive, as by Mesnil.
    """
    pattern, years = mean(f[basis.f_years]), basis.biology_years
    last_year = ratio(mean_f(f[-1], basis.fbar), mean_f(pattern, basis.fbar))
    ones = np.ones_like(last_year)

    def weighted(weights: Floats, numbers: Floats) -> Floats:
        by_numbers = ratio(total((weights * numbers)[years]), total(numbers[years]))
        return np.where(np.isnan(by_numbers), mean(weights[years]), by_numbers)

    future = replace(
        biology.map(lambda values: mean(values[years]) * ones),
        catch_weight=weighted(biology.catch_weight, catch) * basis.landed[:, None],
        stock_weight=weighted(biology.stock_weight, n),
    )
    return Diagnosis(
        numbers=next_year(n[-1], f[-1], biology.m[-1], np.nan * ones, basis.plus_group),
        biology=future,
        pattern=pattern * last_year if basis.scaled else pattern,
        status_quo=ones,
        last_year=ones if basis.scaled else last_year,
        plus_group=basis.plus_group,
    )
