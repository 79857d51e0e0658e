"""The closed loop: decide a TAC, fish it, observe the stock and assess it.

The calendar runs once for a whole batch of replicates. Step 0 is the last year of the history, and step 1 is
the first managed year. The decision at the start of a year uses the latest assessment.
"""

from collections.abc import Callable, Generator

import simpy

from mse.management.limits import QuotaAccount
from mse.management.procedure import Estimate, Managers, Procedure
from mse.operating.observer import Observer
from mse.operating.population import TrueStock
from mse.operating.realisations import Realisations
from mse.trajectories import Recorder, Trajectories

DECIDE, FISH, OBSERVE, ASSESS = 0.0, 0.25, 0.5, 0.75  # dates that put the stages of a year in order


def simulate(realisations: Realisations, procedure: Procedure) -> Trajectories:
    """Simulate one procedure for one batch of replicates, and return the results of each year."""
    keys, years = procedure.management, range(1, realisations.years + 1)
    lag, unseen = keys.management_lag, keys.data_lag - 1  # unseen years are fished but not yet in the data
    stock = TrueStock(realisations)
    observer = Observer(realisations, stock, procedure.assessment)
    managers = Managers(procedure, realisations.model.specification, observer.report(unseen))
    account = QuotaAccount(keys.banking, keys.borrowing, managers.tacs[0])
    record = Recorder(len(years), realisations.columns, blank=Estimate._fields)

    def decide(step: int) -> None:
        if step <= lag:
            record.keep(managers.initial_decision(step), step)
        if step + lag in years and (step - 1) % keys.tac_years == 0:
            tac_steps = range(step + lag, step + lag + keys.tac_years)
            record.keep(managers.decide(tac_steps), *tac_steps)

    def fish(step: int) -> None:
        quota = account.draw(managers.tacs[step])
        record.keep(quota, step)
        record.keep(stock.fish(quota.quota, managers.tac_weights[step]), step)

    def assess(step: int) -> None:
        if step % keys.interval == 0:
            record.keep(managers.assess(observer.report(unseen)), step - unseen)
        elif keys.skipped_years == "predict":
            managers.predict()

    calendar = simpy.Environment()
    calendar.process(_yearly(calendar, years, DECIDE, decide))
    calendar.process(_yearly(calendar, years, FISH, fish))
    calendar.process(_yearly(calendar, years, OBSERVE, lambda _: observer.record()))
    calendar.process(_yearly(calendar, years, ASSESS, assess))
    calendar.run()
    return record.columns


def _yearly(
    calendar: simpy.Environment, steps: range, date: float, stage: Callable[[int], None]
) -> Generator[simpy.Event, None, None]:
    for step in steps:
        yield calendar.timeout(step + date - calendar.now)
        stage(step)
