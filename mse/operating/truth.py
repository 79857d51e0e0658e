"""The true stock and its fishery, a year at a time."""

from typing import NamedTuple

import numpy as np

from mse.equations.projection import (
    catch_numbers,
    catch_tonnes,
    effort_for,
    mean_f,
    next_year,
    spawning_biomass,
)
from mse.numerics.batch import Flags, Floats, ratio, replicate
from mse.operating.draws import Draws
from mse.operating.model import OperatingModel


class Season(NamedTuple):
    """A year's fishing, [age, replicate]."""

    n: Floats
    f: Floats
    catch: Floats


class Outcome(NamedTuple):
    catch: Floats  # tonnes
    ssb: Floats  # tonnes
    fbar: Floats
    recruits: Floats  # thousands
    mu: Floats  # F over the previous year's (eq. 11); NaN after a closure
    tac_not_taken: Flags
    collapsed: Flags


class TrueStock:
    def __init__(self, model: OperatingModel, draws: Draws, years: int) -> None:
        past, size = model.past, len(draws.replicates)
        self.model = model
        self.biology = past.biology.map(lambda values: replicate(values, size))
        self.pattern = replicate(past.pattern, size)
        sd = model.recruitment_log_sd  # the arithmetic mean is kept, not the median
        deviations = np.exp(sd * draws.normal("recruitment", years + 1) - sd**2 / 2)
        self.future_recruits = iter(model.recruitment_mean * deviations)
        last = (past.n[-1], past.f[-1], past.stock.catch[-1])
        self._end_year(
            Season(*(replicate(values, size) for values in last)), past.stock.biology.m[-1, :, None]
        )

    def fish(self, tac: Floats) -> Outcome:
        """Fish until the TAC is taken or effort reaches its ceiling, then age the stock."""
        model, n = self.model, self.n
        effort, short = effort_for(tac, n, self.pattern, self.biology, model.max_f)
        f = effort * self.pattern
        catch = catch_numbers(n, f, self.biology)
        ssb, fbar = spawning_biomass(n, f, self.biology), mean_f(f, model.fbar)
        mu = ratio(fbar, mean_f(self.season.f, model.fbar))
        self._end_year(Season(n, f, catch), self.biology.m)
        return Outcome(
            catch_tonnes(catch, self.biology), ssb, fbar, n[0], mu, short, ssb < model.collapse_ssb
        )

    def _end_year(self, season: Season, m: Floats) -> None:
        self.season = season
        self.n = next_year(
            season.n, season.f, m, next(self.future_recruits), self.model.past.stock.plus_group
        )
