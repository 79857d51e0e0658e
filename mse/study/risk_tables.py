"""The risks, costs and spreads of a set of replicates, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.equations.per_recruit import f_at_spr, spawning_potential
from mse.numerics.batch import Floats, mean, ratio
from mse.risk_analysis import curves
from mse.risk_analysis.forecast import Consequences
from mse.risk_analysis.survivors import Probabilities
from mse.storage.results import RiskResult
from mse.study import risk_schema
from mse.study.risk_replicates import Replicates

EVENTS = {
    "failed": "the fit failed, and they are in none of the figures",
    "on_bound": "the fit has an F on a bound",
    "series_screened": "some series were screened out",
    "no_fmax": "yield per recruit has no peak",
    "no_density_dependence": "recruits per spawner do not fall with SSB, so the Ricker curve is straight",
    "interim_not_taken": "the interim catch cannot be taken",
}


def tables(
    found: Replicates,
    given: risk_schema.Risk,
    tacs: Floats,
    approaches: Mapping[str, Probabilities],
    notes: list[str],
) -> RiskResult:
    """`approaches` are other ways to the same probabilities, to be set side by side."""
    short, by_year = consequences(found, tacs), _by_year(found, given)
    by_tac = {name: values for name, values in short._asdict().items() if name != "not_taken"}
    years = range(found.years.start, found.years.start + len(by_year["ssb"]))
    replicates = _replicates(found, given, by_year)
    axes: dict[str, tuple[Mapping[str, Floats], dict[str, Any]]] = {
        "tac": (by_tac, {"tac": tacs}),
        "year": (by_year, {"year": years}),
        "age": (found.at_age, {"year": found.years, "age": found.ages}),
    }
    bands = {f"bands_by_{name}": _bands(*each, given.interval) for name, each in axes.items()}
    bands["bands_by_year"].insert(2, "forecast", bands["bands_by_year"]["year"] >= found.years.stop)
    compared = [
        pd.DataFrame({"approach": name, "tac": tacs, **own._asdict()}) for name, own in approaches.items()
    ]
    return RiskResult(
        risk_curves=_risk_curves(found, given, tacs, short),
        advice=_advice(found, given),
        replicates=replicates,
        events=_events(replicates),
        approaches=pd.concat(compared, ignore_index=True)
        if compared
        else pd.DataFrame(columns=["approach", "tac", *Probabilities._fields]),
        **bands,
        **{f"by_{name}": _per_replicate(*each, found) for name, each in axes.items()},
        notes=list(dict.fromkeys(notes)),
    )


def consequences(found: Replicates, tacs: Floats) -> Consequences:
    """Each is [TAC, replicate]."""
    return Consequences(*map(np.array, zip(*map(found.outlook.tac_year.consequences, tacs), strict=True)))


def probabilities(
    found: Replicates, tacs: Floats, short: Consequences, threshold: float | None
) -> Probabilities:
    return Probabilities(
        curves.p_above(tacs, found.outlook.target_catch),
        (short.biomass_change < 0).mean(axis=1),
        np.full(len(tacs), np.nan) if threshold is None else (short.biomass < threshold).mean(axis=1),
    )


def _risk_curves(
    found: Replicates, given: risk_schema.Risk, tacs: Floats, short: Consequences
) -> pd.DataFrame:
    ahead, risks = found.outlook, probabilities(found, tacs, short, given.biomass_threshold)
    foregone, above = curves.yield_foregone(tacs, ahead.target_catch), risks.p_f_above_target
    low, *_, high = np.quantile(foregone, _levels(given.interval), axis=1)
    margins = {
        f"p_f_{100 * margin:g}%_above_target": curves.p_above(
            tacs, ahead.tac_year.stock.catch_at((1 + margin) * ahead.target)
        )
        for margin in given.margins
    }
    return pd.DataFrame(
        {
            "tac": tacs,
            **risks._asdict(),
            "yield_foregone": foregone.mean(axis=1),
            "yield_foregone_low": low,
            "yield_foregone_high": high,
            "se_f_above_target": np.sqrt(above * (1 - above) / foregone.shape[1]),
            "p_f_above_target_or_failed": above * found.kept.mean() + (~found.kept).mean(),
            **margins,
            "p_f_below_status_quo": (short.f_factor < 1).mean(axis=1),
            "p_tac_not_taken": short.not_taken.mean(axis=1),
        }
    )


def _advice(found: Replicates, given: risk_schema.Risk) -> pd.DataFrame:
    catches = found.outlook.target_catch
    tacs = {f"risk of {100 * level:g}%": curves.tac_at(level, catches) for level in sorted(given.levels)}
    tacs["best estimate"] = float(found.unperturbed.target_catch[0])
    if given.current_tac is not None:
        tacs["current TAC"] = given.current_tac
    if given.limits and given.current_tac is not None:
        (risk,), (low, high) = curves.p_above(np.array([given.current_tac]), catches), given.limits
        least = np.ceil(low * len(catches) - 1e-9) / len(catches)  # risks come in whole replicates
        nearest = curves.tac_at(high if risk > high else least, catches)
        tacs["within the limits"] = given.current_tac if low <= risk <= high else nearest
    values = np.array([*tacs.values()])
    risks = probabilities(found, values, consequences(found, values), given.biomass_threshold)
    foregone = curves.yield_foregone(values, catches).mean(axis=1)
    return pd.DataFrame({"basis": list(tacs), "tac": values, **risks._asdict(), "yield_foregone": foregone})


def _by_year(found: Replicates, given: risk_schema.Risk) -> dict[str, Floats]:
    """[year, replicate], from the history through the medium term, and NaN where a quantity has no value."""
    rows = [
        {
            "recruits": year.stock.numbers[0],
            "ssb": year.ssb(x),
            "biomass": year.biomass(x),
            "fbar": year.fbar(x),
            "yield": year.stock.catch_at(x),
        }
        for year, x in found.outlook.medium_term(given.f_factors)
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
        series["ssb_below_recent_mean"] = np.concatenate([before, future["ssb"] < recent])
    return series


def _replicates(found: Replicates, given: risk_schema.Risk, by_year: dict[str, Floats]) -> pd.DataFrame:
    """One that failed keeps its row."""
    ahead, future = found.outlook, slice(len(found.years), None)
    year, stock = ahead.tac_year, ahead.tac_year.stock
    kept: dict[str, NDArray[Any]] = {
        "target_catch": ahead.target_catch,
        "target_fbar": year.fbar(ahead.target),
        "status_quo_fbar": year.fbar(stock.status_quo),
        "fmax_multiplier": stock.fmax / stock.status_quo,
        "f01_multiplier": stock.f01 / stock.status_quo,
        "spr_multiplier": f_at_spr(given.spr_percent / 100, stock.pattern, stock.biology, stock.plus_group)
        / stock.status_quo,
        "spr": spawning_potential(stock.status_quo * stock.pattern, stock.biology, stock.plus_group),
        "growth_if_left": year.growth_if_left(),
        "mean_yield": mean(by_year["yield"][future]),
        **found.values,
    }
    flags = {"no_fmax": stock.no_fmax, "interim_not_taken": ahead.interim_not_taken}
    if found.years:
        kept["years_below_recent_ssb"] = by_year["ssb_below_recent_mean"][future].sum(axis=0)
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
    counts = [(event, int((replicates[event] > 0).sum())) for event in EVENTS if event in replicates]
    return pd.DataFrame(counts, columns=["event", "replicates"])


def _levels(interval: float) -> list[float]:
    tail = (100 - interval) / 200
    return [tail, 0.25, 0.5, 0.75, 1 - tail]


def _bands(quantities: Mapping[str, Floats], axes: dict[str, Any], interval: float) -> pd.DataFrame:
    """A row for each quantity and cell that has values."""
    names = ["mean", "cv", "low", "q25", "median", "q75", "high"]
    cells, parts = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)), {}
    for quantity, values in quantities.items():
        rows = values.reshape(len(cells), -1)
        means = rows.mean(axis=1)
        spread = ratio(rows.std(axis=1, ddof=min(1, rows.shape[1] - 1)), np.abs(means))
        columns = [means, spread, *np.quantile(rows, _levels(interval), axis=1)]
        parts[quantity] = pd.DataFrame(np.transpose(columns), cells, names).dropna(subset="mean")
    if not parts:
        return pd.DataFrame(columns=["quantity", *axes, *names])
    return pd.concat(parts, names=["quantity"]).reset_index()


def _per_replicate(quantities: Mapping[str, Floats], axes: dict[str, Any], found: Replicates) -> pd.DataFrame:
    levels = {"replicate": np.flatnonzero(found.kept) + 1, **axes}
    cells = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return pd.DataFrame(
        {name: np.moveaxis(values, -1, 0).ravel() for name, values in quantities.items()}, cells
    ).reset_index()
