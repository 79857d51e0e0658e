"""Each procedure's first TAC, as the closed loop would set it from the real data."""

from dataclasses import replace

import numpy as np

from mse.assessment.methods import FITTING
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.management.assembly import assemble
from mse.management.limits import LIMITS
from mse.management.perceived import StockSpecification
from mse.management.procedure import Managers, Procedure
from mse.management.sweeps import NamedProcedure
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats
from mse.numerics.draws import Draws
from mse.operating.errors import with_late_fleets
from mse.operating.observer import Observer
from mse.operating.population import TrueStock
from mse.operating.realisations import Realisations
from mse.risk_analysis.config import RiskKeys
from mse.risk_analysis.options import FirstTac
from mse.scenario.source import Source
from mse.workflows.refpts import stock_of
from mse.workflows.truths import build_truth, checked_errors

_EVENTS = {
    "assessment_failed": "The procedure's assessment fails.",
    "no_advice": "The rule gives no advice, so the last landings are used.",
    "no_fmax": "There is no Fmax, so F0.1 is used.",
}


def first_tacs(source: Source, counted: Floats | None, notes: list[Note]) -> list[FirstTac]:
    """Return the first TAC of each procedure that the scenario lists, or the reason that it has none.

    `counted` is the share of the catch at age that counts against the TAC, or None to use the fishery's.
    An interim or a current TAC in [risk] also applies to the procedures.
    """
    source = source.without_cases()
    scenario, tacs = source.scenario, []
    try:
        stock = with_late_fleets(
            stock_of(scenario, source.read_stock_data([]), []), [scenario.operating.observation]
        )
        model = build_truth(
            "base", scenario, stock, checked_errors(scenario, stock), source.plugins, []
        ).model
    except InputError as error:
        text = f"the catch options omit the procedures, because the closed loop cannot be set up: {error}"
        notes.append(warning("procedure-without-tac", text))
        return [
            FirstTac(x.name, 0, remark="The closed loop cannot be set up.") for x in scenario.procedures()
        ]
    realisations = Realisations(model, Draws(scenario.seed, range(1)), years=0)
    observer, specification = Observer(realisations, TrueStock(realisations)), model.specification
    if counted is not None:
        specification = specification._replace(
            landed=counted[:, None], past_landings=np.nan * specification.past_landings
        )
    for written in scenario.procedures():
        named = _with_interim(written, scenario.risk)
        try:
            if named.assessment.method not in FITTING:
                raise InputError(f"a {named.assessment.method} assessment exists only in the closed loop.")
            data = observer.report(named.management.data_lag - 1)
            data = data if scenario.stock else _only_real(data, stock, notes)
            procedure = assemble(named, stock, source.plugins, [])
            tacs.append(_first_tac(named.name, procedure, specification, data, scenario.risk))
        except InputError as error:
            notes.append(warning("procedure-without-tac", f"{named.name} gives no catch option: {error}"))
            tacs.append(FirstTac(named.name, 0, remark="The TAC cannot be calculated. See the warnings."))
    return tacs


def _with_interim(named: NamedProcedure, risk: RiskKeys) -> NamedProcedure:
    changes: dict[str, object] = {}
    if named.management.initial_tac is None:
        changes["initial_tac"] = risk.current_tac
    if "interim" in risk.model_fields_set:
        changes["management_lag"] = int(risk.interim != "none")
        changes["intermediate_year"] = risk.interim if risk.interim in ("status-quo", "last-f") else "tac"
    return replace(named, management=named.management.model_copy(update=changes))


def _only_real(data: Observations, stock: Stock, notes: list[Note]) -> Observations:
    """Return the data without the values that the loop would simulate for the coming year."""
    log_index, ahead = data.log_index, stock.tuning.ahead
    if len(log_index) > len(stock.years):
        real = np.where(np.isnan(log_index[-1]), np.nan, np.nan if ahead is None else ahead[:, None])
        log_index = np.concatenate([log_index[:-1], [real]]) if np.isfinite(real).any() else log_index[:-1]
    if data.recruits is not None or not np.array_equal(log_index, data.log_index, equal_nan=True):
        text = (
            "The procedures' catch options use only real data. In the loop, the procedures also get a "
            "simulated index for the coming year, so their first TACs vary."
        )
        notes.append(info("options-real-data", text))
    if ahead is not None and len(log_index) == len(stock.years):
        text = (
            f"As in the loop, the procedures' catch options do not use the indices of {stock.years.stop}. "
            "With observation.keep_lags = true, ADAPT and SAM use those indices."
        )
        notes.append(info("options-without-year-ahead", text))
    return replace(data, log_index=log_index, recruits=None)


def _first_tac(
    name: str, procedure: Procedure, specification: StockSpecification, data: Observations, risk: RiskKeys
) -> FirstTac:
    managers, keys = Managers(procedure, specification, data), procedure.management
    if not isinstance(risk.interim, str):
        managers.tacs[1] = np.full(1, risk.interim)
    step = keys.management_lag + 1
    stock = managers.perceived(step)
    if (current := keys.initial_tac if risk.current_tac is None else risk.current_tac) is not None:
        stock = replace(stock, last_tac=np.full(1, current))
    decision = managers.decide(range(step, step + 1), stock)
    remarks = [text for event, text in _EVENTS.items() if np.any(getattr(decision, event))]
    if limit := int(decision.limit[0]):
        remarks.append(f"The rule's {decision.advice[0]:,.0f} t is changed by management.{LIMITS[limit]}.")
    fbar = stock.fbar_at(decision.mu_believed * stock.status_quo)[0]
    return FirstTac(name, stock.year, float(decision.tac[0]), float(fbar), " ".join(remarks))
