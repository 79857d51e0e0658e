"""Procedures as people say them, such as "Fmax, λ = 0.5". The files keep their own names."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

_RULES = {
    "status-quo": "Status quo F",
    "fmax": "Fmax",
    "f0.1": "F0.1",
    "fifty-percent": "50% rule",
    "midpoint": "Midpoint rule",
    "no-fishing": "No fishing",
    "two-over-three": "2-over-3 rule",
    "hold-tac": "Held TAC",
    "fixed-f": "Fixed F",
    "fixed-catch": "Fixed",
    "hockey-stick": "",
    "composite": "",
    "spr": "",
}
_SETTINGS = {  # in the order that they have in a name
    "ftarget": "Ftarget {}",
    "btrigger": "Btrigger {} t",
    "tac": "TAC {} t",
    "spr_percent": "F{}%SPR",
    "index": "{}",
    "cv": "CV {}",
}
METHOD_LABELS = {"laurec-shepherd": "Laurec-Shepherd", "adapt": "ADAPT", "xsa": "XSA", "sam": "SAM"}
METHOD_LABELS |= {"perfect": "perfect assessment", "shortcut": "shortcut"}
_WORD = re.compile(
    rf"-({'|'.join(METHOD_LABELS)}|[a-z_]+(?:-[\d.]+)+)(?=-|$)"
)  # a method, or a key's numbers


_MEANINGS = {
    "composite": "λ = 0 is the target alone, and λ = 1 is status quo.",
    "fifty-percent": "The 50% rule moves F halfway to F0.1 each year, and keeps it within twice F0.1.",
    "midpoint": "The midpoint rule moves F halfway to F0.1 each year.",
}


def rule_meanings(rules: Collection[str]) -> list[str]:
    """Return a sentence on each of the rules whose label does not explain it."""
    return [meaning for rule, meaning in _MEANINGS.items() if rule in rules]


def spoken_names(criteria: pd.DataFrame) -> dict[str, str]:
    """Return the label of each procedure. A name that the user gave is kept, and no two labels are alike."""
    rows = criteria.drop_duplicates("procedure").to_dict("records")
    labels = {row["procedure"]: _label(row) for row in rows}
    counts = Counter(labels.values())
    return {name: label if counts[label] == 1 else name for name, label in labels.items()}


def in_a_sentence(label: str, first: bool = False) -> str:
    """Return a label with any article that it needs, as in "the 50% rule"."""
    return f"{'The' if first else 'the'} {label}" if label.partition(",")[0].endswith(" rule") else label


def spoken_setting(key: str, *values: float) -> str:
    """Return a setting with its value, or with the two ends of a range."""
    numbers = " to ".join(f"{x:,.0f}" if x >= 1000 else f"{x:.6g}" for x in values)
    return _SETTINGS.get(key, "λ = {}" if key == "lambda" else f"{key} {{}}").replace("{}", numbers)


def spoken_settings(row: Mapping[Any, Any], omitted: Collection[str] = ()) -> list[str]:
    """Return the numeric settings in a procedure's row of a table, except those `omitted`."""
    keys = [key for key in ("lambda", *_SETTINGS) if key not in omitted and isinstance(row.get(key), float)]
    return [spoken_setting(key, row[key]) for key in keys if pd.notna(row[key])]


def _label(row: dict[Any, Any]) -> str:
    name, rule, is_composite = row["procedure"], row["rule"], pd.notna(row.get("lambda"))
    if (
        rule not in _RULES
        or not f"{name}-".startswith(f"{rule}-")
        or (rule == "composite" and not is_composite)
    ):
        return str(name)
    rest, parts = (row["family"] if is_composite else name).removeprefix(rule), [_RULES[rule]]
    if rule in ("composite", "hold-tac"):
        rest, parts = rest.removeprefix(f"-{row['target']}"), [*parts, _RULES[row["target"]]]
    if is_composite:
        parts.append(f"λ = {row['lambda']:g}" + " (status quo)" * (row["lambda"] == 1))
    for key in _SETTINGS:
        if pd.notna(value := row.get(key, pd.NA)):
            written = value if isinstance(value, str) else f"{value:.12g}"
            rest = re.sub(f"^-{re.escape(written)}(?=-|$)", "", rest)
            parts.append(value if isinstance(value, str) else spoken_setting(key, value))
    if _WORD.sub("", rest):  # the user's own words, or others that cannot be told from them
        return str(name)
    parts += [METHOD_LABELS.get(word) or word.replace("-", " ") for word in _WORD.findall(rest)]
    return ", ".join(filter(None, parts)).replace("Fixed F, Ftarget", "Fixed F").replace("Fixed, ", "Fixed ")
