"""The risks, costs and spreads of a set of replicates, as tables."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mse.equations.per_recruit import spawning_potential, yield_per_recruit
from mse.numerics.batch import Floats, mean, ratio
from mse.risk_analysis import curves
from mse.risk_analysis.assumptions import at_biomass
from mse.risk_analysis.config import MAIN_SEQUENCE, STATUS_QUO, RiskKeys
from mse.risk_analysis.forecast import Consequences, Forecast
from mse.risk_analysis.percentiles import Percentiles, corrected_share, standard_error
from mse.risk_analysis.replicates import Replicates
from mse.risk_analysis.survivors import Probabilities

REPLICATE_EVENTS = {
    "failed": "the fit failed, so the results omit these replicates",
    "on_bound": "the fit has an F on a bound",
    "series_screened": "some series were screened out",
    "no_fmax": "yield per recruit has no peak",
    "no_density_dependence": "recruits per spawner do not fall with SSB, so the Ricker curve is straight",
    "curve_on_bound": "the data do not determine b of the stock-recruit curve",
    "interim_not_taken": "the interim catch cannot be taken",
    "target_not_reached": "the target is missed even without fishing, so the catch at the target is 0",
}


def risk_tables(
    replicates: Replicates, keys: RiskKeys, tacs: Floats, approaches: Mapping[str, Probabilities]
) -> dict[str, pd.DataFrame]:
    """Return the tables of risks and replicates. `approaches` has the same risks by other methods."""
    by_tac = consequences(replicates, tacs)
    by_year = replicates.percentiles_by_name(lambda x: _by_year(x, keys))
    by_age = replicates.percentiles_by_name(lambda x: x.at_age)
    table = _replicates(replicates, keys)
    if replicates.years:
        below = by_year["ssb_below_recent_mean"]
        by_year["ssb_below_recent_mean"] = Percentiles(np.heaviside(below.values, 0.0), below.z0)
    years = range(replicates.years.start, replicates.years.start + len(by_year["ssb"].values))
    axes: dict[str, tuple[Mapping[str, Percentiles], dict[str, Any]]] = {
        "tac": ({name: x for name, x in by_tac.items() if name != "not_taken"}, {"tac": tacs}),
        "year": (by_year, {"year": years}),
        "age": (by_age, {"year": replicates.years, "age": replicates.ages}),
    }
    bands = {f"bands_by_{name}": _bands(*layout, keys.interval) for name, layout in axes.items()}
    bands["bands_by_year"].insert(2, "forecast", bands["bands_by_year"]["year"] >= replicates.years.stop)
    compared = [
        pd.DataFrame({"approach": name, "tac": tacs, **x._asdict()}) for name, x in approaches.items()
    ]
    no_approaches = pd.DataFrame(columns=["approach", "tac", *Probabilities._fields])
    return {
        "risk_curves": _risk_curves(replicates, keys, tacs, by_tac),
        "advice": _advice(replicates, keys),
        "replicates": table,
        "events": _events(table),
        "approaches": pd.concat(compared, ignore_index=True) if compared else no_approaches,
        **bands,
        **{f"by_{name}": _per_replicate(*layout, replicates) for name, layout in axes.items()},
        "sequences": _sequences(replicates, keys),
    }


def consequences(replicates: Replicates, tacs: Floats) -> dict[str, Percentiles]:
    """Return the distribution of each field of Consequences, [TAC, replicate]."""

    def by_tac(sample: Replicates) -> dict[str, Floats]:
        columns = zip(*map(sample.forecast.tac_year.consequences, tacs), strict=True)
        return {name: np.array(x, dtype=float) for name, x in zip(Consequences._fields, columns, strict=True)}

    columns = replicates.percentiles_by_name(by_tac)
    z0 = np.broadcast_to(z0_at_limit(replicates, "biomass_change", 0.0), len(tacs))
    return columns | {"biomass_change": Percentiles(columns["biomass_change"].values, z0)}


def probabilities(
    replicates: Replicates, tacs: Floats, by_tac: dict[str, Percentiles], threshold: float | None
) -> Probabilities:
    """Return each TAC's three main risks. `by_tac` is from `consequences`, and `threshold` is in tonnes."""
    below = np.full(len(tacs), np.nan)
    if threshold is not None:
        z0 = z0_at_limit(replicates, "biomass", threshold)
        below = Percentiles(by_tac["biomass"].values, z0).below(threshold)
    above = curves.p_above(tacs, replicates.target_catch)
    return Probabilities(above, by_tac["biomass_change"].below(0.0), below)


