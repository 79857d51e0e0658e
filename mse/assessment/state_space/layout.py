"""The model's terms, with the cells that each sums and the parameters that each takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse.assessment.state_space import equations as eq
from mse.assessment.state_space.configuration import BIOMASS_CODES, Configuration, Fleet
from mse.assessment.state_space.parameters import Parameters
from mse.assessment.state_space.problem import CELL, PROCESS, TERM, Problem, Records, Walk, Work
from mse.data.accepted import SavedFit
from mse.data.observations import Observations
from mse.numerics.banded import band_from
from mse.numerics.batch import Flags, Floats, Integers

_DEFAULTS = dict.fromkeys(("level", "shape", "sd", "extra", "link", "distance", "series"), -1)
_DEFAULTS |= {"sign": 1, "level_sign": 1, "weighting": 1, "fleet": PROCESS}


class Sum(NamedTuple):
    """A term's cells, the same in every year."""

    ages: Sequence[int]
    measure: int
    timing: float = 0.0
    outcome: int | None = None  # the age whose ln N is predicted, in a process term
    lag: int = 0  # years before the term's own
    of_f: bool = False  # the cells are the ages' F, in place of their N


@dataclass(frozen=True)
class Model:
    """A configuration, with everything else that all data sets of one stock share."""

    configuration: Configuration
    parameters: Parameters
    history: range  # the years of the real data, apart from any survey after the last catch
    weights: Floats  # of observations, [fleet, year, age], with NaN for none. Later years repeat the last
    saved: SavedFit | None = None

    def fished(self, data: Observations) -> Flags:
        """Flag where there is any F, [year, age, replicate]. A simulated year with no catch is a closure."""
        is_open = np.ones((len(data.log_index), 1, data.catch.shape[-1]), dtype=bool)
        simulated = slice(len(self.history), len(data.catch))
        is_open[simulated, 0] = (data.catch[simulated] > 0).any(axis=1)
        return is_open & (self.configuration.f_state >= 0)[:, None]

    def n_and_f(self, states: Floats, data: Observations) -> tuple[Floats, Floats]:
        """Return N and F, [year, age, replicate], from the states, [year, state, replicate]."""
        ages, values = len(self.configuration.ages), np.exp(states)
        return values[:, :ages], values[:, ages + self.configuration.f_state] * self.fished(data)

    def scaling_keys(self, years: Integers) -> Integers:
        """Return the keys of the catch's scaling in these years, [year, age]."""
        keys = np.full((len(years), len(self.configuration.ages)), -1)
        for year, row in zip(self.configuration.scaled_years, self.configuration.scaling, strict=True):
            keys[years == year - self.history.start] = row
        return keys


def problems(model: Model, data: Observations) -> Iterator[Problem]:
    """Yield the problem of each replicate. The problems share their work space, so use one at a time."""
    configuration, years = model.configuration, len(data.log_index)
    terms, cells = _concatenated(
        [*_process_terms(model, years), *_observation_terms(model, len(data.catch), years)]
    )
    ages, f_states = len(configuration.ages), configuration.f_states
    band, size = band_from(_first_columns(terms, cells, years, ages, f_states)), years * (ages + f_states)
    youngest = [configuration.f_state.tolist().index(state) for state in range(f_states)]
    sds = model.parameters.at("logSdLogFsta", configuration.f_sd[youngest])
    rho = int(model.parameters.at("itrans_rho", 0))
    walk = Walk(
        configuration.f_correlation, rho, sds, configuration.f_state, *np.empty((2, f_states, f_states))
    )
    work = Work(np.empty(years * ages), *np.empty((5, size)), *np.empty((2, band.entries)))
    theta = eq.Theta(model.parameters.defaults(), model.parameters.defaults())
    for observed, known in zip(_observed(configuration, terms, data), _known(model, data), strict=True):
        yield Problem(terms, cells, band, walk, work, theta, observed, known)


