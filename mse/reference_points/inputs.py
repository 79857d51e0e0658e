"""The biology, selectivity and landed shares that the simulations draw from a conditioned history."""

import numpy as np

from mse.equations.projection import mean_f
from mse.errors import SettingError
from mse.keys import positions
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats, anywhere, mean
from mse.numerics.distributions import places
from mse.numerics.draws import Draws
from mse.operating.config import FisheryKeys
from mse.operating.future_biology import given_ratios, landed_shares
from mse.operating.model import ConditionedHistory
from mse.reference_points.config import RefptsKeys
from mse.reference_points.projection import YEARS, Conditions
from mse.spans import describe, flagged

DEFAULT_YEARS = slice(-6, -1)  # the five before the last


def drawn_conditions(
    conditioned: ConditionedHistory,
    fbar: slice,
    keys: RefptsKeys,
    fishery: FisheryKeys,
    draws: Draws,
    notes: list[Note],
) -> Conditions:
    """Draw each year's biology from one past year, and its selectivity and landed shares from another."""
    stock, key = conditioned.stock, "refpts.selectivity_years" if keys.selectivity_years else "refpts.years"
    biology_years = positions("refpts.years", keys.years, stock.years, stock.years[DEFAULT_YEARS])
    fishery_years = positions(key, keys.selectivity_years, stock.years, stock.years[biology_years])
    f = conditioned.history.f[fishery_years]
    fbars = mean_f(f.swapaxes(0, 1), fbar)
    if (closed := anywhere(fbars == 0, axis=1)).any():
        years = flagged(stock.years[fishery_years], closed)
        raise SettingError(
            key,
            f"there was no catch at the Fbar ages in {years}, so selectivity is not defined. Choose other "
            "years.",
        )
    text = (
        f"For the reference points, biology is drawn from {describe(stock.years[biology_years])}, and "
        f"selectivity from {describe(stock.years[fishery_years])}. See refpts.years."
    )
    notes.append(info("refpts-years", text))

    def drawn(pool: Floats, uniform: Floats) -> Floats:
        return np.ascontiguousarray(pool[places(uniform, len(pool)), :, 0].swapaxes(1, 2))

    biology_draws, fishery_draws = (draws.uniform(f"equilibrium: {x}", YEARS) for x in ("biology", "fishery"))
    pools = vars(conditioned.true_biology.map(lambda values: values[biology_years]))
    biology = {
        name: mean(pool)[None] if name.endswith("spawning") else drawn(pool, biology_draws)
        for name, pool in pools.items()
    }
    return Conditions(
        biology=type(conditioned.biology)(**biology),
        selectivity=drawn(f / fbars[:, None], fishery_draws),
        landed=drawn(_landed(conditioned, keys, fishery, fishery_years, notes), fishery_draws),
        recruit_age=stock.ages.start,
        plus_group=conditioned.accumulates,
        first_recruits=float(conditioned.history.n[:, 0].mean()),
    )


def _landed(
    conditioned: ConditionedHistory, keys: RefptsKeys, fishery: FisheryKeys, years: slice, notes: list[Note]
) -> Floats:
    """Return the landed share of the catch's weight, [year or 1, age, 1]."""
    stock = conditioned.stock
    if fishery.landing_ratios is not None:
        shares = given_ratios(fishery.landing_ratios, stock)[None, :, None]
    elif stock.landed is not None and np.isfinite(stock.landed[years]).all():
        shares = landed_shares(stock, years)
    else:
        shares = np.ones((1, len(stock.ages), 1))
        if stock.landed is not None:
            text = (
                "in some of the selectivity years, the data do not separate landings from discards, so Fmsy "
                "maximises the whole catch."
            )
            notes.append(warning("refpts-yield", text))
    if shares.min() < 1 - 1e-9:
        maximised = "catch, including discards" if keys.maximise == "catch" else "landings, without discards"
        notes.append(info("refpts-yield", f"Fmsy maximises the {maximised}. See refpts.maximise."))
    return shares
