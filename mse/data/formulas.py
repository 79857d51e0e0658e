"""Keeps a spreadsheet from running a name in a CSV file as a formula, by an apostrophe in front of it."""

import re

import pandas as pd

_RISKY = r"'*[=+\-@\t\r]"


def guarded(name: str) -> str:
    return f"'{name}" if re.match(_RISKY, name) else name


def unguarded(name: str) -> str:
    return name[1:] if re.match(f"'{_RISKY}", name) else name


def to_csv(frame: pd.DataFrame, missing: str = "") -> bytes:
    """With its index, if that has a name."""
    texts = {
        name: column.map(lambda cell: guarded(cell) if isinstance(cell, str) else cell)
        for name, column in frame.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    frame = frame.assign(**{str(name): column for name, column in texts.items()})
    return frame.to_csv(index=frame.index.name is not None, na_rep=missing, lineterminator="\n").encode()
