"""The risks, costs and spreads of a set of replicates, as tables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mse.equations.per_recruit import spawning_potential
from mse.numerics.batch import Floats, mean, ratio
from mse.risk_analysis import curves
from mse.risk_analysis.config import RiskKeys
from mse.risk_analysis.forecast import Consequences, Forecast
from mse.risk_analysis.percentiles import Percentiles, corrected_share, standard_error
from mse.risk_analysis.replicates import Replicates
from mse.risk_analysis.survivors import Probabilities

REPLICATE_EVENTS = {
    "failed": "the fit failed, and they are in none of the figures",
    "on_bound": "the fit has an F on a bound",
    "series_screened": "some series were screened out",
    "no_fmax": "yield per recruit has no peak",
    "no_density_dependence": "recruits per spawner do not fall with SSB, so the Ricker curve is straight",
    "curve_on_bound": "the data do not determine b of the stock-recruit curve",
    "interim_not_taken": "the interim catch cannot be taken",
}


def risk_tables(
    found: Replicates,
    given: RiskKeys,
    tacs: Floats,
    approaches: Mapping[str, Probabilities],
) -> dict[str, pd.DataFrame]:
    """`approaches` are other ways to the same probabilities, to be set side by side."""
    short, by_year = consequences(found, tacs), found.each_percentiles(lambda x: _by_year(x, given))
    replicates = _replicates(found, given)
    if found.years:
        below = by_year["ssb_below_recent_mean"]
        by_year["ssb_below_recent_mean"] = Percentiles(np.heaviside(below.values, 0.0), below.z0)
    years = range(found.years.start, found.years.start + len(by_year["ssb"].values))
    axes: dict[str, tuple[Mapping[str, Percentiles], dict[str, Any]]] = {
        "tac": ({name: each for name, each in short.items() if name != "not_taken"}, {"tac": tacs}),
        "year": (by_year, {"year": years}),
        "age": (found.each_percentiles(lambda x: x.at_age), {"year": found.years, "age": found.ages}),
    }
    bands = {f"bands_by_{name}": _bands(*each, given.interval) for name, each in axes.items()}
    bands["bands_by_year"].insert(2, "forecast", bands["bands_by_year"]["year"] >= found.years.stop)
    compared = [
        pd.DataFrame({"approach": name, "tac": tacs, **own._asdict()}) for name, own in approaches.items()
    ]
    return {
        "risk_curves": _risk_curves(found, given, tacs, short),
        "advice": _advice(found, given),
        "replicates": replicates,
        "events": _events(replicates),
        "approaches": pd.concat(compared, ignore_index=True)
        if compared
        else pd.DataFrame(columns=["approach", "tac", *Probabilities._fields]),
        **bands,
        **{f"by_{name}": _per_replicate(*each, found) for name, each in axes.items()},
    }


def consequences(found: Replicates, tacs: Floats) -> dict[str, Percentiles]:
    """Each field of Consequences, [TAC, replicate]."""

    def by_tac(replicates: Replicates) -> dict[str, Floats]:
        columns = zip(*map(replicates.forecast.tac_year.consequences, tacs), strict=True)
        return {name: np.array(x, dtype=float) for name, x in zip(Consequences._fields, columns, strict=True)}

    columns = found.each_percentiles(by_tac)
    z0 = np.broadcast_to(_z0_at_limit(found, "biomass_change", 0.0), len(tacs))
    return columns | {"biomass_change": Percentiles(columns["biomass_change"].values, z0)}


def probabilities(
    found: Replicates, tacs: Floats, short: dict[str, Percentiles], threshold: float | None
) -> Probabilities:
    below = np.full(len(tacs), np.nan)
    if threshold is not None:
        below = Percentiles(short["biomass"].values, _z0_at_limit(found, "biomass", threshold)).below(
            threshold
        )
    return Probabilities(curves.p_above(tacs, found.target_catch), short["biomass_change"].below(0.0), below)


def _z0_at_limit(found: Replicates, name: str, limit: float) -> Floats:
    """The z0 of a consequence, at the TAC that brings its estimate nearest to `limit`.

    That is the bias of the TAC which just reaches the limit. One z0 keeps the risk rising with the TAC.
    """
    if found.unperturbed is None:
        return np.zeros(())
    year = found.unperturbed.forecast.tac_year

    def excess(tac: float) -> float:
        return float(np.median(getattr(year.consequences(tac), name)) - limit)

    most = float(np.median(year.stock.catch_at(year.ceiling)))
    tac = 0.0 if not excess(0.0) > 0 else most if excess(most) >= 0 else brentq(excess, 0.0, most, rtol=1e-6)
    return found.percentiles(lambda x: getattr(x.forecast.tac_year.consequences(tac), name)).z0


def corrections(found: Replicates, given: RiskKeys) -> dict[str, float]:
    """The z0 of each column of replicates.csv that is a result. Empty for plain percentiles."""
    columns = found.each_percentiles(lambda x: _outcomes(x, given)) if found.unperturbed else {}
    return {name: float(each.z0) for name, each in columns.items()}


def _risk_curves(
    found: Replicates, given: RiskKeys, tacs: Floats, short: dict[str, Percentiles]
) -> pd.DataFrame:
    def catch_at(multiplier: Callable[[Forecast], Floats]) -> Percentiles:
        return found.percentiles(lambda x: x.forecast.tac_year.stock.catch_at(multiplier(x.forecast)))

    def above_margin(margin: float) -> Floats:
        return curves.p_above(tacs, catch_at(lambda ahead: (1 + margin) * ahead.target))

    risks, z0 = probabilities(found, tacs, short, given.biomass_threshold), found.target_catch.z0
    foregone, above = curves.yield_foregone(tacs, found.target_catch), risks.p_f_above_target
    low, *_, high = foregone.quantiles(_levels(given.interval))
    status_quo = catch_at(lambda ahead: ahead.tac_year.stock.status_quo)
    most = catch_at(lambda ahead: ahead.tac_year.ceiling)
    return pd.DataFrame(
        {
            "tac": tacs,
            **risks._asdict(),
            "yield_foregone": foregone.mean(),
            "yield_foregone_low": low,
            "yield_foregone_high": high,
            "se_f_above_target": standard_error(above, z0 if found.unperturbed else None, found.kept.sum()),
            "p_f_above_target_or_failed": above * found.kept.mean() + (~found.kept).mean(),
            **{f"p_f_{100 * margin:g}%_above_target": above_margin(margin) for margin in given.margins},
            "p_f_below_status_quo": corrected_share(
                (short["f_factor"].values < 1).mean(axis=1), -status_quo.z0
            ),
            "p_tac_not_taken": corrected_share(short["not_taken"].values.mean(axis=1), most.z0),
        }
    )


def _advice(found: Replicates, given: RiskKeys) -> pd.DataFrame:
    catches = found.target_catch
    tacs = {f"risk of {100 * level:g}%": curves.tac_at(level, catches) for level in sorted(given.levels)}
    tacs["best estimate"] = float(found.best.target_catch[0])
    if given.current_tac is not None:
        tacs["current TAC"] = given.current_tac
    if given.limits and given.current_tac is not None:
        (risk,), (low, high) = curves.p_above(np.array([given.current_tac]), catches), given.limits
        nearest = curves.tac_at(high, catches) if risk > high else curves.tac_from(low, catches)
        tacs["within the limits"] = given.current_tac if low <= risk <= high else nearest
    values = np.array([*tacs.values()])
    risks = probabilities(found, values, consequences(found, values), given.biomass_threshold)
    foregone = curves.yield_foregone(values, catches).mean()
    return pd.DataFrame({"basis": list(tacs), "tac": values, **risks._asdict(), "yield_foregone": foregone})


def _by_year(found: Replicates, given: RiskKeys) -> dict[str, Floats]:
    """[year, replicate], from the history through the medium term, and NaN where a quantity has no value.

    `ssb_below_recent_mean` is still the shortfall as a share of that mean, which has a bias to measure.
    """
    rows = [
        {
            "recruits": year.stock.numbers[0],
            "ssb": year.stock.ssb_at(x),
            "biomass": year.biomass(x),
            "fbar": year.stock.fbar_at(x),
            "yield": year.stock.catch_at(x),
        }
        for year, x in found.forecast.medium_term(given.f_factors)
    ]
    future = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    before, after = (np.full((count, found.kept.sum()), np.nan) for count in (len(found.years), len(rows)))
    series = {
        x: np.concatenate([found.history.get(x, before), future.get(x, after)])
        for x in found.history | future
    }
    if found.years:
        base = found.years.index(given.base_year or 0)
        series |= {f"{name}_ratio": ratio(series[name], series[name][base]) for name in found.history}
        recent = mean(found.history["ssb"][-given.recent_years :])
        series["ssb_below_recent_mean"] = np.concatenate([before, 1.0 - ratio(future["ssb"], recent)])
    return series


def _outcomes(found: Replicates, given: RiskKeys) -> dict[str, Floats]:
    """One value for each replicate that is kept."""
    ahead, by_year, future = found.forecast, _by_year(found, given), slice(len(found.years), None)
    year, stock = ahead.tac_year, ahead.tac_year.stock
    outcomes = {
        "target_catch": ahead.target_catch,
        "target_fbar": year.stock.fbar_at(ahead.target),
        "status_quo_fbar": year.stock.fbar_at(stock.status_quo),
        "fmax_multiplier": stock.fmax / stock.status_quo,
        "f01_multiplier": stock.f01 / stock.status_quo,
        "spr_multiplier": stock.at_spr(given.spr_percent) / stock.status_quo,
        "spr": spawning_potential(stock.status_quo * stock.selectivity, stock.biology, stock.plus_group),
        "growth_if_left": year.growth_if_left(),
        "mean_yield": mean(by_year["yield"][future]),
        **found.values,
    }
    if found.years:
        outcomes["years_below_recent_ssb"] = 1.0 * (by_year["ssb_below_recent_mean"][future] > 0).sum(axis=0)
    return outcomes


def _replicates(found: Replicates, given: RiskKeys) -> pd.DataFrame:
    """One that failed keeps its row."""
    ahead, kept = found.forecast, _outcomes(found, given)
    flags = {"no_fmax": ahead.tac_year.stock.no_fmax, "interim_not_taken": ahead.interim_not_taken}
    if "ricker_b" in kept:
        flags["no_density_dependence"] = kept["ricker_b"] == 0
    numbers = pd.RangeIndex(1, len(found.kept) + 1, name="replicate")
    return pd.concat(
        [
            pd.DataFrame(kept, numbers[found.kept]).reindex(numbers),
            pd.DataFrame({"failed": ~found.kept, **found.labels}, numbers),
            pd.DataFrame(flags, numbers[found.kept]).reindex(numbers, fill_value=False),
        ],
        axis=1,
    ).reset_index()


def _events(replicates: pd.DataFrame) -> pd.DataFrame:
    counts = [
        (event, int((replicates[event] > 0).sum())) for event in REPLICATE_EVENTS if event in replicates
    ]
    return pd.DataFrame(counts, columns=["event", "replicates"])


def _levels(interval: float) -> list[float]:
    tail = (100 - interval) / 200
    return [tail, 0.25, 0.5, 0.75, 1 - tail]


def _bands(quantities: Mapping[str, Percentiles], axes: dict[str, Any], interval: float) -> pd.DataFrame:
    """A row for each quantity and cell that has values."""
    names = ["mean", "cv", "low", "q25", "median", "q75", "high", "z0"]
    cells, parts = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)), {}
    for quantity, each in quantities.items():
        rows = each.values.reshape(len(cells), -1)
        spread = ratio(rows.std(axis=1, ddof=min(1, rows.shape[1] - 1)), np.abs(rows.mean(axis=1)))
        columns = [x.ravel() for x in (each.mean(), spread, *each.quantiles(_levels(interval)), each.z0)]
        parts[quantity] = pd.DataFrame(np.transpose(columns), cells, names).dropna(subset="mean")
    if not parts:
        return pd.DataFrame(columns=["quantity", *axes, *names])
    return pd.concat(parts, names=["quantity"]).reset_index()


def _per_replicate(
    quantities: Mapping[str, Percentiles], axes: dict[str, Any], found: Replicates
) -> pd.DataFrame:
    levels = {"replicate": np.flatnonzero(found.kept) + 1, **axes}
    cells = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return pd.DataFrame(
        {name: np.moveaxis(each.values, -1, 0).ravel() for name, each in quantities.items()}, cells
    ).reset_index()
