"""Loads users' own functions. Only the caller supplies them: a scenario can name one, but not load it."""

import hashlib
import inspect
import runpy
import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from mse.errors import InputError, SettingError
from mse.plugins.calls import Plugin
from mse.plugins.state import State, state_of

PluginSource = Callable[..., Any] | str | Path


class Plugins:
    """The user's functions by name, with a hash of each one's source."""

    def __init__(
        self,
        sources: Sequence[PluginSource] | PluginSource = (),
        named: Mapping[str, Callable[..., Any]] | None = None,
    ) -> None:
        """Load functions or files. `named` holds the functions that a scenario gave directly."""
        self.functions: dict[str, Callable[..., Any]] = {}
        self.hashes: dict[str, str] = {}
        for source in [sources] if callable(sources) or isinstance(sources, str | Path) else sources:
            if isinstance(source, str | Path):
                self._load(Path(source).expanduser())
            elif inspect.isfunction(source) and source.__name__.isidentifier():
                self._add(source.__name__, source, _source(source))
            else:
                raise InputError(
                    f"plugins: {source!r:.60} is not allowed. Give functions made with def, or files."
                )
        for name, function in (named or {}).items():
            if self.functions.get(name) is not function:
                self._add(name, function, _source(function))

    def named(self, name: str, key: str) -> Plugin:
        """Return the plugin called `name`, or raise a SettingError for `key`."""
        if name not in self.functions:
            known = f" The plugins give: {', '.join(self.functions)}." if self.functions else ""
            raise SettingError(
                key,
                f"no plugin gives a function '{name}'. Load it with --plugin FILE, or plugins=[...] "
                f"in Python.{known}",
            )
        return Plugin(name, self.functions[name])

    @cached_property
    def state(self) -> State:
        """A digest of the variables, helpers and local modules that the functions use."""
        return state_of(list(self.functions.values()))

    def _load(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path}: no such plugin file.")
        module = "<plugin>"  # not importable, so its functions are pickled by value for other processes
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
    except OSError:  # a function that was typed at a prompt has no source file
        code = function.__code__
        return code.co_code + repr([code.co_consts, code.co_names]).encode()
