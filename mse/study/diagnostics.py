"""An assessment's estimates and diagnostics, as tables."""

import numpy as np
import pandas as pd

from mse.assessment import uncertainty
from mse.assessment.fit import Fit, fit
from mse.assessment.separable import selectivity
from mse.data.observations import TOTALS, Observations
from mse.data.spans import describe, flagged, listed
from mse.data.stock import MIN_YEARS
from mse.equations.per_recruit import f_at_spr, spawning_potential, ssb_per_recruit, yield_per_recruit
from mse.equations.projection import catch_tonnes, mean_f, spawning_biomass
from mse.management.diagnosis import Diagnosis, diagnose
from mse.numerics.batch import Floats
from mse.storage.results import AssessResult
from mse.study import schema
from mse.study.soundness import Assessed

CURVE_POINTS = 201
RHO_RANGE = (-0.15, 0.2)  # of SSB. The usual rule of thumb for a retrospective pattern that matters
AT_ODDS = 5  # the factor between a fit and all the last indices of an age that gets a warning
LEAP, LEAP_YEARS = 2, 3  # a last F or SSB this many times off the mean of the years before gets a warning
VAGUE_CV = 1.0  # survivors with a larger one get a warning


def tables(done: Assessed, asked: schema.Diagnostics, notes: list[str]) -> AssessResult:
    stock, data, result, fbar = done
    years, ages = pd.Index(stock.years, name="year"), np.array(stock.ages)
    diagnosis = diagnose(result.n, result.f, data, fbar, stock.plus_group)
    survivors, covariance = _survivors(done, diagnosis.numbers[1:, 0], notes)
    residuals, catchability = _tuning(done)
    notes += _at_odds(residuals, stock.years[-1]) + _leaps(done)
    retrospective = _retrospective(done, asked.retrospective_years, notes)
    points = _reference_points(diagnosis, asked.spr_percent, notes)
    furthest = 1.5 * np.nanmax([*points.values(), 0.0]) or 1.0
    return AssessResult(
        n=pd.DataFrame(result.n[..., 0], years, ages),
        f=pd.DataFrame(result.f[..., 0], years, ages),
        survivors=survivors,
        covariance=covariance,
        summary=pd.DataFrame(_summary(data, result, fbar), years),
        fit=_goodness(done, residuals),
        catchability=catchability,
        residuals=residuals,
        separable=_separable(done),
        retrospective=retrospective,
        mohns_rho=_mohns_rho(retrospective, notes),
        reference_points=_per_recruit(diagnosis, np.array([*points.values()]), fbar).set_axis(
            pd.Index(points, name="point")
        ),
        per_recruit=_per_recruit(diagnosis, np.linspace(0, furthest, CURVE_POINTS), fbar),
        notes=list(dict.fromkeys(notes)),
    )


def note_doubts(done: Assessed, asked: schema.Diagnostics, notes: list[str]) -> None:
    """The warnings of `tables` that bear on a forecast."""
    notes += _at_odds(_tuning(done)[0], done.stock.years[-1]) + _leaps(done)
    _mohns_rho(_retrospective(done, asked.retrospective_years, notes), notes)


def _summary(data: Observations, result: Fit, fbar: slice) -> dict[str, Floats]:
    n, f = result.n[..., 0].T, result.f[..., 0].T
    biology = data.biology.map(lambda values: values[..., 0].T)
    return {
        "recruits": n[0],
        "ssb": spawning_biomass(n, f, biology),
        "fbar": mean_f(f, fbar),
        "catch": catch_tonnes(data.catch[..., 0].T, biology),
        "biomass": (n * biology.stock_weight).sum(axis=0),
    }


