"""Builds a case's operating model from its keys and its conditioned history."""

import numpy as np

from mse.data.stock import Stock
from mse.equations.projection import REFERENCE_YEARS
from mse.equations.recruitment import RECENT_YEARS
from mse.errors import SettingError
from mse.keys import positions
from mse.numerics.batch import Floats, mean
from mse.numerics.draws import Draws
from mse.operating.config import OperatingKeys
from mse.operating.future_biology import given_ratios, landed_shares, reference_points
from mse.operating.model import ConditionedHistory, Fishery, ObservationErrors, OperatingModel, Resampling
from mse.operating.recruitment import true_recruitment

COLLAPSE_SHARE = 0.1  # of the mean SSB over the history
_RESAMPLED = {
    "weights": ["catch_weight", "stock_weight"],
    "maturity": ["maturity"],
    "m": ["m"],
    "selectivity": ["selectivity"],
    "landing_ratios": ["landed"],
}


def operating_model(
    keys: OperatingKeys,
    past: ConditionedHistory,
    errors: ObservationErrors,
    fbar: slice,
    draws: Draws | None = None,
) -> OperatingModel:
    """Return the operating model. Values that the scenario leaves open come from the history.

    With `draws`, each replicate of a mixture has its own curve.
    """
    recruits = true_recruitment(keys.recruitment, past, keys.curves, draws)
    if not past.history.selectivity[fbar].any():
        raise SettingError(
            "data.years", "the last years have no catch at the Fbar ages. End the data earlier."
        )
    collapse, resampling = keys.collapse_ssb, _resampling(keys, past, fbar)
    landed, shares = past.stock.landed if keys.fishery.discards else None, landed_at_age(keys, past.stock)
    if not (shares * past.history.selectivity[:, 0]).any():
        raise SettingError("fishery.landing_ratios", "nothing would be landed. Raise the ratios.")
    fishery = Fishery(
        max_f=keys.fishery.max_f,
        bias=keys.fishery.implementation_bias,
        cv=keys.fishery.implementation_cv,
        landed=shares[:, None],
        observed_weights=keys.fishery.tac_weights == "observed",
        past_landings=np.full(len(past.stock.years), np.nan) if landed is None else landed.sum(axis=1),
        max_fbar=keys.fishery.max_fbar,
    )
    survival_sd = past.sizes.survival_sd
    if keys.truth.survival_sd is not None:
        survival_sd = np.where(np.arange(len(past.stock.ages))[:, None], keys.truth.survival_sd, 0.0)
    return OperatingModel(
        past=past,
        errors=errors,
        recruitment=recruits,
        fishery=fishery,
        resampling=resampling,
        fbar=fbar,
        collapse_ssb=COLLAPSE_SHARE * float(past.ssb.mean()) if collapse is None else collapse,
        msy=reference_points(past, resampling, fbar, fishery, recruits),
        survival_sd=survival_sd,
    )


def landed_at_age(keys: OperatingKeys, stock: Stock) -> Floats:
    """Return the share of the catch at age that counts against the TAC, by default from recent years."""
    fishery, key = keys.fishery, "fishery.landing_ratios"
    if "landing_ratios" in keys.truth.resample:
        years = _resampled_years(keys, stock)
        is_known = stock.landed is not None and np.isfinite(stock.landed[years]).all()
        if not (fishery.discards and is_known) or fishery.landing_ratios:
            raise SettingError(
                "truth.resample",
                "to resample landing_ratios, set fishery.discards = true and do not set "
                "fishery.landing_ratios. The data must separate landings from discards in the resampled "
                "years.",
            )
        return mean(landed_shares(stock, years))[:, 0]
    if not fishery.discards:
        return np.ones(len(stock.ages))
    if fishery.landing_ratios is not None:
        return given_ratios(fishery.landing_ratios, stock)
    if stock.landed is None or np.isnan(stock.landed[-REFERENCE_YEARS:]).any():
        raise SettingError(key, "the data do not separate recent landings from discards, so give this key.")
    return stock.landed_share(slice(-REFERENCE_YEARS, None))


def _resampled_years(keys: OperatingKeys, stock: Stock) -> slice:
    return positions(
        "truth.resample_years", keys.truth.resample_years, stock.years, stock.years[-RECENT_YEARS:]
    )


def _resampling(keys: OperatingKeys, past: ConditionedHistory, fbar: slice) -> Resampling:
    truth, rows, key = keys.truth, _resampled_years(keys, past.stock), "truth.resample_years"
    if "selectivity" in truth.resample and not past.history.f[rows, fbar].any(axis=1).all():
        raise SettingError(
            key,
            "one of these years has no catch at the Fbar ages, so it has no selectivity. Choose other years.",
        )
    return Resampling(
        [name for quantity in truth.resample for name in _RESAMPLED[quantity]],
        rows,
        bool(truth.resample_fishery_separately),
    )
