"""The size of a run, and its progress: a bar in a terminal, a count in a notebook, and estimates in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

from mse.workflows.design import Design

Item = TypeVar("Item")

LARGE = 100_000  # replicate-years. The size of a smaller run is not announced
FIRST_ESTIMATE = 10.0  # seconds. In a log, each later estimate comes at four times the elapsed time


def announce(design: Design) -> None:
    """Say how large a run is, unless it is small."""
    scenario, procedures, cases = design.scenario, len(design.procedures), len(design.truths)
    sizes = {"procedure": procedures, "case": cases, "replicate": scenario.replicates, "year": scenario.years}
    if (total := procedures * cases * scenario.replicates * scenario.years) >= LARGE:
        parts = ", ".join(f"{size:,} {noun if size == 1 else noun + 's'}" for noun, size in sizes.items())
        print(f"The run has {parts}: {total:,} replicate-years.", file=sys.stderr)


def with_progress(
    results: Iterable[list[Item]], title: str, chunks: int, finished: int, workers: int
) -> Iterator[list[Item]]:
    """Yield each task's chunks, and show the count done, from `finished`, and the time left."""
    console, start, due, number = Console(stderr=True), time.monotonic(), FIRST_ESTIMATE, finished
    if console.is_terminal and not console.is_jupyter:
        with Progress(console=console, transient=True) as progress:
            bar = progress.add_task(title, total=chunks, completed=finished)
            for result in results:
                yield result
                progress.advance(bar, len(result))
        return
    for tasks, result in enumerate(results, start=1):
        yield result
        number += len(result)
        text, spent = f"{title}: {number:,} of {chunks:,}", time.monotonic() - start
        left = f", about {_duration(spent / (number - finished) * (chunks - number))} left"
        is_known = tasks >= workers and number < chunks  # until then, most of the work is still in progress
        if console.is_jupyter:  # Rich's bar would need ipywidgets
            shown = text + left if spent >= FIRST_ESTIMATE and is_known else text
            print(f"\r{shown:70}", end="\n" if number == chunks else "", flush=True)
        elif spent >= due and is_known:
            print(f"{text} chunks{left}.", file=sys.stderr)
            due = 4 * spent


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
