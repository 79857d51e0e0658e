"""The catch options as sentences and a table of text. `record` is their run.json."""

from typing import Any

import pandas as pd

from mse.performance.criteria import above_risk_limit
from mse.reporting.names import in_a_sentence, spoken_names, spoken_settings
from mse.reporting.tables import formatted
from mse.reporting.units import amounts
from mse.reporting.words import evenly_spaced

_NAMED = 2  # the most procedures whose advice gets a sentence
_MAIN = 7  # options in a first look


def options_table(record: dict[str, Any], options: pd.DataFrame, brief: bool = False) -> pd.DataFrame:
    """Return the options, without columns that say nothing. A `brief` table has only the main ones."""
    year, tonnes = record["tac_year"], amounts(options["catch"])
    counted = "landings" if brief and record["counts_landings"] else "catch"
    columns = {"option": ("Option", "{}"), counted: (f"{counted.capitalize()} in {year} (t)", tonnes)}
    if not brief and (options["discards"] > 1e-9 * options["catch"]).any():
        columns |= {"landings": ("Landings (t)", tonnes), "discards": ("Discards (t)", tonnes)}
    columns |= {
        "fbar": ("Fbar", "{:.3f}"),
        "ssb": (f"SSB in {year + 1} (t)", amounts(options["ssb"])),
        "ssb_change": ("SSB change", "{:+z.0%}"),
        "tac_change": ("TAC change", "{:+z.0%}"),
        "p_below_blim": ("Risk below Blim", "{:.1%}"),
    }
    columns |= {} if brief else {"spr": ("SPR", "{:.0%}")}
    shown = formatted(
        labelled(record, options), **{name: x for name, x in columns.items() if options[name].notna().any()}
    )
    shown.iloc[:, 1:] = shown.iloc[:, 1:].replace("none", "")
    shown.loc[~options["reached"].to_numpy() & (shown.iloc[:, 1] == ""), shown.columns[1]] = "not reached"
    has_remarks = options["remark"].fillna("").any() and not brief
    return shown.assign(Remark=options["remark"].fillna("").to_numpy()) if has_remarks else shown


def advice_lines(record: dict[str, Any], options: pd.DataFrame) -> list[str]:
    """Return a sentence on the TAC that each procedure gives, or on their range if there are many."""
    rows, year = labelled(record, options)[advised(options)], record["tac_year"]
    tonnes = amounts(options["tac"]).format
    if len(rows) > _NAMED:
        low, high = tonnes(rows["tac"].min()), tonnes(rows["tac"].max())
        lines = [f"The {len(rows)} procedures give TACs for {year} from {low} to {high} t."]
        if pd.notna(most := rows["p_below_blim"].max()):
            lines.append(f"The highest risk of an SSB below Blim in {year + 1} is {most:.1%}.")
        return [*lines, "Choose the procedure with `mse run` or `mse tune`, and take the TAC from its row."]
    lines = []
    settings = {x["procedure"]: spoken_settings(x) for x in record.get("procedures", [])}
    for row in rows.to_dict("records"):
        name, risk = in_a_sentence(row["option"], first=True), row["p_below_blim"]
        if row["option"] in settings:  # the user's own name, which does not show the settings
            name = f"The procedure '{name}'" + (f" ({text})" if (text := ", ".join(settings[name])) else "")
        change = f", a change of {row['tac_change']:+z.1%}" if pd.notna(row["tac_change"]) else ""
        outlook = f"SSB in {year + 1} is then {row['ssb']:,.0f} t"
        if pd.notna(risk):
            outlook += f", and its risk of being below Blim is {risk:.1%}"
            outlook += (
                f", which is above ICES's 5%. {_safe_option(record, options)}"
                if above_risk_limit(risk)
                else ""
            )
        lines += [
            f"{name} gives a TAC of {tonnes(row['tac'])} t for {year}{change}.",
            f"{outlook}. {row['remark']}".strip(),
        ]
    return lines


def _safe_option(record: dict[str, Any], options: pd.DataFrame) -> str:
    """Return a sentence, without its full stop, on the largest option that meets the risk limit."""
    risks = options["p_below_blim"]
    safe = labelled(record, options)[risks.notna() & ~above_risk_limit(risks)]
    if safe.empty:
        return "No option has a risk of at most 5%"
    largest = safe.iloc[safe["tac"].argmax()]
    return f"The largest option with a risk of at most 5% is {largest['tac']:,.0f} t ({largest['option']})"


def basis_line(record: dict[str, Any]) -> str:
    """Return what the table's changes and risks are measured against."""
    parts = [f"The change in SSB is from {record['tac_year']}."]
    if record["current_tac"] is not None:
        counted = "landings" if record["counts_landings"] else "catch"
        is_given = (
            "current_tac" in record["scenario"]["risk"] or "initial_tac" in record["scenario"]["management"]
        )
        source = "" if is_given else ", the assumed current TAC"
        parts.append(
            f"The TAC limits the {counted}, and its change is from {record['current_tac']:,.0f} t{source}."
        )
    if record["btrigger"] is not None:
        parts.append(f"Btrigger is {record['btrigger']:,.0f} t.")
    if record["blim"] is None:
        return " ".join([*parts, "Set criteria.blim to see each option's risk."])
    parts.append(f"Blim is {record['blim']:,.0f} t.")
    return " ".join(
        [
            *parts,
            f"The risks come from {record['scenario']['replicates']:,} replicates, and the other figures "
            "from the fit itself.",
        ]
    )


def remarks(options: pd.DataFrame) -> list[str]:
    """Return the remarks on the options that are not reached."""
    missed = options[~options["reached"]].groupby("remark", sort=False)["option"].agg(", ".join)
    return [f"{names}: {remark}" for remark, names in missed.items()]


def advised(options: pd.DataFrame) -> "pd.Series[bool]":
    """Flag the options that are the TAC of a procedure."""
    return (options["kind"] == "procedure") & options["reached"]


def main_rows(options: pd.DataFrame) -> "pd.Series[bool]":
    """Flag the options for the first screen: some procedures, and the first others that are reached."""
    others = options.index[(options["kind"] != "procedure") & options["reached"]]
    procedures = evenly_spaced(list(options.index[advised(options)]), _MAIN - 3)
    return options.index.to_series().isin([*procedures, *others][:_MAIN])


def labelled(record: dict[str, Any], options: pd.DataFrame) -> pd.DataFrame:
    """Return the options, with each procedure under its label."""
    names = spoken_names(pd.DataFrame(record["procedures"])) if record.get("procedures") else {}
    labels = options["option"].map(names).where(options["kind"] == "procedure")
    return options.assign(option=labels.astype(object).where(labels.notna(), options["option"]))
