"""The state-space model's estimates for a batch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.assessment.protocol import (
    Catchabilities,
    ErrorSizes,
    Estimates,
    FittedValues,
    IndexUse,
    JointDraws,
    SurvivorErrors,
)
from mse.assessment.state_space import laplace, uncertainty
from mse.assessment.state_space.layout import Model, problems
from mse.assessment.state_space.problem import Problem
from mse.assessment.state_space.search import Optimum
from mse.assessment.state_space.uncertainty import Posterior
from mse.assessment.state_space.weights import RECENT
from mse.data.observations import Observations
from mse.equations.projection import next_year
from mse.numerics.batch import Floats, Integers, ratio, total
from mse.numerics.draws import Draws


class Predictions(NamedTuple):
    """The predictions of observations. Arrays are [year, series or age, replicate], with NaN for none."""

    log_value: Floats
    sd: Floats  # only where there is an observation


@dataclass(frozen=True)
class SamFit(Estimates):
    """The fits of a batch. `n` and `f` stop at the last catch, and the model may run a year further."""

    model: Model
    starts: list[Optimum | None]  # [replicate]: the optimum, or the last good one if the fit failed
    states: Floats  # [year, state, replicate]

    @classmethod
    def of(
        cls, model: Model, data: Observations, optima: list[Optimum | None], before: list[Optimum | None]
    ) -> "SamFit":
        """Return the fit with these optima. None marks a failed fit, which keeps its start from `before`."""
        configuration, years = model.configuration, len(data.log_index)
        failure = np.full(years * (len(configuration.ages) + configuration.f_states), np.nan)
        states = np.stack([x.states if x else failure for x in optima], axis=-1)
        states = states.reshape(years, -1, len(optima))
        n, f = (x[: len(data.catch)] for x in model.n_and_f(states, data))
        starts = [new or old for new, old in zip(optima, before, strict=True)]
        return cls(data, n, f, np.array([x is not None for x in optima]), model, starts, states)

    @property
    def optimum(self) -> Optimum:
        """The optimum of a batch of one that has converged."""
        assert self.starts[0]
        return self.starts[0]

    @cached_property
    def posterior(self) -> Posterior | None:
        """The joint distribution of a batch of one, or None if the Hessian is not positive definite."""
        return uncertainty.posterior(self.model, next(self.solved())[1], self.optimum)

    @property
    def parameters(self) -> int:
        """The number of parameters that are estimated in a batch of one, apart from the states."""
        curvature = self.optimum.curvature
        return len(self.optimum.point) - (int(curvature.unused.sum()) if curvature else 0)

    @property
    def all_years(self) -> tuple[Floats, Floats]:
        """N and F, including the year after the last catch if an index covers that year."""
        return self.model.n_and_f(self.states, self.data)

    @property
    def next_numbers(self) -> Floats:
        """The fitted numbers in the year ahead, if there is one. Recruits without an index are NaN."""
        if len(self.states) == len(self.n):
            return super().next_numbers
        return self._without_unseen_recruits(np.exp(self.states[-1, : self.n.shape[1]]))

    @property
    def index_use(self) -> IndexUse:
        """The use of the indices: SAM fits every index in every year."""
        log_index, years = self.data.log_index, np.ones(len(self.states), dtype=bool)
        return IndexUse(log_index, np.ones(log_index.shape[1:], dtype=bool), years, years)

    @property
    def error_sizes(self) -> ErrorSizes:
        """The SDs of the recent log catch and of log survival, and the correlations between ages."""
        configuration, parameters = self.model.configuration, self.model.parameters
        series, values = self.data.series, self._values
        survival_sd = np.exp(values[parameters.at("logSdLogN", configuration.n_sd)])
        survival_sd[0] = 0.0
        distances = np.exp(values[parameters.at("transfIRARdist", configuration.distance)])
        # The distance of each age from the first, [fleet, age, replicate].
        along = np.concatenate([0 * distances[:, :1], np.cumsum(distances, axis=1)], axis=1)

        def correlations(fleet: int, ages: Integers) -> Floats:
            gaps = np.diff(along[fleet, ages], axis=0, prepend=-np.inf)
            return np.asarray(0.5**gaps * configuration.correlated[fleet])

        by_series = np.empty((len(series.age), values.shape[-1]))
        for fleet in np.unique(series.fleet).tolist():
            by_series[series.fleet == fleet] = correlations(fleet + 1, series.age[series.fleet == fleet])
        catch_sd = np.nan_to_num(_recent(self._predictions[0].sd))
        return ErrorSizes(catch_sd, survival_sd, correlations(0, np.arange(len(catch_sd))), by_series)

    def catchabilities(self, log_index: Floats | None = None) -> Catchabilities:
        """Return the catchabilities that turn the stock into the fitted indices, or into `log_index`.

        Here the stock is a mean over the survey's time of year. The model itself uses the midpoint.
        """
        predicted, sd = self._predictions[1]
        power = self._log_q_and_power()[1]
        log_index = np.where(np.isnan(sd), np.nan, predicted) if log_index is None else log_index
        log_ratios = log_index[: len(self.n)] - power * self._log_stock()
        log_q = ratio(total(np.nan_to_num(log_ratios)), np.isfinite(log_ratios).sum(axis=0).astype(float))
        return Catchabilities(log_q, _recent(sd), power)

    def fitted_values(self) -> FittedValues:
        """Return the fit to the indices. Each residual is divided by the SD of its observation."""
        log_fitted, sd = (x.swapaxes(0, 1) for x in self._predictions[1])
        residual = (self.data.log_index.swapaxes(0, 1) - log_fitted) / sd
        return FittedValues(*self._log_q_and_power(), log_fitted, residual, np.ones_like(residual))

    def survivor_errors(self) -> SurvivorErrors:
        """Return the covariance of the next year's numbers by the delta method, with their process error."""
        ages = self.n.shape[1]
        covariance = np.full((ages, ages), np.nan)
        if self.posterior:
            n = self._next_n(self.states)[:, 0]
            slopes = uncertainty.slopes(lambda x: np.log(self._next_n(x))[None], self.states)[0]
            log_sd = self._process_sd(self.optimum.point[:, None])[:, 0]
            log_covariance = slopes @ self.posterior.by_year[-1] @ slopes.T + np.diag(log_sd**2)
            covariance = log_covariance * np.outer(n, n)
        return SurvivorErrors(covariance[1:, 1:, None], np.full((ages - 1, 1), np.nan))

    def recruit_errors(self) -> Floats | None:
        """Return the standard errors of log recruits, from the joint distribution."""
        if not self.posterior:
            return None
        return self.posterior.log_sd(lambda states: states[:, :1], self.states)[: len(self.n), 0]

    def joint_draws(self, draws: Draws) -> JointDraws | None:
        """Return draws of a batch of one from the normal distribution of its parameters and states."""
        if not self.posterior:
            return None
        points, states = self.posterior.drawn(draws)
        optima: list[Optimum | None] = [
            self.optimum._replace(point=point.copy(), states=drawn_states.copy(), curvature=None)
            for point, drawn_states in zip(points.T, states.T, strict=True)
        ]
        drawn = SamFit.of(self.model, self.data.take(np.zeros(len(optima), dtype=np.int64)), optima, optima)
        errors = np.exp(self._process_sd(points) * draws.normal("joint: survival", self.n.shape[1]))
        return JointDraws(drawn, self._without_unseen_recruits(self._next_n(drawn.states) * errors))

    def solved(self) -> Iterator[tuple[int, Problem]]:
        """Yield each replicate that has converged, with its terms at the optimum."""
        for replicate, problem in enumerate(problems(self.model, self.data)):
            if self.converged[replicate] and (optimum := self.starts[replicate]):
                problem.theta.value[:] = self.model.parameters.values_at(optimum.point)[0]
                if optimum.slopes is not None:
                    problem.set_hockey_stick(optimum.slopes)
                laplace.evaluate_terms(problem, optimum.states)
                yield replicate, problem

    @cached_property
    def _predictions(self) -> tuple[Predictions, Predictions]:
        """The predictions of the catch at age, and of the tuning series."""
        catch, index = (np.full((2, *x.shape), np.nan) for x in (self.data.catch, self.data.log_index))
        for replicate, problem in self.solved():
            terms, predicted = problem.terms, problem.predictions()
            for values, fleets, column in (
                (catch, terms["fleet"] == 0, "age"),
                (index, terms["fleet"] > 0, "series"),
            ):
                seen = fleets & terms["seen"] & ~terms["joined"]
                values[:, terms["year"][seen], terms[column][seen], replicate] = (
                    predicted[seen],
                    1 / terms["precision"][seen],
                )
        return Predictions(*catch), Predictions(*index)

    @cached_property
    def _values(self) -> Floats:
        """The parameters, [parameter, replicate]."""
        parameters = self.model.parameters
        return np.stack(
            [parameters.values_at(x.point)[0] if x else parameters.defaults() * np.nan for x in self.starts],
            axis=-1,
        )

    def _log_q_and_power(self) -> tuple[Floats, Floats]:
        """Return ln q and the power, [series, replicate]."""
        configuration, parameters, series = self.model.configuration, self.model.parameters, self.data.series
        at_series = series.fleet + 1, series.age
        log_q = self._values[parameters.at("logFpar", configuration.catchability[at_series])]
        return log_q, np.exp(self._values[parameters.at("logQpow", configuration.powers_used[at_series])])

    def _next_n(self, states: Floats) -> Floats:
        """Return the numbers that the states predict for the year after the last catch, [age, replicate]."""
        n, f = self.model.n_and_f(states, self.data)
        if len(n) > len(self.n):
            return np.asarray(n[-1])
        plus_group = self.model.configuration.fleets[0].plus_group
        return next_year(n[-1], f[-1], self.data.biology.m[-1], n[-1, 0], plus_group)

    def _process_sd(self, points: Floats) -> Floats:
        """Return the process SD of log `_next_n`, [age, replicate]. It is 0 if those numbers are states."""
        parameters = self.model.parameters
        at = parameters.at("logSdLogN", self.model.configuration.n_sd)
        sd = np.exp([parameters.values_at(np.ascontiguousarray(point))[0][at] for point in points.T]).T
        return np.asarray(sd * (len(self.states) == len(self.n)))

    def _without_unseen_recruits(self, numbers: Floats) -> Floats:
        """Return the next year's numbers, with NaN for recruits that no index has seen."""
        series = self.data.series
        ahead = self.data.log_index[len(self.n) :, (series.age == 0) & (series.total == 0)]
        return np.vstack([np.where(np.isfinite(ahead).any(axis=(0, 1)), numbers[0], np.nan), numbers[1:]])


def _recent(values: Floats) -> Floats:
    """Return the median of each column's last `RECENT` values that are not missing, [column, replicate]."""
    later = np.cumsum(np.isfinite(values[::-1]), axis=0)[::-1]
    ordered = np.sort(np.where(later <= RECENT, values, np.nan), axis=0)  # NaN comes last
    count = np.minimum(later[:1], RECENT)
    middles = (np.take_along_axis(ordered, x // 2, axis=0)[0] for x in (count - 1, count))
    return np.asarray(sum(middles) / 2)
