"""A scenario's replicates, each assessed on its own perturbed data and ready to be projected."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.assessment.single_fit import Assessed
from mse.equations.biology import Biology
from mse.equations.projection import mean_f, spawners, spawning_biomass
from mse.equations.recruitment import Recruitment, log_moments
from mse.errors import NotAssessable, SettingError
from mse.management.forecast import forecast_start
from mse.notes import Note, info
from mse.numerics.batch import BATCH, Flags, Floats, anywhere, total
from mse.numerics.draws import Draws
from mse.parallel.workers import Workers
from mse.plugins.loading import Plugins
from mse.resampling import monte_carlo
from mse.resampling.design import monte_carlo_design
from mse.resampling.monte_carlo import MonteCarloDesign, Sample
from mse.risk_analysis.assumptions import forecast_assumptions, forecast_setup
from mse.risk_analysis.config import RiskKeys, RiskStudy
from mse.risk_analysis.forecast import Forecast, ForecastSetup, forecast, watched_biomass
from mse.risk_analysis.percentiles import Percentiles
from mse.risk_analysis.recruitment import curve_columns, forecast_recruitment, recruitment_years

MAX_VALUES = 20_000_000  # replicates times years times ages, all of which are held in memory
WORTH_PROCESSES = 5000  # replicates, below which starting them costs more than it saves


@dataclass(frozen=True)
class Replicates:
    """Arrays have the replicate last. But for `kept` and `labels`, they leave out those that failed."""

    ages: range
    years: range  # of the history. It ends the year before the forecast starts, and may be empty
    kept: Flags
    forecast: Forecast
    best: Forecast  # a batch of one: the weightiest formulation on the real data, with steady recruitment
    labels: dict[str, NDArray[Any]] = field(default_factory=dict)  # one value for every replicate
    values: dict[str, Floats] = field(default_factory=dict)  # one value for each that is kept
    history: dict[str, Floats] = field(default_factory=dict)  # [year, replicate]
    at_age: dict[str, Floats] = field(default_factory=dict)  # [year, age, replicate]
    unperturbed: "Replicates | None" = None  # the real data's fit, with the same draws of future recruits

    def percentiles(self, quantity: Callable[["Replicates"], Floats]) -> Percentiles:
        """The distribution of a quantity, corrected for bias if there is an unperturbed fit."""
        return Percentiles.of(quantity(self), quantity(self.unperturbed) if self.unperturbed else None)

    @cached_property
    def target_catch(self) -> Percentiles:
        """Tonnes, in the TAC year."""
        return self.percentiles(lambda x: x.forecast.target_catch)

    def each_percentiles(
        self, quantities: Callable[["Replicates"], dict[str, Floats]]
    ) -> dict[str, Percentiles]:
        """The same for several quantities that are worked out together."""
        unperturbed = quantities(self.unperturbed) if self.unperturbed else {}
        return {
            name: Percentiles.of(values, unperturbed.get(name)) for name, values in quantities(self).items()
        }


def forecast_years(given: RiskKeys) -> int:
    """As many as may need recruits: an interim one, those with an F factor, and the one after."""
    return len(given.f_factors) + 2


def check_size(study: RiskStudy, values: int) -> None:
    """`values` is how many are stored for each replicate, apart from those of the forecast."""
    values += 5 * (len(study.risk.tacs or []) or 60) + 5 * len(study.risk.f_factors)
    if study.replicates * values > MAX_VALUES:
        raise SettingError(
            "replicates", f"their results would not fit in memory. Give at most {MAX_VALUES // values:,}."
        )


def assessed_replicates(
    done: Assessed, study: RiskStudy, plugins: Plugins, jobs: int | None, notes: list[Note]
) -> Replicates:
    stock, given = done.stock, study.risk
    check_size(study, stock.catch.size)
    setup = forecast_setup(study, stock.ages, stock.years.stop, len(stock.years))
    basis = forecast_assumptions(stock, given, done.fbar, notes)
    years = recruitment_years(done, given, "resample", notes)
    experiment = monte_carlo_design(
        done, given, given.method == "bootstrap", study.assessment, plugins, notes
    )

    sample = _sample(experiment, study, plugins, jobs)
    failed = (
        sample.failed
        | anywhere(~(sample.n[years, 0] > 0))
        | ~(mean_f(total(sample.f[basis.f_years]), done.fbar) > 0)
    )
    if failed.mean() > 0.5:
        raise NotAssessable(
            "risk",
            f"{failed.sum():,} of {len(failed):,} fits fail, so the rest would say little. Use smaller "
            "errors, or steady the assessment with shrinkage or ties.",
        )
    kept, draws = np.flatnonzero(~failed), Draws(study.seed, range(study.replicates))
    uniform = draws.uniform("risk: recruits", forecast_years(given))[:, kept]
    fit = max(experiment.formulations, key=lambda each: each.weight).base
    start = forecast_start(fit.n, fit.f, done.data, np.full(1, np.nan), basis)
    steady = Recruitment(log_mean=log_moments(fit.n[years, 0])[0]).drawn(uniform[:, :1])
    best = forecast(start, _history(fit.n, fit.f, done.data.biology, done.fbar, setup)[0], steady, setup)

    def projected(n: Floats, f: Floats, m: Floats, catch: Floats) -> Replicates:
        """Fits that all replicates share may come as a batch of one."""
        biology, size = replace(done.data.biology, m=m), len(kept)
        history, spawning = _history(n, f, biology, done.fbar, setup)
        history = {name: np.broadcast_to(x, (len(x), size)) for name, x in history.items()}
        parent_ssb = history["ssb"] - spawning[:, 0] * (setup.lag == 0)
        recruitment = forecast_recruitment(given, history["recruits"], parent_ssb, years, setup.lag)
        recruit, values = recruitment.drawn(uniform), curve_columns(recruitment)
        data, unknown = replace(done.data, catch=catch, biology=biology), np.full(n.shape[-1], np.nan)
        start = forecast_start(n, f, data, unknown, basis).take(np.arange(size) % n.shape[-1])
        ahead, at_age = forecast(start, history, recruit, setup), {"n": n, "f": f, "ssb": spawning}
        return Replicates(stock.ages, stock.years, ~failed, ahead, best, {}, values, history, at_age)

    unperturbed = None
    if given.percentiles == "bias-corrected" and (obstacle := _obstacle_to_correction(experiment)):
        notes.append(
            info("plain-percentiles", f"Percentiles are plain, and not corrected for bias, as {obstacle}.")
        )
    elif given.percentiles == "bias-corrected":
        notes.append(
            info(
                "bias-corrected",
                "Probabilities, bands and yield foregone are corrected for bias. See risk.percentiles.",
            )
        )
        unperturbed = projected(fit.n, fit.f, done.data.biology.m, done.data.catch)
    labels = {
        "model": np.array([each.name for each in experiment.formulations])[sample.formulation],
        "on_bound": sample.on_bound,
        "series_screened": sample.screened,
        "m": mean_f(sample.m[-1], done.fbar),
    }
    replicates = projected(*(values.take(kept, axis=-1) for values in sample[:4]))
    return replace(replicates, labels=labels, unperturbed=unperturbed)


def _obstacle_to_correction(experiment: MonteCarloDesign) -> str:
    """Why the replicates may be off the estimate on purpose, so that their shift is not its bias."""
    if len(experiment.formulations) > 1:
        return "the replicates mix several models"
    if experiment.max_residual_sd is not None:
        return "the replicates are screened and the estimate is not"
    if experiment.errors.m.lopsided or experiment.errors.catch.lopsided:
        return "the errors in M or the catch are cut off on one side"
    return ""


def _sample(experiment: MonteCarloDesign, study: RiskStudy, plugins: Plugins, jobs: int | None) -> Sample:
    batches = Draws(study.seed, range(study.replicates)).batches(BATCH)
    workers = Workers(
        jobs or (None if study.replicates > WORTH_PROCESSES else 1), modules=plugins.state.modules
    )
    parts = dict(workers.map([partial(_numbered, experiment, batch) for batch in batches]))
    return Sample(
        *(np.concatenate(values, axis=-1) for values in zip(*map(parts.get, sorted(parts)), strict=True))
    )


def _numbered(experiment: MonteCarloDesign, draws: Draws) -> tuple[int, Sample]:
    return draws.replicates.start, monte_carlo.draw(experiment, draws)


def _history(
    n: Floats, f: Floats, biology: Biology, fbar: slice, setup: ForecastSetup
) -> tuple[dict[str, Floats], Floats]:
    """Series by year, and SSB by year and age."""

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
