"""The tables that only a state-space fit has."""

import numpy as np
import pandas as pd

from mse.assessment.state_space.fit import SamFit
from mse.assessment.state_space.parameters import AT_LIMIT
from mse.data.stock import Stock
from mse.equations.projection import catch_numbers, mean_f, spawners
from mse.numerics.batch import Floats
from mse.spans import listed

INTERVAL_SDS = 2  # the half-width of an interval in SDs on the log scale, as in SAM
UNDETERMINED_SD = 10.0  # a parameter with a larger SD, in the search's coordinates, is undetermined


def summary_columns(fit: SamFit, fbar: slice) -> dict[str, Floats]:
    """Return by year the fitted catch (t), and the intervals of the fitted catch, recruits, SSB and Fbar."""
    biology = fit.data.biology_with_year_ahead.map(lambda values: values.swapaxes(0, 1))

    def logs(states: Floats) -> Floats:
        n, f = (x.swapaxes(0, 1) for x in fit.model.n_and_f(states, fit.data))
        ssb = spawners(n, f, biology).sum(axis=0)
        catch = (catch_numbers(n, f, biology) * biology.catch_weight * reported).sum(axis=0)
        with np.errstate(divide="ignore"):
            return np.log(np.stack([n[0], ssb, mean_f(f, fbar), catch], axis=1))

    reported = _reported_shares(fit).T[..., None]
    centre = logs(fit.states)[..., 0]
    centre[len(fit.n) :, -1] = np.nan
    with np.errstate(invalid="ignore"):  # a quantity that is 0 has no interval
        spread = INTERVAL_SDS * fit.posterior.log_sd(logs, fit.states) if fit.posterior else np.nan * centre
    columns = {"fitted_catch": np.exp(centre[:, -1])}
    for place, name in enumerate(("recruits", "ssb", "fbar", "fitted_catch")):
        for side, sign in ("low", -1), ("high", 1):
            columns[f"{name}_{side}"] = np.exp(centre + sign * spread)[:, place]
    return columns


def parameter_table(fit: SamFit) -> pd.DataFrame:
    """Return the parameters on SAM's scales with their standard errors, and on their natural scales."""
    parameters, point, free = fit.model.parameters, fit.optimum.point, fit.model.parameters.free
    values, slopes = parameters.values_at(point)
    table = pd.DataFrame(parameters.labels, columns=["name", "index"]).assign(estimate=values[:-1], se=np.nan)
    table["status"], errors = parameter_statuses(fit), np.full(len(table), np.nan)
    if fit.posterior:
        errors[free] = np.abs(slopes) * np.linalg.norm(fit.posterior.root, axis=1)
    table["se"] = np.where(table["status"] == "estimated", errors, np.nan)
    table["estimate"] = table["estimate"].where(table["status"] != "unused")
    for column, sds in ("value", 0), ("low", -INTERVAL_SDS), ("high", INTERVAL_SDS):
        on_scale = table["estimate"] + (sds * table["se"] if sds else 0)
        table[column] = np.where(
            table["name"] == "itrans_rho", np.tanh(on_scale), np.exp(on_scale.clip(upper=700))
        )
    return table.assign(applies_to=parameter_uses(fit))


def residual_table(fit: SamFit, stock: Stock) -> pd.DataFrame:
    """Return every observation, the catch included, with its fitted value and one-step-ahead residual."""
    from mse.assessment.state_space.residuals import one_step_residuals  # SciPy's solvers are slow to import

    _, problem = next(fit.solved())
    observed, residuals = one_step_residuals(problem, fit.optimum.states)
    terms, fleets = problem.terms[observed], fit.model.configuration.fleets
    has_age = np.array([fleet.biomass < 0 for fleet in fleets])[terms["fleet"]]
    table = pd.DataFrame(
        {
            "fleet": np.array([fleet.name for fleet in fleets])[terms["fleet"]],
            "age": np.where(has_age, stock.ages.start + terms["age"], np.nan),
            "year": stock.years.start + terms["year"].astype(np.int64),
            "observed": np.exp(problem.observed[observed]),
            "fitted": np.exp(problem.predictions()[observed]),
            "observation_sd": 1 / terms["precision"],
            "residual": residuals,
        }
    )
    return table.iloc[np.lexsort((terms["age"], terms["fleet"]))].reset_index(drop=True)


def _reported_shares(fit: SamFit) -> Floats:
    """Return the reported share of the catch, [year, age]: 1 unless the model scales the catch."""
    parameters = fit.model.parameters
    keys = fit.model.scaling_keys(np.arange(len(fit.states)))
    return np.asarray(np.exp(-parameters.values_at(fit.optimum.point)[0][parameters.at("logScale", keys)]))


def parameter_statuses(fit: SamFit) -> list[str]:
    """Return whether each parameter is estimated, fixed, unused, at its limit or undetermined."""
    parameters, curvature = fit.model.parameters, fit.optimum.curvature
    assert curvature
    statuses = np.full(len(parameters.labels), "fixed", dtype=object)
    at_limit = np.abs(parameters.past_limit(fit.optimum.point)) < AT_LIMIT
    variances = np.zeros(len(at_limit)) if curvature.covariance is None else np.diag(curvature.covariance)
    kinds = {"unused": curvature.unused, "at-limit": at_limit, "undetermined": variances > UNDETERMINED_SD**2}
    statuses[parameters.free] = np.select(list(kinds.values()), list(kinds), "estimated")
    return list(statuses)


def parameter_uses(fit: SamFit) -> list[str]:
    """Return the fleets and ages, or the years, to which each parameter applies."""
    c, ages = fit.model.configuration, np.array(fit.model.configuration.ages)
    by_fleet = {"logFpar": c.catchability, "logQpow": c.power, "logSdLogObs": c.observation_sd}
    by_fleet |= {"transfIRARdist": c.distance, "predVarObs": c.link}

    def use(name: str, key: int) -> str:
        if name in by_fleet:
            rows = [
                (x, [a for a in np.flatnonzero(row == key) if a in x.ages])
                for x, row in zip(c.fleets, by_fleet[name], strict=True)
            ]
            return "; ".join(
                x.name if x.biomass >= 0 else f"{x.name}, age {listed(ages[at])}" for x, at in rows if at
            )
        if name == "logSdLogFsta":
            return f"F, age {listed(ages[(c.f_sd == key) & (c.f_state >= 0)])}"
        if name == "logSdLogN":
            return f"N, age {listed(ages[c.n_sd == key])}"
        if name == "logScale":
            return f"catch, {listed(np.sort(c.scaled_years[(c.scaling == key).any(axis=1)]))}"
        others = {"rec_pars": "recruitment", "itrans_rho": "F, between ages", "logXtraSd": "chosen values"}
        return others[name]

    return [use(name, key) for name, key in fit.model.parameters.labels]
