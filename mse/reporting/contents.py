"""What a page is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure


class Drawing(NamedTuple):
    """A figure that is not yet drawn, with its name and caption."""

    name: str  # of its files
    draw: Callable[[], Figure]  # holds its data, so that another process can call it
    caption: str


class Point(NamedTuple):
    """An item of a list."""

    name: str  # set in bold
    text: str


class Passage(NamedTuple):
    """A part of the answer at the top of a page."""

    heading: str
    lines: Sequence[str]
    points: Sequence[Point] = ()
    remarks: Sequence[str] = ()
    table: pd.DataFrame | None = None


@dataclass(frozen=True)
class Section:
    """A titled part of a page, with its figures, tables and sentences."""

    title: str
    drawings: Sequence[Drawing] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # of text, by title
    lines: Sequence[str] = ()


class Contents(NamedTuple):
    """Everything that a page shows, except the notes and settings."""

    lead: str
    answer: Sequence[Passage]
    sections: Sequence[Section]
    choices: dict[str, Any] | None = None  # for the decision table and the interactive view
