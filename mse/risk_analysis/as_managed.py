"""The forecast settings that come from [management], where [risk] does not give them."""

from typing import Any

import numpy as np

from mse.data.stock import Stock
from mse.numerics.batch import Floats
from mse.risk_analysis.config import RiskStudy


def last_landings(stock: Stock, counted: Floats | None) -> float:
    """Return the tonnes that counted against the TAC in the last year.

    `counted` is the share of the catch at age that counts. If it is None, the whole catch counts.
    """
    tonnes = stock.catch[-1] * stock.biology.catch_weight[-1]
    if counted is not None and stock.landed is not None and np.isfinite(stock.landed[-1]).all():
        return float(stock.landed[-1].sum())
    return float(tonnes.sum() if counted is None else tonnes @ counted)


def follows_the_lag(study: RiskStudy) -> bool:
    """Return whether the interim years come from [management]."""
    keys = study.risk
    return bool(
        study.management.management_lag and "interim" not in keys.model_fields_set and not keys.survivors
    )


def with_managers_interim(study: RiskStudy, landings: float) -> RiskStudy:
    """Return the study with the interim years of [management]. `landings` is last year's, in tonnes."""
    management = study.management
    tac = next(x for x in (management.initial_tac, study.risk.current_tac, landings) if x is not None)
    interim = tac if management.intermediate_year == "tac" else management.intermediate_year
    return study._replace(
        risk=study.risk.model_copy(update={"interim": interim}), lag=management.management_lag
    )


def with_managers_forecast(study: RiskStudy, years: range) -> RiskStudy:
    """Return the study with the years that [management] averages over."""
    management, written = study.management, study.risk.model_fields_set
    unskipped = years[: len(years) - (management.recruitment_skip or 0)]
    spans = {
        "f_years": years[-management.reference_years :],
        "biology_years": years[-management.biology_years :],
        "recruitment_years": unskipped[-(management.recruitment_years or 0) :] or years,
    }
    keys: dict[str, Any] = {name: [x[0], x[-1]] for name, x in spans.items()}
    keys["scale_f"] = management.scale_f
    changes = {name: value for name, value in keys.items() if name not in written}
    return study._replace(risk=study.risk.model_copy(update=changes), as_managers=True)
