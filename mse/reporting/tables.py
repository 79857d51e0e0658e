"""Results as tables of text, for the terminal and the page."""

import math

import pandas as pd

from mse.data.observations import TOTALS

TEXT_COLUMNS = (
    "Case",
    "Procedure",
    "Why",
    "Point",
    "Fleet",
    "Role",
    "File",
    "Quantity",
    "Basis",
    "Criterion",
    "Stage",
    "Event",
    "Method",
    "Parameter",
    "Applies to",
    "Option",
    "Remark",
    "Curve",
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
    """Recruits, SSB, catch and Fbar by year, with any interval of SSB."""
    bounds = {
        f"ssb_{x}": (f"SSB, {x}", amounts(summary["ssb"])) for x in ("low", "high") if "ssb_low" in summary
    }
    return formatted(
        summary,
        year=("Year", "{}"),
        recruits=("Recruits (thousands)", amounts(summary["recruits"])),
        ssb=("SSB (t)", amounts(summary["ssb"])),
        **bounds,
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
    errors = {"se": ("Standard error", form), "cv": ("CV", "{:.0%}")}
    errors |= {"bias": ("Bias", signed)} if survivors["bias"].notna().any() else {}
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


def parameter_table(parameters: pd.DataFrame) -> pd.DataFrame:
    """The parameters of a state-space fit. One that is not simply estimated says so."""
    names = parameters["name"] + "_" + parameters["index"].astype(str)
    statuses = (" (" + parameters["status"] + ")").where(parameters["status"] != "estimated", "")
    return formatted(
        parameters.assign(name=names + statuses),
        name=("Parameter", "{}"),
        applies_to=("Applies to", "{}"),
        estimate=("Estimate", "{:.3f}"),
        se=("Standard error", "{:.3f}"),
        value=("Natural scale", "{:.3g}"),
        low=("Low", "{:.3g}"),
        high=("High", "{:.3g}"),
    )


def likelihood_lines(fit: pd.DataFrame) -> list[str]:
    """A sentence on the likelihood, if the method has one."""
    rows = fit.to_dict("records") if "nll" in fit else []
    return [
        f"The negative log-likelihood is {x['nll']:.4f}, with {x['parameters']} parameters: AIC "
        f"{x['aic']:.2f}."
        for x in rows
    ]


def comparison_table(methods: pd.DataFrame) -> pd.DataFrame:
    """The last year's estimates and Mohn's rho of each method that fits."""
    fitted = methods[methods["fitted"]]
    ages = {"recruit_age": ("At age", "{:g}")} if fitted["recruit_age"].nunique() > 1 else {}
    return formatted(
        fitted,
        method=("Method", "{}"),
        ssb=("SSB (t)", amounts(fitted["ssb"])),
        fbar=(f"Fbar, {methods['fbar_from'].iloc[0]}-{methods['fbar_to'].iloc[0]}", "{:.3f}"),
        recruits=("Recruits (thousands)", amounts(fitted["recruits"])),
        **ages,
        rho_ssb=("Rho, SSB", "{:+.2f}"),
        rho_fbar=("Rho, Fbar", "{:+.2f}"),
        rho_recruits=("Rho, recruits", "{:+.2f}"),
    )


def comparison_lines(methods: pd.DataFrame) -> list[str]:
    """How far the methods are apart, the warnings of each, and why any is left out."""
    ssb, year = methods["ssb"].dropna(), methods["year"].iloc[0]
    spread = f"The methods' SSB in {year} runs from {ssb.min():,.0f} to {ssb.max():,.0f} t."
    remarks = [
        f"{x['method']}{'' if x['fitted'] else ' does not apply'}: {x['remarks']}"
        for x in methods.to_dict("records")
        if x["remarks"]
    ]
    return [spread if len(ssb) > 1 else "No other method fits this stock.", *remarks]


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
