"""Tables of text, for the terminal and the page."""

import pandas as pd

TEXT_COLUMNS = (  # aligned on the left
    "Applies to", "Basis", "Case", "Criterion", "Curve", "Event", "File", "Fleet", "Method", "Option",
    "Parameter", "Point", "Procedure", "Quantity", "Remark", "Role", "Why", "Worst case",
)  # fmt: skip


def formatted(table: pd.DataFrame, **formats: tuple[str, str]) -> pd.DataFrame:
    """Return a table of text. Each keyword names a column, and gives its title and format."""
    columns = {
        title: ["none" if pd.isna(value) else form.format(value) for value in table[name]]
        for name, (title, form) in formats.items()
    }
    return pd.DataFrame(columns)
