"""A scenario's replicates, each assessed on its own perturbed data and ready to be projected."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed
from numpy.typing import NDArray

from mse.equations.biology import Biology
from mse.equations.projection import mean_f, spawners, spawning_biomass
from mse.errors import NotAssessable, SettingError
from mse.numerics.batch import BATCH, Flags, Floats, anywhere, total
from mse.operating.draws import Draws
from mse.risk_analysis import monte_carlo, recruits
from mse.risk_analysis.forecast import Outlook, outlook, watched_biomass
from mse.risk_analysis.monte_carlo import Experiment, Sample
from mse.risk_analysis.status_quo import starting_point
from mse.study import risk_forecast, risk_inputs, risk_schema, schema
from mse.study.risk_recruitment import future_recruits, recruitment_years
from mse.study.soundness import Assessed

MAX_VALUES = 20_000_000  # replicates times years times ages, all of which are held in memory
WORTH_PROCESSES = 5000  # replicates, below which starting them costs more than it saves


@dataclass(frozen=True)
class Replicates:
    """Arrays have the replicate last. But for `kept` and `labels`, they leave out those that failed."""

    ages: range
    years: range  # of the history. It ends the year before the forecast starts, and may be empty
    kept: Flags
    outlook: Outlook
    unperturbed: Outlook  # a batch of one: the weightiest formulation, with steady recruitment
    labels: dict[str, NDArray[Any]] = field(default_factory=dict)  # one value for every replicate
    values: dict[str, Floats] = field(default_factory=dict)  # one value for each that is kept
    history: dict[str, Floats] = field(default_factory=dict)  # [year, replicate]
    at_age: dict[str, Floats] = field(default_factory=dict)  # [year, age, replicate]


def forecast_years(given: risk_schema.Risk) -> int:
    """As many as may need recruits: an interim one, those with an F factor, and the one after."""
    return len(given.f_factors) + 2


def check_size(scenario: schema.Scenario, values: int) -> None:
    """`values` is how many are stored for each replicate, apart from those of the forecast."""
    values += 5 * (len(scenario.risk.tacs or []) or 60) + 5 * len(scenario.risk.f_factors)
    if scenario.replicates * values > MAX_VALUES:
        raise SettingError(
            "replicates", f"their results would not fit in memory. Give at most {MAX_VALUES // values:,}."
        )


def assessed_replicates(
    done: Assessed, scenario: schema.Scenario, jobs: int | None, notes: list[str]
) -> Replicates:
    stock, given = done.stock, scenario.risk
    check_size(scenario, stock.catch.size)
    setup = risk_forecast.setup(scenario, stock.ages, done.fbar)
    basis = risk_forecast.basis(stock, given, done.fbar, notes)
    years = recruitment_years(done, given, "resample", notes)
    experiment = risk_inputs.experiment(done, scenario, notes)

    sample = _sample(experiment, scenario, jobs)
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
    these = np.flatnonzero(~failed)
    n, f, m, catch = (values.take(these, axis=-1) for values in sample[:4])
    biology = replace(done.data.biology, m=m)
    history, spawning = _history(n, f, biology, done.fbar, setup.biomass_ages)

    uniform = Draws(scenario.seed, range(scenario.replicates)).uniform(
        "risk: recruits", forecast_years(given)
    )
    parents = history["ssb"] - spawning[:, 0] * (setup.lag == 0)
    recruit, values = future_recruits(given, n[:, 0], parents, years, setup.lag, uniform[:, these])
    best = max(experiment.formulations, key=lambda each: each.weight).base
    base = starting_point(best.n, best.f, done.data.catch, done.data.biology, basis)
    steady = recruits.around_geometric_mean(best.n[years, 0], 0.0, uniform[:, :1])
    return Replicates(
        ages=stock.ages,
        years=stock.years,
        kept=~failed,
        outlook=outlook(starting_point(n, f, catch, biology, basis), history["ssb"], recruit, setup),
        unperturbed=outlook(base, np.empty(0), steady, setup),
        labels={
            "model": np.array([each.name for each in experiment.formulations])[sample.formulation],
            "on_bound": sample.on_bound,
            "series_screened": sample.screened,
            "m": mean_f(sample.m[-1], done.fbar),
        },
        values=values,
        history=history,
        at_age={"n": n, "f": f, "ssb": spawning},
    )


def _sample(experiment: Experiment, scenario: schema.Scenario, jobs: int | None) -> Sample:
    replicates = range(scenario.replicates)
    batches = Draws(scenario.seed, replicates).batches(BATCH)
    processes = min(jobs or (cpu_count() if len(replicates) > WORTH_PROCESSES else 1), len(batches))
    parts = Parallel(n_jobs=processes, max_nbytes=None)(
        delayed(monte_carlo.draw)(experiment, x) for x in batches
    )
    return Sample(*(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))


def _history(
    n: Floats, f: Floats, biology: Biology, fbar: slice, ages: slice | None
) -> tuple[dict[str, Floats], Floats]:
    """Series by year, and SSB by year and age."""
    n, f = n.swapaxes(0, 1), f.swapaxes(0, 1)
    biology = biology.map(lambda values: values.swapaxes(0, 1))
    series = {
        "recruits": n[0],
        "ssb": spawning_biomass(n, f, biology),
        "biomass": watched_biomass(n, f, biology, ages),
        "fbar": mean_f(f, fbar),
        "fbar_n_weighted": total((n * f)[fbar]) / total(n[fbar]),
    }
    return series, spawners(n, f, biology).swapaxes(0, 1)