def z0_at_limit(replicates: Replicates, name: str, limit: float) -> Floats:
    """Return the z0 of a consequence, at the TAC that brings its estimate nearest to `limit`.

    A single z0 for all TACs ensures that the risk rises with the TAC.
    """
    if replicates.unperturbed is None:
        return np.zeros(())
    year = replicates.unperturbed.forecast.tac_year

    def excess(tac: float) -> float:
        return float(np.median(getattr(year.consequences(tac), name)) - limit)

    highest = float(np.median(year.stock.catch_at(year.ceiling)))
    tac = 0.0
    if excess(0.0) > 0:
        tac = highest if excess(highest) >= 0 else brentq(excess, 0.0, highest, rtol=1e-6)
    return replicates.percentiles(lambda x: getattr(x.forecast.tac_year.consequences(tac), name)).z0


def corrections(replicates: Replicates, keys: RiskKeys) -> dict[str, float]:
    """Return the z0 of each result in replicates.csv, or nothing if the percentiles are plain."""
    columns = replicates.percentiles_by_name(lambda x: _outcomes(x, keys)) if replicates.unperturbed else {}
    return {name: float(column.z0) for name, column in columns.items()}


def _risk_curves(
    replicates: Replicates, keys: RiskKeys, tacs: Floats, by_tac: dict[str, Percentiles]
) -> pd.DataFrame:
    def catch_at(multiplier: Callable[[Forecast], Floats]) -> Percentiles:
        return replicates.percentiles(lambda x: x.forecast.tac_year.stock.catch_at(multiplier(x.forecast)))

    def above_margin(margin: float) -> Floats:
        return curves.p_above(tacs, catch_at(lambda forecast: (1 + margin) * forecast.target))

    risks = probabilities(replicates, tacs, by_tac, keys.biomass_threshold)
    z0 = replicates.target_catch.z0 if replicates.unperturbed else None
    foregone, above = curves.yield_foregone(tacs, replicates.target_catch), risks.p_f_above_target
    low, *_, high = foregone.quantiles(_levels(keys.interval))
    status_quo = catch_at(lambda forecast: forecast.tac_year.stock.status_quo)
    below_status_quo = (by_tac["f_factor"].values < 1).mean(axis=1)
    at_ceiling = catch_at(lambda forecast: forecast.tac_year.ceiling)
    return pd.DataFrame(
        {
            "tac": tacs,
            **risks._asdict(),
            "yield_foregone": foregone.mean(),
            "yield_foregone_low": low,
            "yield_foregone_high": high,
            "se_f_above_target": standard_error(above, z0, replicates.kept.sum()),
            "p_f_above_target_or_failed": above * replicates.kept.mean() + (~replicates.kept).mean(),
            **{f"p_f_{100 * margin:g}%_above_target": above_margin(margin) for margin in keys.margins},
            "p_f_below_status_quo": corrected_share(below_status_quo, -status_quo.z0),
            "p_tac_not_taken": corrected_share(by_tac["not_taken"].values.mean(axis=1), at_ceiling.z0),
        }
    )


