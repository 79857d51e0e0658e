"""ICES's steps, from Blim to the capped Fmsy.

A simulated value has an axis [sample]. The first sample uses all replicates, and each other sample one group.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mse.numerics.batch import Floats
from mse.reference_points import curves
from mse.reference_points.config import LABELS, RefptsKeys
from mse.reference_points.simulation import GROUPS, Pooled, Simulation, pooled, quantiles_of

HIGHEST_F = 4.0  # the highest F of any grid
STEPS = 40  # the number of steps in a grid of F
PILOT_GRID = np.geomspace(0.01, HIGHEST_F, 36)
YEARS_AT_FMSY = 5  # MSY Btrigger may rise above Bpa after this many years at or below Fmsy
PRECAUTION = 0.05  # the risk of being below Blim that ICES allows


class Point(NamedTuple):
    """A reference point, in tonnes or as Fbar. NaN where it does not exist."""

    value: float
    se: float  # the Monte Carlo error, or 0 if the point is not simulated
    basis: str
    uncapped: float = np.nan

    @classmethod
    def of(cls, samples: Floats | float, basis: str, uncapped: float = np.nan) -> "Point":
        """Return the first sample to four significant digits, with the Monte Carlo error of the others."""
        value, *groups = np.broadcast_to(samples, GROUPS + 1)
        se = np.std(np.subtract(groups, value), ddof=1) / np.sqrt(GROUPS)
        return cls(float(f"{value:.4g}"), float(f"{se:.2g}"), basis, float(f"{uncapped:.4g}"))


@dataclass(frozen=True)
class Simulations:
    """The simulations that the steps need, and the history that MSY Btrigger depends on."""

    with_error: Simulation  # the mixture of curves, with advice error
    break_at_blim: Simulation  # a hockey stick that breaks at Blim, with no advice error
    past_fbar: Floats  # [year]
    last_ssb: float  # tonnes


def bpa_of(blim: Point, keys: RefptsKeys) -> Point:
    """Return Bpa (t): the estimated SSB at which the true SSB is above Blim with a probability of 95%."""
    if keys.bpa:
        return Point(keys.bpa, 0.0, "given")
    return Point.of(blim.value * _margin(keys), f"Blim * exp(1.645 * {keys.ssb_log_sd:g})")


def derived_points(
    blim: Point, simulations: Simulations, keys: RefptsKeys
) -> tuple[dict[str, Point], dict[str, Pooled]]:
    """Return all the points by name, and the runs "flim", "msy" and "rule" that the points come from."""
    agreed = {name: Point(value, 0.0, "given") for name, value in keys.given.items()}
    bpa, with_error = bpa_of(blim, keys), simulations.with_error

    def run(simulation: Simulation, top: float) -> Pooled:
        return pooled(simulation, _grid(top), keys.maximise, blim.value, bpa.value)

    def at_risk(pool: Pooled, level: float) -> Floats:
        return np.array([curves.f_at_risk(pool.fbars, risks, level) for risks in pool.below_blim])

    risky_f = _f_beyond(simulations.break_at_blim, blim.value, 0.7)
    runs = {"flim": run(simulations.break_at_blim, risky_f)}
    runs["msy"] = run(with_error, _top_for_yield(with_error, keys.maximise, risky_f))
    fine, smoother = curves.loess(runs["msy"].fbars)
    smoothed = runs["msy"].median_yield @ smoother.T
    largest = runs["msy"].median_yield.max(axis=1)
    fmsy, flower, fupper = np.array(
        [curves.msy_range(fine, *x) for x in zip(smoothed, largest, strict=True)]
    ).T

    btrigger = agreed.get("btrigger") or _btrigger(simulations, keys.fmsy or fmsy[0], bpa.value, keys)
    with_rule = replace(with_error, btrigger=btrigger.value)
    runs["rule"] = run(with_rule, _f_beyond(with_rule, blim.value, 0.3))
    fp05 = np.full_like(fmsy, keys.fp05) if keys.fp05 else at_risk(runs["rule"], PRECAUTION)

    def capped(values: Floats, basis: str) -> Point:
        if np.isnan(fp05[0]) or values[0] <= fp05[0]:
            return Point.of(values, basis)
        return Point.of(fp05, "capped at Fp.05", values[0])

    in_range = f"with 95% of the largest median {keys.maximise}"
    points = {
        "blim": blim,
        "bpa": bpa,
        "flim": Point.of(at_risk(runs["flim"], 0.5), "SSB is below Blim half of the time"),
        "fmsy": capped(fmsy, f"the largest median {keys.maximise}, with advice error"),
        "flower": Point.of(flower, f"the lowest F {in_range}"),
        "fupper": capped(fupper, f"the highest F {in_range}"),
        "fp05": Point.of(fp05, "SSB is below Blim 5% of the time, with the ICES rule and advice error"),
        "btrigger": btrigger,
    }
    if np.isfinite(fp05[0]) and not fmsy[0] <= fp05[0]:
        lowered = [curves.flower_at(fine, *x) for x in zip(smoothed, np.fmin(fp05, fine[-1]), strict=True)]
        points["flower"] = Point.of(
            np.array(lowered), f"the lowest F with 95% of the median {keys.maximise} at Fmsy", flower[0]
        )
    if keys.fmsy:
        points |= dict.fromkeys(["flower", "fupper"], Point(np.nan, np.nan, "not derived, as Fmsy is given"))
    return {name: agreed.get(name, points[name]) for name in LABELS}, runs


def _margin(keys: RefptsKeys) -> float:
    """Return Bpa / Blim."""
    return float(np.exp(ndtri(1 - PRECAUTION) * keys.ssb_log_sd))


def _btrigger(simulations: Simulations, fmsy: float, bpa: float, keys: RefptsKeys) -> Point:
    """Return MSY Btrigger (t) by ICES's steps. It is never below Bpa."""
    recent = simulations.past_fbar[-YEARS_AT_FMSY:]
    if len(recent) < YEARS_AT_FMSY or not (recent <= fmsy).all():
        return Point(bpa, 0.0, "Bpa, as F has not been at or below Fmsy for five years")
    errors = simulations.with_error.advice_errors
    without_error = replace(simulations.with_error, advice_errors=np.ones_like(errors))
    low_at_fmsy = pooled(without_error, np.array([fmsy]), keys.maximise, 0.0, 0.0).low_ssb[:, 0]
    low_now = simulations.last_ssb / _margin(keys)
    if min(low_at_fmsy[0], low_now) <= bpa:
        which = "SSB at Fmsy" if low_at_fmsy[0] <= bpa else "the last SSB"
        return Point(bpa, 0.0, f"Bpa, which is above the 5% quantile of {which}")
    if low_now < low_at_fmsy[0]:
        return Point.of(low_now, "capped at the 5% quantile of the last SSB", low_at_fmsy[0])
    return Point.of(low_at_fmsy, "the 5% quantile of SSB at Fmsy")


def _grid(top: float) -> Floats:
    """Return Fs from 0 to at least `top`, in a step of two significant digits."""
    unit = 10 ** np.floor(np.log10(top / STEPS) - 1)
    return np.asarray(np.round(np.arange(STEPS + 1) * np.ceil(top / STEPS / unit - 1e-9) * unit, 10))


def _f_beyond(simulation: Simulation, blim: float, risk: float) -> float:
    """Return an F a little above the F at which SSB is below Blim with a probability of `risk`."""
    risks = (simulation.pilot.at(PILOT_GRID).ssb < blim).mean(axis=(1, 2))
    return float(np.fmin(1.1 * max(curves.f_at_risk(PILOT_GRID, risks, risk), 0.1), HIGHEST_F))


def _top_for_yield(simulation: Simulation, maximised: str, risky_f: float) -> float:
    """Return the top of the grid for yield: `risky_f`, adjusted so that the grid resolves the peak."""
    (yields,) = quantiles_of(getattr(simulation.pilot.at(PILOT_GRID), maximised), [0.5])
    past_the_peak = PILOT_GRID[yields >= 0.9 * yields.max()][-1]
    return float(min(np.clip(risky_f, 1.5 * past_the_peak, 3 * past_the_peak), HIGHEST_F))
