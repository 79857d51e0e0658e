"""The replicates of a risk analysis: the estimates of each, and their forecasts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.assessment.protocol import Estimates
from mse.assessment.single_fit import Assessed
from mse.equations.biology import Biology
from mse.equations.projection import mean_f, spawners, spawning_biomass
from mse.equations.recruitment import Recruitment, Recruits, geometric_mean
from mse.equations.stock_recruit import UNIT_CURVE, Curve
from mse.errors import NotAssessable, SettingError
from mse.management.forecast import ForecastAssumptions, forecast_start
from mse.notes import Note, info
from mse.numerics.batch import BATCH, Flags, Floats, anywhere, total
from mse.numerics.draws import Draws
from mse.parallel.workers import Workers
from mse.plugins.loading import Plugins
from mse.resampling import monte_carlo
from mse.resampling.design import monte_carlo_design
from mse.resampling.monte_carlo import MonteCarloDesign, Sample
from mse.resampling.perturbation import Formulation
from mse.risk_analysis.assumptions import forecast_assumptions, forecast_setup
from mse.risk_analysis.config import RiskStudy
from mse.risk_analysis.forecast import Forecast, ForecastSetup, forecast, watched_biomass
from mse.risk_analysis.percentiles import Percentiles
from mse.risk_analysis.recruitment import (
    CURVES,
    curve_columns,
    forecast_recruitment,
    mean_recruits,
    recruitment_years,
)

MAX_VALUES = 20_000_000  # replicates times years times ages, all of which are held in memory
WORTH_PROCESSES = 5000  # with fewer replicates, starting processes costs more time than it saves


@dataclass(frozen=True)
class Replicates:
    """Assessed and projected replicates, on the last axis. Only `kept` and `labels` cover failed fits."""

    ages: range
    years: range  # of the history. It ends the year before the forecast starts, and may be empty
    kept: Flags
    forecast: Forecast
    best: Forecast  # a batch of one: the model of most weight on the real data, with constant recruitment
    central: Forecast  # for the catch options: as `best`, but with any stock-recruit curve of the replicates
    labels: dict[str, NDArray[Any]] = field(default_factory=dict)  # one value for every replicate
    values: dict[str, Floats] = field(default_factory=dict)  # one value for each kept replicate
    history: dict[str, Floats] = field(default_factory=dict)  # [year, replicate]
    at_age: dict[str, Floats] = field(default_factory=dict)  # [year, age, replicate]
    unperturbed: "Replicates | None" = None  # the real data's fit, with the same draws of future recruits

    def percentiles(self, quantity: Callable[["Replicates"], Floats]) -> Percentiles:
        """Return the distribution of a quantity, corrected for bias if there is an unperturbed fit."""
        return Percentiles.of(quantity(self), quantity(self.unperturbed) if self.unperturbed else None)

    @cached_property
    def target_catch(self) -> Percentiles:
        """The distribution of the catch at the target F in the TAC year, in tonnes."""
        return self.percentiles(lambda x: x.forecast.target_catch)

    def percentiles_by_name(
        self, quantities: Callable[["Replicates"], dict[str, Floats]]
    ) -> dict[str, Percentiles]:
        """Return the distributions of several quantities that are computed together."""
        unperturbed = quantities(self.unperturbed) if self.unperturbed else {}
        return {
            name: Percentiles.of(values, unperturbed.get(name)) for name, values in quantities(self).items()
        }


def check_size(study: RiskStudy, values: int) -> None:
    """Refuse more replicates than fit in memory. Each stores `values` numbers, besides its forecast."""
    values += 5 * (len(study.risk.tacs or []) or 60) + 5 * len(study.risk.f_factors)
    if study.replicates * values > MAX_VALUES:
        raise SettingError(
            "replicates", f"the results would not fit in memory. Give at most {MAX_VALUES // values:,}."
        )


class _Basis(NamedTuple):
    """A study's forecast assumptions, checked against the stock."""

    study: RiskStudy
    setup: ForecastSetup
    assumptions: ForecastAssumptions
    recruit_years: slice


