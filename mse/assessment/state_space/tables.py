"""The tables and notes that only a state-space fit has."""

import numpy as np
import pandas as pd

from mse.assessment.state_space.fit import SamFit
from mse.assessment.state_space.parameters import AT_LIMIT
from mse.data.stock import Stock
from mse.equations.projection import REFERENCE_YEARS, catch_numbers, mean_f, spawners
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.spans import flagged, listed

INTERVAL_SDS = 2  # on the log scale, as SAM has it

UNDETERMINED_SD = 10.0  # in the search's coordinates
CATCH_OFF = 1.2  # the factor between the fitted and reported recent catch that gets a warning
VAGUE_SD = 0.5  # of the last ln SSB, above which it gets a warning


def summary_columns(fit: SamFit, fbar: slice) -> dict[str, Floats]:
    """Return the fitted catch (t), and the intervals of that, recruits, SSB and Fbar, by year."""
    biology = fit.data.biology_with_year_ahead.map(lambda values: values.swapaxes(0, 1))

    def logs(states: Floats) -> Floats:
        n, f = (x.swapaxes(0, 1) for x in fit.model.n_and_f(states, fit.data))
        tonnes = spawners(n, f, biology), catch_numbers(n, f, biology) * biology.catch_weight * reported
        with np.errstate(divide="ignore"):
            return np.log(
                np.stack([n[0], tonnes[0].sum(axis=0), mean_f(f, fbar), tonnes[1].sum(axis=0)], axis=1)
            )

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
    table["status"], errors = _statuses(fit), np.full(len(table), np.nan)
    if fit.posterior:
        errors[free] = np.abs(slopes) * np.linalg.norm(fit.posterior.root, axis=1)
    table["se"] = np.where(table["status"] == "estimated", errors, np.nan)
    table["estimate"] = table["estimate"].where(table["status"] != "unused")
    for column, sds in ("value", 0), ("low", -INTERVAL_SDS), ("high", INTERVAL_SDS):
        on_scale = table["estimate"] + (sds * table["se"] if sds else 0)
        table[column] = np.where(
            table["name"] == "itrans_rho", np.tanh(on_scale), np.exp(on_scale.clip(upper=700))
        )
    return table.assign(applies_to=_uses(fit))


def residual_table(fit: SamFit, stock: Stock) -> pd.DataFrame:
    """Return every observation, the catch included, with its fitted value and one-step-ahead residual."""
    from mse.assessment.state_space.residuals import one_step_residuals  # SciPy's solvers are slow to import

    _, problem = next(fit.solved())
    observed, residuals = one_step_residuals(problem, fit.optimum.states)
    terms, fleets = problem.terms[observed], fit.model.configuration.fleets
    table = pd.DataFrame(
        {
            "fleet": np.array([fleet.name for fleet in fleets])[terms["fleet"]],
            "age": np.where(
                np.array([x.biomass < 0 for x in fleets])[terms["fleet"]],
                stock.ages.start + terms["age"],
                np.nan,
            ),
            "year": stock.years.start + terms["year"].astype(np.int64),
            "observed": np.exp(problem.observed[observed]),
            "fitted": np.exp(problem.predictions()[observed]),
            "sd": 1 / terms["precision"],
            "residual": residuals,
        }
    )
    return table.iloc[np.lexsort((terms["age"], terms["fleet"]))].reset_index(drop=True)


