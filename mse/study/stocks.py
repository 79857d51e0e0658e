"""A scenario's stock, real or artificial."""

import hashlib
import os
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.data.catches import Catch, combine
from mse.data.files import StockFiles, read_files
from mse.data.ranges import range_notes
from mse.data.spans import covers, describe
from mse.data.spreadsheets import WORKBOOK_SUFFIXES
from mse.data.stock import Stock, select
from mse.data.tuning import FleetChoice
from mse.equations.biology import Biology, Exhausted
from mse.errors import SettingError
from mse.operating.artificial import ArtificialFleet, artificial_past
from mse.operating.model import Past
from mse.study import schema
from mse.study.fields import span
from mse.study.source import BACKSLASHES, Source

_THOUSANDS = {"thousands": 1.0, "fish": 1e-3, "millions": 1e3}
_KG = {"kg": 1.0, "g": 1e-3}


class StockData(NamedTuple):
    """All that a real stock's files hold, in thousands and kg."""

    files: StockFiles
    catch: Catch

    @property
    def hashes(self) -> dict[str, str]:
        """By file name, with as much of its path as tells it from the others."""
        paths = list(dict.fromkeys(Path(os.path.normpath(path.absolute())) for path in self.files.paths))
        found = {}
        for path in paths:
            depth = next(
                x for x in count(1) if sum(other.parts[-x:] == path.parts[-x:] for other in paths) == 1
            )
            found["/".join(path.parts[-depth:])] = hashlib.sha256(path.read_bytes()).hexdigest()
        return found


def read_stock(source: Source, data: schema.Data, notes: list[str]) -> StockData:
    def existing(key: str, written: str) -> Path:
        path = source.path(written)
        if not written.isprintable():
            raise SettingError(f"data.{key}", f"{written!r} is not a path. {BACKSLASHES}")
        may_be_a_sheet = key != "path" and data.path.lower().endswith(WORKBOOK_SUFFIXES) and not path.suffix
        if not (may_be_a_sheet or os.path.exists(path)):  # noqa: PTH110 - it never raises, whatever the name
            raise SettingError(
                f"data.{key}", f"{path} is not there. Give a path from {source.folder.resolve()}."
            )
        return path

    named = {role: existing(f"files.{role}", written) for role, written in data.files.items()}
    tuning = existing("tuning", data.tuning) if data.tuning else None
    files = read_files(existing("path", data.path), tuning, named, notes)
    files = files.scaled(_THOUSANDS[data.numbers_in], _KG[data.weights_in])
    notes.append(f"Numbers are taken to be in {data.numbers_in}, and weights in {data.weights_in}.")
    notes += range_notes(files.tables)
    return StockData(files, combine(files, notes))


def real_stock(record: StockData, scenario: schema.Scenario, notes: list[str]) -> Stock:
    data = scenario.data
    assert data is not None
    choices = [
        FleetChoice(
            x.name, _span(x.years), _span(x.ages), (x.timing[0], x.timing[1]) if x.timing else None, x.total
        )
        for x in data.fleet
    ]
    plus_group = scenario.assessment.plus_group != "none"
    return select(*record, _span(data.years), _span(data.ages), choices, plus_group, notes)


def artificial_stock(scenario: schema.Scenario, m_factor: float = 1.0, exhausted: bool = False) -> Past:
    given, plus_group = scenario.stock, scenario.assessment.plus_group != "none"
    if given is None:
        raise SettingError(
            "risk.survivors", "only `mse risk` works from survivors. Give [data] or [stock] instead."
        )
    ages = span(given.ages)
    true_ages = ages[:-1] if plus_group else ages
    fleets = [
        ArtificialFleet(
            fleet.name,
            fleet.share,
            inside(f"stock.fleet[{number}].ages", fleet.ages, true_ages) or true_ages,
            (fleet.timing[0], fleet.timing[1]),
        )
        for number, fleet in enumerate(given.fleet, start=1)
    ]
    weight, zeros = np.array(given.weight), np.zeros(len(ages))
    biology = (Exhausted if exhausted else Biology)(
        np.array(given.m), weight, weight, np.array(given.maturity), zeros, zeros
    )
    f, numbers, recruits = np.array(given.f), np.array(given.numbers), np.array(given.recruits)
    return artificial_past(
        span(given.years), ages, plus_group, biology, f, numbers, recruits, fleets, m_factor
    )


def fbar_ages(stock: Stock, scenario: schema.Scenario, notes: list[str]) -> slice:
    """By default, every age between the youngest and the oldest true one."""
    key, table = ("data", scenario.data) if scenario.data else ("stock", scenario.stock)
    ages = inside(f"{key}.fbar", table.fbar if table else None, stock.ages)
    if ages is None:
        ages = stock.ages[1 : -2 if stock.plus_group else -1] or stock.ages[1:2]
        notes.append(f"Fbar is the mean over ages {describe(ages)}. Set {key}.fbar to change that.")
    positions = stock.positions(ages)
    return slice(positions.start, positions.stop)


def _span(pair: list[int] | None) -> range | None:
    return span(pair) if pair else None


def inside(key: str, pair: list[int] | None, allowed: range) -> range | None:
    if pair and not covers(allowed, span(pair)):
        raise SettingError(key, f"{pair} is out of range. Stay within ages {describe(allowed)}.")
    return _span(pair)


def positions(key: str, pair: list[int] | None, held: range, default: range) -> slice:
    wanted = span(pair) if pair else default
    if not covers(held, wanted):
        raise SettingError(key, f"{describe(wanted)} is out of range. Stay within {describe(held)}.")
    return slice(held.index(wanted[0]), held.index(wanted[-1]) + 1)
