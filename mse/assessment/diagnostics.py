"""An assessment's estimates and diagnostics, as tables."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from mse.assessment.protocol import Estimates
from mse.assessment.single_fit import Assessed
from mse.data.observations import TOTALS, Observations
from mse.data.stock import MIN_YEARS
from mse.equations.projection import catch_tonnes, mean_f, spawning_biomass
from mse.keys import Swept, Table
from mse.limits import MAX_YEARS
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.spans import describe, flagged, listed

RHO_RANGE = (-0.15, 0.2)  # of SSB. The usual rule of thumb for a retrospective pattern that matters
AT_ODDS = 5  # the factor between a fit and all the last indices of an age that gets a warning
LEAP, LEAP_YEARS = 2, 3  # a last F or SSB this many times off the mean of the years before gets a warning
VAGUE_CV = 1.0  # survivors with a larger one get a warning


class DiagnosticsKeys(Table):
    retrospective_years: Annotated[int, Field(ge=0, le=MAX_YEARS)] = 5
    spr_percent: Swept[Annotated[float, Field(gt=0, lt=100)]] = [30.0, 40.0]


def note_doubts(done: Assessed, asked: DiagnosticsKeys, notes: list[Note]) -> None:
    """The warnings of `fit_tables` that bear on a forecast."""
    notes += _at_odds(_tuning(done)[0], done.stock.years[-1]) + _leaps(done)
    _mohns_rho(_retrospective(done, asked.retrospective_years, notes), notes)


def _summary(data: Observations, result: Estimates, fbar: slice) -> dict[str, Floats]:
    n, f = result.n[..., 0].T, result.f[..., 0].T
    biology = data.biology.map(lambda values: values[..., 0].T)
    return {
        "recruits": n[0],
        "ssb": spawning_biomass(n, f, biology),
        "fbar": mean_f(f, fbar),
        "catch": catch_tonnes(data.catch[..., 0].T, biology),
        "biomass": (n * biology.stock_weight).sum(axis=0),
    }


def _survivors(done: Assessed, n: Floats, notes: list[Note]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Their numbers with any standard errors and biases, and their covariance."""
    ages, result = done.stock.ages[1:], done.fit
    on_bound = np.pad(result.held[:, 0], (0, len(ages) - len(result.held)))
    table = pd.DataFrame({"year": done.stock.years.stop, "age": ages, "n": n, "se": np.nan, "bias": np.nan})
    covariance = pd.DataFrame(columns=list(ages), index=pd.Index([], name="age"), dtype=float)
    if found := result.survivor_errors():
        known = np.where(on_bound, np.nan, 1.0)
        matrix = found.covariance[..., 0] * np.outer(known, known)
        table["se"], table["bias"] = np.sqrt(np.abs(np.diag(matrix))), found.bias[:, 0] * known
        covariance = pd.DataFrame(matrix, pd.Index(ages, name="age"), list(ages))
        if np.isnan(found.bias).all():
            notes.append(
                warning(
                    "no-standard-errors",
                    "the indices do not determine the survivors well enough to give standard errors.",
                )
            )
    if (vague := (table["se"] > VAGUE_CV * n).to_numpy()).any():
        notes.append(
            warning(
                "vague-survivors",
                f"the survivors at age {flagged(ages, vague)} have a CV above {VAGUE_CV:.0%}.",
            )
        )
    return table.assign(on_bound=on_bound), covariance