def _advice(replicates: Replicates, keys: RiskKeys) -> pd.DataFrame:
    catches = replicates.target_catch
    tacs = {f"risk of {100 * level:g}%": curves.tac_at(level, catches) for level in sorted(keys.levels)}
    tacs["best estimate"] = float(replicates.best.target_catch[0])
    if keys.current_tac is not None:
        tacs["current TAC"] = keys.current_tac
    if keys.limits and keys.current_tac is not None:
        (risk,), (low, high) = curves.p_above(np.array([keys.current_tac]), catches), keys.limits
        nearest = curves.tac_at(high, catches) if risk > high else curves.tac_from(low, catches)
        tacs["within the limits"] = keys.current_tac if low <= risk <= high else nearest
    values = np.array([*tacs.values()])
    risks = probabilities(replicates, values, consequences(replicates, values), keys.biomass_threshold)
    foregone = curves.yield_foregone(values, catches).mean()
    return pd.DataFrame({"basis": list(tacs), "tac": values, **risks._asdict(), "yield_foregone": foregone})


def _by_year(replicates: Replicates, keys: RiskKeys) -> dict[str, Floats]:
    """Return each quantity through the history and medium term, [year, replicate], with NaN for gaps.

    Here `ssb_below_recent_mean` is the shortfall as a share of that mean, so its bias can be measured.
    """
    rows = [
        {
            "recruits": year.stock.numbers[0],
            "ssb": year.stock.ssb_at(x),
            "biomass": year.biomass(x),
            "fbar": year.stock.fbar_at(x),
            "yield": year.stock.catch_at(x),
        }
        for year, x in replicates.forecast.medium_term(keys.f_factors)
    ]
    future = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    size = replicates.kept.sum()
    before, after = (np.full((count, size), np.nan) for count in (len(replicates.years), len(rows)))
    series = {
        x: np.concatenate([replicates.history.get(x, before), future.get(x, after)])
        for x in replicates.history | future
    }
    if replicates.years:
        base = replicates.years.index(keys.base_year or 0)
        series |= {f"{name}_ratio": ratio(series[name], series[name][base]) for name in replicates.history}
        recent = mean(replicates.history["ssb"][-keys.recent_years :])
        series["ssb_below_recent_mean"] = np.concatenate([before, 1.0 - ratio(future["ssb"], recent)])
    return series


def _sequences(replicates: Replicates, keys: RiskKeys) -> pd.DataFrame:
    """Return the medium term's bands for status quo F and each other sequence. SSB has one more year."""
    sequences = {STATUS_QUO: [1.0] * max(map(len, [keys.f_factors, *keys.f_sequences.values()]))}
    sequences |= {MAIN_SEQUENCE: keys.f_factors} if set(keys.f_factors) != {1.0} else {}

    def paths(factors: list[float], sample: Replicates) -> dict[str, Floats]:
        years = list(sample.forecast.medium_term([*factors, factors[-1]]))
        rows = np.array(
            [[year.stock.catch_at(x), year.stock.fbar_at(x), year.stock.ssb_at(x)] for year, x in years]
        )
        rows[-1, :2] = np.nan
        return dict(zip(("yield", "fbar", "ssb"), rows.swapaxes(0, 1), strict=True))

    parts = {}
    for name, factors in (sequences | keys.f_sequences).items():
        quantities = replicates.percentiles_by_name(partial(paths, factors))
        years = replicates.years.stop + np.arange(len(quantities["ssb"].values))
        parts[name] = _bands(quantities, {"year": years}, keys.interval)
    return pd.concat(parts, names=["sequence"]).reset_index(level=0).reset_index(drop=True)


