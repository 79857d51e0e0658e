"""Survivors and their errors, from ADAPT or from the scenario, and replicates drawn from them."""

import numpy as np
from scipy.linalg import block_diag

from mse.assessment.single_fit import Assessed
from mse.equations.biology import Biology
from mse.equations.recruitment import log_moments
from mse.errors import NotAssessable, SettingError
from mse.keys import positions, span
from mse.management.forecast import ForecastStock, forecast_start
from mse.notes import Note, info
from mse.numerics.batch import Floats
from mse.numerics.draws import Draws
from mse.risk_analysis import survivors
from mse.risk_analysis.assumptions import forecast_assumptions, forecast_setup, landing_ratios
from mse.risk_analysis.config import RiskStudy, SurvivorsKeys
from mse.risk_analysis.recruitment import recruitment_noise, recruitment_years
from mse.risk_analysis.replicates import Replicates, check_size
from mse.risk_analysis.survivors import SurvivorEstimates
from mse.spans import describe, flagged

_KNOWN = info(
    "known-inputs",
    "Only the numbers at age are uncertain. F at age, M, weights and maturity are taken as known.",
)


def from_assessment(assessed: Assessed, study: RiskStudy, notes: list[Note]) -> SurvivorEstimates:
    """Return a fit's survivors and their errors, with lognormal future recruits."""
    keys, stock, fit = study.risk, assessed.stock, assessed.fit
    if keys.recruitment not in (None, "lognormal", "geometric-mean"):
        raise SettingError("risk.recruitment", 'the delta method needs "lognormal" or "geometric-mean".')
    errors = fit.survivor_errors()
    if errors is None or np.isnan(errors.bias).any():
        raise NotAssessable(
            "risk.method", 'the indices do not determine the survivors\' errors. Use "monte-carlo".'
        )
    covariance, bias = errors.covariance[..., 0], errors.bias[:, 0]
    assumptions = forecast_assumptions(stock, study, assessed.fbar, notes)
    start = forecast_start(fit.n, fit.f, assessed.data, np.full(1, np.nan), assumptions)
    if (too_biased := (bias >= start.numbers[1:, 0]) & (bias > 0)).any():
        raise NotAssessable(
            "risk.method",
            f"the survivors at age {flagged(stock.ages[1:], too_biased)} are so uncertain that their bias "
            'exceeds their number. Stabilise them with assessment.tie, or use "monte-carlo".',
        )
    log_mean, past_sd = log_moments(fit.n[recruitment_years(assessed, keys, "lognormal", notes), 0, 0])
    noise = recruitment_noise(keys)
    variance = float(past_sd if noise is None else noise) ** 2
    mean, years = np.exp(log_mean + variance / 2), study.forecast_years
    notes.append(_KNOWN)
    return SurvivorEstimates(
        stock=start,
        setup=forecast_setup(study, stock.ages, stock.years.stop),
        numbers=np.concatenate([start.numbers[1:, 0], np.full(years, mean)]),
        bias=np.pad(bias, (0, years)),
        covariance=block_diag(covariance, mean * mean * np.expm1(variance) * np.eye(years)),
    )


def from_scenario(keys: SurvivorsKeys, study: RiskStudy, notes: list[Note]) -> SurvivorEstimates:
    """Return the estimates in [risk.survivors]. The youngest age gives the mean and error of recruits."""
    ages, years, key = span(keys.ages), study.forecast_years, "risk.survivors"
    fbar = positions(f"{key}.fbar", keys.fbar, ages, ages[1:-1] or ages)
    n, se, bias = np.array(keys.n), np.array(keys.se), np.array(keys.bias or [0.0] * len(ages))
    if (invalid := (bias >= n) & ((bias > 0) | (se > 0))).any():
        raise SettingError(
            f"{key}.n",
            f"at age {flagged(ages, invalid)}, the number is no more than its bias, or is 0 with a standard "
            "error above 0. Check n, bias and se.",
        )
    if not any(keys.f[fbar]):
        raise SettingError(f"{key}.f", "F is 0 at every age in Fbar. Give the status quo F at age.")
    correlation = np.array(keys.correlation or np.eye(len(ages)))
    symmetric = np.allclose(correlation, correlation.T)
    if not (symmetric and (np.diag(correlation) == 1).all() and np.linalg.eigvalsh(correlation)[0] > -0.01):
        raise SettingError(
            f"{key}.correlation", "the matrix must be symmetric and positive definite, with a diagonal of 1."
        )
    if correlation[0, 1:].any():
        raise SettingError(
            f"{key}.correlation",
            "the youngest age is the recruits, which are independent. Set their correlations with "
            "other ages to 0.",
        )

    def column(values: list[float] | Floats) -> Floats:
        return np.array(values, dtype=float)[:, None]

    landed = column(keys.weight * landing_ratios(study.risk, ages, notes))
    zeros, one = column(0 * n), np.ones(1)
    stock_weight = column(keys.stock_weight or keys.weight)
    biology = Biology(column(keys.m), landed, stock_weight, column(keys.maturity), zeros, zeros)
    stock = ForecastStock(column(n), biology, column(keys.f), one, one, study.assessment.has_plus_group, fbar)
    notes += [
        info("fbar-ages", f"Fbar is the mean over ages {describe(ages[fbar])}. Spawning is on 1 January."),
        info(
            "forecast-recruitment",
            f"Recruits in every year are lognormal, with the mean and the error of age {ages[0]}.",
        ),
        _KNOWN,
    ]
    return SurvivorEstimates(
        stock=stock,
        setup=forecast_setup(study, ages, keys.year),
        numbers=np.concatenate([n[1:], np.full(years, n[0] - bias[0])]),
        bias=np.pad(bias[1:], (0, years)),
        covariance=block_diag((correlation * np.outer(se, se))[1:, 1:], se[0] ** 2 * np.eye(years)),
    )


def drawn_replicates(
    estimates: SurvivorEstimates, study: RiskStudy, ages: range, year: int, correlated: bool
) -> Replicates:
    """Return replicates projected from lognormal draws of the survivors on 1 January of `year`."""
    check_size(study, len(ages))
    normal = Draws(study.seed, range(study.replicates)).normal("risk: survivors", len(estimates.numbers))
    best = estimates.forecast((estimates.numbers - estimates.bias)[:, None])
    return Replicates(
        ages=ages,
        years=range(year, year),
        kept=np.ones(study.replicates, dtype=bool),
        forecast=estimates.forecast(survivors.lognormal(estimates, normal, correlated)),
        best=best,
        central=best,
    )