def fit_notes(fit: SamFit, stock: Stock) -> list[Note]:
    """Return notes on the year ahead, and on parameters that the data do not determine."""
    notes, statuses, names = [], np.array(_statuses(fit)), np.array(fit.model.parameters.names)
    if len(fit.states) > len(fit.n):
        text = (
            f"An index runs to {stock.years.stop}, so N and F do too. With no catch, that F is little known."
        )
        notes.append(info("year-ahead", text))
    if (unused := statuses == "unused").any():
        text = f"no observation bears on {', '.join(names[unused])}, so there is no estimate. Check the keys."
        notes.append(warning("parameters-unused", text))
    if (flat := statuses == "undetermined").any():
        text = f"the data do not determine {', '.join(names[flat])}. Consider a simpler model."
        notes.append(warning("parameters-undetermined", text))
    if (slopes := fit.optimum.slopes) is not None and (corner := slopes % 1 > 0).any():
        text = (
            f"The break point is the SSB behind the recruits of {flagged(stock.years[1:], corner)}. The "
            "likelihood has a corner there, so its value and the break point's standard error are "
            "approximate."
        )
        notes.append(info("hockey-stick-corner", text))
    for name, uses in zip(
        names[statuses == "at limit"], np.array(_uses(fit))[statuses == "at limit"], strict=True
    ):
        text = (
            f"{name} ({uses}) runs to its limit: a variance of 0, or a correlation of 0 or 1. The intervals "
            "take that as known. Consider sharing it with other ages, or holding it with "
            "assessment.fixed_parameters."
        )
        notes.append(warning("parameter-at-limit", text))
    bounds = summary_columns(fit, slice(None))
    notes += _catch_off_fit(stock, bounds["fitted_catch"])
    if not fit.posterior:
        text = (
            "the likelihood is flat along some combination of parameters, so there are no standard errors, "
            "and the estimates may be arbitrary. Simplify the model."
        )
        return [*notes, warning("no-standard-errors", text)]
    if (factor := np.sqrt(bounds["ssb_high"] / bounds["ssb_low"])[len(fit.n) - 1]) > np.exp(
        INTERVAL_SDS * VAGUE_SD
    ):
        text = f"SSB in {stock.years[-1]} is known only to within a factor of {factor:.2g}."
        notes.append(warning("vague-ssb", text))
    return notes


def _catch_off_fit(stock: Stock, fitted: Floats) -> list[Note]:
    """Warn if the recent catch is not what the model takes it to be, since a TAC is in the model's tonnes."""
    complete = (
        np.ones(len(stock.years), dtype=bool)
        if stock.missing_catch is None
        else ~stock.missing_catch.any(axis=1)
    )
    years = np.flatnonzero(complete)[-REFERENCE_YEARS:]
    reported = (stock.catch * stock.biology.catch_weight)[years].sum()
    if not len(years) or 1 / CATCH_OFF < fitted[years].sum() / reported < CATCH_OFF:
        return []
    text = (
        f"in {listed(stock.years[x] for x in years)}, the fitted catch is "
        f"{fitted[years].sum() / reported:.2f} times the reported one. Forecast catches follow the fit, so "
        "they are not on the scale of the reported catch."
    )
    return [warning("catch-off-fit", text)]


def _reported_shares(fit: SamFit) -> Floats:
    """Return the reported share of the catch, [year, age]: 1, but for any scaling."""
    parameters = fit.model.parameters
    keys = fit.model.scaling_keys(np.arange(len(fit.states)))
    return np.asarray(np.exp(-parameters.values_at(fit.optimum.point)[0][parameters.at("logScale", keys)]))


def _statuses(fit: SamFit) -> list[str]:
    parameters, curvature = fit.model.parameters, fit.optimum.curvature
    assert curvature
    statuses = np.full(len(parameters.labels), "fixed", dtype=object)
    at_limit = np.abs(parameters.past_limit(fit.optimum.point)) < AT_LIMIT
    variances = np.zeros(len(at_limit)) if curvature.covariance is None else np.diag(curvature.covariance)
    kinds = {"unused": curvature.unused, "at limit": at_limit, "undetermined": variances > UNDETERMINED_SD**2}
    statuses[parameters.free] = np.select(list(kinds.values()), list(kinds), "estimated")
    return list(statuses)


def _uses(fit: SamFit) -> list[str]:
    """Return, for each parameter, the fleets and ages, or the years, that take it."""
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
        return {"rec_pars": "recruitment", "itrans_rho": "F, between ages", "logXtraSd": "chosen values"}[
            name
        ]

    return [use(name, key) for name, key in fit.model.parameters.labels]
