"""One assessment of a scenario's stock, as tables."""

import numpy as np
import pandas as pd

from mse.assessment.fit import Fit
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.equations.per_recruit import ssb_per_recruit, yield_per_recruit
from mse.equations.projection import catch_tonnes, mean_f, spawning_biomass
from mse.management.diagnosis import Diagnosis, diagnose
from mse.operating.draws import Draws
from mse.operating.observer import Observer
from mse.study.cases import case_scenarios, observation_errors, operating_model
from mse.study.procedures import candidates
from mse.study.results import AssessResult
from mse.study.soundness import sound_fit
from mse.study.source import Source
from mse.study.stocks import artificial_stock, assessment_settings, fbar_ages, real_stock


def assess_once(source: Source) -> tuple[AssessResult, dict[str, str], range]:
    """The tables, the SHA-256 of each input file, and the ages in Fbar.

    An artificial stock's data are those of the first replicate, under [observation] and no case.
    """
    scenario, notes = source.scenario, list(source.notes)
    case_scenarios(scenario, None), candidates(scenario)  # not used here, but a mistake in them is still one
    if scenario.data:
        stock, inputs = real_stock(source, scenario.data, notes)
        fbar, data = fbar_ages(stock, scenario, notes), stock.observations()
    else:
        past, inputs = artificial_stock(scenario), {}
        stock, fbar = past.stock, fbar_ages(past.stock, scenario, notes)
        model = operating_model(scenario, past, observation_errors(scenario, stock), fbar)
        data = Observer(model, Draws(scenario.seed, range(1)), years=0).report(recruits=np.full(1, np.nan))
        notes.append(
            "The stock is artificial. Its history is observed once, with the errors in [observation]."
        )
    settings = assessment_settings(stock, scenario.assessment, "assessment", notes)
    fit = sound_fit(stock, data, settings, "data" if scenario.data else "stock", notes)
    return _tables(stock, data, fit, fbar, notes), inputs, stock.ages[fbar]


def _tables(stock: Stock, data: Observations, fit: Fit, fbar: slice, notes: list[str]) -> AssessResult:
    n, f = fit.n[..., 0], fit.f[..., 0]
    biology = data.biology.map(lambda values: values[..., 0].T)
    years, ages = pd.Index(stock.years, name="year"), np.array(stock.ages)
    summary = {
        "recruits": n[:, 0],
        "ssb": spawning_biomass(n.T, f.T, biology),
        "fbar": mean_f(f.T, fbar),
        "catch": catch_tonnes(data.catch[..., 0].T, biology),
    }
    series, fitted = data.series, fit.catchabilities()
    catchability = {
        "fleet": np.array(stock.tuning.fleets)[series.fleet],
        "age": ages[series.age],
        "q": np.exp(fitted.log_q[:, 0]),
        "residual_sd": fitted.residual_sd[:, 0],
        "observations": fitted.values[:, 0].astype(int),
    }
    diagnosis = diagnose(fit.n, fit.f, data, fbar, stock.plus_group)
    if diagnosis.no_fmax.any():
        notes.append("Yield per recruit has no peak, so there is no Fmax.")
    return AssessResult(
        n=pd.DataFrame(n, years, ages),
        f=pd.DataFrame(f, years, ages),
        survivors=pd.DataFrame({"year": stock.years.stop, "age": ages[1:], "n": diagnosis.numbers[1:, 0]}),
        summary=pd.DataFrame(summary, years),
        catchability=pd.DataFrame(catchability)
        .iloc[np.lexsort((series.age, series.fleet))]
        .reset_index(drop=True),
        reference_points=_reference_points(diagnosis, fbar),
        notes=notes,
    )


def _reference_points(stock: Diagnosis, fbar: slice) -> pd.DataFrame:
    multipliers = np.concatenate([stock.status_quo, stock.fmax, stock.f01])
    f = multipliers * stock.pattern
    columns = {
        "multiplier": multipliers,
        "fbar": mean_f(f, fbar),
        "yield_per_recruit": yield_per_recruit(f, stock.biology, stock.plus_group),
        "ssb_per_recruit": ssb_per_recruit(f, stock.biology, stock.plus_group),
    }
    return pd.DataFrame(columns, pd.Index(["status-quo", "fmax", "f0.1"], name="point"))
