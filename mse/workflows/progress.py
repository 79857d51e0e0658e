"""Progress through a run's chunks, shown only in a terminal or a notebook."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], title: str, chunks: int, finished: int) -> Iterator[Item]:
    """Yield the items, with a bar in a terminal or a count in a notebook that starts at `finished`."""
    console = Console(stderr=True)
    if not console.is_jupyter:
        hidden = not console.is_terminal
        yield from track(items, title, chunks, finished, console=console, transient=True, disable=hidden)
        return
    for number, item in enumerate(items, start=finished + 1):  # Rich's bar would need ipywidgets
        yield item
        print(f"\r{title}: {number:,} of {chunks:,}", end="\n" if number == chunks else "", flush=True)
