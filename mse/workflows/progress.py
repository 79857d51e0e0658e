"""The size of a run, and its progress: a bar in a terminal, a count in a notebook, and estimates in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import track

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


def with_progress(items: Iterable[Item], title: str, chunks: int, finished: int) -> Iterator[Item]:
    """Yield the items, and show the chunks done and the time left. The count starts at `finished`."""
    console, start, due = Console(stderr=True), time.monotonic(), FIRST_ESTIMATE
    if console.is_terminal and not console.is_jupyter:
        yield from track(items, title, chunks, finished, console=console, transient=True)
        return
    for number, item in enumerate(items, start=finished + 1):
        yield item
        text, spent = f"{title}: {number:,} of {chunks:,}", time.monotonic() - start
        left = f", about {_duration(spent / (number - finished) * (chunks - number))} left"
        if console.is_jupyter:  # Rich's bar would need ipywidgets
            shown = text + left if spent >= FIRST_ESTIMATE and number < chunks else text
            print(f"\r{shown:70}", end="\n" if number == chunks else "", flush=True)
        elif spent >= due and number < chunks:
            print(f"{text} chunks{left}.", file=sys.stderr)
            due = 4 * spent


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
