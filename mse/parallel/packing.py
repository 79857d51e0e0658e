"""Tasks as bytes, so that any process or machine can run them."""

import pickle
from typing import Any

from mse.errors import InputError


def run_packed(packed: bytes) -> Any:
    """Unpickle a task, run it and return its result."""
    try:
        task = pickle.loads(packed)
    except ImportError as error:
        raise InputError(
            f"a worker lacks a module that a plugin imports ({error}). Install the module on every worker."
        ) from None
    return task()
