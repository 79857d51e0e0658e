"""A scenario's stock, real or artificial, and the settings of its assessment."""

import hashlib

import numpy as np

from mse.assessment import vpa
from mse.assessment.fit import Settings
from mse.data.files import read_files
from mse.data.spans import covers, describe
from mse.data.stock import Stock, select
from mse.data.tuning import FleetChoice
from mse.equations.biology import Biology
from mse.errors import SettingError
from mse.operating.artificial import ArtificialFleet, artificial_past
from mse.operating.model import Past
from mse.study import schema
from mse.study.schema import span
from mse.study.source import Source

OLDEST_F_AGES = 3  # how many ages are averaged by default


def real_stock(source: Source, data: schema.Data, notes: list[str]) -> tuple[Stock, dict[str, str]]:
    """The stock, and the SHA-256 of each file that it was read from."""
    for key, written in ("path", data.path), ("tuning", data.tuning):
        if written is not None and not source.path(written).exists():
            raise SettingError(
                f"data.{key}",
                f"{source.path(written)} is not there. Give a path from {source.folder.resolve()}.",
            )
    files = read_files(source.path(data.path), source.path(data.tuning) if data.tuning else None, notes)
    choices = [
        FleetChoice(
            fleet.name, _span(fleet.ages), (fleet.timing[0], fleet.timing[1]) if fleet.timing else None
        )
        for fleet in data.fleet
    ]
    plus_group = source.scenario.assessment.plus_group != "none"
    stock = select(files, _span(data.years), _span(data.ages), choices, plus_group, notes)
    return stock, {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files.paths}


def artificial_stock(scenario: schema.Scenario) -> Past:
    given, plus_group = scenario.stock, scenario.assessment.plus_group != "none"
    assert given is not None
    ages = span(given.ages)
    true_ages = ages[:-1] if plus_group else ages
    fleets = [
        ArtificialFleet(
            fleet.name,
            fleet.share,
            _inside(f"stock.fleet[{number}].ages", fleet.ages, true_ages) or true_ages,
            (fleet.timing[0], fleet.timing[1]),
        )
        for number, fleet in enumerate(given.fleet, start=1)
    ]
    weight, zeros = np.array(given.weight), np.zeros(len(ages))
    biology = Biology(np.array(given.m), weight, weight, np.array(given.maturity), zeros, zeros)
    f, numbers, recruits = np.array(given.f), np.array(given.numbers), np.array(given.recruits)
    return artificial_past(span(given.years), ages, plus_group, biology, f, numbers, recruits, fleets)


def fbar_ages(stock: Stock, scenario: schema.Scenario, notes: list[str]) -> slice:
    """By default, every age between the youngest and the oldest true one."""
    key, table = ("data", scenario.data) if scenario.data else ("stock", scenario.stock)
    ages = _inside(f"{key}.fbar", table.fbar if table else None, stock.ages)
    if ages is None:
        ages = stock.ages[1 : -2 if stock.plus_group else -1] or stock.ages[1:2]
        notes.append(f"Fbar is the mean over ages {describe(ages)}. Set {key}.fbar to change that.")
    positions = stock.positions(ages)
    return slice(positions.start, positions.stop)


def assessment_settings(stock: Stock, given: schema.Assessment, key: str, notes: list[str]) -> Settings:
    if (given.plus_group != "none") != stock.plus_group:
        raise SettingError(
            f"{key}.plus_group", 'the stock and its VPA must agree. Set "none" in [assessment] or nowhere.'
        )
    free = stock.ages[: vpa.free_ages(len(stock.ages), given.plus_group)]
    ages = _inside(f"{key}.oldest_f_ages", given.oldest_f_ages, free)
    if ages is None:
        current = stock.tuning.series.age[np.isfinite(stock.tuning.log_index[-1])]
        ages = free[: current.max() + 1 if len(current) else None][-OLDEST_F_AGES:]
        if given.plus_group != "linked":
            notes.append(
                f"F at age {free.stop} is the mean over ages {describe(ages)}. "
                "Set assessment.oldest_f_ages to change that."
            )
    weights = given.weights or ("equal" if given.method == "adapt" else "inverse-variance")
    if given.method == "laurec-shepherd":
        if given.plus_group == "linked":
            notes.append("Warning: Laurec-Shepherd with a linked plus group can drift to a very large stock.")
        elif (stock.tuning.series.age == len(free)).any():
            notes.append(f"Laurec-Shepherd does not use the indices at age {free.stop}.")
    rules = vpa.conventions(len(stock.ages), given.plus_group, stock.positions(ages))
    return Settings(given.method, weights == "inverse-variance", rules, given.max_iterations)


def _span(pair: list[int] | None) -> range | None:
    return span(pair) if pair else None


def _inside(key: str, pair: list[int] | None, allowed: range) -> range | None:
    if pair and not covers(allowed, span(pair)):
        raise SettingError(key, f"{pair} is out of range. Stay within ages {describe(allowed)}.")
    return _span(pair)
