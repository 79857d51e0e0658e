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


@dataclass(frozen=True)
class Section:
    """A titled part of a page that folds away, with its sentences, figures and tables."""

    title: str
    drawings: Sequence[Drawing] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # of text, by title
    lines: Sequence[str] = ()


class Contents(NamedTuple):
    """Everything that a page shows, except its gist, notes and settings."""

    lead: str
    figure: Drawing  # of the first screen
    sections: Sequence[Section]
    choices: dict[str, Any] | None = None  # for the decision table and the interactive view
