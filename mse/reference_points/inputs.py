"""What the simulations take from a true history: its biology, selectivity and landing ratios."""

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

USUAL_YEARS = slice(-6, -1)  # the five before the last


def drawn_conditions(
    past: ConditionedHistory,
    fbar: slice,
    keys: RefptsKeys,
    fishery: FisheryKeys,
    draws: Draws,
    notes: list[Note],
) -> Conditions:
    """Return each year's biology from one past year, and its selectivity and landing ratios from another."""
    stock, key = past.stock, "refpts.selectivity_years" if keys.selectivity_years else "refpts.years"
    biology_years = positions("refpts.years", keys.years, stock.years, stock.years[USUAL_YEARS])
    fishery_years = positions(key, keys.selectivity_years, stock.years, stock.years[biology_years])
    f = past.history.f[fishery_years]
    levels = mean_f(f.swapaxes(0, 1), fbar)
    if (closed := anywhere(levels == 0, axis=1)).any():
        years = flagged(stock.years[fishery_years], closed)
        raise SettingError(
            key, f"{years} had no catch at the Fbar ages, and so no selectivity. Choose others."
        )
    text = (
        f"For the reference points, biology is drawn from {describe(stock.years[biology_years])}, and "
        f"selectivity from {describe(stock.years[fishery_years])}. See refpts.years."
    )
    notes.append(info("refpts-years", text))

    def drawn(pool: Floats, uniform: Floats) -> Floats:
        return np.ascontiguousarray(pool[places(uniform, len(pool)), :, 0].swapaxes(1, 2))

    of_biology, of_fishery = (draws.uniform(f"equilibrium: {x}", YEARS) for x in ("biology", "fishery"))
    pools = vars(past.true_biology.map(lambda values: values[biology_years]))
    biology = {
        name: mean(pool)[None] if name.endswith("spawning") else drawn(pool, of_biology)
        for name, pool in pools.items()
    }
    return Conditions(
        biology=type(past.biology)(**biology),
        selectivity=drawn(f / levels[:, None], of_fishery),
        landed=drawn(_landed(past, keys, fishery, fishery_years, notes), of_fishery),
        recruit_age=stock.ages.start,
        plus_group=past.accumulates,
        first_recruits=float(past.history.n[:, 0].mean()),
    )


def _landed(
    past: ConditionedHistory, keys: RefptsKeys, fishery: FisheryKeys, years: slice, notes: list[Note]
) -> Floats:
    """Return the landed share of the catch's weight, [year or 1, age, 1]."""
    stock = past.stock
    if fishery.landing_ratios is not None:
        shares = given_ratios(fishery.landing_ratios, stock)[None, :, None]
    elif stock.landed is not None and np.isfinite(stock.landed[years]).all():
        shares = landed_shares(stock, years)
    else:
        shares = np.ones((1, len(stock.ages), 1))
        if stock.landed is not None:
            text = "the landings are not known apart in all of those years, so Fmsy is of the whole catch."
            notes.append(warning("refpts-yield", text))
    if shares.min() < 1 - 1e-9:
        text = "Fmsy maximises the " + (
            "catch, discards included." if keys.maximise == "catch" else "landings alone."
        )
        notes.append(info("refpts-yield", f"{text} See refpts.maximise."))
    return shares
