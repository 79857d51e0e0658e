"""The catch options: the result of each choice of TAC, in the fit's own forecast. Amounts are in tonnes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.assessment.single_fit import Assessed
from mse.equations.per_recruit import spawning_potential
from mse.equations.projection import catch_numbers
from mse.management.forecast import forecast_start
from mse.numerics.batch import Floats, ratio
from mse.risk_analysis.assumptions import forecast_assumptions, landing_ratios
from mse.risk_analysis.config import RiskStudy
from mse.risk_analysis.forecast import ForecastYear
from mse.risk_analysis.percentiles import Percentiles
from mse.risk_analysis.replicates import Replicates
from mse.risk_analysis.tables import z0_at_limit

COLUMNS = [
    *("option", "kind", "tac", "catch", "landings", "discards", "fbar", "ssb", "ssb_change", "tac_change"),
    *("p_below_blim", "ssb_median", "spr", "reached", "remark"),
]
SAME_F = 0.01  # a larger relative gap between a procedure's own Fbar and the table's gets a remark
_TOO_HIGH = "This option needs an F above fishery.max_f."


class FirstTac(NamedTuple):
    """A procedure's first TAC, and the Fbar that the procedure expects from that TAC."""

    procedure: str
    year: int
    tac: float = np.nan
    fbar: float = np.nan
    remark: str = ""


class CatchWeights(NamedTuple):
    """The forecast's weights at age, [age], in kg for each fish caught."""

    whole: Floats
    landed: Floats  # NaN where the discards are not known
    counts_landings: bool  # if false, the whole catch counts against the TAC


class _Option(NamedTuple):
    name: str
    kind: str
    multiplier: float  # of the selectivity. NaN if the option is not reached
    remark: str = ""
    tac: float = np.nan  # NaN unless the option is defined by its TAC


def catch_weights(study: RiskStudy, assessed: Assessed | None) -> CatchWeights:
    """Return the weights at age of the catch and the landings, whichever counts against the TAC."""
    keys, counts_landings = study.risk, study.risk.counts_landings
    if assessed is None:
        assert keys.survivors
        whole = np.array(keys.survivors.weight)
        return CatchWeights(whole, whole * landing_ratios(keys, range(len(whole)), []), counts_landings)
    stock, fit = assessed.stock, assessed.fit
    assumptions = forecast_assumptions(stock, study, assessed.fbar, [])
    start = forecast_start(fit.n, fit.f, assessed.data, np.zeros(1), replace(assumptions, landed=1.0))
    shares = np.ravel(assumptions.landed)
    if stock.landed is not None and not counts_landings:
        years = assumptions.biology_years or slice(-1, None)
        shares = stock.landed_share(years) if np.isfinite(stock.landed[years]).all() else np.nan * shares
    whole = start.biology.catch_weight[:, 0]
    return CatchWeights(whole, whole * shares, counts_landings)


def options_table(
    replicates: Replicates,
    weights: CatchWeights,
    procedures: Sequence[FirstTac],
    points: Mapping[str, float],
    current_tac: float,
    tac_changes: Sequence[float],
) -> pd.DataFrame:
    """Return options.csv. `points` holds the reference points that are known, by their labels."""
    year, blim = replicates.central.tac_year, points.get("Blim")
    z0 = None if blim is None else z0_at_limit(replicates, "ssb", blim)
    options = [
        *(_of_procedure(year, x, replicates.years.stop + year.step) for x in procedures),
        *_at_fs(year, points),
        *(_at_ssb(year, name, points[name]) for name in ("Blim", "Btrigger") if name in points),
    ]
    for change in sorted({0.0, *tac_changes}) if np.isfinite(current_tac) else []:
        name = f"TAC {100 * change:+g}%" if change else "TAC unchanged"
        options.append(_at_tac(year, name, "tac", (1 + change) * current_tac))
    rows = []
    for name, kind, multiplier, remark, tac in options:
        row = {"option": name, "kind": kind, "reached": bool(np.isfinite(multiplier)), "remark": remark}
        values = _consequences(year, np.array([multiplier]), weights) if row["reached"] else {}
        if np.isfinite(tac):
            values |= {"tac": tac, "landings" if weights.counts_landings else "catch": tac}
        if row["reached"]:
            ssb = replicates.percentiles(partial(_ssb_after, values["tac"]))
            values["ssb_median"] = float(ssb.quantiles([0.5])[0])
            if blim is not None and z0 is not None:
                values["p_below_blim"] = float(Percentiles(ssb.values, z0).below(blim))
        rows.append(row | values)
    table = pd.DataFrame(rows).reindex(columns=COLUMNS)
    return table.assign(tac_change=table["tac"] / (current_tac or np.nan) - 1)


