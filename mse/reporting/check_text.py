"""The results of `mse check` as sentences and tables of text."""

import pandas as pd

from mse.reporting.tables import formatted


def gap_lines(files: pd.DataFrame, fleets: pd.DataFrame) -> list[str]:
    """Return a sentence for each file or fleet that has missing values."""
    return [
        f"{name} has missing values in {years}."
        for table, column in ((files, "file"), (fleets, "fleet"))
        for name, years in zip(table[column], table["gaps"], strict=True)
        if years
    ]


def contents_table(contents: pd.DataFrame) -> pd.DataFrame:
    """Return the years, ages and range of values in each of a stock's files, or in each fleet."""
    first = {"role": ("Role", "{}"), "file": ("File", "{}")}
    if "fleet" in contents:
        timing = [
            f"{x.start:.2g}-{x.end:.2g}" if pd.notna(x.start) else "none" for x in contents.itertuples()
        ]
        declared = contents["declared"].map({True: "yes", False: "no"})
        contents = contents.assign(timing=timing, declared=declared)
        first = {"fleet": ("Fleet", "{}"), "declared": ("Declared", "{}"), "timing": ("Timing", "{}")}
    return formatted(
        contents,
        **first,
        years=("Years", "{}"),
        ages=("Ages", "{}"),
        lowest=("Lowest", "{:.5g}"),
        highest=("Highest", "{:.6g}"),
        missing=("Missing", "{}"),
    )


def products_table(products: pd.DataFrame) -> pd.DataFrame:
    """Return reported tonnes and the sum-of-products ratio, for each year with reported tonnes."""
    reported = products.dropna(subset="reported")
    columns = {}
    for part, rows in reported.set_index("year").groupby("part", sort=False):
        columns[f"Reported {part} (t)"] = rows["reported"].map("{:,.0f}".format)
        columns[f"Sum of products / {part}"] = rows["ratio"].map(
            lambda x: "none" if pd.isna(x) else f"{x:.3f}"
        )
    return pd.DataFrame(columns).fillna("none").rename_axis("Year").reset_index().astype(str)
