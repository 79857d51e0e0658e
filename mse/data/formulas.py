"""Guards that stop a spreadsheet from running a name in a CSV file as a formula."""

import re

import pandas as pd

_RISKY = r"'*[=+\-@\t\r]"


def guarded(name: str) -> str:
    """Return the name, with a leading apostrophe if a spreadsheet would take it for a formula."""
    return f"'{name}" if re.match(_RISKY, name) else name


def unguarded(name: str) -> str:
    """Return the name without the apostrophe that `guarded` added."""
    return name[1:] if re.match(f"'{_RISKY}", name) else name


def to_csv(frame: pd.DataFrame, missing: str = "") -> bytes:
    """Return a table as CSV, with guarded names. The index is written only if it has a name.

    Text that is not ASCII starts with a byte-order mark, without which Excel would not read it as UTF-8.
    """
    for name in frame.select_dtypes(exclude=["number", "bool"]).columns:
        names = (cell for cell in frame[name].unique() if isinstance(cell, str))
        if changes := {cell: guarded(cell) for cell in names if guarded(cell) != cell}:
            frame = frame.replace({name: changes})
    text = frame.to_csv(index=frame.index.name is not None, na_rep=missing, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
