"""The tables of `mse refpts`. docs/reference/results.md describes their columns."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mse.equations.mixture import median_curve
from mse.equations.stock_recruit import CURVE_FORMS, CurveForm
from mse.reference_points.analysis import Analysis
from mse.reference_points.blim import CANDIDATES
from mse.reference_points.points import Point
from mse.reference_points.simulation import QUANTILES

POINTS = 101  # the number of SSBs at which the stock-recruit curves are given
_BANDS = ("low", "median", "high")


def points_table(points: Mapping[str, Point]) -> pd.DataFrame:
    """Return reference_points.csv: a row for each point."""
    table = pd.DataFrame(list(points.values()), columns=list(Point._fields))
    return table.assign(point=list(points))[["point", "value", "se", "uncapped", "basis"]]


def refpts_tables(analysis: Analysis, forms: Sequence[CurveForm]) -> dict[str, pd.DataFrame]:
    """Return all the tables, by name."""
    (years, ssb, recruits), blim, mixture = analysis.pairs, analysis.blim, analysis.mixture
    fits = {form: median_curve(form, ssb, recruits) for form in forms}
    grid = np.linspace(0, 1.1 * ssb.max(), POINTS)[:, None]
    bands = np.quantile(mixture.curve.recruits(grid), QUANTILES, axis=1)
    curves = {"ssb": grid[:, 0], **dict(zip(_BANDS, bands, strict=True))}
    curves |= {form: fit.curve.recruits(grid)[:, 0] for form, fit in fits.items()}
    shares = {form: (mixture.curve.kind == CURVE_FORMS.index(form)).mean() for form in forms}
    is_derived = analysis.points["blim"].basis != "given"
    return {
        "reference_points": points_table(analysis.points),
        "equilibrium": _equilibrium(analysis),
        "blim_candidates": pd.DataFrame(
            [
                (x, value, is_derived and x == blim.suggested, CANDIDATES[x])
                for x, value in blim.candidates.items()
            ],
            columns=["candidate", "value", "used", "basis"],
        ),
        "pairs": pd.DataFrame({"year": years, "ssb": ssb[:, 0], "recruits": recruits[:, 0]}),
        "curve_fits": pd.DataFrame(
            [(form, x.curve.a[0], x.curve.b[0], x.log_sd[0], shares[form]) for form, x in fits.items()],
            columns=["curve", "a", "b", "log_sd", "share"],
        ),
        "curves": pd.DataFrame(curves),
    }


def _equilibrium(analysis: Analysis) -> pd.DataFrame:
    parts = []
    for name, run in analysis.runs.items():
        columns = {
            f"{quantity}_{band}": values
            for quantity, quantiles in run.quantiles.items()
            for band, values in zip(_BANDS, quantiles, strict=True)
        }
        risks = {"p_below_blim": run.below_blim[0], "p_below_bpa": run.below_bpa}
        parts.append(pd.DataFrame({"run": name, "ftarget": run.fbars, **columns, **risks}))
    return pd.concat(parts, ignore_index=True)
