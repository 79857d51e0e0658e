"""What an assessment says about the coming year."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.data.observations import Observations
from mse.equations import per_recruit
from mse.equations.biology import Biology
from mse.equations.projection import mean_f, next_year, projected_catch
from mse.numerics.batch import Flags, Floats, Integers, mean, ratio

REFERENCE_YEARS = 3


@dataclass(frozen=True)
class Diagnosis:
    """Every level of F is a multiplier of `pattern`, with one value per replicate."""

    numbers: Floats  # [age, replicate]: on 1 January of the coming year
    biology: Biology  # [age, replicate]: as observed last year
    pattern: Floats  # [age, replicate]: the reference F, or the last one before a long closure
    status_quo: Floats  # 1, or 0 after a long closure
    last_year: Floats  # last year's F
    plus_group: bool

    def catch_at(self, multiplier: Floats) -> Floats:
        """The coming year's projected catch, in tonnes."""
        return projected_catch(self.numbers, multiplier * self.pattern, self.biology)

    def take(self, replicates: Integers) -> Self:
        arrays = {
            x: getattr(self, x).take(replicates, axis=-1)
            for x in ("numbers", "pattern", "status_quo", "last_year")
        }
        return replace(self, biology=self.biology.take(replicates), **arrays)

    @cached_property
    def f01(self) -> Floats:
        return per_recruit.f01(self.pattern, self.biology, self.plus_group)

    @cached_property
    def fmax(self) -> Floats:
        """NaN where yield per recruit has no peak."""
        return per_recruit.fmax(self.pattern, self.biology, self.plus_group, self.f01)

    @property
    def no_fmax(self) -> Flags:
        return np.isnan(self.fmax) & np.isfinite(self.f01)

    @property
    def fmax_or_f01(self) -> Floats:
        """F0.1 stands in where there is no Fmax."""
        return np.where(self.no_fmax, self.f01, self.fmax)

    @property
    def midpoint(self) -> Floats:
        """Half way from last year's F to F0.1 (Restrepo, Powers, Turner and Hoenig 1991)."""
        return (self.f01 + self.last_year) / 2

    @property
    def fifty_percent(self) -> Floats:
        """The midpoint, but at most twice F0.1 (Hoenig, Restrepo and Baird 1991)."""
        return np.minimum(self.midpoint, 2 * self.f01)


def reference_f(f: Floats) -> Floats:
    """The mean F at age over the last years of `f`."""
    return mean(f[-REFERENCE_YEARS:])


def diagnose(
    n: Floats, f: Floats, data: Observations, fbar: slice, plus_group: bool, previous: Diagnosis | None = None
) -> Diagnosis:
    """`n` and `f` are estimates, [year, age, replicate]. Unobserved recruits are the mean of those in `n`."""
    biology = data.biology.year(-1)
    reference = reference_f(f)
    closed = reference.max(axis=0) == 0
    pattern = np.where(closed, previous.pattern if previous else np.nan, reference)
    recruits = mean(n[:, 0]) if data.recruits is None else data.recruits
    return Diagnosis(
        numbers=next_year(n[-1], f[-1], biology.m, recruits, plus_group),
        biology=biology,
        pattern=pattern,
        status_quo=np.where(closed, 0.0, 1.0),
        last_year=ratio(mean_f(f[-1], fbar), mean_f(pattern, fbar)),
        plus_group=plus_group,
    )
