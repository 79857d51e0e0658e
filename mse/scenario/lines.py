"""Finds the line of a key in a scenario's text, because tomllib does not keep line numbers."""

import re
from collections import Counter

_HEADER = re.compile(r"\s*\[(\[?)\s*([A-Za-z_][\w.]*)\s*\]")
_KEY = re.compile(r"\s*([\w.-]+)\s*=")


def line_of(key: str, text: str) -> int | None:
    """Return the line of `key`, such as procedure[2].lambda, or else of the nearest table that holds it."""
    lines: dict[str, int] = {}
    seen: Counter[str] = Counter()
    table = ""
    for number, line in enumerate(text.lower().split("\n"), start=1):
        if header := _HEADER.match(line):
            first, dot, rest = header[2].partition(".")
            table = f"{first}[{seen[first]}].{rest}" if dot and seen[first] else header[2]
            if header[1]:
                seen[table] += 1
                table += f"[{seen[table]}]"
            lines.setdefault(table, number)
        elif key_match := _KEY.match(line):
            lines.setdefault(f"{table}.{key_match[1]}".lstrip("."), number)
    key = key.lower()
    holders = [name for name in lines if key == name or key.startswith((f"{name}.", f"{name}["))]
    return lines[max(holders, key=len)] if holders else None
