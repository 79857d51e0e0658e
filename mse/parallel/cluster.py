"""A Dask cluster, through joblib's backend. Its workers need this package, and none of the user's files."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker
from joblib import Parallel, delayed
from joblib._dask import DaskDistributedBackend

from mse.errors import InputError
from mse.versions import engine


class Cluster:
    """A connection to a Dask scheduler."""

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
        self.address, self.checked = address, False
        if not self.threads:
            print(f"{address} has no workers yet. Waiting for them.", file=sys.stderr)

    @property
    def threads(self) -> int:
        """The number of threads on all the workers now."""
        return sum(self.client.nthreads().values())

    def map(self, tasks: list[bytes]) -> Iterator[Any]:
        """Yield the results of packed tasks as the tasks finish."""
        # Bytes stay with the scheduler. joblib would leave large objects on a worker, which may die.
        backend, run = _Backend(client=self.client), _checked_runner()
        parallel = Parallel(
            -1, backend=backend, return_as="generator_unordered", batch_size=1, pre_dispatch="all"
        )
        self._check_python()
        try:
            if not self.checked:  # each task checks again, for workers that join later
                self.checked = True
                for answer in self.client.run(run, None, engine(), on_error="ignore").values():
                    _accepted(answer)
            yield from map(_accepted, parallel(delayed(run)(task, engine()) for task in tasks))
        except KilledWorker as error:
            self._check_python()
            raise ChildProcessError(
                "one task killed several workers, perhaps because memory ran out."
            ) from error
        except CancelledError as error:
            raise ConnectionError(f"the scheduler at {self.address} was lost.") from error
        except Exception:
            self._check_python()  # a worker may have joined since the first check
            raise

    def _check_python(self) -> None:
        """Refuse a different version of Python, which could not even run the check of package versions."""
        with suppress(OSError):  # the tasks will report a lost scheduler
            versions, ours = self.client.get_versions(), "{}.{}".format(*sys.version_info)
            for who, reports in (
                ("the scheduler", [versions["scheduler"]]),
                ("a worker", versions["workers"].values()),
            ):
                for theirs in {".".join(x["host"]["python"].split(".")[:2]) for x in reports} - {ours}:
                    raise InputError(
                        f"scheduler: {who} has a different version (Python {theirs} against {ours} here). "
                        "Install the same version on every machine."
                    )


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    def effective_n_jobs(self, n_jobs: int) -> int:
        """Return 2, because with 1 joblib would run the tasks in this process."""
        return 2

    def submit(self, func: Any, callback: Any = None) -> Any:
        """Submit a task and pass on Dask's own failures. Otherwise joblib would wait for ever."""
        future = super().submit(func, callback)
        future.add_done_callback(lambda ended: ended.exception() and callback(ended.exception()))
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise out
        return super().retrieve_result_callback(out)


def _checked_runner() -> Callable[[bytes | None, dict[str, str]], Any]:
    """Return a task runner. It is a local function, so it can be sent to a worker that lacks mse."""

    def run(packed: bytes | None, expected: dict[str, str]) -> Any:
        """Return the task's result, or a message on how the worker's version differs."""
        try:
            from mse.parallel.packing import run_packed
            from mse.versions import engine, mismatch
        except ImportError as error:
            return str(error)
        return mismatch(engine(), expected) or (packed and run_packed(packed))

    return run


def _accepted(answer: Any) -> Any:
    if isinstance(answer, str):
        raise InputError(
            f"scheduler: a worker has a different version ({answer}). "
            "Install the same version on every machine."
        )
    return answer
