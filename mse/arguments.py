"""The types that the public functions' arguments take."""

import os
from collections.abc import Callable, Collection, Hashable, Mapping
from numbers import Integral
from typing import Any

from mse.errors import InputError


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _one_or_several(accepts: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda x: (
        accepts(x) or (isinstance(x, Collection) and not isinstance(x, Mapping) and all(map(accepts, x)))
    )


_PATH = _is_path, "a path, as text or a Path"
_NAMES = _one_or_several(lambda x: isinstance(x, str)), "a list of names"
_FLAG = (lambda x: x in (0, 1) if isinstance(x, Hashable) else False), "True or False"
_TAKEN: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(["out", "folder", "name"], _PATH),
    **dict.fromkeys(["cases", "procedures"], _NAMES),
    **dict.fromkeys(["overwrite", "report", "progress", "compare"], _FLAG),
    "overrides": (
        lambda x: isinstance(x, Mapping) and all(isinstance(key, str) for key in x),
        'a dict of scenario keys, as in {"assessment.method": "adapt"}',
    ),
    "plugins": (_one_or_several(lambda x: callable(x) or _is_path(x)), "a list of functions or Python files"),
    "jobs": (lambda x: isinstance(x, Integral), "a whole number"),
    "scheduler": (lambda x: isinstance(x, str), "a Dask scheduler's address, as text"),
}


def check_arguments(**arguments: Any) -> None:
    """Raise an InputError for an argument of the wrong type. The scenario checks `seed` and the like."""
    for name, value in arguments.items():
        if (
            name in _TAKEN
            and (value is not None or name in ("folder", "name"))
            and not _TAKEN[name][0](value)
        ):
            raise wrong_type(name, value, _TAKEN[name][1])


def wrong_type(name: str, value: Any, taken: str) -> InputError:
    """Return the error for an argument of the wrong type. `taken` describes the allowed types."""
    shown = repr(value) if len(repr(value)) <= 40 and "\n" not in repr(value) else f"a {type(value).__name__}"
    return InputError(f"{name}: {shown} is not allowed. Give {taken}.")
