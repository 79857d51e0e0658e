"""Tables that describe each case's true stock: its past, its equilibrium and its reference points."""

import numpy as np
import pandas as pd

from mse.equations import per_recruit
from mse.equations.equilibrium import equilibrium
from mse.equations.projection import catch_tonnes, mean_f
from mse.numerics.batch import Floats, whole_vectors
from mse.numerics.draws import Draws
from mse.operating.future_biology import mean_biology
from mse.operating.recruitment import stock_and_recruits
from mse.operating.sampling import log_index_errors
from mse.workflows.truths import Truth

STARTS = 200  # the most replicates in the bands of an uncertain history
CURVES = 20  # replicates whose own stock-recruit curves are kept
POINTS = 101  # on an equilibrium curve


def history(truth: Truth, draws: Draws) -> pd.DataFrame:
    """Return past catch (t), SSB (t), Fbar and recruits (thousands), as medians with 5-95% bands."""
    model, stock = truth.drawn(Draws(draws.seed, draws.replicates[:STARTS]))[0], truth.model.past.stock
    past, catch = model.past, stock.catch
    if stock.missing_catch is not None:
        catch = np.where(stock.missing_catch, np.nan, catch)
    quantities = {
        "catch": catch_tonnes(catch.T, stock.biology.map(np.transpose))[:, None],
        "ssb": past.ssb,
        "fbar": mean_f(past.history.f.swapaxes(0, 1), model.fbar),
        "recruits": past.history.n[:, 0],
    }
    parts = []
    for name, values in quantities.items():
        low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=1)
        labels = {"case": truth.case, "quantity": name, "year": stock.years}
        parts.append(pd.DataFrame(labels | {"low": low, "median": median, "high": high}))
    return pd.concat(parts, ignore_index=True)


def index_residuals(truth: Truth, draws: Draws, years: int) -> pd.DataFrame:
    """Return the best fit's past log residuals, and then the first replicate's simulated log errors."""
    first = Draws(draws.seed, range(whole_vectors(1)))
    model, stock = truth.drawn(first)[0], truth.model.past.stock
    series, past = stock.tuning.series, model.past.residuals
    assert past is not None
    values = np.vstack([past[: len(stock.years)], log_index_errors(model, first, years)[..., 0]])
    column, row = np.nonzero(np.isfinite(values).T)
    columns = {
        "case": truth.case,
        "fleet": np.array(stock.tuning.fleets, dtype=object)[series.fleet[column]],
        "age": stock.ages.start + series.age[column],
        "year": stock.years.start + row,
        "simulated": row >= len(stock.years),
        "residual": values[row, column],
    }
    return pd.DataFrame(columns).sort_values("fleet", kind="stable")


def stock_recruit(truth: Truth, draws: Draws) -> pd.DataFrame:
    """Return the best fit's SSB (t), recruits (thousands) and curve, and the curves of some replicates."""
    past = truth.model.past
    ssb, recruits = (x[:, 0] for x in stock_and_recruits(past, past.stock.ages.start))
    years = past.stock.years.start + past.stock.ages.start + np.arange(len(ssb))
    grid = np.linspace(0, 1.1 * past.parent_ssb.max(), POINTS)[:, None]
    parts = [
        pd.DataFrame({"kind": "past", "replicate": np.nan, "year": years, "ssb": ssb, "recruits": recruits})
    ]
    curves = {np.nan: truth.model.recruitment.curve.recruits(grid)[:, 0]}
    if truth.varies:
        drawn = truth.drawn(Draws(draws.seed, draws.replicates[:CURVES]))[0].recruitment.curve.recruits(grid)
        curves |= dict(enumerate(drawn.T, start=1))
    parts += [
        pd.DataFrame({"kind": "curve", "replicate": x, "ssb": grid[:, 0], "recruits": curves[x]})
        for x in curves
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(case=truth.case)[["case", *table.columns]]


def reference_points(truth: Truth) -> pd.DataFrame:
    """Return the true reference points, with a second row for the years after a shift in recruitment."""
    model, (status_quo, f01, fmax) = truth.model, _per_recruit_points(truth)
    shift, last = model.recruitment.shift, model.past.stock.years[-1]
    rows = [
        {"case": truth.case, "from_year": last + step}
        | {name: value.item() for name, value in points._asdict().items()}
        | {"status_quo": status_quo, "f01": f01, "fmax": fmax}
        for step, points in zip([1, shift.step] if shift else [1], model.msy, strict=True)
    ]
    return pd.DataFrame(rows).drop_duplicates("from_year", keep="last")


def equilibrium_curve(truth: Truth) -> pd.DataFrame:
    """Return equilibrium landings and SSB (t) after any shift, up to 1.25 times the highest reference F."""
    model, points = truth.model, _per_recruit_points(truth)
    past, recruitment = model.past, model.recruitment
    selectivity, biology = mean_biology(past, model.resampling, model.fbar, model.fishery)
    fbar = np.linspace(0, 1.25 * np.nanmax([*points, model.msy[-1].fmsy.item()]), POINTS)
    curve, age_0 = recruitment.curves[-1], past.stock.ages.start == 0
    state = equilibrium(fbar / points[0], selectivity, biology, past.accumulates, curve, age_0)
    return pd.DataFrame({"case": truth.case, "fbar": fbar, "landings": state.catch, "ssb": state.ssb})


def _per_recruit_points(truth: Truth) -> Floats:
    """Return the status quo F, F0.1 and Fmax, as Fbar."""
    model = truth.model
    selectivity, biology = mean_biology(model.past, model.resampling, model.fbar, model.fishery)
    f01 = per_recruit.f01(selectivity, biology, model.past.accumulates)
    fmax = per_recruit.fmax(selectivity, biology, model.past.accumulates, f01)
    return np.asarray(np.concatenate([[1.0], f01, fmax]) * mean_f(selectivity, model.fbar))
