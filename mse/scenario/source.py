"""Loads and checks a scenario from a file, a dict, a bundled name or a stock."""

import inspect
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.assessment.methods import BUILT_IN
from mse.data.accepted import GIVEN
from mse.data.loading import StockData, read_stock_data
from mse.data.readers.r_files import R_SUFFIXES
from mse.data.readers.spreadsheets import WORKBOOK_SUFFIXES
from mse.data.readers.text import read_text
from mse.errors import InputError, NotAssessable, SettingError
from mse.notes import Note
from mse.plugins.loading import Plugins, PluginSource
from mse.scenario.config import CaseKeys, Scenario
from mse.scenario.lines import line_of
from mse.scenario.model_files import with_model_file, with_saved_stock
from mse.scenario.objects import is_frame, take_frames, take_functions
from mse.scenario.syntax import toml_advice
from mse.validation import overridden, validate

_IN_WHEEL, _IN_CLONE = (folder / "scenarios" / "template.toml" for folder in Path(__file__).parents[1:3])
TEMPLATE = _IN_WHEEL if _IN_WHEEL.is_file() else _IN_CLONE
BUNDLED = {path.stem: path for path in sorted(TEMPLATE.parent.glob("*.toml")) if path != TEMPLATE}


@dataclass(frozen=True)
class Source:
    """A checked scenario, with where it came from and the objects that came with it."""

    label: str  # as the user gave it
    folder: Path  # the scenario's paths are relative to this folder
    written: Scenario  # before the stock's own files add their defaults
    overrides: tuple[str, ...]  # the keys that were set from outside the file
    reading_notes: tuple[Note, ...]
    text: str  # of the scenario file, if there is one
    frames: dict[str, pd.DataFrame | pd.Series]  # the stock's tables that came as DataFrames, by role
    plugins: Plugins

    @property
    def scenario(self) -> Scenario:
        """The scenario, with the defaults from any model.cfg or R file of its stock."""
        return self._resolved[0]

    @property
    def notes(self) -> list[Note]:
        """The notes on reading the scenario, as a new list."""
        return [*self.reading_notes, *self._resolved[1]]

    @cached_property
    def _resolved(self) -> tuple[Scenario, list[Note]]:
        notes: list[Note] = []
        scenario = with_model_file(with_saved_stock(self.written, self.folder), self.folder, notes)
        if scenario.observation.catch_cv is None and not scenario.has_sam_or_given_truth:
            # A VPA takes the catch as exact.
            exact = scenario.observation.model_copy(update={"catch_cv": 0.0})
            scenario = scenario.model_copy(update={"observation": exact})
        return scenario, notes

    def with_method(self, method: str) -> "Source":
        """Return the source with another assessment method."""
        keys = self.written.assessment.with_method(method)
        return replace(self, written=self.written.model_copy(update={"assessment": keys}))

    def without_cases(self) -> "Source":
        """Return the source without any [[case]]."""
        return replace(self, written=self.written.model_copy(update={"case": [CaseKeys(name="base")]}))

    def error_context(self) -> AbstractContextManager[None]:
        """Return a context that adds the scenario's file and line to an error in a key."""
        return scenario_errors(self.label, self.overrides, self.text)

    def read_stock_data(self, notes: list[Note]) -> StockData | None:
        """Return the contents of a real stock's files, or None if the scenario has no [data]."""
        scenario = self.scenario
        if scenario.data is None:
            return None
        with_given = GIVEN in scenario.truth_methods
        return read_stock_data(scenario.data, self.folder, self.frames, scenario.attached, with_given, notes)


@contextmanager
def scenario_errors(label: str, overrides: tuple[str, ...], text: str) -> Iterator[None]:
    """Put the scenario's file, and the line in its `text`, in front of an error in one of its keys."""
    try:
        yield
    except SettingError as error:
        key = re.sub(r"\[[0-9]+\]", "", error.key) + "."
        is_overridden = any(
            f"{override}.".startswith(key) or key.startswith(f"{override}.") for override in overrides
        )
        if is_overridden and not isinstance(error, NotAssessable):
            raise InputError(f"{label}: {error.key} (as overridden): {error.problem}") from None
        line = line_of(error.key, text)
        raise InputError(f"{label}{f', line {line}' if line else ''}: {error}") from None


