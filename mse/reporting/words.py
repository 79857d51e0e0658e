"""Lists and percentages as they are written in sentences."""

from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")


def listed(names: Sequence[str], most: int | None = None) -> str:
    """Return "a, b and c", cut to `most` items. Semicolons separate names that are lists themselves."""
    if most and len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    comma, last = (
        ("; ", "; and ") if any(", " in name or " and " in name for name in names) else (", ", " and ")
    )
    return last.join(filter(None, [comma.join(names[:-1]), *names[-1:]]))


def evenly_spaced(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most `most` of the items, including the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(place * (len(items) - 1) / max(most - 1, 1))] for place in range(most)]


def percent(share: float) -> str:
    """Return a share as a percentage, with one decimal if it is below 10%."""
    return f"{share:.1%}" if share < 0.095 else f"{share:.0%}"
