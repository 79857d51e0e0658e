"""Results as tables of text, for the terminal and the page."""

import math

import pandas as pd

from mse.data.observations import TOTALS

TEXT_COLUMNS = (
    "Case",
    "Procedure",
    "Point",
    "Fleet",
    "Role",
    "File",
    "Quantity",
    "Basis",
    "Criterion",
    "Stage",
    "Event",
)


def tonnes_unit(largest: float) -> tuple[str, float]:
    """A unit that keeps figures short, and the tonnes in it."""
    return ("kt", 1000.0) if largest >= 10_000 else ("t", 1.0)


def decimals_for(value: float, digits: int) -> int:
    """How many decimals give `value` that many significant digits. Zero and NaN need none."""
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0) if 0 < abs(value) < math.inf else 0


def amounts(values: "pd.Series[float]") -> str:
    """A format for a column of tonnes or thousands, in which the largest has three digits or more."""
    return f"{{:,.{decimals_for(values.abs().max(), 3)}f}}"


def summary_table(summary: pd.DataFrame) -> pd.DataFrame:
    """Recruits, SSB, catch and Fbar by year."""
    return formatted(
        summary,
        year=("Year", "{}"),
        recruits=("Recruits (thousands)", amounts(summary["recruits"])),
        ssb=("SSB (t)", amounts(summary["ssb"])),
        catch=("Catch (t)", amounts(summary["catch"])),
        fbar=("Fbar", "{:.3f}"),
    )


def reference_table(points: pd.DataFrame) -> pd.DataFrame:
    """The per-recruit reference points."""
    return formatted(
        points,
        point=("Point", "{}"),
        multiplier=("Times status quo", "{:.3f}"),
        fbar=("Fbar", "{:.3f}"),
        yield_per_recruit=("Yield per recruit (kg)", "{:.3f}"),
        ssb_per_recruit=("SSB per recruit (kg)", "{:.3f}"),
        spr=("Share of unfished SSB", "{:.0%}"),
    )


def survivors_table(survivors: pd.DataFrame) -> pd.DataFrame:
    """The survivors at age, with their errors if the method gives any."""
    form = amounts(survivors["n"])
    signed = form.replace(":", ":+")
    errors = {"se": ("Standard error", form), "cv": ("CV", "{:.0%}"), "bias": ("Bias", signed)}
    return formatted(
        survivors.assign(cv=survivors["se"] / survivors["n"]),
        age=("Age", "{}"),
        n=("Numbers (thousands)", form),
        **(errors if survivors["se"].notna().any() else {}),
    )


def catchability_table(catchability: pd.DataFrame) -> pd.DataFrame:
    """The catchability and residual standard deviation of each index series."""
    power = {"power": ("Power", "{:.2f}")} if (catchability["power"] != 1).any() else {}
    return formatted(
        catchability.assign(ages=series_labels(catchability)),
        fleet=("Fleet", "{}"),
        ages=("Age", "{}"),
        q=("q", "{:.3g}"),
        **power,
        residual_sd=("Residual SD (log)", "{:.2f}"),
        observations=("Values", "{}"),
    )


def series_labels(table: pd.DataFrame) -> list[str]:
    """A label for each index series: its age, or the age range and kind of a total."""
    rows = zip(table["age"], table["last_age"], table["total"].isin(TOTALS[1:]), table["total"], strict=True)
    return [f"{age}-{last_age} {total}" if summed else str(age) for age, last_age, summed, total in rows]


def rho_table(rho: pd.DataFrame) -> pd.DataFrame:
    """Mohn's rho for recruits, SSB and Fbar."""
    names = rho["quantity"].map({"recruits": "Recruits", "ssb": "SSB", "fbar": "Fbar"})
    return formatted(
        rho.assign(name=names), name=("Quantity", "{}"), rho=("Mohn's rho", "{:+.2f}"), fits=("Fits", "{}")
    )


def contents_table(contents: pd.DataFrame) -> pd.DataFrame:
    """The years, ages and range of values in each of a stock's files, or in each fleet."""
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
    """Reported tonnes and the sum-of-products ratio, for each year with reported tonnes."""
    reported = products.dropna(subset="reported")
    columns = {}
    for part, rows in reported.set_index("year").groupby("part", sort=False):
        columns[f"Reported {part} (t)"] = rows["reported"].map("{:,.0f}".format)
        columns[f"Sum of products / {part}"] = rows["ratio"].map(
            lambda x: "none" if pd.isna(x) else f"{x:.3f}"
        )
    return pd.DataFrame(columns).fillna("none").rename_axis("Year").reset_index().astype(str)


def formatted(table: pd.DataFrame, **formats: tuple[str, str]) -> pd.DataFrame:
    """A table of text. Each keyword names a column, and gives its title and format."""
    columns = {
        title: ["none" if pd.isna(value) else form.format(value) for value in table[name]]
        for name, (title, form) in formats.items()
    }
    return pd.DataFrame(columns)
