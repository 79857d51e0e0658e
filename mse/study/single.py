"""One assessment of a scenario's stock."""

from mse.operating.draws import Draws
from mse.operating.observer import Observer
from mse.operating.truth import TrueStock
from mse.operating.world import World
from mse.study.cases import case_scenarios
from mse.study.operating_models import observation_errors, operating_model
from mse.study.procedures import candidates
from mse.study.schema import Scenario
from mse.study.soundness import Assessed, sound_fit
from mse.study.stocks import StockData, artificial_stock, fbar_ages, real_stock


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
        data = Observer(World(model, draws, years=0)).report(TrueStock(World(model, draws, years=0)).n)
        notes.append(
            "The stock is artificial. Its history is observed once, with the errors in [observation]."
        )
    return Assessed(
        stock, data, sound_fit(stock, data, scenario.assessment, "data" if record else "stock", notes), fbar
    )
