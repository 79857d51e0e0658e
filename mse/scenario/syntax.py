"""Advice on a scenario file that is not valid TOML."""

import re

from mse.keys import BACKSLASHES

_FORMS = (
    'Write a number as 23000 or 0.3, a range or list as [3, 6], a word as "adapt", and true or false in '
    "lower case."
)


def toml_advice(text: str, error: str) -> str:
    """Return the line that the parser's `error` names, and how to correct it."""
    place, lines = re.search(r"at line (\d+)", error), text.split("\n")
    line = lines[int(place[1]) - 1].strip() if place else ""
    if "Cannot declare" in error:
        advice = "A heading may appear only once. Move its keys under the first such heading."
    elif "Cannot overwrite" in error:
        advice = "A key may appear only once under a heading. Delete one."
    else:
        advice = BACKSLASHES if "\\" in (line or text) else _FORMS
    return f"The line is {line[:80]!r}. {advice}" if line else advice
