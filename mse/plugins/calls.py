"""Calls a user's function, and checks what it returns."""

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.errors import InputError
from mse.numerics.batch import Floats

_EXPECTED = {
    "rule": "a TAC for each replicate",
    "assessment": "n, f: two arrays shaped like data.catch",
    "criterion": "a number for each replicate, as in paths.catch.mean(axis=0)",
}


class Plugin(NamedTuple):
    """A user's rule, assessment or criterion, with its name."""

    name: str
    function: Callable[..., Any]

    def call(
        self, kind: str, when: str, shape: tuple[int, ...], argument: Any, parameters: dict[str, float]
    ) -> Floats:
        """Return the function's answer, which must have `shape`. A rule may give a single number."""
        try:
            answer = self.function(argument, **parameters)
        except Exception as error:
            file = getattr(getattr(self.function, "__code__", None), "co_filename", None)
            frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename == file]
            place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
            raise self.failure(kind, when, f"{type(error).__name__}: {error}{place}") from error
        try:
            values = None if answer is None else np.array(answer, dtype=float)
        except (TypeError, ValueError):
            values = None
        if values is None or (values.shape != shape and (values.ndim or kind != "rule")):
            returned = f"{answer!r:.40}" if values is None else f"the shape {values.shape}"
            raise self.failure(kind, when, f"it returned {returned}. Return {_EXPECTED[kind]}")
        return np.broadcast_to(values, shape).copy()

    def failure(self, kind: str, when: str, cause: str) -> InputError:
        """Return an error that says when and why the function failed."""
        return InputError(f"the {kind} {self.name} failed {when}: {cause}.")