def _tuning(done: Assessed) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The residuals, and the catchabilities."""
    stock, series = done.stock, done.data.series
    log_q, power, log_fitted, residual, weight = (values[..., 0] for values in done.fit.fitted_values())
    labels = pd.DataFrame(
        {
            "fleet": np.array(stock.tuning.fleets)[series.fleet],
            "age": stock.ages.start + series.age,
            "last_age": stock.ages.start + series.last_age,
            "total": [TOTALS[kind] or "" for kind in series.total],
        }
    ).iloc[np.lexsort((series.age, series.fleet))]

    use = done.fit.index_use
    log_index = use.log_index[..., 0].T
    compared = np.isfinite(log_index - log_fitted) & use.series
    order, year = np.nonzero(compared[labels.index])
    cells = labels.index[order], year
    residuals = labels.iloc[order].assign(
        year=stock.years.start + year,
        observed=np.exp(log_index[cells]),
        fitted=np.exp(log_fitted[cells]),
        log_residual=(log_index - log_fitted)[cells],
        residual=residual[cells],
        weight=weight[cells],
    )
    behind_q = residuals[use.q_years[year]].groupby(level=0)["log_residual"]
    catchability = labels.assign(
        q=np.exp(log_q[labels.index]),
        power=power[labels.index],
        residual_sd=behind_q.std(),
        observations=behind_q.size(),
    ).dropna(subset="observations")
    return residuals.reset_index(drop=True), catchability.astype({"observations": int}).reset_index(drop=True)


def _at_odds(residuals: pd.DataFrame, year: int) -> list[Note]:
    """Shrinkage, a tie or a rule can overrule every index of an age."""
    last = residuals[(residuals["year"] == year) & (residuals["total"] == "")].groupby("age")["log_residual"]
    far = (last.min() > np.log(AT_ODDS)) | (last.max() < -np.log(AT_ODDS))
    ages = listed(far.index[far])
    return [
        warning(
            "indices-off-fit", f"at age {ages} in {year}, every index is over {AT_ODDS} times off the fit."
        )
    ] * bool(ages)


def _leaps(done: Assessed) -> list[Note]:
    """The last year is the least certain, and the advice rests on it. A closure has its own note."""
    summary, years, notes = _summary(done.data, done.fit, done.fbar), done.stock.years, []
    for name, label in ("fbar", "Fbar"), ("ssb", "SSB"):
        last, before = summary[name][-1], summary[name][-1 - LEAP_YEARS : -1].mean()
        if last > 0 and before > 0 and not 1 / LEAP <= last / before <= LEAP:
            notes.append(
                warning(
                    "last-year-leap",
                    f"{label} in {years[-1]} is {last / before:.2g} times its mean over "
                    f"{describe(years[-1 - LEAP_YEARS : -1])}, which may be implausible. Check that year's catch "
                    "and indices.",
                )
            )
    return notes


def _goodness(done: Assessed, residuals: pd.DataFrame) -> pd.DataFrame:
    row = {
        "method": done.assessment.name,
        "parameters": done.fit.parameters,
        "residuals": int((residuals["weight"] > 0).sum()),
        "sum_of_squares": (residuals["weight"] * residuals["residual"] ** 2).sum(),
        "on_bound": bool(done.fit.on_bound.any()),
    }
    return pd.DataFrame([row])


def _retrospective(done: Assessed, peels: int, notes: list[Note]) -> pd.DataFrame:
    """The same assessment with fewer and fewer years. One that fails keeps its rows, empty."""
    years, parts, failed, doubtful = done.stock.years, [], [], []
    if peels > len(years) - MIN_YEARS:
        peels = len(years) - MIN_YEARS
        notes.append(
            info("retrospective-short", f"The data are long enough for only {peels} retrospective years.")
        )
    for kept in range(len(years), len(years) - peels - 1, -1):
        data = done.data.until(kept)
        result = done.fit if kept == len(years) else done.assessment.fit(data)
        summary = _summary(data, result, done.fbar)
        columns = {name: summary[name] for name in ("recruits", "ssb", "fbar")}
        parts.append(pd.DataFrame({"last_year": years[kept - 1], "year": years[:kept], **columns}))
        failed += [years[kept - 1]] * (not result.converged.all())
        doubtful += [years[kept - 1]] * bool(kept < len(years) and result.on_bound.any())
    if failed:
        notes.append(
            warning(
                "retrospective-failed",
                f"the retrospective fit to {listed(failed[::-1])} fails, and is left out of Mohn's rho.",
            )
        )
    if doubtful:
        notes.append(
            warning(
                "retrospective-on-bound",
                f"the retrospective fit to {listed(doubtful[::-1])} reaches a bound on F.",
            )
        )
    return pd.concat(parts, ignore_index=True)


def _mohns_rho(retrospective: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The mean relative difference of each shorter fit's last estimate from the full fit's for that year."""
    table = retrospective.set_index("year")
    full = table["last_year"] == table["last_year"].max()
    ends = table[~full & (table["last_year"] == table.index)].drop(columns="last_year")
    base = table[full].loc[ends.index, ends.columns]
    changes = ends / base.where(base > 0) - 1
    rho = pd.DataFrame({"rho": changes.mean(), "fits": changes.count()}).rename_axis("quantity")
    if (ssb := changes["ssb"].mean()) < RHO_RANGE[0] or ssb > RHO_RANGE[1]:
        notes.append(
            warning(
                "mohns-rho",
                f"Mohn's rho for SSB is {ssb:+.2f}: the last year's estimate tends to be too "
                f"{'high' if ssb > 0 else 'low'}.",
            )
        )
    return rho


def fit_tables(
    done: Assessed, survivors: Floats, keys: DiagnosticsKeys, notes: list[Note]
) -> dict[str, pd.DataFrame]:
    """The tables of `mse assess` that describe the fit, by name. `survivors` are by age, less the youngest."""
    stock, _, result, fbar = done
    years, ages = pd.Index(stock.years, name="year"), np.array(stock.ages)
    survivor_table, covariance = _survivors(done, survivors, notes)
    residuals, catchability = _tuning(done)
    notes += _at_odds(residuals, stock.years[-1]) + _leaps(done)
    retrospective = _retrospective(done, keys.retrospective_years, notes)
    selectivity = result.separable_selectivity()[:, 0]
    return {
        "n": pd.DataFrame(result.n[..., 0], years, ages),
        "f": pd.DataFrame(result.f[..., 0], years, ages),
        "survivors": survivor_table,
        "covariance": covariance,
        "summary": pd.DataFrame(_summary(done.data, result, fbar), years),
        "fit": _goodness(done, residuals),
        "catchability": catchability,
        "residuals": residuals,
        "separable": pd.DataFrame({"age": stock.ages[: len(selectivity)], "selectivity": selectivity}),
        "retrospective": retrospective,
        "mohns_rho": _mohns_rho(retrospective, notes),
    }
