"""Year effects: errors that all ages of a fleet share, as when a survey's gear fished badly one year."""

import numpy as np
from scipy.special import ndtr, ndtri

from mse.numerics.batch import Floats, Integers

SIGNIFICANCE = 0.05  # one-sided
EXACT = 1e-3  # a series whose log residuals have a smaller SD has only rounding error


def year_effects(log_residuals: Floats, fleets: Integers) -> dict[int, float]:
    """Return the correlation between ages, for each fleet where it is significantly above 0.

    `log_residuals` is [year, series], and `fleets` gives each series' fleet. The correlation is the mean
    product of two standardised residuals of one year. Without year effects, its variance is 1 / the number
    of such pairs.
    """
    seen, residuals = np.isfinite(log_residuals), np.nan_to_num(log_residuals)
    sd = np.sqrt(np.square(residuals).sum(axis=0) / np.maximum(seen.sum(axis=0), 1))
    correlations = {}
    for fleet in np.unique(fleets).tolist():
        series = (fleets == fleet) & (sd > EXACT)
        standardised, ages = residuals[:, series] / sd[series], seen[:, series].sum(axis=1)
        products = (np.square(standardised.sum(axis=1)).sum() - np.square(standardised).sum()) / 2
        pairs = (ages * (ages - 1)).sum() / 2
        if pairs and products / np.sqrt(pairs) > ndtri(1 - SIGNIFICANCE):
            correlations[fleet] = min(float(products / pairs), 1.0)
    return correlations


def with_year_effect(uniform: Floats, by_year: Floats, correlation: float) -> Floats:
    """Return uniform draws, [year, age, replicate], whose normal scores have `correlation` between ages.

    `by_year`, [year, 1, replicate], holds the uniform draws that all ages share.
    """
    mixed: Floats = ndtr(np.sqrt(correlation) * ndtri(by_year) + np.sqrt(1 - correlation) * ndtri(uniform))
    return mixed


def shared_variance(log_residuals: Floats, independent: float) -> float:
    """Return the variance that a fleet's ages share: the mean product of two residuals of one year.

    `log_residuals` is [year, series]. For a single series, this is its variance minus `independent`.
    """
    residuals, ages = np.nan_to_num(log_residuals), np.isfinite(log_residuals).sum(axis=1)
    squares, pairs, years = np.square(residuals).sum(), (ages * (ages - 1)).sum(), (ages > 0).sum()
    inflation = years / max(years - 1, 1)  # catchability uses one degree of freedom
    if not pairs:
        return max(float(inflation * squares / max(years, 1) - independent), 0.0)
    return max(float(inflation * (np.square(residuals.sum(axis=1)).sum() - squares) / pairs), 0.0)