def _process_terms(model: Model, years: int) -> Iterator[tuple[Records, Records]]:
    """Yield the terms of recruitment and of survival. The first year has none."""
    c, at, later = model.configuration, model.parameters.at, np.arange(1, years)
    ages, sd = len(c.ages), model.parameters.at("logSdLogN", c.n_sd)
    if c.recruitment == eq.LINEAR:
        yield _block(c, later, [Sum([0], eq.STATE, outcome=0, lag=1)], sd=sd[0])
    elif c.recruitment == eq.CONSTANT:
        period = np.searchsorted(c.recruitment_breaks, model.history.start + later)[:, None]
        yield _block(c, later, [Sum([0], eq.STATE)], sd=sd[0], sign=-1, level=at("rec_pars", period))
    else:
        sums = [Sum([0], eq.STATE), Sum(range(ages), eq.SPAWNING, lag=c.ages.start)]
        curve = {
            "level": at("rec_pars", [-1, 0]),
            "shape": at("rec_pars", [-1, 1]),
            "form": [0, c.recruitment],
        }
        yield _block(c, later, sums, sd=sd[0], sign=[-1, 1], joined=[False, True], **curve)
    sums = [Sum([age - 1], eq.ALIVE, 1.0, outcome=age, lag=1) for age in range(1, ages)]
    if c.fleets[0].plus_group:
        sums[-1] = sums[-1]._replace(ages=[ages - 2, ages - 1])
    yield _block(c, later, sums, sd=sd[1:], age=range(1, ages))


def _observation_terms(model: Model, catch_years: int, years: int) -> Iterator[tuple[Records, Records]]:
    """Yield each fleet's terms, missing values included."""
    c, at = model.configuration, model.parameters.at
    for number, fleet in enumerate(c.fleets):
        simulated = fleet.ongoing and years > len(model.history)
        rows = np.arange(fleet.years.start, years if simulated else min(fleet.years.stop, years))
        rows = rows[rows < (years if number else catch_years)]
        ages = np.flatnonzero(c.f_state >= 0) if not number else np.array(fleet.ages)
        ages = np.arange(ages[0], ages[-1] + 1)
        fields: dict[str, Any] = {"fleet": number, "age": ages, "listed": rows[:, None] < fleet.years.stop}
        fields |= _error_fields(model, number, rows, ages)
        if number:
            fields |= {"series": fleet.series, "level": at("logFpar", c.catchability[number, ages])}
            fields["shape"] = at("logQpow", c.powers_used[number, ages])
        else:
            fields |= {"level": at("logScale", model.scaling_keys(rows)[:, ages]), "level_sign": -1}
            fields["listed"] = fields["listed"] & (c.f_state[ages] >= 0)
        if fleet.biomass == BIOMASS_CODES["fishable"]:
            fields |= {"level": [fields["level"][0], -1], "sign": [1, -1], "joined": [False, True]}
        yield _block(c, rows, _sums_of(c, number, fleet, ages.tolist()), **fields)


def _sums_of(c: Configuration, number: int, fleet: Fleet, ages: list[int]) -> list[Sum]:
    """Return the sums of cells that a fleet observes in a year."""
    every_age, fished = range(len(c.ages)), np.flatnonzero(c.f_state >= 0).tolist()
    if not number:
        return [Sum([age], eq.CAUGHT) for age in ages]
    if fleet.biomass == BIOMASS_CODES["ssb"]:
        return [Sum(every_age, eq.SPAWNING)]
    if fleet.biomass == BIOMASS_CODES["biomass"]:
        return [Sum(every_age, eq.BIOMASS, fleet.timing)]
    if fleet.biomass == BIOMASS_CODES["fishable"]:
        return [Sum(fished, eq.FISHABLE, 0.5), Sum(fished, eq.STATE, of_f=True)]
    oldest = every_age[ages[-1] :] if fleet.plus_group else ages[-1:]
    return [Sum(x, eq.ALIVE, fleet.timing) for x in [*([age] for age in ages[:-1]), oldest]]


def _error_fields(model: Model, number: int, rows: Integers, ages: Integers) -> dict[str, Any]:
    """Return the fields that set a fleet's errors. A weight overrides an extra SD, which overrides a link."""
    c, at = model.configuration, model.parameters.at
    weights = model.weights[number].take(rows, axis=0, mode="clip")[:, ages]
    weighted, extra = np.isfinite(weights), np.full(weights.shape, -1)
    for _, year, age, key in c.extra_sd[c.extra_sd[:, 0] == number + 1][::-1]:
        extra[np.ix_(rows == year - model.history.start, ages == age - c.ages.start)] = key
    extra[weighted] = -1
    is_variance, at_age = c.weight_is_variance[number], c.fleets[number].biomass < 0
    distance = np.concatenate([[-1], c.distance[number, ages[:-1]]]) if c.correlated[number] else -1
    return {
        "sd": np.where(weighted & is_variance, -1, at("logSdLogObs", c.observation_sd[number, ages])),
        "weighting": np.where(weighted, weights ** (0.5 if is_variance else -0.5), 1.0),
        "extra": at("logXtraSd", extra),
        "link": np.where(~weighted & (extra < 0) & at_age, at("predVarObs", c.link[number, ages]), -1),
        "distance": at("transfIRARdist", distance),
    }


