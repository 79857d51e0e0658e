"""The errors that bad input raises."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, file or option cannot be used. The message names the cause and the fix."""


class SettingError(InputError):
    """A scenario key is at fault. Whoever knows the scenario's file puts its name in front."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class NotAssessable(SettingError):
    """The input is sound, but gives no assessment as it is set up. The key is one that may help."""


def printable(text: str) -> str:
    """With control characters written out, so that a name from a file cannot steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda matches: repr(matches[0])[1:-1], text)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt `word`, or else lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower_case, n=1)
    if near:
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    return f"Use one of: {', '.join(by_lower_case.values())}."
