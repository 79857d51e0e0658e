"""The results of `mse assess` as sentences and tables of text. `record` is their run.json."""

from typing import Any

import pandas as pd

from mse.data.observations import TOTALS
from mse.reporting.names import METHOD_LABELS
from mse.reporting.tables import formatted
from mse.reporting.units import amounts
from mse.reporting.words import listed

PER_RECRUIT = "F0.1 and Fmax are for the whole catch, including any discards."
_FAR_FMAX = 2  # times the highest past Fbar. A higher Fmax comes from a flat yield curve, and is no guide


def reference_levels(
    record: dict[str, Any], summary: pd.DataFrame, points: pd.DataFrame
) -> dict[str, dict[str, float]]:
    """Return the levels that "ssb" and "fbar" are compared with, by label.

    They are any Blim and Fmsy that the scenario gives as numbers. F0.1 and Fmax replace a missing Fmsy.
    """
    scenario = record["scenario"]
    blims = (scenario.get(table, {}).get("blim") for table in ("criteria", "refpts", "management"))
    blim = next((x for x in blims if isinstance(x, int | float)), None)
    fbar = points.dropna(subset="fbar").set_index("point")["fbar"]
    targets = {name.capitalize(): fbar[name] for name in ("f0.1", "fmax") if name in fbar}
    if targets.get("Fmax", 0) > _FAR_FMAX * summary["fbar"].max():
        del targets["Fmax"]
    fmsy = scenario.get("refpts", {}).get("fmsy")
    return {"ssb": {"Blim": blim} if blim else {}, "fbar": {"Fmsy": fmsy} if fmsy else targets}


def status_lines(summary: pd.DataFrame, levels: dict[str, dict[str, float]], rho: pd.DataFrame) -> list[str]:
    """Return sentences on the last year's SSB and Fbar, and on the retrospective bias."""
    last, tonnes = summary.to_dict("records")[-1], amounts(summary["ssb"]).format
    lowest, year = summary.nsmallest(1, "ssb").to_dict("records")[0], last["year"]

    fished = [last, *summary.dropna(subset="catch").to_dict("records")][-1]  # a later F is a prediction

    def position(row: dict[Any, Any], name: str, form: str) -> str:
        sides = [
            f"{'below' if row[name] < level else 'above' if row[name] > level else 'at'} {label} "
            f"({form.format(level)})"
            for label, level in levels[name].items()
        ]
        return f", which is {listed(sides)}" if sides else ""

    ssb = f"In {year}, SSB was {tonnes(last['ssb'])} t"
    if "ssb_low" in last:
        ssb += f" (95% interval: {tonnes(last['ssb_low'])} to {tonnes(last['ssb_high'])})"
    if levels["ssb"]:
        ssb += position(last, "ssb", "{:,.0f} t")
    elif lowest["year"] == year:
        ssb += ", the lowest in the series"
    else:
        ssb += f", and its lowest was {tonnes(lowest['ssb'])} t in {lowest['year']:.0f}"
    return [
        f"{ssb}.",
        f"Fbar in {fished['year']} was {fished['fbar']:.2f}{position(fished, 'fbar', '{:.2f}')}.",
        *(
            f"In the retrospective, SSB was {'over' if value > 0 else 'under'}estimated by {abs(value):.0%} "
            "on average (Mohn's rho)."
            for value in rho.query("quantity == 'ssb' and fits > 0")["rho"].dropna()
        ),
    ]


def method_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each method under its usual name, such as "ADAPT"."""
    return table.assign(method=[METHOD_LABELS.get(name, name) for name in table["method"]])


def summary_table(summary: pd.DataFrame) -> pd.DataFrame:
    """Return recruits, SSB, catch and Fbar by year, with any interval of SSB."""
    bounds = {
        f"ssb_{x}": (f"SSB, {x} (t)", amounts(summary["ssb"]))
        for x in ("low", "high")
        if "ssb_low" in summary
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
    """Return the per-recruit reference points."""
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
    """Return the survivors at age, with their errors if the method gives any."""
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
    """Return the catchability and residual standard deviation of each index series."""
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
    """Return a label for each index series: its age, or the age range and kind of a total."""
    rows = zip(table["age"], table["last_age"], table["total"].isin(TOTALS[1:]), table["total"], strict=True)
    return [f"{age}-{last_age} {total}" if summed else str(age) for age, last_age, summed, total in rows]


def rho_table(rho: pd.DataFrame) -> pd.DataFrame:
    """Return Mohn's rho for recruits, SSB and Fbar."""
    names = rho["quantity"].map({"recruits": "Recruits", "ssb": "SSB", "fbar": "Fbar"})
    return formatted(
        rho.assign(name=names), name=("Quantity", "{}"), rho=("Mohn's rho", "{:+.2f}"), fits=("Fits", "{}")
    )


def parameter_table(parameters: pd.DataFrame) -> pd.DataFrame:
    """Return the parameters of a state-space fit, with the status of any that is not freely estimated."""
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
    """Return a sentence on the likelihood, if the method has one."""
    rows = fit.to_dict("records") if "nll" in fit else []
    return [
        f"The negative log-likelihood is {x['nll']:.4f}, with {x['parameters']} parameters: AIC "
        f"{x['aic']:.2f}."
        for x in rows
    ]


def comparison_table(methods: pd.DataFrame) -> pd.DataFrame:
    """Return the last year's estimates and Mohn's rho of each method that fits."""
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
    """Return sentences on how far the methods differ, on their warnings, and on any that is omitted."""
    ssb, year = methods["ssb"].dropna(), methods["year"].iloc[0]
    spread = f"The methods give an SSB in {year} of between {ssb.min():,.0f} and {ssb.max():,.0f} t."
    remarks = [
        f"{x['method']}{'' if x['fitted'] else ' does not apply'}: {x['remarks']}"
        for x in methods.to_dict("records")
        if x["remarks"]
    ]
    return [spread if len(ssb) > 1 else "No other method fits this stock.", *remarks]