def _survivors(done: Assessed, n: Floats, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Their numbers with any standard errors and biases, and their covariance."""
    ages, result = done.stock.ages[1:], done.fit
    on_bound = np.pad(result.held[:, 0], (0, len(ages) - len(result.held)))
    table = pd.DataFrame({"year": done.stock.years.stop, "age": ages, "n": n, "se": np.nan, "bias": np.nan})
    covariance = pd.DataFrame(columns=list(ages), index=pd.Index([], name="age"), dtype=float)
    if done.settings.method == "adapt":
        found, known = (
            uncertainty.of_survivors(result.problem, result.solution),
            np.where(on_bound, np.nan, 1.0),
        )
        matrix = found.covariance[..., 0] * np.outer(known, known)
        table["se"], table["bias"] = np.sqrt(np.abs(np.diag(matrix))), found.bias[:, 0] * known
        covariance = pd.DataFrame(matrix, pd.Index(ages, name="age"), list(ages))
        if np.isnan(found.bias).all():
            notes.append(
                "Warning: the indices do not determine the survivors well enough to give standard errors."
            )
    if (vague := (table["se"] > VAGUE_CV * n).to_numpy()).any():
        notes.append(f"Warning: the survivors at age {flagged(ages, vague)} have a CV above {VAGUE_CV:.0%}.")
    return table.assign(on_bound=on_bound), covariance


def _tuning(done: Assessed) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The residuals, and the catchabilities."""
    stock, series = done.stock, done.data.series
    log_q, power, log_fitted, residual, weight = (values[..., 0] for values in done.fit.explain())
    labels = pd.DataFrame(
        {
            "fleet": np.array(stock.tuning.fleets)[series.fleet],
            "age": stock.ages.start + series.age,
            "last_age": stock.ages.start + series.last_age,
            "total": [TOTALS[kind] or "" for kind in series.total],
        }
    ).iloc[np.lexsort((series.age, series.fleet))]

    log_index = done.fit.problem.log_index[..., 0].T
    compared = np.isfinite(log_index - log_fitted) & (done.fit.problem.weights > 0)
    compared &= (series.total == 0)[:, None] | (done.settings.method == "adapt")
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
    behind_q = residuals[done.fit.problem.emphasis.q[year] > 0].groupby(level=0)["log_residual"]
    catchability = labels.assign(
        q=np.exp(log_q[labels.index]),
        power=power[labels.index],
        residual_sd=behind_q.std(),
        observations=behind_q.size(),
    ).dropna(subset="observations")
    return residuals.reset_index(drop=True), catchability.astype({"observations": int}).reset_index(drop=True)


def _at_odds(residuals: pd.DataFrame, year: int) -> list[str]:
    """Shrinkage, a tie or a rule can overrule every index of an age."""
    last = residuals[(residuals["year"] == year) & (residuals["total"] == "")].groupby("age")["log_residual"]
    far = (last.min() > np.log(AT_ODDS)) | (last.max() < -np.log(AT_ODDS))
    ages = listed(far.index[far])
    return [f"Warning: at age {ages} in {year}, every index is over {AT_ODDS} times off the fit."] * bool(
        ages
    )


def _leaps(done: Assessed) -> list[str]:
    """The last year is the least certain, and the advice rests on it. A closure has its own note."""
    summary, years, notes = _summary(done.data, done.fit, done.fbar), done.stock.years, []
    for name, label in ("fbar", "Fbar"), ("ssb", "SSB"):
        last, before = summary[name][-1], summary[name][-1 - LEAP_YEARS : -1].mean()
        if last > 0 and before > 0 and not 1 / LEAP <= last / before <= LEAP:
            notes.append(
                f"Warning: {label} in {years[-1]} is {last / before:.2g} times its mean over "
                f"{describe(years[-1 - LEAP_YEARS : -1])}, which may be implausible. Check that year's catch "
                "and indices."
            )
    return notes


def _goodness(done: Assessed, residuals: pd.DataFrame) -> pd.DataFrame:
    row = {
        "method": done.settings.method,
        "parameters": int(done.fit.solution.tuned.sum()),
        "residuals": int((residuals["weight"] > 0).sum()),
        "sum_of_squares": (residuals["weight"] * residuals["residual"] ** 2).sum(),
        "on_bound": bool(done.fit.on_bound.any() or done.fit.capped.any()),
    }
    return pd.DataFrame([row])


def _separable(done: Assessed) -> pd.DataFrame:
    found = np.empty(0)
    if done.settings.separable:
        found = selectivity(done.data.catch, done.data.biology.m, done.settings)[:, 0]
    return pd.DataFrame({"age": done.stock.ages[: len(found)], "selectivity": found})


def _retrospective(done: Assessed, peels: int, notes: list[str]) -> pd.DataFrame:
    """The same assessment with fewer and fewer years. One that fails keeps its rows, empty."""
    years, parts, failed, doubtful = done.stock.years, [], [], []
    if peels > len(years) - MIN_YEARS:
        peels = len(years) - MIN_YEARS
        notes.append(f"The data are long enough for only {peels} retrospective years.")
    for kept in range(len(years), len(years) - peels - 1, -1):
        data = done.data.until(kept)
        result = done.fit if kept == len(years) else fit(data, done.settings)
        summary = _summary(data, result, done.fbar)
        columns = {name: summary[name] for name in ("recruits", "ssb", "fbar")}
        parts.append(pd.DataFrame({"last_year": years[kept - 1], "year": years[:kept], **columns}))
        failed += [years[kept - 1]] * (not result.converged.all())
        doubtful += [years[kept - 1]] * bool(kept < len(years) and result.on_bound.any())
    if failed:
        notes.append(
            f"Warning: the retrospective fit to {listed(failed[::-1])} fails, and is left out of Mohn's rho."
        )
    if doubtful:
        notes.append(f"Warning: the retrospective fit to {listed(doubtful[::-1])} reaches a bound on F.")
    return pd.concat(parts, ignore_index=True)


def _mohns_rho(retrospective: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The mean relative difference of each shorter fit's last estimate from the full fit's for that year."""
    table = retrospective.set_index("year")
    full = table["last_year"] == table["last_year"].max()
    ends = table[~full & (table["last_year"] == table.index)].drop(columns="last_year")
    base = table[full].loc[ends.index, ends.columns]
    changes = ends / base.where(base > 0) - 1
    rho = pd.DataFrame({"rho": changes.mean(), "fits": changes.count()}).rename_axis("quantity")
    if (ssb := changes["ssb"].mean()) < RHO_RANGE[0] or ssb > RHO_RANGE[1]:
        notes.append(
            f"Warning: Mohn's rho for SSB is {ssb:+.2f}: the last year's estimate tends to be too "
            f"{'high' if ssb > 0 else 'low'}."
        )
    return rho


def _reference_points(stock: Diagnosis, percents: list[float], notes: list[str]) -> dict[str, float]:
    """As multipliers of the reference F."""
    points = {"status-quo": stock.status_quo, "fmax": stock.fmax, "f0.1": stock.f01}
    if stock.no_fmax.any():
        notes.append("Yield per recruit has no peak, so there is no Fmax.")
    for percent in percents:
        points[f"f{percent:g}%spr"] = found = f_at_spr(
            percent / 100, stock.pattern, stock.biology, stock.plus_group
        )
        if np.isnan(found).any():
            notes.append(f"No F brings SSB per recruit down to {percent:g}% of the unfished one.")
    return {name: float(multiplier[0]) for name, multiplier in points.items()}


def _per_recruit(stock: Diagnosis, multipliers: Floats, fbar: slice) -> pd.DataFrame:
    f = multipliers * stock.pattern
    columns = {
        "multiplier": multipliers,
        "fbar": mean_f(f, fbar),
        "yield_per_recruit": yield_per_recruit(f, stock.biology, stock.plus_group),
        "ssb_per_recruit": ssb_per_recruit(f, stock.biology, stock.plus_group),
        "spr": spawning_potential(f, stock.biology, stock.plus_group),
    }
    return pd.DataFrame(columns)
