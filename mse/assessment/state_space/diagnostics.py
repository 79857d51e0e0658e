"""Notes on the weaknesses of a state-space fit."""

import numpy as np

from mse.assessment.state_space.fit import SamFit
from mse.assessment.state_space.tables import (
    INTERVAL_SDS,
    parameter_statuses,
    parameter_uses,
    summary_columns,
)
from mse.data.stock import Stock
from mse.equations.projection import REFERENCE_YEARS
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.spans import flagged, listed

CATCH_FACTOR = 1.2  # a larger factor between the fitted and the reported recent catch gets a warning
VAGUE_SD = 0.5  # a larger SD of the last ln SSB gets a warning


def fit_notes(fit: SamFit, stock: Stock) -> list[Note]:
    """Return notes on the year ahead, the parameters, the fit to the catch and the precision of SSB."""
    notes, summary = [], summary_columns(fit, slice(None))
    if len(fit.states) > len(fit.n):
        text = (
            f"An index runs to {stock.years.stop}, so N and F are also estimated for that year. That year "
            "has no catch data, so its F is very uncertain."
        )
        notes.append(info("year-ahead", text))
    notes += _parameter_notes(fit, stock) + _catch_notes(stock, summary["fitted_catch"])
    if not fit.posterior:
        text = (
            "the likelihood is flat along some combination of parameters, so there are no standard errors, "
            "and the estimates may be arbitrary. Simplify the model."
        )
        return [*notes, warning("no-standard-errors", text)]
    factor = np.sqrt(summary["ssb_high"] / summary["ssb_low"])[len(fit.n) - 1]
    if factor > np.exp(INTERVAL_SDS * VAGUE_SD):
        text = f"SSB in {stock.years[-1]} is known only to within a factor of {factor:.2g}."
        notes.append(warning("imprecise-ssb", text))
    return notes


def _parameter_notes(fit: SamFit, stock: Stock) -> list[Note]:
    """Return notes on parameters that are unused, undetermined, in a corner or at a limit."""
    notes, statuses, names = [], np.array(parameter_statuses(fit)), np.array(fit.model.parameters.names)
    if (unused := statuses == "unused").any():
        text = (
            f"no observation depends on {', '.join(names[unused])}, so there is no estimate. Check the keys "
            "in the model's configuration."
        )
        notes.append(warning("parameters-unused", text))
    if (undetermined := statuses == "undetermined").any():
        text = f"the data do not determine {', '.join(names[undetermined])}. Consider a simpler model."
        notes.append(warning("parameters-undetermined", text))
    if (slopes := fit.optimum.slopes) is not None and (corner := slopes % 1 > 0).any():
        years = range(stock.years.start + 1, stock.years.start + len(fit.states))  # with any year ahead
        text = (
            f"The breakpoint equals the parent SSB of the recruits of {flagged(years, corner)}. The "
            "likelihood has a corner there, so the NLL and the breakpoint's standard error are approximate."
        )
        notes.append(info("hockey-stick-corner", text))
    at_limit = statuses == "at-limit"
    for name, uses in zip(names[at_limit], np.array(parameter_uses(fit))[at_limit], strict=True):
        text = (
            f"{name} ({uses}) is at its limit: a variance of 0, or a correlation of 0 or 1. The intervals "
            "treat that value as known. Consider sharing the parameter with other ages, or fixing it with "
            "assessment.fixed_parameters."
        )
        notes.append(warning("parameter-at-limit", text))
    return notes


def _catch_notes(stock: Stock, fitted: Floats) -> list[Note]:
    """Warn if the recent fitted catch (t) is far from the reported catch. A TAC is on the fitted scale."""
    missing = np.zeros(stock.catch.shape, dtype=bool) if stock.missing_catch is None else stock.missing_catch
    years = np.flatnonzero(~missing.any(axis=1))[-REFERENCE_YEARS:]
    if not len(years):
        return []
    factor = fitted[years].sum() / (stock.catch * stock.biology.catch_weight)[years].sum()
    if 1 / CATCH_FACTOR < factor < CATCH_FACTOR:
        return []
    text = (
        f"in {listed(stock.years[x] for x in years)}, the fitted catch is {factor:.2f} times the reported "
        "catch. Forecast catches follow the fit, so they are not on the scale of the reported catch."
    )
    return [warning("catch-off-fit", text)]