def load(
    source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any], plugins: Sequence[PluginSource] = ()
) -> Source:
    """Load and check a scenario. `overrides` maps dotted keys to values."""
    notes: list[Note] = []
    overrides = {_lower_case_key(key): value for key, value in overrides.items()}
    if isinstance(source, Mapping):
        label, name, folder, text = "scenario", "scenario", Path(), ""
        content = {"data": source} if any(map(is_frame, source.values())) else dict(source)
    else:
        label, (folder, content, text, name) = str(source), _read(str(source), notes)
    with scenario_errors(label, tuple(overrides), text):
        content = {"name": name[:100] or "stock", **_as_toml(content, "")}
        written_method = (
            content["assessment"].get("method") if isinstance(content.get("assessment"), dict) else None
        )
        for key, value in overrides.items():
            _set(content, key, _as_toml(value, key))
        frames, functions = take_frames(content), take_functions(content)
        scenario = validate(Scenario, content)
        if (
            scenario.assessment.method not in BUILT_IN
            and not scenario.truth.method
            and str(written_method).lower() in BUILT_IN
        ):
            # Trying a shortcut from outside the file must not change the truth.
            scenario = scenario.model_copy(
                update={"truth": overridden(scenario.truth, {"method": written_method}, "truth")}
            )
        return Source(
            label, folder, scenario, tuple(overrides), tuple(notes), text, frames, Plugins(plugins, functions)
        )


def _read(label: str, notes: list[Note]) -> tuple[Path, dict[str, Any], str, str]:
    """Return a scenario's folder, keys, text and default name. A file has priority over a bundled name."""
    path = Path(label).expanduser()
    if label in BUNDLED and not path.is_file():
        path = BUNDLED[label]
    if not path.exists() and Path(f"{path}.toml").is_file():
        raise InputError(f"{label}: no such file or folder. Did you mean {label}.toml?")
    if not path.exists():
        raise InputError(
            f"{label}: no such file or folder. Give a scenario (.toml), a stock's index file, folder or "
            f"workbook, an R file, or a bundled scenario: {', '.join(BUNDLED)}."
        )
    if path.suffix.lower() != ".toml":
        folder = path if path.is_dir() else path.parent
        name = (
            path.stem if path.suffix.lower() in (*WORKBOOK_SUFFIXES, *R_SUFFIXES) else folder.resolve().name
        )
        return folder, {"data": {"path": str(path.relative_to(folder))}}, "", name
    text = read_text(path, notes)
    try:
        return path.parent, tomllib.loads(text), text, path.stem
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label}: not valid TOML: {error}. {toml_advice(text, str(error))}") from None


def _set(content: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    for table in tables:
        content = content.setdefault(table, {})
        if not isinstance(content, dict):
            raise SettingError(
                key, f"'{table}' is not a single table. Override '{table}' as a whole, or edit the scenario."
            )
    content[last] = value


def _lower_case_key(key: str) -> str:
    """Return a dotted key in lower case, except for any fleet's name at its end."""
    table, dot, name = key.rpartition(".")
    return table.lower() + dot + (name if table.lower().endswith("fleet_weights") else name.lower())


def _as_toml(value: Any, key: str) -> Any:
    """Return a copy in the types that TOML gives, so that tuples, paths and NumPy's values are accepted."""
    in_data = "data" in key.split(".")  # where a Series is one of the stock's tables
    if isinstance(value, np.ndarray | np.generic | pd.Index) or (
        isinstance(value, pd.Series) and not in_data
    ):
        return value.tolist()
    if isinstance(value, Mapping):
        names = [str(name) if key.endswith("fleet_weights") else str(name).lower() for name in value]
        for name in [name for name, count in Counter(names).items() if count > 1]:
            raise SettingError(
                f"{key}.{name}".lstrip("."), "this key is given twice, in different letter case. Keep one."
            )
        return {
            name: _as_toml(item, f"{key}.{name}") for name, item in zip(names, value.values(), strict=True)
        }
    if isinstance(value, list | tuple | range):
        return [_as_toml(item, key) for item in value]
    if callable(value) and not inspect.isfunction(value):
        raise SettingError(key.lstrip("."), f"{value!r:.60} is not a plain function. Wrap it in a def.")
    return str(value) if isinstance(value, Path) else value
