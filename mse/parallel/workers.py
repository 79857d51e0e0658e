"""Runs tasks through joblib: in this process, in several, or on a cluster."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self, TypeVar

import cloudpickle
import psutil
from joblib import Parallel, cpu_count, delayed

from mse.errors import InputError
from mse.parallel import collect_rarely
from mse.parallel.packing import run_packed

if TYPE_CHECKING:
    from mse.parallel.cluster import Cluster

Result = TypeVar("Result")

WINDOW = 96  # tasks sent at once, or eight per worker if more. It limits the results waiting in memory


def check_jobs(jobs: int | None) -> None:
    """Raise an InputError if the number of jobs is below 1."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: {jobs} is not allowed. Give at least 1, or leave it out to use every core.")


class Workers:
    """A context manager that runs tasks in this process, in several, or on a cluster."""

    def __init__(
        self, jobs: int | None, scheduler: str | None = None, modules: Sequence[ModuleType] = ()
    ) -> None:
        """The `modules` are sent with each task, so that workers never use their own copies."""
        check_jobs(jobs)
        if jobs is not None and scheduler is not None:
            raise InputError(
                "jobs and scheduler are both given. Keep one: a cluster sets its own number of workers."
            )
        self.jobs, self.scheduler, self.modules = jobs or cpu_count(), scheduler, modules
        self.cluster: Cluster | None = None

    def __enter__(self) -> Self:
        if self.scheduler is not None:
            try:
                import distributed  # noqa: F401
            except ImportError:
                raise InputError('scheduler: needs Dask. In the clone, run: pip install ".[dask]"') from None
            from mse.parallel.cluster import Cluster

            self.cluster = Cluster(self.scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        if self.cluster:
            self.cluster.client.close()

    @property
    def count(self) -> int:
        """The number of tasks that can run at once."""
        return max(self.cluster.threads, 1) if self.cluster else self.jobs

    def forks(self, tasks: int) -> bool:
        """Return whether this number of tasks would run in other processes on this machine."""
        return not self.cluster and min(self.jobs, tasks) > 1

    def map(self, tasks: Sequence[Callable[[], Result]]) -> Generator[Result, None, None]:
        """Yield the results of the tasks in the order in which the tasks finish."""
        if not (self.cluster or self.forks(len(tasks))):
            yield from (task() for task in tasks)
            return
        start, processes = 0, min(self.jobs, len(tasks))
        while start < len(tasks):
            stop = start + max(WINDOW, 8 * self.count)
            window, start = self._packed(tasks[start:stop]), stop
            yield from self.cluster.map(window) if self.cluster else _in_processes(window, processes)

    def _packed(self, tasks: Sequence[Callable[[], Any]]) -> list[bytes]:
        unregistered = [
            x for x in self.modules if x.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ]
        try:
            for module in unregistered:
                cloudpickle.register_pickle_by_value(module)
            return [cloudpickle.dumps(task) for task in tasks]
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"a plugin cannot be sent to other processes: {error}. Use --jobs 1.") from error
        finally:
            for module in unregistered:
                cloudpickle.unregister_pickle_by_value(module)


def _in_processes(tasks: list[bytes], processes: int) -> Iterator[Any]:
    parallel = Parallel(
        processes,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(delayed(run_packed)(task) for task in tasks)
    except BrokenExecutor as error:
        raise ChildProcessError(
            "a worker process died, perhaps because memory ran out. Try fewer --jobs."
        ) from error


def _start_worker(parent: int) -> None:
    """Set up a worker to ignore Ctrl-C, and to exit when its parent exits or is killed."""
    collect_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
