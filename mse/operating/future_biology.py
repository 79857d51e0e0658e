"""The true biology and selectivity of the managed years: steady, or resampled from the history."""

from typing import NamedTuple

import numpy as np

from mse.data.stock import Stock
from mse.equations.biology import Biology
from mse.equations.equilibrium import equilibrium, msy
from mse.equations.projection import mean_f
from mse.equations.recruitment import Recruitment
from mse.errors import SettingError
from mse.numerics.batch import Floats, mean
from mse.numerics.distributions import resample
from mse.numerics.draws import Draws
from mse.operating.model import ConditionedHistory, Fishery, Msy, OperatingModel, Resampling
from mse.spans import describe


class Future(NamedTuple):
    """The true biology, selectivity and landing ratios. Each array is [year, age, replicate]."""

    biology: Biology  # of the history and the managed years
    selectivity: Floats  # of the managed years
    landed: Floats  # of the managed years: the share of the catch's weight that is not discarded


def future_biology(model: OperatingModel, draws: Draws, years: int) -> Future:
    """Return the biology, selectivity and landing ratios with `years` managed years.

    A year's resampled values come from one past year. The fishery may draw a second year.
    """
    past, size, resampling = model.past, len(draws.replicates), model.resampling
    ages, pools = len(past.stock.ages), _pools(past, resampling, model.fbar)
    pools["landed"] = (
        landed_shares(past.stock, resampling.years)
        if "landed" in resampling.names
        else model.fishery.landed[None]
    )
    future = {}
    if resampling.names:
        uniform = draws.uniform("past year", years, 1)
        of_fishery = draws.uniform("past year of the fishery", years, 1) if resampling.apart else uniform
    for name, pool in pools.items():
        if name in resampling.names:
            pool = resample(pool, of_fishery if name in ("selectivity", "landed") else uniform)
        future[name] = np.broadcast_to(pool, (years, ages, size))
    joined = {
        name: np.concatenate([np.broadcast_to(values, (len(values), ages, size)), future[name]])
        for name, values in vars(past.true_biology).items()
    }
    return Future(
        type(past.biology)(**joined).map(np.ascontiguousarray), future["selectivity"].copy(), future["landed"]
    )


def landed_shares(stock: Stock, years: slice) -> Floats:
    """Return the landed share of the catch's weight in each of those years, [year, age, 1]."""
    return np.array([stock.landed_share(slice(x, x + 1)) for x in range(len(stock.years))[years]])[..., None]


def given_ratios(ratios: list[float], stock: Stock) -> Floats:
    """Return fishery.landing_ratios as an array, after checking that each age has a value."""
    if len(ratios) != len(stock.ages):
        raise SettingError(
            "fishery.landing_ratios",
            f"the list has {len(ratios)} values. Give {len(stock.ages)}, for ages {describe(stock.ages)}.",
        )
    return np.array(ratios)


def mean_biology(
    past: ConditionedHistory, resampling: Resampling, fbar: slice, fishery: Fishery
) -> tuple[Floats, Biology]:
    """Return the mean future selectivity and biology, with the catch weights of the landings."""
    means = {name: mean(pool) for name, pool in _pools(past, resampling, fbar).items()}
    return means.pop("selectivity"), type(past.biology)(**means).of_landings(fishery.landed)


def reference_points(
    past: ConditionedHistory, resampling: Resampling, fbar: slice, fishery: Fishery, recruitment: Recruitment
) -> list[Msy]:
    """Return each curve's MSY points for the landings, with mean biology and no recruitment noise."""
    (selectivity, biology), points = mean_biology(past, resampling, fbar, fishery), []
    if len(recruitment.curve.a) > selectivity.shape[-1]:  # one history, with a curve for each replicate
        selectivity = selectivity * np.ones_like(recruitment.curve.a)
    for curve in recruitment.curves:
        stock = selectivity, biology, past.accumulates, curve, past.stock.ages.start == 0
        best, unfished = msy(*stock), equilibrium(np.zeros(1), *stock)
        points.append(Msy(best.multiplier * mean_f(selectivity, fbar), best.catch, best.ssb, unfished.ssb))
    return points


def _pools(past: ConditionedHistory, resampling: Resampling, fbar: slice) -> dict[str, Floats]:
    """Return the values that each quantity may take, [choice, age, replicate or 1]."""
    history = past.history
    pools = {name: values[None, :, None] for name, values in vars(past.biology).items()}
    pools["m"] = pools["m"] * (history.m[-1] / past.stock.biology.m[-1, :, None])
    pools["selectivity"] = history.selectivity[None]
    for name in resampling.names:
        if name == "selectivity":
            f = history.f[resampling.years]
            pools[name] = f * (mean_f(history.selectivity, fbar) / mean_f(f.swapaxes(0, 1), fbar))[:, None]
        elif name != "landed":
            pools[name] = getattr(past.true_biology, name)[resampling.years]
    return pools
