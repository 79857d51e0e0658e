"""Users' own functions. They come only from the caller: a scenario can name one, and never load it."""

import hashlib
import inspect
import runpy
import sysconfig
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import CodeType
from typing import Any

import joblib

from mse.errors import InputError, SettingError
from mse.management.custom import Plugin

Given = Callable[..., Any] | str | Path

_INSTALLED = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]


class Plugins:
    def __init__(self, given: Sequence[Given] | Given = ()) -> None:
        self.functions: dict[str, Callable[..., Any]] = {}
        self.hashes: dict[str, str] = {}
        for each in [given] if callable(given) or isinstance(given, str | Path) else given:
            if isinstance(each, str | Path):
                self._load(Path(each).expanduser())
            elif inspect.isfunction(each) and each.__name__.isidentifier():
                self._add(each.__name__, each, _source(each))
            else:
                raise InputError(
                    f"plugins: {each!r:.60} is not allowed. Give functions made with def, or files."
                )

    def named(self, name: str, key: str) -> Plugin:
        if name not in self.functions:
            known = f" There are: {', '.join(self.functions)}." * bool(self.functions)
            raise SettingError(
                key,
                f"no plugin gives a function '{name}'. Load it with --plugin FILE, or plugins=[...] "
                f"in Python.{known}",
            )
        return Plugin(name, self.functions[name])

    @property
    def state(self) -> str:
        """A digest of what the functions refer to: a notebook's variables, say, or a helper's module."""
        return str(joblib.hash([_state(each, set()) for each in self.functions.values()]))

    def _load(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path}: no such plugin file.")
        module = "<plugin>"  # cannot be imported, so its functions reach other processes by value
        try:
            names = runpy.run_path(str(path), run_name=module)
        except (Exception, SystemExit) as error:
            lines = [x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == str(path)]
            where = f"{path}, line {lines[-1]}" if lines else path
            raise InputError(
                f"{where}: the plugin failed to load: {type(error).__name__}: {error}"
            ) from error
        for name, value in names.items():
            if inspect.isfunction(value) and value.__module__ == module and not name.startswith("_"):
                self._add(name, value, path.read_bytes())

    def _add(self, name: str, function: Callable[..., Any], source: bytes) -> None:
        if name in self.functions:
            raise InputError(f"plugins: two functions are named '{name}'. Rename one.")
        self.functions[name] = function
        self.hashes[f"plugin {name}"] = hashlib.sha256(source).hexdigest()


def _source(function: Callable[..., Any]) -> bytes:
    try:
        return inspect.getsource(function).encode()
    except OSError:  # typed at a prompt
        return function.__code__.co_code + repr(function.__code__.co_consts).encode()


def _state(value: Any, seen: set[int]) -> Any:
    """Installed packages are taken not to change."""
    file = (
        getattr(inspect.getmodule(value), "__file__", None)
        if callable(value) or inspect.ismodule(value)
        else None
    )
    if id(value) in seen or (file and any(Path(file).is_relative_to(each) for each in _INSTALLED)):
        return None
    if inspect.ismodule(value):
        return Path(file).read_bytes() if file and Path(file).is_file() else None
    if inspect.isfunction(value):
        seen.add(id(value))
        used = [value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__]
        used += [*inspect.getclosurevars(value).nonlocals.values(), value.__defaults__, value.__kwdefaults__]
        return _source(value), [_state(each, seen) for each in used]
    try:
        return joblib.hash(value)
    except Exception:  # it cannot be pickled, so nothing more can be known of it
        return type(value).__name__


def _names(code: CodeType) -> list[str]:
    inner = [name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each)]
    return [*code.co_names, *inner]
