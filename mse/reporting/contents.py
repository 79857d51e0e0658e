"""What a page is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure


class Drawing(NamedTuple):
    name: str  # of its files
    draw: Callable[[], Figure]  # it holds its own data, so another process can call it
    caption: str


class Point(NamedTuple):
    """An item of a list."""

    name: str  # set in bold
    text: str


class Passage(NamedTuple):
    heading: str
    lines: Sequence[str]
    points: Sequence[Point] = ()
    remarks: Sequence[str] = ()
    table: pd.DataFrame | None = None


@dataclass(frozen=True)
class Section:
    title: str
    drawings: Sequence[Drawing] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # of text, by title
    lines: Sequence[str] = ()


class Contents(NamedTuple):
    lead: str
    answer: Sequence[Passage]
    sections: Sequence[Section]
    choices: dict[str, Any] | None = None  # for the decision table and the interactive view
