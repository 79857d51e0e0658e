"""A case's operating model, from its keys and its past."""

import numpy as np

from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.equations.projection import REFERENCE_YEARS
from mse.equations.recruitment import RECENT_YEARS
from mse.errors import SettingError
from mse.keys import positions
from mse.numerics.batch import Floats
from mse.operating.config import OperatingKeys
from mse.operating.future_biology import reference_points
from mse.operating.model import ConditionedHistory, Fishery, ObservationErrors, OperatingModel, Resampling
from mse.operating.recruitment import true_recruitment
from mse.spans import describe

COLLAPSE_SHARE = 0.1  # of the mean SSB over the history
_RESAMPLED = {
    "weights": ["catch_weight", "stock_weight"],
    "maturity": ["maturity"],
    "m": ["m"],
    "selectivity": ["selectivity"],
}


def observation_errors(keys: OperatingKeys, stock: Stock) -> ObservationErrors:
    given, fleets = keys.observation, stock.tuning.fleets

    def for_each(key: str, count: int, of: str) -> tuple[float, ...]:
        values = getattr(given, key)
        if len(values) not in (1, count):
            raise SettingError(
                f"observation.{key}", f"has {len(values)} values. Give one, or {count} for {of}."
            )
        return tuple(values) * (count // len(values))

    return ObservationErrors(
        catch_cv=given.catch_cv,
        weight_cv=given.weight_cv,
        cpue_cv=given.cpue_cv,
        effort_cv=for_each("effort_cv", len(fleets), ", ".join(fleets)),
        recruitment_cv=given.recruitment_cv if given.recruitment == "observed" else None,
        ahead=tuple(
            place_of(name, fleets, "observation.year_ahead", "the tuning data") for name in given.year_ahead
        ),
        distribution=given.distribution,
        creep=for_each("creep", len(fleets), ", ".join(fleets)),
        reported=for_each("reported_share", len(stock.ages), f"ages {describe(stock.ages)}"),
    )


def operating_model(
    keys: OperatingKeys, past: ConditionedHistory, errors: ObservationErrors, fbar: slice
) -> OperatingModel:
    """What the scenario leaves open comes from the past."""
    recruits = true_recruitment(keys.recruitment, past)
    if not past.history.selectivity[fbar].any():
        raise SettingError(
            "data.years", "the last years have no catch at the Fbar ages. End the data earlier."
        )
    given, collapse = keys.fishery, keys.collapse_ssb
    landed = past.stock.landed if given.discards else None
    fishery = Fishery(
        max_f=given.max_f,
        bias=given.implementation_bias,
        cv=given.implementation_cv,
        landed=_landed(keys, past)[:, None],
        observed_weights=given.tac_weights == "observed",
        past_landings=np.full(len(past.stock.years), np.nan) if landed is None else landed.sum(axis=1),
    )
    resampling = _resampling(keys, past, fbar)
    return OperatingModel(
        past=past,
        errors=errors,
        recruitment=recruits,
        fishery=fishery,
        resampling=resampling,
        fbar=fbar,
        collapse_ssb=COLLAPSE_SHARE * float(past.ssb.mean()) if collapse is None else collapse,
        msy=reference_points(past, resampling, fbar, fishery, recruits),
    )


def _landed(keys: OperatingKeys, past: ConditionedHistory) -> Floats:
    """By default, as in the reference years."""
    given, stock, key = keys.fishery, past.stock, "fishery.landing_ratios"
    if not given.discards:
        return np.ones(len(stock.ages))
    if given.landing_ratios is not None:
        landed: Floats = np.array(given.landing_ratios)
    elif stock.landed is None or np.isnan(stock.landed[-REFERENCE_YEARS:]).any():
        raise SettingError(key, "the data do not give recent landings apart from discards, so give this key.")
    else:
        landed = stock.landed_share(slice(-REFERENCE_YEARS, None))
    if len(landed) != len(stock.ages):
        raise SettingError(
            key, f"has {len(landed)} values. Give {len(stock.ages)}, for ages {describe(stock.ages)}."
        )
    if not (landed * past.history.selectivity[:, 0]).any():
        raise SettingError(key, "nothing would be landed. Raise them.")
    return landed


def _resampling(keys: OperatingKeys, past: ConditionedHistory, fbar: slice) -> Resampling:
    given, history, key = keys.truth, past.stock.years, "truth.resample_years"
    rows = positions(key, given.resample_years, history, history[-RECENT_YEARS:])
    if "selectivity" in given.resample and not past.history.f[rows, fbar].any(axis=1).all():
        raise SettingError(
            key, "one of them has no catch at the Fbar ages, and so no selectivity. Choose others."
        )
    return Resampling([name for each in given.resample for name in _RESAMPLED[each]], rows)