def assessed_replicates(
    assessed: Assessed, studies: Sequence[RiskStudy], plugins: Plugins, jobs: int | None, notes: list[Note]
) -> list[Replicates]:
    """Draw each replicate from the fit, or refit to its perturbed data, and forecast from each.

    The `studies` differ only in their forecasts, and share the replicates. Only the first adds notes.
    """
    study, keys = studies[0], studies[0].risk
    check_size(study, assessed.stock.catch.size)
    bases = [_basis(assessed, x, notes if x is study else []) for x in studies]
    if keys.method == "joint":
        sample = _joint_sample(assessed, study, notes)
        obstacle = "the replicates are drawn around the estimate"
        formulations = [Formulation(assessed.assessment.name, 1.0, assessed.assessment, assessed.fit)]
    else:
        bootstrap = keys.method == "bootstrap"
        design = monte_carlo_design(assessed, keys, bootstrap, study.assessment, plugins, notes)
        sample, obstacle = _sample(design, study, plugins, jobs), _obstacle_to_correction(design)
        formulations = design.formulations
    is_corrected = keys.percentiles == "bias-corrected" and not obstacle
    if is_corrected:
        text = "Probabilities, bands and yield foregone are corrected for bias. See risk.percentiles."
        notes.append(info("bias-corrected", text))
    elif keys.percentiles == "bias-corrected":
        text = f"Percentiles are plain, and not corrected for bias, because {obstacle}."
        notes.append(info("plain-percentiles", text))
    labels = {
        "model": np.array([model.name for model in formulations])[sample.formulation],
        "on_bound": sample.on_bound,
        "series_screened": sample.screened,
        "m": mean_f(sample.m[-1], assessed.fbar),
    }
    fit = max(formulations, key=lambda model: model.weight).base
    return [replace(_forecasts(assessed, fit, sample, x, is_corrected), labels=labels) for x in bases]


def _basis(assessed: Assessed, study: RiskStudy, notes: list[Note]) -> _Basis:
    stock = assessed.stock
    setup = forecast_setup(study, stock.ages, stock.years.stop, len(stock.years))
    assumptions = forecast_assumptions(stock, study, assessed.fbar, notes)
    years = recruitment_years(assessed, study.risk, "resample", notes, study.as_managers)
    return _Basis(study, setup, assumptions, years)


def _forecasts(
    assessed: Assessed, fit: Estimates, sample: Sample, basis: _Basis, is_corrected: bool
) -> Replicates:
    """Return the forecasts of the sample's replicates and of the main `fit`."""
    stock, (study, setup, assumptions, years) = assessed.stock, basis
    unfished = ~(mean_f(total(sample.f[assumptions.f_years]), assessed.fbar) > 0)
    failed = sample.failed | anywhere(~(sample.n[years, 0] > 0)) | unfished
    if failed.mean() > 0.5:
        raise NotAssessable(
            "risk",
            f"{failed.sum():,} of {len(failed):,} fits fail, so the risks would be unreliable. Use "
            "smaller errors, or stabilise the assessment with shrinkage or ties.",
        )
    kept, draws = np.flatnonzero(~failed), Draws(study.seed, range(study.replicates))
    uniform = draws.uniform("risk: recruits", study.forecast_years)[:, kept]
    survival_errors = None
    if (sd := fit.error_sizes.survival_sd) is not None:
        survival_errors = np.exp(
            sd * draws.normal("risk: survival", study.forecast_years, len(sd))[..., kept]
        )
    best, central = _point_forecasts(assessed, fit, basis)

    def projected(n: Floats, f: Floats, m: Floats, catch: Floats, next_numbers: Floats) -> Replicates:
        """Forecast from these fits. A fit that all replicates share may be a batch of one."""
        biology, size = replace(assessed.data.biology, m=m), len(kept)
        history, spawning = _history(n, f, biology, assessed.fbar, setup)
        history = {name: np.broadcast_to(x, (len(x), size)) for name, x in history.items()}
        recruitment = _recruitment(history, spawning, basis)
        recruit, values = recruitment.drawn(uniform), curve_columns(recruitment)
        data, unknown = replace(assessed.data, catch=catch, biology=biology), np.full(n.shape[-1], np.nan)
        start = forecast_start(n, f, data, unknown, assumptions, None, next_numbers)
        projection = forecast(
            start.take(np.arange(size) % n.shape[-1]),
            history,
            recruit,
            setup,
            next_numbers[0],
            survival_errors,
        )
        at_age = {"n": n, "f": f, "ssb": spawning}
        return Replicates(
            stock.ages, stock.years, ~failed, projection, best, central, {}, values, history, at_age
        )

    replicates, data = projected(*(values.take(kept, axis=-1) for values in sample[:5])), assessed.data
    if not is_corrected:
        return replicates
    return replace(
        replicates, unperturbed=projected(fit.n, fit.f, data.biology.m, data.catch, fit.next_numbers)
    )


