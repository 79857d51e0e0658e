"""An assessment's estimates and diagnostics, as tables."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from mse.assessment.methods import DEFAULT_METHOD
from mse.assessment.protocol import Estimates
from mse.assessment.single_fit import Assessed
from mse.data.observations import TOTALS
from mse.data.stock import MIN_YEARS
from mse.equations.projection import catch_tonnes, mean_f, spawning_biomass
from mse.keys import Swept, Table
from mse.limits import MAX_YEARS
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.spans import describe, flagged, listed

RHO_RANGE = (-0.15, 0.2)  # the usual rule of thumb for an acceptable Mohn's rho of SSB
MISFIT_FACTOR = 5  # warn if all the last indices of an age differ from the fit by more than this factor
JUMP_FACTOR, JUMP_YEARS = 2, 3  # warn if the last Fbar or SSB is this far from the mean of the years before
DOUBTFUL_CODES = {  # the warnings after which the user is advised to compare methods
    "f-on-bound",
    "oldest-f-on-bound",
    "low-f",
    "index-below-catch",
    "partly-selected-ages",
    "indices-off-fit",
    "last-year-jump",
    "mohns-rho",
    "retrospective-failed",
}
MAX_SURVIVOR_CV = 1.0  # warn if the survivors have a larger CV


class DiagnosticsKeys(Table):
    """The keys that set the retrospective years and the SPR reference points."""

    retrospective_years: Annotated[int, Field(ge=0, le=MAX_YEARS)] = 5
    """The number of peels."""
    spr_percent: Swept[Annotated[float, Field(gt=0, lt=100)]] = [30.0, 40.0]
    """Each percentage gives an F%SPR."""


def note_diagnostics(assessed: Assessed, keys: DiagnosticsKeys, notes: list[Note]) -> None:
    """Add the warnings of `fit_tables` that matter to a forecast."""
    notes += _last_index_notes(_index_tables(assessed)[0], assessed.stock.years[-1]) + _jump_notes(assessed)
    _mohns_rho(_retrospective(assessed, keys.retrospective_years, notes), notes)
    notes += second_opinion(assessed, notes)


def second_opinion(assessed: Assessed, notes: list[Note]) -> list[Note]:
    """Return the advice to compare methods, if the notes put the default method's fit in doubt."""
    doubted = any(note.level == "warning" and note.code in DOUBTFUL_CODES for note in notes)
    text = "this fit is doubtful. For a second opinion from the other methods, use `mse assess --compare`."
    return (
        [warning("compare-methods", text)] if doubted and assessed.assessment.name == DEFAULT_METHOD else []
    )


def _summary(result: Estimates, fbar: slice) -> dict[str, Floats]:
    """Return the summary's series by year. A year after the last catch, if estimated, has a NaN catch."""
    n, f = (values[..., 0].T for values in result.all_years)
    biology = result.data.biology_with_year_ahead.map(lambda values: values[: n.shape[1], :, 0].T)
    catch = np.pad(
        result.data.catch[..., 0].T, ((0, 0), (0, n.shape[1] - len(result.n))), constant_values=np.nan
    )
    return {
        "recruits": n[0],
        "ssb": spawning_biomass(n, f, biology),
        "fbar": mean_f(f, fbar),
        "catch": catch_tonnes(catch, biology),
        "biomass": (n * biology.stock_weight).sum(axis=0),
    }