def _block(c: Configuration, years: Integers, sums: list[Sum], **fields: Any) -> tuple[Records, Records]:
    """Return a term for each year and sum, and their cells. `fields` are broadcast to [year, sum]."""
    terms = np.zeros((len(years), len(sums)), TERM)
    for name, values in (_DEFAULTS | fields | {"year": years[:, None]}).items():
        terms[name] = values
    terms["stop"] = [len(x.ages) for x in sums]  # the counts, until the blocks are concatenated

    cell_rows = [
        (age, x.measure, x.timing, -1 if x.outcome is None else x.outcome, x.lag, x.of_f)
        for x in sums
        for age in x.ages
    ]
    age, measure, timing, outcome, lag, of_f = map(np.array, zip(*cell_rows, strict=True))
    ages, cells = len(c.ages), np.zeros((len(years), len(cell_rows)), CELL)
    year, width = np.maximum(years[:, None] - lag, 0), ages + c.f_states
    fishing = np.where(c.f_state[age] >= 0, ages + c.f_state[age], age)
    state = np.where(of_f, fishing, age)
    cells["state"], cells["place"] = year * width + state, year * ages + age
    cells["fishing"] = year * width + np.where(measure == eq.STATE, state, fishing)
    cells["outcome"] = np.where(outcome >= 0, years[:, None] * width + outcome, cells["state"])
    cells["measure"], cells["timing"], cells["has_outcome"] = measure, timing, outcome >= 0
    return terms.ravel(), cells.ravel()


def _concatenated(blocks: list[tuple[Records, Records]]) -> tuple[Records, Records]:
    terms, cells = (
        np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)  # quicker than by fields
        for parts in zip(*blocks, strict=True)
    )
    stops = np.cumsum(terms["stop"])
    terms["start"], terms["stop"] = stops - terms["stop"], stops
    return terms, cells


def _first_columns(terms: Records, cells: Records, years: int, ages: int, f_states: int) -> Integers:
    """Return the first column of H's band in each row: the earliest state that the row may be coupled to."""
    width = ages + f_states
    start = np.repeat(np.arange(years) * width, width)
    first = np.where((np.arange(len(start)) >= start + ages) & (start > 0), start - f_states, start)
    np.minimum.at(first, cells["outcome"], cells["state"])
    joined = np.flatnonzero(terms["joined"])  # a recruit and its parents
    np.minimum.at(first, cells["state"][terms["start"][joined - 1]], cells["state"][terms["start"][joined]])
    return first


def _observed(c: Configuration, terms: Records, data: Observations) -> Floats:
    """Return each term's log value, [replicate, term]. Values that are not positive are missing."""
    observed = np.zeros((len(terms), data.catch.shape[-1]))
    fleet, year, series = terms["fleet"], terms["year"], terms["series"]
    catch = (data.catch * (c.f_state >= 0)[:, None])[year[fleet == 0], terms["age"][fleet == 0]]
    observed[fleet == 0] = np.log(np.where(catch > 0, catch, np.nan))
    log_index = data.log_index[year[fleet > 0], series[fleet > 0]]
    observed[fleet > 0] = np.where(np.isfinite(log_index) & (series[fleet > 0, None] >= 0), log_index, np.nan)
    observed[terms["joined"]] = 0.0 * observed[np.flatnonzero(terms["joined"]) - 1]
    return np.ascontiguousarray(observed.T)


def _known(model: Model, data: Observations) -> Floats:
    """Return the biology and whether there is any fishing, [replicate, year and age, column]."""
    years, (_, ages, size) = len(data.log_index), data.catch.shape
    known = np.empty((size, years, ages, eq.FISHED + 1))
    for column, values in enumerate([*vars(data.biology_with_year_ahead).values(), model.fished(data)]):
        known[..., column] = np.moveaxis(values, -1, 0)
    return known.reshape(size, years * ages, -1)
