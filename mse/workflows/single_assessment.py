"""The one fit that `assess`, `risk` and `check` start from."""

from mse.assessment.methods import STATE_SPACE, Context
from mse.assessment.single_fit import Assessed, assess_stock
from mse.data.accepted import Given
from mse.data.loading import StockData
from mse.equations.projection import spawning_biomass
from mse.notes import Note, info, warning
from mse.numerics.draws import Draws
from mse.operating.assembly import operating_model
from mse.operating.conditioning.given import given_fit
from mse.operating.errors import check_artificial, observation_errors
from mse.operating.observer import Observer
from mse.operating.population import TrueStock
from mse.operating.realisations import Realisations
from mse.plugins.loading import Plugins
from mse.scenario.cases import case_scenarios
from mse.scenario.config import Scenario
from mse.spans import covers


def assess_once(scenario: Scenario, files: StockData | None, plugins: Plugins, notes: list[Note]) -> Assessed:
    """Assess the stock in `files`, or else the artificial stock as the first replicate observes it."""
    case_scenarios(scenario, None), scenario.procedures()  # called only to check their keys
    if files:
        stock = scenario.real_stock(files, notes)
        fbar, data = scenario.fbar_ages(stock, notes), stock.observations()
    else:
        past, keys = scenario.artificial_stock(), scenario.operating
        stock, fbar = past.stock, scenario.fbar_ages(past.stock, notes)
        check_artificial(keys.observation)
        model = operating_model(keys, past, observation_errors(keys.observation, stock), fbar)
        realisations = Realisations(model, Draws(scenario.seed, range(1)), years=0)
        data = Observer(realisations, TrueStock(realisations)).report()
        text = "The stock is artificial. Its history is observed once, with the errors in [observation]."
        notes.append(info("artificial-stock", text))
    context = Context(stock, "data" if files else "stock", plugins, notes, scenario.truth_methods)
    assessed = assess_stock(data, fbar, scenario.assessment, context)
    has_sam_config = scenario.assessment.config and scenario.assessment.method == STATE_SPACE
    if files and files.files.given and not has_sam_config:
        notes.append(_accepted_not_used(assessed, files.files.given))
    return assessed


def _accepted_not_used(assessed: Assessed, given: Given) -> Note:
    """Warn that the accepted N and F in a stock's files are not used, and compare their SSB with the fit."""
    stock = assessed.stock
    text = f"the N and F of {given.name} are not used, because this command fits its own assessment."
    if not (covers(given.years, stock.years) and covers(given.ages, stock.ages)):
        return warning("accepted-not-used", text)
    fitted_ssb, accepted_ssb = (
        spawning_biomass(x.n[-1], x.f[-1], x.data.biology.year(-1))[0]
        for x in (assessed.fit, given_fit(given, stock).median())
    )
    text += (
        f" SSB in {stock.years[-1]} is {fitted_ssb:,.0f} t in this fit, and {accepted_ssb:,.0f} t in the "
        "accepted assessment. See `mse assess --compare`."
    )
    return warning("accepted-not-used", text)
