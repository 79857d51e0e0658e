"""Reading a real stock, and selecting the part of it that a scenario's [data] asks for."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import pandas as pd

from mse.data.attachments import Attachment
from mse.data.catches import Catch, combine
from mse.data.config import DataKeys
from mse.data.corrections import corrected
from mse.data.given_record import given_ages, given_years, pooled_by_numbers
from mse.data.ranges import range_notes
from mse.data.readers.files import StockFiles, read_files, read_saved
from mse.data.readers.frames import frame_part
from mse.data.readers.r_files import is_r_file
from mse.data.readers.saved import saved_stock
from mse.data.readers.spreadsheets import WORKBOOK_SUFFIXES
from mse.data.readers.text import read_text
from mse.data.stock import Stock, select
from mse.data.tuning import FleetChoice
from mse.data.whole_record import Coverage, select_whole
from mse.errors import InputError, SettingError
from mse.keys import BACKSLASHES, inside, optional_span
from mse.notes import Note, info
from mse.spans import covers, describe

_THOUSANDS = {"thousands": 1.0, "fish": 1e-3, "millions": 1e3}
_KG = {"kg": 1.0, "g": 1e-3}


class StockData(NamedTuple):
    """The contents of a real stock's files, in thousands and kg."""

    files: StockFiles
    catch: Catch
    attachments: Mapping[str, Attachment]  # by their paths as written
    given_problem: str = ""  # why the N and F in an R file cannot be used

    @property
    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each input, by the shortest end of its path that is unique."""
        inputs = [*self.files.paths, *(x.path for x in self.attachments.values())]
        paths = list(dict.fromkeys(Path(os.path.normpath(path.absolute())) for path in inputs))
        hashes = {}
        for path in paths:
            depth = next(
                x for x in count(1) if sum(other.parts[-x:] == path.parts[-x:] for other in paths) == 1
            )
            hashes["/".join(path.parts[-depth:])] = hashlib.sha256(path.read_bytes()).hexdigest()
        return hashes | {
            name: hashlib.sha256(text.encode()).hexdigest() for name, text in self.files.frames.items()
        }


def read_stock_data(
    data: DataKeys,
    folder: Path,
    frames: Mapping[str, pd.DataFrame | pd.Series],
    attached: Mapping[str, str],
    with_given: bool,
    notes: list[Note],
) -> StockData:
    """Read the stock's files, with paths relative to `folder`. Any `frames`, by role, replace files.

    `attached` holds the paths of the files that configure assessments, by their keys.
    `with_given` asks for N and F too.
    """

    def existing(key: str, written: str) -> Path:
        path = folder / Path(PureWindowsPath(written).as_posix()).expanduser()
        if not written.isprintable():
            raise SettingError(key, f"{written!r} is not a path. {BACKSLASHES}")
        may_be_a_sheet = (
            key.startswith(("data.files", "data.tuning"))
            and data.path.lower().endswith(WORKBOOK_SUFFIXES)
            and not path.suffix
        )
        if not (may_be_a_sheet or os.path.exists(path)):  # noqa: PTH110 - accepts any name without raising
            raise SettingError(key, f"{path} is not there. Give a path relative to {folder.resolve()}.")
        return path

    named = {role: existing(f"data.files.{role}", written) for role, written in data.files.items()}
    tuning = [
        existing("data.tuning", x)
        for x in (data.tuning if isinstance(data.tuning, list) else [data.tuning])
        if x
    ]
    path = existing("data.path", data.path) if data.path or not frames else None
    model_files = {written: existing(key, written) for key, written in attached.items()}
    parts = {role: frame_part(role, x) for role, x in frames.items()}
    units: list[str] = [data.numbers_in, data.weights_in]
    saved = saved_stock(path) if path and is_r_file(path) else None
    if path and saved:
        files = read_saved(saved, path, tuning, named, parts, notes)
        for place, (stated, default) in enumerate(zip(saved.units, ("thousands", "kg"), strict=True)):
            units[place] = stated if stated and units[place] == default else units[place]
    else:
        files = read_files(path, tuning, named, parts, list(model_files.values()), with_given, notes)
    problem = saved.given_problem if saved else ""
    if with_given and not (files.given or problem):
        raise SettingError(
            "truth.method", f"{files.origin.name} has no N and F. Choose a method that estimates them."
        )
    files = replace(files, given=files.given if with_given or saved else None).scaled(
        _THOUSANDS[units[0]], _KG[units[1]]
    )
    notes.append(info("units", f"Numbers are taken to be in {units[0]}, and weights in {units[1]}."))
    files = corrected(files, data, notes)
    notes += range_notes(files.tables)
    attachments = {written: _attachment(file, notes) for written, file in model_files.items()}
    return StockData(files, combine(files, notes), attachments, problem)


def _attachment(path: Path, notes: list[Note]) -> Attachment:
    if not is_r_file(path):
        return Attachment(path, read_text(path, notes))
    if (model := saved_stock(path).model) is None:
        raise InputError(f"{path}: this file holds no SAM fit, so it cannot configure an assessment.")
    return model


def select_stock(
    record: StockData,
    data: DataKeys,
    plus_group: bool,
    coverage: Coverage | None,
    as_given: bool,
    notes: list[Note],
) -> Stock:
    """Return the stock with the years, ages and fleets that [data] chooses. A `coverage` allows gaps.

    With `as_given`, the default years and ages are those of the given N and F, and indices are optional.
    """
    if as_given and record.given_problem:
        raise InputError(f"{record.given_problem} Or choose a truth.method that estimates N and F.")
    choices = []
    for fleet in data.fleet:
        years, ages = optional_span(fleet.years), optional_span(fleet.ages)
        timing = (fleet.timing[0], fleet.timing[1]) if fleet.timing else None
        choices.append(FleetChoice(fleet.name, years, ages, timing, fleet.total))
    files, has_model_file = record.files, bool(coverage and coverage.source)
    given = files.given if as_given else None
    years, ages = optional_span(data.years), optional_span(data.ages)
    if given and not has_model_file:
        years = years or given_years(given, record.catch, notes)
        ages = ages or given_ages(given, record.catch, notes)
    ages = ages or (None if has_model_file else files.stated.ages)
    if coverage is None:
        tuned = bool(files.fleets or not given)
        stock = select(files, record.catch, years, ages, choices, plus_group, tuned, notes)
    else:
        plus_group = plus_group if coverage.plus_group is None else coverage.plus_group
        stock = select_whole(files, record.catch, years, ages, choices, plus_group, coverage, notes)
    fbar = files.stated.fbar if files.stated.fbar and covers(stock.ages, files.stated.fbar) else None
    stock = pooled_by_numbers(stock, given, files) if given else stock
    return replace(stock, attachments=record.attachments, given=given, fbar=stock.fbar or fbar)


def fbar_ages(stock: Stock, pair: list[int] | None, key: str, notes: list[Note]) -> slice:
    """Return the positions of the Fbar ages: by default, all true ages but the youngest and oldest."""
    ages = inside(f"{key}.fbar", pair or (stock.fbar and [stock.fbar[0], stock.fbar[-1]]) or None, stock.ages)
    if ages is None:
        ages = stock.ages[1 : -2 if stock.plus_group else -1] or stock.ages[1:2]
        notes.append(
            info("fbar-ages", f"Fbar is the mean over ages {describe(ages)}. Set {key}.fbar to change that.")
        )
    positions = stock.positions(ages)
    return slice(positions.start, positions.stop)
