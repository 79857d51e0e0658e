"""The closed loop: each year, decide a TAC, fish it, observe the stock and assess it.

The calendar runs once for a whole batch of replicates. Step 0 is the last year of the history, and step 1
the first managed year. Data through one year set the TAC of the next.
"""

from collections import defaultdict
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np
import simpy
from numpy.typing import NDArray

from mse.management.managers import Managers, Procedure
from mse.operating.draws import Draws
from mse.operating.model import OperatingModel
from mse.operating.observer import Observer
from mse.operating.truth import TrueStock

DECIDE, FISH, OBSERVE, ASSESS = 0.0, 0.25, 0.5, 0.75  # dates that put the stages of a year in order

Trajectories = dict[str, NDArray[Any]]  # each [step, replicate]


def simulate(model: OperatingModel, procedure: Procedure, draws: Draws, years: int) -> Trajectories:
    stock = TrueStock(model, draws, years)
    observer = Observer(model, draws, years)
    managers = Managers(procedure, model.fbar)
    calendar = simpy.Environment()
    columns: defaultdict[str, list[NDArray[Any]]] = defaultdict(list)

    def keep(values: NamedTuple) -> None:
        if calendar.now >= 1:
            for name, value in values._asdict().items():
                columns[name].append(value)

    def decide() -> None:
        keep(managers.decide())

    def fish() -> None:
        keep(stock.fish(tac=columns["tac"][-1]))

    def observe() -> None:
        observer.record(stock.season)

    def assess() -> None:
        keep(managers.assess(observer.report(coming=stock.n)))

    def yearly(stage: Callable[[], None], first: float) -> Generator[simpy.Event, None, None]:
        yield calendar.timeout(first)
        while True:
            stage()
            yield calendar.timeout(1)

    calendar.process(yearly(assess, first=0 + ASSESS))
    calendar.process(yearly(decide, first=1 + DECIDE))
    calendar.process(yearly(fish, first=1 + FISH))
    calendar.process(yearly(observe, first=1 + OBSERVE))
    calendar.run(until=years + 1)
    return {name: np.stack(values) for name, values in columns.items()}