def _survivors(assessed: Assessed, n: Floats, notes: list[Note]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of survivors (thousands) with any standard errors and biases, and the covariance."""
    stock, ages, result = assessed.stock, assessed.stock.ages[1:], assessed.fit
    on_bound = np.pad(result.f_on_bound[:, 0], (0, len(ages) - len(result.f_on_bound)))
    table = pd.DataFrame({"year": stock.years.stop, "age": ages, "n": n, "se": np.nan, "bias": np.nan})
    covariance = pd.DataFrame(columns=list(ages), index=pd.Index([], name="age"), dtype=float)
    if errors := result.survivor_errors():
        mask = np.where(on_bound, np.nan, 1.0)
        matrix = errors.covariance[..., 0] * np.outer(mask, mask)
        table["se"], table["bias"] = np.sqrt(np.abs(np.diag(matrix))), errors.bias[:, 0] * mask
        covariance = pd.DataFrame(matrix, pd.Index(ages, name="age"), list(ages))
        if np.isnan(errors.covariance).all() and not any(x.code == "no-standard-errors" for x in notes):
            text = "the indices do not determine the survivors well enough to give standard errors."
            notes.append(warning("no-standard-errors", text))
    if (imprecise := (table["se"] > MAX_SURVIVOR_CV * n).to_numpy()).any():
        text = f"the survivors at age {flagged(ages, imprecise)} have a CV above {MAX_SURVIVOR_CV:.0%}."
        notes.append(warning("imprecise-survivors", text))
    return table.assign(on_bound=on_bound), covariance


def _index_tables(assessed: Assessed) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of residuals and of catchabilities."""
    stock, series = assessed.stock, assessed.data.series
    log_q, power, log_fitted, residual, weight = (values[..., 0] for values in assessed.fit.fitted_values())
    labels = pd.DataFrame(
        {
            "fleet": np.array(stock.tuning.fleets)[series.fleet],
            "age": stock.ages.start + series.age,
            "last_age": stock.ages.start + series.last_age,
            "total": [TOTALS[kind] or "" for kind in series.total],
        }
    ).iloc[np.lexsort((series.age, series.fleet))]

    use = assessed.fit.index_use
    log_index = use.log_index[..., 0].T
    compared = np.isfinite(log_index - log_fitted) & use.series
    order, year = np.nonzero(compared[labels.index])
    positions = labels.index[order], year
    residuals = labels.iloc[order].assign(
        year=stock.years.start + year,
        observed=np.exp(log_index[positions]),
        fitted=np.exp(log_fitted[positions]),
        log_residual=(log_index - log_fitted)[positions],
        residual=residual[positions],
        weight=weight[positions],
    )
    q_residuals = residuals[use.q_years[year]].groupby(level=0)["log_residual"]
    catchability = labels.assign(
        q=np.exp(log_q[labels.index]),
        power=power[labels.index],
        residual_sd=q_residuals.std(),
        observations=q_residuals.size(),
    ).dropna(subset="observations")
    return residuals.reset_index(drop=True), catchability.astype({"observations": int}).reset_index(drop=True)


def _last_index_notes(residuals: pd.DataFrame, year: int) -> list[Note]:
    """Warn if the fit is far from every last index of an age. Shrinkage, a tie or a rule can cause this."""
    last = residuals[(residuals["year"] == year) & (residuals["total"] == "")].groupby("age")["log_residual"]
    far = (last.min() > np.log(MISFIT_FACTOR)) | (last.max() < -np.log(MISFIT_FACTOR))
    ages = listed(far.index[far])
    text = (
        f"at age {ages} in {year}, every index differs from its fitted value by a factor of more than "
        f"{MISFIT_FACTOR}. Check those indices, and any shrinkage or tie."
    )
    return [warning("indices-off-fit", text)] if ages else []


def _jump_notes(assessed: Assessed) -> list[Note]:
    """Warn of a jump in the last Fbar or SSB, because the advice uses them. A closure has its own note."""
    summary, years, notes = _summary(assessed.fit, assessed.fbar), assessed.stock.years, []
    for name, label in ("fbar", "Fbar"), ("ssb", "SSB"):
        last, before = summary[name][len(years) - 1], summary[name][: len(years) - 1][-JUMP_YEARS:].mean()
        if last > 0 and before > 0 and not 1 / JUMP_FACTOR <= last / before <= JUMP_FACTOR:
            text = (
                f"{label} in {years[-1]} is {last / before:.2g} times its mean over "
                f"{describe(years[-1 - JUMP_YEARS : -1])}, which may be implausible. Check that year's catch "
                "and indices."
            )
            notes.append(warning("last-year-jump", text))
    return notes


def _fit_statistics(assessed: Assessed, residuals: pd.DataFrame) -> pd.DataFrame:
    row = {
        "method": assessed.assessment.name,
        "parameters": assessed.fit.parameters,
        "residuals": int((residuals["weight"] > 0).sum()),
        "sum_of_squares": (residuals["weight"] * residuals["residual"] ** 2).sum(),
        "on_bound": bool(assessed.fit.on_bound.any()),
    }
    return pd.DataFrame([row])


def _retrospective(assessed: Assessed, peels: int, notes: list[Note]) -> pd.DataFrame:
    """Return the fits without the last 0, 1, ... `peels` years of data. A failed fit has NaN in its rows."""
    years, parts, failed, bounded = assessed.stock.years, [], [], []
    if peels > len(years) - MIN_YEARS:
        peels = len(years) - MIN_YEARS
        text = f"The data are long enough for only {peels} retrospective years."
        notes.append(info("retrospective-short", text))
    for kept in range(len(years), len(years) - peels - 1, -1):
        peel = len(years) - kept
        result = assessed.assessment.peeled(assessed.fit, peel) if peel else assessed.fit
        columns = pd.DataFrame(_summary(result, assessed.fbar))[["recruits", "ssb", "fbar"]]
        parts.append(
            pd.DataFrame(
                {"last_year": years[kept - 1], "year": years.start + np.arange(len(columns)), **columns}
            )
        )
        if not result.converged.all():
            failed.append(years[kept - 1])
        if kept < len(years) and result.on_bound.any():
            bounded.append(years[kept - 1])
    if failed:
        text = (
            f"the retrospective fit that ends in {listed(failed[::-1])} fails, and is left out of Mohn's rho."
        )
        notes.append(warning("retrospective-failed", text))
    if bounded:
        text = f"the retrospective fit that ends in {listed(bounded[::-1])} reaches a bound on F."
        notes.append(warning("retrospective-on-bound", text))
    return pd.concat(parts, ignore_index=True)


def _mohns_rho(retrospective: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Return Mohn's rho: the mean relative difference of each peel's last estimate from the full fit.

    If the fits extend a year past their catch, a second column has rho for their last year with a catch.
    """
    table = retrospective.set_index("year")
    full = table["last_year"] == table["last_year"].max()

    def changes_at(ends: pd.DataFrame) -> pd.DataFrame:
        base = table[full].loc[ends.index, ends.columns.drop("last_year")]
        return pd.DataFrame(ends[base.columns] / base.where(base > 0) - 1)

    changes = changes_at(table[~full].drop_duplicates("last_year", keep="last"))
    rho = pd.DataFrame({"rho": changes.mean(), "fits": changes.count()}).rename_axis("quantity")
    if (table.index > table["last_year"]).any():
        rho["rho_last_catch_year"] = changes_at(table[~full & (table["last_year"] == table.index)]).mean()
    if (ssb := changes["ssb"].mean()) < RHO_RANGE[0] or ssb > RHO_RANGE[1]:
        text = (
            f"Mohn's rho for SSB is {ssb:+.2f}: the last year's estimate tends to be too "
            f"{'high' if ssb > 0 else 'low'}."
        )
        notes.append(warning("mohns-rho", text))
    return rho


def estimate_tables(assessed: Assessed, keys: DiagnosticsKeys, notes: list[Note]) -> dict[str, pd.DataFrame]:
    """Return the tables of the summary, the fit to the indices and the retrospective, by name."""
    stock, assessment, result, fbar = assessed
    residuals, catchability = _index_tables(assessed)
    notes += _last_index_notes(residuals, stock.years[-1]) + _jump_notes(assessed)
    retrospective = _retrospective(assessed, keys.retrospective_years, notes)
    details = assessment.details(stock, result, fbar)
    summary = pd.DataFrame({**_summary(result, fbar), **details.summary})
    if stock.missing_catch is not None:
        summary["catch"] = summary["catch"].mask(
            summary.index.isin(np.flatnonzero(stock.missing_catch.any(axis=1)))
        )
    return {
        "summary": summary.set_axis(
            pd.Index(range(stock.years.start, stock.years.start + len(summary)), name="year")
        ),
        "fit": _fit_statistics(assessed, residuals).assign(**details.fit),
        "catchability": catchability,
        "residuals": residuals,
        "retrospective": retrospective,
        "mohns_rho": _mohns_rho(retrospective, notes),
        **details.tables,
    }


def fit_tables(
    assessed: Assessed, survivors: Floats, keys: DiagnosticsKeys, notes: list[Note]
) -> dict[str, pd.DataFrame]:
    """Return all the tables that describe a fit, by name. `survivors` are by age, without the youngest."""
    stock, (n, f) = assessed.stock, assessed.fit.all_years
    survivor_table, covariance = _survivors(assessed, survivors, notes)
    estimates = estimate_tables(assessed, keys, notes)
    selectivity = assessed.fit.separable_selectivity()[:, 0]
    years, ages = estimates["summary"].index, np.array(stock.ages)
    return {
        "n": pd.DataFrame(n[..., 0], years, ages),
        "f": pd.DataFrame(f[..., 0], years, ages),
        "survivors": survivor_table,
        "covariance": covariance,
        **estimates,
        "separable": pd.DataFrame({"age": stock.ages[: len(selectivity)], "selectivity": selectivity}),
    }
