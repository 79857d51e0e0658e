"""A command that is checked and ready to run."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mse.storage.findings import Findings
from mse.storage.stores import Store


class Job(NamedTuple):
    """A command's record and work. The record is needed first, to check a folder and to resume a run."""

    record: dict[str, Any]
    work: Callable[[Store], Findings]
