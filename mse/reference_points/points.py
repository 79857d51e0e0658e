"""ICES's steps, from Blim to the capped Fmsy. A value is [sample]: of all replicates, then of each group."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mse.numerics.batch import Floats
from mse.reference_points import curves
from mse.reference_points.config import LABELS, RefptsKeys
from mse.reference_points.simulation import GROUPS, Pooled, Simulation, pooled, quantiles_of

HIGHEST_F = 4.0  # of any grid
STEPS = 40  # of a grid
PILOT_GRID = np.geomspace(0.01, HIGHEST_F, 36)
YEARS_AT_FMSY = 5  # after which MSY Btrigger may rise above Bpa
PRECAUTION = 0.05  # the risk of being below Blim that ICES allows


class Point(NamedTuple):
    """A reference point, in tonnes or as Fbar. NaN where it does not exist."""

    value: float
    se: float  # from the Monte Carlo: 0 if the point is not simulated
    basis: str
    uncapped: float = np.nan

    @classmethod
    def of(cls, samples: Floats | float, basis: str, uncapped: float = np.nan) -> "Point":
        """Return the point of some samples, to four significant digits."""
        value, *groups = np.broadcast_to(samples, GROUPS + 1)
        se = np.std(np.subtract(groups, value), ddof=1) / np.sqrt(GROUPS)
        return cls(float(f"{value:.4g}"), float(f"{se:.2g}"), basis, float(f"{uncapped:.4g}"))


@dataclass(frozen=True)
class Simulations:
    """The simulations that the steps need, and the history that they look back on."""

    with_error: Simulation  # the mixture of curves, with advice error
    broken_at_blim: Simulation  # a hockey stick, with no advice error
    past_fbar: Floats  # [year]
    last_ssb: float  # tonnes


def bpa_of(blim: Point, keys: RefptsKeys) -> Point:
    """Return the estimated SSB at which the true one is above Blim with a probability of 95%."""
    if keys.bpa:
        return Point(keys.bpa, 0.0, "given")
    return Point.of(blim.value * _margin(keys), f"Blim * exp(1.645 * {keys.ssb_log_sd:g})")


def derived_points(
    blim: Point, simulations: Simulations, keys: RefptsKeys
) -> tuple[dict[str, Point], dict[str, Pooled]]:
    """Return all the points by name, and the runs "flim", "msy" and "rule" that they are read from."""
    given = {name: Point(value, 0.0, "given") for name, value in keys.given.items()}
    bpa, with_error = bpa_of(blim, keys), simulations.with_error

    def run(simulation: Simulation, top: float) -> Pooled:
        return pooled(simulation, _grid(top), keys.maximise, blim.value, bpa.value)

    def at_risk(pool: Pooled, level: float) -> Floats:
        return np.array([curves.f_at_risk(pool.fbars, risks, level) for risks in pool.below_blim])

    risky = _f_beyond(simulations.broken_at_blim, blim.value, 0.7)
    runs = {"flim": run(simulations.broken_at_blim, risky)}
    runs["msy"] = run(with_error, _top_for_yield(with_error, keys.maximise, risky))
    fine, smoother = curves.loess(runs["msy"].fbars)
    smoothed = runs["msy"].median_yield @ smoother.T
    largest = runs["msy"].median_yield.max(axis=1)
    fmsy, flower, fupper = np.array(
        [curves.msy_range(fine, *x) for x in zip(smoothed, largest, strict=True)]
    ).T

    btrigger = given.get("btrigger") or _btrigger(simulations, keys.fmsy or fmsy[0], bpa.value, keys)
    with_rule = replace(with_error, btrigger=btrigger.value)
    runs["rule"] = run(with_rule, _f_beyond(with_rule, blim.value, 0.3))
    fp05 = np.full_like(fmsy, keys.fp05) if keys.fp05 else at_risk(runs["rule"], PRECAUTION)

    def capped(values: Floats, basis: str) -> Point:
        if np.isnan(fp05[0]) or values[0] <= fp05[0]:
            return Point.of(values, basis)
        return Point.of(fp05, "Fp.05, which caps it", values[0])

    near = f"with 95% of the largest median {keys.maximise}"
    points = {
        "blim": blim,
        "bpa": bpa,
        "flim": Point.of(at_risk(runs["flim"], 0.5), "SSB is below Blim half of the time"),
        "fmsy": capped(fmsy, f"the largest median {keys.maximise}, with advice error"),
        "flower": Point.of(flower, f"the least F {near}"),
        "fupper": capped(fupper, f"the greatest F {near}"),
        "fp05": Point.of(fp05, "SSB is below Blim 5% of the time, with the ICES rule and advice error"),
        "btrigger": btrigger,
    }
    if np.isfinite(fp05[0]) and not fmsy[0] <= fp05[0]:
        lowered = [curves.flower_at(fine, *x) for x in zip(smoothed, np.fmin(fp05, fine[-1]), strict=True)]
        points["flower"] = Point.of(
            np.array(lowered), f"the least F with 95% of the median {keys.maximise} at Fmsy", flower[0]
        )
    if keys.fmsy:
        points |= dict.fromkeys(["flower", "fupper"], Point(np.nan, np.nan, "not derived, as Fmsy is given"))
    return {name: given.get(name, points[name]) for name in LABELS}, runs


def _margin(keys: RefptsKeys) -> float:
    return float(np.exp(ndtri(1 - PRECAUTION) * keys.ssb_log_sd))


def _btrigger(simulations: Simulations, fmsy: float, bpa: float, keys: RefptsKeys) -> Point:
    recent = simulations.past_fbar[-YEARS_AT_FMSY:]
    if len(recent) < YEARS_AT_FMSY or not (recent <= fmsy).all():
        return Point(bpa, 0.0, "Bpa, as F has not been at or below Fmsy for five years")
    exact = replace(simulations.with_error, advice_errors=np.ones_like(simulations.with_error.advice_errors))
    low = pooled(exact, np.array([fmsy]), keys.maximise, 0.0, 0.0).low_ssb[:, 0]
    current = simulations.last_ssb / _margin(keys)
    if min(low[0], current) <= bpa:
        return Point(
            bpa,
            0.0,
            f"Bpa, which is above the 5% quantile of {'SSB at Fmsy' if low[0] <= bpa else 'the last SSB'}",
        )
    if current < low[0]:
        return Point.of(current, "the 5% quantile of the last SSB, which caps it", low[0])
    return Point.of(low, "the 5% quantile of SSB at Fmsy")


def _grid(top: float) -> Floats:
    """Return Fs from 0 to at least `top`, in a step of two significant digits."""
    unit = 10 ** np.floor(np.log10(top / STEPS) - 1)
    return np.asarray(np.round(np.arange(STEPS + 1) * np.ceil(top / STEPS / unit - 1e-9) * unit, 10))


def _f_beyond(simulation: Simulation, blim: float, risk: float) -> float:
    """Return an F that is a little past the one with that risk."""
    risks = (simulation.pilot.at(PILOT_GRID).ssb < blim).mean(axis=(1, 2))
    return float(np.fmin(1.1 * max(curves.f_at_risk(PILOT_GRID, risks, risk), 0.1), HIGHEST_F))


def _top_for_yield(simulation: Simulation, maximised: str, risky: float) -> float:
    """Return the `risky` F, unless that is so near the peak of yield, or so far, as to blur the peak."""
    (yields,) = quantiles_of(getattr(simulation.pilot.at(PILOT_GRID), maximised), [0.5])
    past_the_peak = PILOT_GRID[yields >= 0.9 * yields.max()][-1]
    return float(min(np.clip(risky, 1.5 * past_the_peak, 3 * past_the_peak), HIGHEST_F))