def _outcomes(replicates: Replicates, keys: RiskKeys) -> dict[str, Floats]:
    """Return the results in replicates.csv, each with one value per kept replicate."""
    forecast, by_year = replicates.forecast, _by_year(replicates, keys)
    future = slice(len(replicates.years), None)
    year, stock = forecast.tac_year, forecast.tac_year.stock

    def per_recruit(multiplier: Floats) -> Floats:
        return yield_per_recruit(multiplier * stock.selectivity, stock.biology, stock.plus_group)

    outcomes = {
        "target_catch": forecast.target_catch,
        "target_fbar": year.stock.fbar_at(forecast.target),
        "status_quo_fbar": year.stock.fbar_at(stock.status_quo),
        "fmax_multiplier": stock.fmax / stock.status_quo,
        "f01_multiplier": stock.f01 / stock.status_quo,
        "spr_multiplier": stock.at_spr(keys.spr_percent) / stock.status_quo,
        "spr": spawning_potential(stock.status_quo * stock.selectivity, stock.biology, stock.plus_group),
        "growth_if_left": year.growth_if_left(),
        "mean_yield": mean(by_year["yield"][future]),
        **replicates.values,
        "fmax_gain": ratio(per_recruit(stock.fmax), per_recruit(stock.status_quo)) - 1,
        "f01_gain": ratio(per_recruit(stock.f01), per_recruit(stock.status_quo)) - 1,
        "final_ssb": forecast.final_ssb(keys.f_factors),
    }
    if replicates.years:
        outcomes["years_below_recent_ssb"] = 1.0 * (by_year["ssb_below_recent_mean"][future] > 0).sum(axis=0)
        outcomes["recent_ssb"] = mean(replicates.history["ssb"][-keys.recent_years :])
    return outcomes


def _replicates(replicates: Replicates, keys: RiskKeys) -> pd.DataFrame:
    """Return replicates.csv, in which a failed replicate keeps its row."""
    forecast, outcomes = replicates.forecast, _outcomes(replicates, keys)
    flags = {"no_fmax": forecast.tac_year.stock.no_fmax, "interim_not_taken": forecast.interim_not_taken}
    if keys.target == "biomass":
        flags["target_not_reached"] = at_biomass(forecast.tac_year, keys)[1]
    if "ricker_b" in outcomes:
        flags["no_density_dependence"] = outcomes["ricker_b"] == 0
    numbers = pd.RangeIndex(1, len(replicates.kept) + 1, name="replicate")
    return pd.concat(
        [
            pd.DataFrame(outcomes, numbers[replicates.kept]).reindex(numbers),
            pd.DataFrame({"failed": ~replicates.kept, **replicates.labels}, numbers),
            pd.DataFrame(flags, numbers[replicates.kept]).reindex(numbers, fill_value=False),
        ],
        axis=1,
    ).reset_index()


def _events(table: pd.DataFrame) -> pd.DataFrame:
    counts = [(name, int((table[name] > 0).sum())) for name in REPLICATE_EVENTS if name in table]
    return pd.DataFrame(counts, columns=["event", "replicates"])


def _levels(interval: float) -> list[float]:
    tail = (100 - interval) / 200
    return [tail, 0.25, 0.5, 0.75, 1 - tail]


def _bands(quantities: Mapping[str, Percentiles], axes: dict[str, Any], interval: float) -> pd.DataFrame:
    """Return the mean, CV and quantiles of each quantity, at each point of `axes` that has values."""
    names, parts = ["mean", "cv", "low", "q25", "median", "q75", "high", "z0"], []
    points = [x.ravel() for x in np.meshgrid(*axes.values(), indexing="ij")]
    for distribution in quantities.values():
        rows = distribution.values.reshape(len(points[0]), -1)
        spread = ratio(rows.std(axis=1, ddof=min(1, rows.shape[1] - 1)), np.abs(rows.mean(axis=1)))
        quantiles = distribution.quantiles(_levels(interval))
        parts.append([x.ravel() for x in (distribution.mean(), spread, *quantiles, distribution.z0)])
    if not parts:
        return pd.DataFrame(columns=["quantity", *axes, *names])
    labels = [np.repeat(list(quantities), len(points[0])), *(np.tile(x, len(parts)) for x in points)]
    columns = [*labels, *np.concatenate(parts, axis=1)]
    known = ~np.isnan(columns[len(labels)])
    return pd.DataFrame(
        {name: x[known] for name, x in zip(["quantity", *axes, *names], columns, strict=True)}
    )


def _per_replicate(
    quantities: Mapping[str, Percentiles], axes: dict[str, Any], replicates: Replicates
) -> pd.DataFrame:
    levels = {"replicate": np.flatnonzero(replicates.kept) + 1, **axes}
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    columns = {name: np.moveaxis(x.values, -1, 0).ravel() for name, x in quantities.items()}
    return pd.DataFrame(columns, index).reset_index()
