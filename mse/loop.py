"""The closed loop: decide a TAC, fish it, observe the stock and assess it.

The calendar runs once for a whole batch of replicates. Step 0 is the last year of the history, and step 1
the first managed year. An assessment at the end of one year serves the decision at the start of the next.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy
from numpy.typing import NDArray

from mse.data.observations import Observations
from mse.management.estimators import Shortcut
from mse.management.limits import Account
from mse.management.managers import Estimate, Managers, Procedure
from mse.operating.observer import Observer
from mse.operating.shortcut import Glimpse
from mse.operating.truth import TrueStock
from mse.operating.world import World

DECIDE, FISH, OBSERVE, ASSESS = 0.0, 0.25, 0.5, 0.75  # dates that put the stages of a year in order

Trajectories = dict[str, NDArray[Any]]  # each [step, replicate]


def simulate(world: World, procedure: Procedure) -> Trajectories:
    data_lag, management_lag, interval, predicting = procedure.timing
    hidden = data_lag - 1  # years that are fished, and not yet in the data
    held = 1 if predicting else interval  # years that a TAC stands
    years, stock, observer = world.years, TrueStock(world), Observer(world)
    glimpse = (
        Glimpse(procedure.assessment, stock, world) if isinstance(procedure.assessment, Shortcut) else None
    )
    columns: Trajectories = {
        name: np.full((years, len(world.draws.replicates)), np.nan) for name in Estimate._fields
    }

    def keep(values: NamedTuple, steps: Sequence[int]) -> None:
        for name, value in zip(values._fields, values, strict=True):
            if name not in columns:
                columns[name] = np.empty((years, len(value)), value.dtype)
            for step in steps:
                if 1 <= step <= years:
                    columns[name][step - 1] = value

    def data() -> Observations:
        seen = observer.report(coming=stock.numbers[stock.year - hidden], hidden=hidden)
        return glimpse.added_to(seen) if glimpse else seen

    managers = Managers(procedure, world.model.remit, data())
    account = Account(procedure.banking, procedure.borrowing, managers.tacs[0])

    for step in range(1, management_lag + 1):
        keep(managers.wait(step), [step])

    def decide(step: int) -> None:
        steps = range(step + management_lag, step + management_lag + held)
        keep(managers.decide(steps), steps)

    def fish(step: int) -> None:
        allowance = account.draw(managers.tacs[step])
        keep(allowance, [step])
        keep(stock.fish(allowance.quota, managers.tac_weights[step]), [step])

    def observe(_: int) -> None:
        observer.record(stock.season)

    def assess(step: int) -> None:
        keep(managers.assess(data()), [step - hidden])

    def predict(_: int) -> None:
        managers.predict()

    calendar = simpy.Environment()

    def on(
        steps: Iterable[int], date: float, stage: Callable[[int], None]
    ) -> Generator[simpy.Event, None, None]:
        for step in steps:
            yield calendar.timeout(step + date - calendar.now)
            stage(step)

    every_year = range(1, years + 1)
    assessed = every_year[interval - 1 :: interval]
    calendar.process(on(range(1, years + 1 - management_lag, held), DECIDE, decide))
    calendar.process(on(every_year, FISH, fish))
    calendar.process(on(every_year, OBSERVE, observe))
    calendar.process(on(assessed, ASSESS, assess))
    calendar.process(
        on((step for step in every_year if predicting and step not in assessed), ASSESS, predict)
    )
    calendar.run()
    return columns
