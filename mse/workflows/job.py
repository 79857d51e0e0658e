"""A command that is checked and ready to be carried out."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mse.storage.findings import Findings
from mse.storage.stores import Store


class Job(NamedTuple):
    """Its record is known before its work, so that an output folder can be checked and a run resumed."""

    record: dict[str, Any]
    work: Callable[[Store], Findings]
