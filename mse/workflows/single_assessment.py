"""The one fit that `assess`, `risk` and `check` start from."""

from mse.assessment.methods import Context
from mse.assessment.single_fit import Assessed, assess_stock
from mse.data.loading import StockData
from mse.notes import Note, info
from mse.numerics.draws import Draws
from mse.operating.assembly import operating_model
from mse.operating.errors import observation_errors
from mse.operating.observer import Observer
from mse.operating.population import TrueStock
from mse.operating.realisations import Realisations
from mse.plugins.loading import Plugins
from mse.scenario.cases import case_scenarios
from mse.scenario.config import Scenario


def assess_once(scenario: Scenario, files: StockData | None, plugins: Plugins, notes: list[Note]) -> Assessed:
    """Assess the stock in `files`, or else the artificial stock as the first replicate observes it."""
    case_scenarios(scenario, None), scenario.procedures()  # called only to check their keys
    if files:
        stock = scenario.real_stock(files, notes)
        fbar, data = scenario.fbar_ages(stock, notes), stock.observations()
    else:
        past, keys = scenario.artificial_stock(), scenario.operating
        stock, fbar = past.stock, scenario.fbar_ages(past.stock, notes)
        model = operating_model(keys, past, observation_errors(keys.observation, stock), fbar)
        realisations = Realisations(model, Draws(scenario.seed, range(1)), years=0)
        data = Observer(realisations, TrueStock(realisations)).report()
        text = "The stock is artificial. Its history is observed once, with the errors in [observation]."
        notes.append(info("artificial-stock", text))
    context = Context(stock, "data" if files else "stock", plugins, notes)
    return assess_stock(data, fbar, scenario.assessment, context)
