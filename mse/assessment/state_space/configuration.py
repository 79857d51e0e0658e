"""A model's configuration: the fleets, and the tables of keys that say which values share a parameter.

A key is a position in one of the vectors of parameters, or -1 for none. Fleet 0 is the catch.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.equations import AR1, LINEAR
from mse.data.observations import TOTALS, TotalKind
from mse.data.stock import Stock
from mse.errors import NotAssessable
from mse.numerics.batch import Flags, Integers
from mse.spans import describe

BIOMASS_CODES: dict[TotalKind, int] = {"ssb": 0, "fishable": 2, "biomass": 5}  # SAM's keyBiomassTreat
CATCH = "catch"  # the name of fleet 0


class Fleet(NamedTuple):
    """The catch or a survey, as the model sees it. Years and ages are positions."""

    name: str
    years: range  # the years that the fleet has rows for, including missing values
    ongoing: bool  # whether the closed loop gives it more years
    ages: range  # an index of biomass has only the first age
    series: list[int]  # [age]: the position among the tuning series, or -1
    timing: float  # the middle of the survey, as a share of the year
    plus_group: bool
    biomass: int  # one of BIOMASS_CODES, or -1


@dataclass(frozen=True)
class Configuration:
    """The contents of a model.cfg. Each comment gives SAM's name for the entry."""

    ages: range  # minAge and maxAge
    fleets: list[Fleet]  # with maxAgePlusGroup and keyBiomassTreat
    f_state: Integers  # keyLogFsta, [age]
    f_correlation: int  # corFlag
    catchability: Integers  # keyLogFpar, [fleet, age]
    power: Integers  # keyQpow, [fleet, age]
    f_sd: Integers  # keyVarF, [age]
    n_sd: Integers  # keyVarLogN, [age]
    observation_sd: Integers  # keyVarObs, [fleet, age]
    correlated: Flags  # obsCorStruct is "AR", [fleet]
    distance: Integers  # keyCorObs, [fleet, age but the last]
    recruitment: int  # stockRecruitmentModelCode
    recruitment_breaks: Integers  # constRecBreaks, calendar years
    scaled_years: Integers  # keyScaledYears, calendar years
    scaling: Integers  # keyParScaledYA, [scaled year, age]
    weight_is_variance: Flags  # fixVarToWeight, [fleet]
    link: Integers  # predVarObsLink, [fleet, age]
    extra_sd: Integers  # keyXtraSd: rows of the fleet counted from 1, the year, the age and the key

    @property
    def powers_used(self) -> Integers:
        """The keys of the powers. An index of total biomass has none."""
        unused = np.array([fleet.biomass == BIOMASS_CODES["biomass"] for fleet in self.fleets])
        return np.where(unused[:, None], -1, self.power)

    @property
    def f_states(self) -> int:
        """The number of ln F states in a year."""
        return int(self.f_state.max()) + 1


def fleets_of(stock: Stock) -> list[Fleet]:
    """Return the catch and the stock's tuning fleets. An index that SAM cannot model is refused."""
    series, ages, first = stock.tuning.series, range(len(stock.ages)), stock.years.start
    fleets = [Fleet(CATCH, range(len(stock.years)), True, ages, [-1] * len(ages), 0.0, stock.plus_group, -1)]
    for number, name in enumerate(stock.tuning.fleets):
        series_by_age = {int(series.age[s]): s for s in np.flatnonzero(series.fleet == number).tolist()}
        last, years = series_by_age[max(series_by_age)], stock.tuning.years[number]
        total, covered = TOTALS[series.total[last]], stock.ages[series.ages(last)]
        if total and (covered.stop < stock.ages.stop or (total != "numbers" and covered != stock.ages)):
            raise NotAssessable(
                "data.fleet",
                f"{name} is a total over ages {describe(covered)}, which SAM cannot model. SAM's biomass "
                f"indices cover all ages, {describe(stock.ages)}. Change the fleet's ages, or leave the "
                "fleet out.",
            )
        fleet_ages = range(min(series_by_age), max(series_by_age) + 1)
        fleets.append(
            Fleet(
                name=name,
                years=range(years.start - first, years.stop - first),
                ongoing=stock.tuning.schedules[number] is not None,
                ages=fleet_ages,
                series=[series_by_age.get(age, -1) for age in fleet_ages],
                timing=float(series.start[last] + series.end[last]) / 2,
                plus_group=total == "numbers",
                biomass=BIOMASS_CODES.get(total or "numbers", -1),
            )
        )
    return fleets


def default_configuration(stock: Stock, f_plateau: int | None, q_plateau: int | None) -> Configuration:
    """Return SAM's defaults. A plateau is the position of the age from which F, or catchability, is shared.

    Without a plateau, the two oldest ages share one value.
    """
    fleets, ages = fleets_of(stock), len(stock.ages)
    caught = np.flatnonzero((stock.catch > 0).any(axis=0))
    if not len(caught):
        raise NotAssessable("data", f"there is no catch at any age in {describe(stock.years)}.")
    f_state, none = np.full(ages, -1), np.full((len(fleets), ages), -1)
    f_state[caught] = _shared_from(caught, f_plateau)
    catchability, observation_sd = none.copy(), none.copy()
    for number, fleet in enumerate(fleets):
        observation_sd[number, fleet.ages] = number
        if number:
            keys = _shared_from(np.array(fleet.ages), q_plateau)
            catchability[number, fleet.ages] = catchability.max() + 1 + keys
    return Configuration(
        ages=stock.ages,
        fleets=fleets,
        f_state=f_state,
        f_correlation=AR1,
        catchability=catchability,
        power=none,
        f_sd=np.zeros(ages, dtype=np.int64),
        n_sd=np.minimum(np.arange(ages), 1),
        observation_sd=observation_sd,
        correlated=np.zeros(len(fleets), dtype=bool),
        distance=none[:, 1:],
        recruitment=LINEAR,
        recruitment_breaks=np.empty(0, dtype=np.int64),
        scaled_years=np.empty(0, dtype=np.int64),
        scaling=none[:0],
        weight_is_variance=np.zeros(len(fleets), dtype=bool),
        link=none,
        extra_sd=np.empty((0, 4), dtype=np.int64),
    )


def _shared_from(ages: Integers, plateau: int | None) -> Integers:
    """Return a key for each age, counting from 0. All ages from the plateau on have the same key."""
    start = ages[-2:][0] if plateau is None else plateau
    return np.unique(np.minimum(ages, start), return_inverse=True)[1]
