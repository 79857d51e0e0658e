"""Notes: what was read or assumed, and what should make a reader doubt a result."""

from typing import Literal, Self

Level = Literal["info", "warning"]

_WARNING = "Warning: "


class MseWarning(UserWarning):
    """The category of the Python warnings that repeat a result's warning notes."""


class Note(str):
    """A sentence for the user. Programs should test its `level` and `code`: the wording may change.

    Its other attributes are not public.
    """

    level: Level
    code: str

    def __new__(cls, text: str, level: Level, code: str) -> Self:
        note = super().__new__(cls, text)
        note.level, note.code = level, code
        return note

    def __reduce__(self) -> tuple[type["Note"], tuple[str, Level, str]]:
        return Note, self.parts

    @property
    def parts(self) -> tuple[str, Level, str]:
        """The text, level and code, from which the note can be made again."""
        return str(self), self.level, self.code

    @property
    def sentence(self) -> str:
        """The text, without the word that marks a warning."""
        return self.removeprefix(_WARNING)

    def extended(self, remark: str) -> "Note":
        """Return the note with a remark added at its end."""
        return Note(f"{self} {remark}", self.level, self.code)


def info(code: str, text: str) -> Note:
    """Return a note on what was read or assumed."""
    return Note(text, "info", code)


def warning(code: str, text: str) -> Note:
    """Return a note that should make the reader doubt the result. Start `text` in lower case."""
    return Note(_WARNING + text, "warning", code)


def warning_if(is_serious: bool, code: str, text: str) -> Note:
    """Return a warning if `is_serious` is true, or else an info note. Start `text` in lower case."""
    return warning(code, text) if is_serious else info(code, capitalised(text))


def capitalised(text: str) -> str:
    """Return the text with a first capital, unless it starts with the name of a key or a parameter."""
    first = text.split()[0]
    return text if "_" in first or "." in first[:-1] else text[0].upper() + text[1:]


def from_text(text: str) -> Note:
    """Return a note with an empty code, for results of format 1 that store only a note's text."""
    return Note(text, "warning" if text.startswith(_WARNING) else "info", "")
