"""From what the user names (a scenario file, a bundled scenario or a stock's files) to a valid scenario."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from mse.data.text import read_text
from mse.errors import InputError, SettingError
from mse.study.schema import Scenario
from mse.study.validation import validate

TEMPLATE = Path(__file__).parents[1] / "scenarios" / "template.toml"
BUNDLED = {path.stem: path for path in sorted(TEMPLATE.parent.glob("*.toml")) if path != TEMPLATE}


@dataclass(frozen=True)
class Source:
    label: str  # as the user gave it
    folder: Path  # what the scenario's paths are relative to
    scenario: Scenario
    overrides: tuple[str, ...]  # the keys that were set from outside the file
    notes: tuple[str, ...]

    def path(self, written: str) -> Path:
        return self.folder / Path(PureWindowsPath(written).as_posix()).expanduser()


@contextmanager
def blaming(label: str, overrides: tuple[str, ...]) -> Iterator[None]:
    """Put the scenario's file in front of an error in one of its keys."""
    try:
        yield
    except SettingError as error:
        outside = any(f"{key}.".startswith(f"{error.key}.") for key in overrides)
        raise InputError(f"{label}: {error.key}{' (as overridden)' * outside}: {error.problem}") from None


def load(source: str | Path, overrides: Mapping[str, Any]) -> Source:
    """`overrides` maps dotted keys to values. A file comes before a bundled scenario of the same name."""
    label, path = str(source), Path(source).expanduser()
    notes: list[str] = []
    if label in BUNDLED and not path.is_file():
        path = BUNDLED[label]
    if not path.exists() and Path(f"{path}.toml").is_file():
        raise InputError(f"{label}: no such file or folder. Did you mean {label}.toml?")
    if not path.exists():
        raise InputError(
            f"{label}: no such file or folder. Give a scenario (.toml), a stock's index file or folder, or a "
            f"bundled scenario: {', '.join(BUNDLED)}."
        )
    if path.suffix.lower() == ".toml":
        try:
            content = {"name": path.stem, **tomllib.loads(read_text(path, notes))}
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{label}: not valid TOML: {error}. Correct that line.") from None
        folder = path.parent
    else:
        folder = path if path.is_dir() else path.parent
        content = {"name": folder.resolve().name or "stock", "data": {"path": str(path.relative_to(folder))}}
    with blaming(label, tuple(overrides)):
        for key, value in overrides.items():
            _set(content, key, _plain(value))
        return Source(label, folder, validate(Scenario, content), tuple(overrides), tuple(notes))


def _set(content: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    for table in tables:
        content = content.setdefault(table, {})
        if not isinstance(content, dict):
            raise SettingError(
                key, f"'{table}' is not a single table. Set the whole of it, or edit the scenario."
            )
    content[last] = value


def _plain(value: Any) -> Any:
    """A copy in the types that TOML gives, so that tuples, paths and NumPy's values are accepted too."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
