"""From what the user names (a scenario file, a bundled scenario or a stock's files) to a valid scenario."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from mse.assessment.settings import METHODS
from mse.data.spreadsheets import WORKBOOK_SUFFIXES
from mse.data.text import read_text
from mse.errors import InputError, NotAssessable, SettingError
from mse.study.positions import line_of
from mse.study.schema import Scenario
from mse.study.validation import overridden, validate

TEMPLATE = Path(__file__).parents[1] / "scenarios" / "template.toml"
BACKSLASHES = "Write a path with /, or put it in 'single quotes', where a \\ is only itself."
BUNDLED = {path.stem: path for path in sorted(TEMPLATE.parent.glob("*.toml")) if path != TEMPLATE}


@dataclass(frozen=True)
class Source:
    label: str  # as the user gave it
    folder: Path  # what the scenario's paths are relative to
    scenario: Scenario
    overrides: tuple[str, ...]  # the keys that were set from outside the file
    notes: tuple[str, ...]
    text: str  # of the scenario file, if there is one

    def blamed(self) -> AbstractContextManager[None]:
        return blaming(self.label, self.overrides, self.text)

    def path(self, written: str) -> Path:
        return self.folder / Path(PureWindowsPath(written).as_posix()).expanduser()


@contextmanager
def blaming(label: str, overrides: tuple[str, ...], text: str) -> Iterator[None]:
    """Put the scenario's file, and the line in its `text`, in front of an error in one of its keys."""
    try:
        yield
    except SettingError as error:
        key = re.sub(r"\[[0-9]+\]", "", error.key) + "."
        outside = any(f"{own}.".startswith(key) or key.startswith(f"{own}.") for own in overrides)
        if outside and not isinstance(error, NotAssessable):
            raise InputError(f"{label}: {error.key} (as overridden): {error.problem}") from None
        line = line_of(error.key, text)
        raise InputError(f"{label}{f', line {line}' if line else ''}: {error}") from None


def load(source: str | Path, overrides: Mapping[str, Any]) -> Source:
    """`overrides` maps dotted keys to values. A file comes before a bundled scenario of the same name."""
    label, path = str(source), Path(source).expanduser()
    notes: list[str] = []
    text, overrides = "", {_folded_key(key): value for key, value in overrides.items()}
    if label in BUNDLED and not path.is_file():
        path = BUNDLED[label]
    if not path.exists() and Path(f"{path}.toml").is_file():
        raise InputError(f"{label}: no such file or folder. Did you mean {label}.toml?")
    if not path.exists():
        raise InputError(
            f"{label}: no such file or folder. Give a scenario (.toml), a stock's index file, folder or "
            f"workbook, or a bundled scenario: {', '.join(BUNDLED)}."
        )
    if path.suffix.lower() == ".toml":
        text = read_text(path, notes)
        try:
            content, name = tomllib.loads(text), path.stem
        except (ValueError, RecursionError) as error:
            advice = BACKSLASHES if "\\" in text else "Correct that line."
            raise InputError(f"{label}: not valid TOML: {error}. {advice}") from None
        folder = path.parent
    else:
        folder = path if path.is_dir() else path.parent
        name = path.stem if path.suffix.lower() in WORKBOOK_SUFFIXES else folder.resolve().name
        content = {"data": {"path": str(path.relative_to(folder))}}
    with blaming(label, tuple(overrides), text):
        content = {"name": name[:100] or "stock", **_plain(content, "")}
        assessed_by = content.get("assessment", {})
        assessed_by = assessed_by.get("method") if isinstance(assessed_by, dict) else None
        for key, value in overrides.items():
            _set(content, key, _plain(value, key))
        scenario = validate(Scenario, content)
        if (
            scenario.assessment.method not in METHODS
            and not scenario.truth.method
            and str(assessed_by).lower() in METHODS
        ):
            # Trying a shortcut from outside the file must not change the truth.
            scenario = scenario.model_copy(
                update={"truth": overridden(scenario.truth, {"method": assessed_by}, "truth")}
            )
        return Source(label, folder, scenario, tuple(overrides), tuple(notes), text)


def _set(content: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    for table in tables:
        content = content.setdefault(table, {})
        if not isinstance(content, dict):
            raise SettingError(
                key, f"'{table}' is not a single table. Set the whole of it, or edit the scenario."
            )
    content[last] = value


def _folded_key(key: str) -> str:
    """Keys may be in any letter case. A fleet's name keeps its own."""
    table, dot, name = key.rpartition(".")
    return table.lower() + dot + (name if table.lower().endswith("fleet_weights") else name.lower())


def _plain(value: Any, key: str) -> Any:
    """A copy in the types that TOML gives, so that tuples, paths and NumPy's values are accepted too."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        names = [str(name) if key.endswith("fleet_weights") else str(name).lower() for name in value]
        for name in [name for name, count in Counter(names).items() if count > 1]:
            raise SettingError(
                f"{key}.{name}".lstrip("."), "it is given twice, in different letter case. Keep one."
            )
        return {name: _plain(item, f"{key}.{name}") for name, item in zip(names, value.values(), strict=True)}
    if isinstance(value, list | tuple):
        return [_plain(item, key) for item in value]
    return str(value) if isinstance(value, Path) else value
