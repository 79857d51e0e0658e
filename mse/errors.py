"""The errors that bad input raises."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, file or option cannot be used. The message names the cause and the fix."""


class SettingError(InputError):
    """A scenario key is at fault. A caller adds the scenario's file and line to the message."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class NotAssessable(SettingError):
    """The input is valid, but cannot be assessed with these settings. Changing `key` may help."""


def printable(text: str) -> str:
    """Escape control characters, so that text from a file cannot send commands to a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to a misspelt `word`, or else lists all choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower_case, n=1)
    if near:
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    return f"Use one of: {', '.join(by_lower_case.values())}."