def _point_forecasts(assessed: Assessed, fit: Estimates, basis: _Basis) -> tuple[Forecast, Forecast]:
    """Return the fit's forecasts without random recruitment: `best` and `central` of Replicates."""
    study, setup, assumptions, years = basis
    start = forecast_start(
        fit.n, fit.f, assessed.data, np.full(1, np.nan), assumptions, None, fit.next_numbers
    )
    history, spawning = _history(fit.n, fit.f, assessed.data.biology, assessed.fbar, setup)

    def forecast_with(curve: Curve, factor: Floats) -> Forecast:
        recruits = Recruits(curve, np.tile(factor, (study.forecast_years, 1)))
        return forecast(start, history, recruits, setup, fit.next_numbers[0])

    best = forecast_with(UNIT_CURVE, mean_recruits(study, fit.n[years, 0]))
    if study.risk.recruitment not in CURVES:
        return best, best
    recruitment = _recruitment(history, spawning, basis)
    assert recruitment.resampled is not None
    return best, forecast_with(recruitment.curve, geometric_mean(recruitment.resampled))


def _recruitment(history: dict[str, Floats], spawning: Floats, basis: _Basis) -> Recruitment:
    """Return each replicate's recruitment model. Recruits at age 0 are left out of their parents' SSB."""
    lag = basis.setup.lag
    parent_ssb = history["ssb"] - spawning[:, 0] * (lag == 0)
    return forecast_recruitment(basis.study.risk, history["recruits"], parent_ssb, basis.recruit_years, lag)


def _obstacle_to_correction(design: MonteCarloDesign) -> str:
    """Return why the replicates' shift from the estimate does not measure bias, or an empty string."""
    if len(design.formulations) > 1:
        return "the replicates mix several models"
    if design.max_residual_sd is not None:
        return "the replicates are screened and the estimate is not"
    if design.errors.m.lopsided or design.errors.catch.lopsided:
        return "the errors in M or the catch are cut off on one side"
    return ""


def _sample(design: MonteCarloDesign, study: RiskStudy, plugins: Plugins, jobs: int | None) -> Sample:
    batches = Draws(study.seed, range(study.replicates)).batches(BATCH)
    jobs = jobs or (None if study.replicates > WORTH_PROCESSES else 1)
    workers = Workers(jobs, modules=plugins.state.modules)
    parts = dict(workers.map([partial(_numbered, design, batch) for batch in batches]))
    return _joined([parts[start] for start in sorted(parts)])


def _joint_sample(assessed: Assessed, study: RiskStudy, notes: list[Note]) -> Sample:
    text = (
        "The replicates are drawn from the joint distribution of the fit's parameters and states. "
        "Future survival has the fit's process error. M, weights and maturity are taken as known."
    )
    notes.append(info("joint-draws", text))
    batches = Draws(study.seed, range(study.replicates)).batches(BATCH)
    return _joined([monte_carlo.draw_jointly(assessed.fit, batch, "risk.method") for batch in batches])


def _joined(samples: list[Sample]) -> Sample:
    return Sample(*(np.concatenate(values, axis=-1) for values in zip(*samples, strict=True)))


def _numbered(design: MonteCarloDesign, draws: Draws) -> tuple[int, Sample]:
    return draws.replicates.start, monte_carlo.draw(design, draws)


def _history(
    n: Floats, f: Floats, biology: Biology, fbar: slice, setup: ForecastSetup
) -> tuple[dict[str, Floats], Floats]:
    """Return the series by year, and SSB by year and age."""
    n, f = n.swapaxes(0, 1), f.swapaxes(0, 1)
    biology = biology.map(lambda values: values.swapaxes(0, 1))
    series = {
        "recruits": n[0],
        "ssb": spawning_biomass(n, f, biology),
        "biomass": watched_biomass(n, f, biology, setup.biomass_ages),
        "fbar": mean_f(f, fbar),
        "fbar_n_weighted": total((n * f)[fbar]) / total(n[fbar]),
    }
    return series, spawners(n, f, biology).swapaxes(0, 1)
