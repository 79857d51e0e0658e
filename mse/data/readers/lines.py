"""The lines of a Lowestoft file as words, separated by spaces, tabs, commas or semicolons."""

import re
from pathlib import Path
from typing import NamedTuple

from mse.data.readers.numerals import HOW_TO_WRITE, check_decimal_mark, is_number, is_value, value_of
from mse.data.readers.text import check_cells, read_start, read_text
from mse.errors import InputError
from mse.limits import MAX_CELLS
from mse.notes import Note

_NUMERIC = re.compile(r"(?:[-+0-9.,; \t\"]|NA\b|(?<=[0-9])[eE])*", re.IGNORECASE)  # a line up to any comment
_COMMAS = re.compile(
    r'^[ \t"]*[0-9]{4}[ \t"]*,[ \t"]*[0-9]{4}\b(?!.*[0-9])|[0-9]"?,[ \t"]+[-0-9.]|,[-0-9.]+,[-0-9.]+,'
)
_CELL = r'[ \t]*("[^"]*"|[^{0}]*)[ \t]*(?:{0}|$)'


class Line(NamedTuple):
    """One line of a Lowestoft file."""

    number: int
    text: str  # without the quotes and empty cells that a spreadsheet adds
    words: list[str]


class Lines:
    """A file's non-blank lines after its title, read one at a time."""

    def __init__(self, path: Path, notes: list[Note], start_only: bool = False) -> None:
        self.path, self.notes, self.position = path, notes, 0
        whole = read_start(path) if start_only else read_text(path, notes)
        check_cells(path, whole, ",;")
        check_cells(path, "\n".join(whole.split(maxsplit=MAX_CELLS + 1)), "")
        texts = [text.strip(" \t\xa0") for text in whole.split("\n")]
        starts = [match.group() for text in texts if (match := _NUMERIC.match(text))]
        self.separator = ""
        if any(re.search('[0-9]"?[ \t]*;[ \t"]*[-0-9.,;]', start) for start in starts):
            self.separator = ";"
        elif any(_COMMAS.search(start) for start in starts):
            self.separator = ","
        lines = (
            Line(number, text.rstrip(",; \t").strip('"'), self._words(text))
            for number, text in enumerate(texts, 1)
        )
        self.lines = [line for line in lines if line.text and not line.text.startswith("# ")]

        first = self.lines[0].words if self.lines else []
        if first and ((len(first) == 1 and len(first[0]) == 4) or not all(map(is_number, first))):
            self.position = 1  # a title may be blank, or a year, or take several lines
        while self.left and not self.is_row(0, 1):
            self.position += 1

    def _words(self, text: str) -> list[str]:
        cells = [text.rstrip(",; \t")]
        if self.separator:
            cells = [cell.strip(' \t"') for cell in re.findall(_CELL.format(self.separator), cells[0])]
            while cells and not cells[-1]:
                cells.pop()
        return re.findall(r'[^ \t"]+', cells[0]) if len(cells) == 1 else cells

    @property
    def left(self) -> int:
        """The number of lines not yet read."""
        return len(self.lines) - self.position

    @property
    def last(self) -> Line:
        """The line that was last read."""
        return self.lines[self.position - 1]

    def check_decimal_mark(self) -> None:
        """Refuse the remaining lines if their decimal marks are ambiguous."""
        ahead = enumerate(self.lines[self.position :])
        words = ((line.number, word) for i, line in ahead for word in line.words[: self.leading_numbers(i)])
        check_decimal_mark(str(self.path), words, self.separator == ";")

    def error(self, problem: str) -> InputError:
        """Return an error about the line that was last read."""
        return InputError(f"{self.path}, line {self.last.number}: {problem}")

    def leading_numbers(self, ahead: int = 0) -> int:
        """Return how many values start the line that is `ahead` lines after the next one."""
        words = self.words(ahead)
        return next((i for i, word in enumerate(words) if not is_value(word)), len(words))

    def words(self, ahead: int = 0) -> list[str]:
        """Return the words of a coming line, or none past the end of the file."""
        return self.lines[self.position + ahead].words if ahead < self.left else []

    def is_row(self, ahead: int, columns: int) -> bool:
        """Return whether a coming line has `columns` values, and is not a note starting with a year."""
        count = self.leading_numbers(ahead)
        is_note = count == 1 < len(self.words(ahead)) and re.fullmatch("[0-9]{4}", self.words(ahead)[0])
        return count >= columns and not is_note

    def next(self, what: str) -> Line:
        """Read the next line. `what` describes the expected content, for error messages."""
        if not self.left:
            where = f", line {self.last.number}" if self.lines else ""
            raise InputError(f"{self.path}{where}: the file ends before {what}. Check that it is complete.")
        self.position += 1
        return self.last

    def numbers(self, count: int, what: str) -> list[float]:
        """Read the first `count` numbers of the next line. Missing values are NaN."""
        words = self.next(what).words
        for word in words[:count]:
            if not is_value(word):
                raise self.error(f"expected {what}, but '{word[:40]}' is not a number. {HOW_TO_WRITE}")
        if len(words) < count:
            raise self.error(f"expected {count} numbers for {what}, but found {len(words)}.")
        return [value_of(word) for word in words[:count]]

    def integers(self, count: int, what: str) -> list[int]:
        """Read the first `count` numbers of the next line, which must be whole."""
        numbers = self.numbers(count, what)
        if not all(number.is_integer() and abs(number) < 10_000 for number in numbers):
            raise self.error(f"expected whole numbers, of up to four digits, for {what}.")
        return [int(number) for number in numbers]
