"""One assessment of a scenario's stock."""

from typing import NamedTuple

from mse.assessment.fit import Fit
from mse.assessment.settings import Settings
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.operating.draws import Draws
from mse.operating.observer import Observer
from mse.operating.truth import TrueStock
from mse.study.cases import case_scenarios, observation_errors, operating_model
from mse.study.procedures import candidates
from mse.study.schema import Scenario
from mse.study.soundness import sound_fit
from mse.study.stocks import StockData, artificial_stock, fbar_ages, real_stock


class Assessed(NamedTuple):
    stock: Stock
    data: Observations
    fit: Fit
    fbar: slice

    @property
    def settings(self) -> Settings:
        return self.fit.problem.settings


def assess_once(scenario: Scenario, record: StockData | None, notes: list[str]) -> Assessed:
    """An artificial stock has no `record`. It is observed as in the first replicate, with no case."""
    case_scenarios(scenario, None), candidates(scenario)  # not used here, but a mistake in them is still one
    if record:
        stock = real_stock(record, scenario, notes)
        fbar, data = fbar_ages(stock, scenario, notes), stock.observations()
    else:
        past, draws = artificial_stock(scenario), Draws(scenario.seed, range(1))
        stock, fbar = past.stock, fbar_ages(past.stock, scenario, notes)
        model = operating_model(scenario, past, observation_errors(scenario, stock), fbar)
        data = Observer(model, draws, years=0).report(TrueStock(model, draws, years=0).n)
        notes.append(
            "The stock is artificial. Its history is observed once, with the errors in [observation]."
        )
    return Assessed(
        stock, data, sound_fit(stock, data, scenario.assessment, "data" if record else "stock", notes), fbar
    )