def _ssb_after(tac: float, replicates: Replicates) -> Floats:
    return replicates.forecast.tac_year.consequences(tac).ssb


def _consequences(year: ForecastYear, multiplier: Floats, weights: CatchWeights) -> dict[str, float]:
    stock, ssb = year.stock, year.after(multiplier).stock.ssb_at(multiplier)
    f = multiplier * stock.selectivity
    caught = catch_numbers(stock.numbers, f, stock.biology)[:, 0]
    values = {
        "tac": stock.catch_at(multiplier),
        "catch": caught @ weights.whole,
        "landings": caught @ weights.landed,
        "discards": caught @ (weights.whole - weights.landed),
        "fbar": stock.fbar_at(multiplier),
        "ssb": ssb,
        "ssb_change": ratio(ssb, stock.ssb_at(multiplier)) - 1,
        "spr": spawning_potential(f, stock.biology, stock.plus_group),
    }
    return {name: value.item() for name, value in values.items()}


def _at_tac(year: ForecastYear, name: str, kind: str, tac: float) -> _Option:
    (multiplier,), (not_taken,) = year.taking(tac)
    return (
        _Option(name, kind, np.nan, _TOO_HIGH, tac) if not_taken else _Option(name, kind, multiplier, "", tac)
    )


def _of_procedure(year: ForecastYear, first: FirstTac, tac_year: int) -> _Option:
    if np.isnan(first.tac) or first.year != tac_year:
        remark = first.remark if np.isnan(first.tac) else f"Its first TAC is for {first.year}. {first.remark}"
        return _Option(first.procedure, "procedure", np.nan, remark.strip(), first.tac)
    option = _at_tac(year, first.procedure, "procedure", first.tac)
    remarks = [first.remark, option.remark]
    if abs(year.stock.fbar_at(np.array([option.multiplier]))[0] - first.fbar) > SAME_F * first.fbar:
        remarks.append(
            "The procedure uses its own assessment and forecast, in which this TAC gives an Fbar of "
            f"{first.fbar:.3f}."
        )
    return option._replace(remark=" ".join(filter(None, remarks)))


def _at_fs(year: ForecastYear, points: Mapping[str, float]) -> Iterator[_Option]:
    stock = year.stock
    multipliers = {"no fishing": np.zeros(1), "status quo F": stock.status_quo}
    multipliers |= {
        name: stock.multiplier_of(value) for name, value in points.items() if name.startswith("F")
    }
    for name, (multiplier,) in (multipliers | {"F0.1": stock.f01, "Fmax": stock.fmax}).items():
        if multiplier <= year.ceiling[0]:
            is_interim_f = name == "status quo F" and multiplier != 1 and year.step > 0
            yield _Option(name, "f", multiplier, "This is the F of the interim year." if is_interim_f else "")
        else:
            yield _Option(
                name,
                "f",
                np.nan,
                "This F does not exist for this stock." if np.isnan(multiplier) else _TOO_HIGH,
            )


def _at_ssb(year: ForecastYear, name: str, level: float) -> _Option:
    multiplier, (falls_short,) = year.leaving(lambda after, x: after.stock.ssb_at(x) - level)
    if falls_short:
        return _Option(f"SSB at {name}", "ssb", np.nan, f"Even with no fishing, SSB is below {name}.")
    if year.after(year.ceiling).stock.ssb_at(year.ceiling)[0] > level:
        return _Option(f"SSB at {name}", "ssb", np.nan, _TOO_HIGH)
    return _Option(f"SSB at {name}", "ssb", multiplier[0])
