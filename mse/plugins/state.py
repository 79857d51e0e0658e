"""Hashes the variables, helper functions and local modules that a user's functions depend on."""

import dis
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from joblib.hashing import NumpyHasher

_LIBRARY_FOLDERS = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


class State(NamedTuple):
    """A digest of all that some functions depend on, and the local modules that they use."""

    digest: str
    modules: list[ModuleType]  # another process may lack these, or have other versions


def state_of(functions: list[Callable[..., Any]]) -> State:
    """Return the state of some functions. Installed packages are assumed not to change."""
    hasher = _Hasher()
    return State(hasher.hash(functions), list(hasher.modules.values()))


class _Hasher(NumpyHasher):  # type: ignore[misc]
    """A hasher that also reads the contents of local code. Pickling would record only the code's name."""

    def __init__(self) -> None:
        super().__init__("sha256")
        self.seen: dict[int, Any] = {}
        self.modules: dict[str, ModuleType] = {}

    def save(self, value: Any) -> None:
        if inspect.ismodule(value) or inspect.isfunction(value) or inspect.isclass(value):
            name = value.__name__ if inspect.ismodule(value) else value.__module__
            if self._is_local(name) and id(value) not in self.seen:
                self.seen[id(value)] = value
                value = _contents(value)
            else:
                value = value.__name__
        elif callable(value) and hasattr(value, "__wrapped__"):
            value = value.__wrapped__, type(value).__name__
        elif isinstance(value, frozenset):
            value = set(value)  # joblib sorts a set, but not a frozenset
        try:
            super().save(value)
        except Exception:  # the value cannot be pickled, so only its type is hashed
            super().save(type(value).__name__)

    def _is_local(self, name: str) -> bool:
        module = sys.modules.get(name)
        file = getattr(module, "__file__", None)
        if module is None or name == "__main__":
            return True
        if not (file and file.endswith(".py")) and not (file is None and hasattr(module, "__path__")):
            return False
        path = Path(file or next(iter(module.__path__), ""))
        if _PACKAGE_FOLDERS.intersection(path.parts) or any(map(path.is_relative_to, _LIBRARY_FOLDERS)):
            return False
        self.modules[name] = module
        return True


def _contents(value: ModuleType | FunctionType | type) -> Any:
    """Return the members of a module or class, or the code of a function with the values that it uses."""
    if not isinstance(value, FunctionType):
        members = {
            name: _unwrapped(x)
            for name, x in vars(value).items()
            if not name.startswith("__") or inspect.isfunction(x)
        }
        return members, value.__bases__ if isinstance(value, type) else ()
    codes = list(_codes(value.__code__))
    imported = [x.argval for code in codes for x in dis.get_instructions(code) if x.opname == "IMPORT_NAME"]
    used: list[Any] = [
        value.__globals__[name] for code in codes for name in code.co_names if name in value.__globals__
    ]
    for name in imported:
        with suppress(Exception):  # the function will report a failed import when called
            used.append(importlib.import_module(name))
    for cell in value.__closure__ or ():
        with suppress(ValueError):  # the closure's cell is empty
            used.append(cell.cell_contents)
    text = [(x.co_code, x.co_names, [c for c in x.co_consts if not isinstance(c, CodeType)]) for x in codes]
    return text, used, value.__defaults__, value.__kwdefaults__


def _unwrapped(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    return member.__func__ if isinstance(member, classmethod) else member


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
