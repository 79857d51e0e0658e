"""A scenario's replicates, each assessed on its own perturbed data and ready to be projected."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed
from numpy.typing import NDArray

from mse.data.spans import describe, flagged
from mse.equations.biology import Biology
from mse.equations.projection import mean_f, spawners, spawning_biomass
from mse.equations.recruitment import fit_ricker
from mse.errors import NotAssessable, SettingError
from mse.numerics.batch import Flags, Floats, anywhere, total
from mse.numerics.distributions import log_sd
from mse.operating.draws import Draws
from mse.risk_analysis import monte_carlo, recruits
from mse.risk_analysis.forecast import Outlook, outlook, watched_biomass
from mse.risk_analysis.monte_carlo import Experiment, Sample
from mse.risk_analysis.status_quo import starting_point
from mse.study import risk_forecast, risk_inputs, risk_schema, schema
from mse.study.recruitment import RECENT_YEARS
from mse.study.runner import BATCH
from mse.study.soundness import Assessed

MAX_VALUES = 20_000_000  # replicates times years times ages, all of which are held in memory
WORTH_PROCESSES = 5000  # replicates, below which starting them costs more than it saves
MIN_RICKER_YEARS = 4
SHIFT = 1.5  # the factor between past and recent recruitment that gets a warning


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
    recruit, values = _recruitment(given, n[:, 0], parents, years, setup.lag, uniform[:, these])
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


def recruitment_years(
    done: Assessed, given: risk_schema.Risk, default: recruits.Option, notes: list[str]
) -> slice:
    stock, option = done.stock, given.recruitment or default
    years = risk_forecast.positions(
        "risk.recruitment_years", given.recruitment_years, stock.years, stock.years
    )
    if (uncaught := done.fit.n[years, 0, 0] == 0).any():
        which = flagged(stock.years[years], uncaught)
        raise SettingError(
            "risk.recruitment_years", f"the recruits of {which} were never caught. Leave them out."
        )
    if option == "ricker" and years.stop - max(years.start, stock.ages.start) < MIN_RICKER_YEARS:
        raise SettingError(
            "risk.recruitment_years", f"a Ricker curve needs {MIN_RICKER_YEARS} with a known SSB."
        )
    if given.recruitment_cv is not None and option != "lognormal":
        raise SettingError(
            "risk.recruitment_cv", 'has no effect. Remove it, or set recruitment = "lognormal".'
        )
    if option == "lognormal" and given.recruitment_cv is None and len(stock.years[years]) < 2:
        raise SettingError("risk.recruitment_years", "one year has no spread. Give more, or recruitment_cv.")
    how = {
        "geometric-mean": "the geometric mean of the estimates for",
        "lognormal": "lognormal, around the geometric mean of the estimates for",
        "resample": "drawn from the estimates for",
        "ricker": "from a Ricker curve with resampled residuals, fitted to",
    }
    notes.append(f"Future recruits are {how[option]} {describe(stock.years[years])}. See risk.recruitment.")
    recent = done.fit.n[-RECENT_YEARS:, 0, 0]
    shift = np.exp(np.log(done.fit.n[years, 0, 0]).mean() - np.log(recent[recent > 0]).mean())
    if option != "ricker" and not 1 / SHIFT < shift < SHIFT:
        notes.append(
            f"Warning: those recruits are {shift:.1f} times those of the last {len(recent)} years, in "
            "geometric mean. Consider risk.recruitment_years."
        )
    return years


def _sample(experiment: Experiment, scenario: schema.Scenario, jobs: int | None) -> Sample:
    replicates = range(scenario.replicates)
    batches = [Draws(scenario.seed, replicates[start : start + BATCH]) for start in replicates[::BATCH]]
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


def _recruitment(
    given: risk_schema.Risk, past: Floats, ssb: Floats, years: slice, lag: int, uniform: Floats
) -> tuple[recruits.Recruit, dict[str, Floats]]:
    """The recruits of the forecast, and the parameters of any curve."""
    if given.recruitment == "ricker":
        first = max(years.start, lag)
        curve, residuals = fit_ricker(ssb[first - lag : years.stop - lag], past[first : years.stop])
        return recruits.from_curve(curve, residuals, uniform), {
            "ricker_a": np.log(curve.a),
            "ricker_b": curve.b,
        }
    if given.recruitment in (None, "resample"):
        return recruits.resampled(past[years], uniform), {}
    return recruits.around_geometric_mean(past[years], recruitment_noise(given), uniform), {}


def recruitment_noise(given: risk_schema.Risk) -> float | None:
    """The standard deviation of its log, or None for that of the estimates."""
    if given.recruitment == "geometric-mean":
        return 0.0
    return None if given.recruitment_cv is None else float(log_sd(given.recruitment_cv))
