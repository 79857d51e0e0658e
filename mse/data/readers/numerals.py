"""Numbers as text, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

from mse.errors import InputError

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?0?[0-9]{1,2})?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # the mark could also be a thousands separator
_MISSING = {"", "na", "n/a", "#n/a", "nan"}
_LONGEST = 60  # characters

HOW_TO_WRITE = "Write numbers without units or thousands separators, and NA for a missing value."


def is_number(word: str) -> bool:
    """Return whether a word is a number, with a decimal point or comma."""
    return len(word) <= _LONGEST and _NUMBER.fullmatch(word) is not None


def is_value(word: str) -> bool:
    """Return whether a word is a number or marks a missing value."""
    return is_number(word) or is_missing(word)


def is_missing(word: str) -> bool:
    """Return whether a word is empty or marks a missing value, as NA does."""
    return word.lower() in _MISSING


def value_of(word: str) -> float:
    """Return a word's number, or NaN. The file must have passed `check_decimal_mark`."""
    return float(word.replace(",", ".")) if is_number(word) else math.nan


def check_decimal_mark(source: str, words: Iterable[tuple[int, str]], semicolons: bool) -> None:
    """Refuse a file unless its points or commas are clearly decimal marks. Each word has its line number."""
    marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    hundreds = 0
    for line, word in words:
        hundreds += len(word) == 3 and word.isdigit()
        for mark, examples in marked.items():
            if mark in word and is_number(word):
                examples.append((line, word))
    if all(marked.values()):
        (line, word), (other_line, other) = (examples[0] for examples in sorted(marked.values(), key=len))
        raise InputError(
            f"{source}, line {line}: '{word}' and '{other}' (line {other_line}) have different decimal "
            "marks. Use the same mark throughout, and no thousands separators."
        )
    # Among whole numbers of three digits, 3.858 is more likely to mean 3858 than to have three decimals.
    unusual = marked["."] if semicolons or (hundreds >= 3 and marked["."]) else marked[","]
    if unusual and all(_GROUPED.fullmatch(word) for _, word in unusual):
        line, word = unusual[0]
        raise InputError(
            f"{source}, line {line}: the mark in '{word}' could be a decimal mark or a thousands separator. "
            "Save the file without separators, and with "
            f"{'decimal commas' if semicolons else 'decimal points'}."
        )
