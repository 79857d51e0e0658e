"""A Dask cluster, through joblib's backend. Its workers need this package, and none of the user's files."""

import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

import cloudpickle
from distributed import Client, KilledWorker
from joblib import Parallel, delayed
from joblib._dask import DaskDistributedBackend

from mse.errors import InputError
from mse.study.record import engine, mismatch

Done = TypeVar("Done")


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            if not address.strip():
                raise ValueError("the address is empty")
            self.client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"scheduler: no Dask scheduler answers at '{address}' ({error}). Give the address that "
                "`dask scheduler` prints."
            ) from None
        self.address = address
        if not self.threads:
            print(f"{address} has no workers yet. Waiting for them.", file=sys.stderr)

    @property
    def threads(self) -> int:
        return sum(self.client.nthreads().values())

    def map(self, tasks: Sequence[Callable[[], Done]]) -> Iterator[Done]:
        """A task travels as bytes, which joblib does not leave on a worker that might die with them."""
        backend = _Backend(client=self.client)
        parallel = Parallel(
            -1, backend=backend, return_as="generator_unordered", batch_size=1, pre_dispatch="all"
        )
        try:
            yield from parallel(delayed(_run)(_packed(task), engine()) for task in tasks)
        except KilledWorker as error:
            raise ChildProcessError("one task killed several workers, perhaps for want of memory.") from error
        except CancelledError as error:
            raise ConnectionError(f"the scheduler at {self.address} was lost.") from error


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    def effective_n_jobs(self, n_jobs: int) -> int:
        """With 1, joblib would run the tasks here instead."""
        return 2

    def submit(self, func: Any, callback: Any = None) -> Any:
        """joblib is not told of a failure that is Dask's own, and would wait for ever."""
        future = super().submit(func, callback)
        future.add_done_callback(lambda done: done.exception() and callback(done.exception()))
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise out
        return super().retrieve_result_callback(out)


def _packed(task: Callable[[], Any]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(task))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"a plugin cannot be sent to the workers: {error}.") from error


def _run(packed: bytes, wanted: dict[str, str]) -> Any:
    if versions := mismatch(engine(), wanted):
        raise InputError(
            f"scheduler: a worker has a different version ({versions}). Install the same on all."
        )
    try:
        task = pickle.loads(packed)
    except ImportError as error:
        raise InputError(
            f"scheduler: a worker lacks what a plugin imports ({error}). Install it on all."
        ) from None
    return task()
