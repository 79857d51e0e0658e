"""What a page is made of."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

Drawing = tuple[str, Figure, str]  # a file name, the figure and its caption


class Contents(NamedTuple):
    lead: str
    lines: list[str]
    tables: dict[str, pd.DataFrame]  # of text, by title
    drawings: Iterator[Drawing]  # each is drawn when it is asked for
